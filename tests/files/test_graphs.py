"""Topologies from networkx, GraphML and topohub."""

import networkx as nx
import numpy as np
import pytest

import qtools as qt


@pytest.fixture
def line():
    graph = nx.Graph()
    graph.add_edge("a", "b", capacity=4.0)
    graph.add_edge("b", "c", capacity=5.0, length=100)
    graph.nodes["b"]["buffers"] = 9
    return graph


def test_an_undirected_graph_has_duplex_links(line):
    result = qt.import_network(line, arrival_rate=1).replace(**{"nodes.b.buffers": None}).solve()
    # Two circuits cross each link, which is then an M/M/1 queue.
    assert result.circuits.loc["c to a", "delay"] == pytest.approx(1 / (5 - 2) + 1 / (4 - 2))


def test_graphml_gives_the_same_network_as_its_graph(line, tmp_path):
    nx.write_graphml(line, tmp_path / "line.graphml")
    from_file = qt.import_network(tmp_path / "line.graphml", arrival_rate=1)
    assert from_file == qt.import_network(line, arrival_rate=1)
    assert from_file.nodes[0].buffers == 9


def test_xml_entities_are_not_expanded(tmp_path):
    path = tmp_path / "entity.graphml"
    path.write_text('<!DOCTYPE graphml [<!ENTITY a "aaaa">]><graphml>&a;</graphml>')
    with pytest.raises(qt.InputError, match="declares XML entities"):
        qt.import_network(path)


def test_sndlib_demands_become_circuits_of_the_given_mean():
    network = qt.import_network("topohub:sndlib/abilene", link_rate=100, arrival_rate=2)
    rates = {circuit.name: circuit.arrival_rate for circuit in network.circuits}
    assert (len(network.nodes), len(network.links), len(rates)) == (12, 15, 132)
    assert np.mean(list(rates.values())) == pytest.approx(2)
    assert rates["CHINng to LOSAng"] / rates["IPLSng to STTLng"] == pytest.approx(385991 / 3580)


@pytest.mark.parametrize("key", ["sndlib/atlantis", "../sndlib/abilene"])
def test_unknown_topology(key):
    with pytest.raises(qt.InputError, match="is not in topohub"):
        qt.import_network(f"topohub:{key}")
