"""Topologies from networkx, GraphML and topohub."""

import networkx as nx
import numpy as np
import pandas as pd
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


def imported(graph, notice, **options):
    """The network, which must come with this notice."""
    with pytest.warns(UserWarning, match=notice):
        return qt.import_network(graph, **{"link_rate": 100, "arrival_rate": 1, **options})


def test_a_triangle_of_sndlib_demands_flows_both_ways():
    rates = {
        c.name: c.arrival_rate for c in imported("topohub:sndlib/polska", "both ways").circuits
    }
    assert len(rates) == 12 * 11
    assert rates["Gdansk to Lodz"] == rates["Lodz to Gdansk"]


def test_parallel_edges_merge_into_their_total_rate():
    graph = nx.MultiGraph()
    graph.add_edges_from(
        [(0, 1, {"rate": 300, "delay": "1 ms"}), (1, 0, {"delay": "5 ms"}), (1, 2)]
    )
    merged, single = imported(graph, "merged parallel edges.*0–1").links
    assert (merged.rate, merged.propagation_delay, single.rate) == (400, pytest.approx(2e-3), None)


def test_self_loops_and_lone_nodes_go(line):
    looped = nx.compose(line, nx.Graph([("b", "b")]))
    assert (
        imported(looped, "1 self-loop, at b").links == qt.import_network(line, arrival_rate=1).links
    )
    line.add_node("d", pos=(0, 0))
    assert len(imported(line, "1 node without a link: d").circuits) == 6


def test_circuits_join_the_pairs_that_can_be_reached():
    islands = nx.Graph([(0, 1), (2, 3)])
    names = [circuit.name for circuit in imported(islands, "4 of 12").circuits]
    assert names == ["0 to 1", "1 to 0", "2 to 3", "3 to 2"]
    islands.graph["demands"] = {0: {1: 2, 3: 5}}
    assert len(imported(islands, r"1 demand without a path \(0 to 3\)").circuits) == 1


def test_duplex_doubles_the_edges_that_have_no_reverse():
    graph = nx.DiGraph([(0, 1), (1, 0), (1, 2)])
    network = qt.import_network(graph, duplex=True, link_rate=9, arrival_rate=1)
    assert [link.duplex for link in network.links] == [False, False, True]
    assert len(imported(graph, "4 of 6. --duplex").circuits) == 4


def test_link_speeds_need_packet_bits_and_link_rate_fills_the_rest():
    graph = nx.Graph([("a", "b", {"LinkSpeedRaw": 1e6, "LinkSpeed": "1"}), ("b", "c")])
    network = qt.import_network(graph, packet_bits=1e4, link_rate=1e8, arrival_rate=40)
    assert network.solve().circuits.delay["a to b"] == pytest.approx(1 / (100 - 80))
    assert [link.rate for link in network.links] == [1e6, None]
    assert (
        imported(graph, "'LinkSpeedRaw' of 1 edge is not used.*packet_bits").links[0].rate is None
    )
    with pytest.raises(qt.InputError, match=r"(?s)missing on 2 of 2 links.*needs packet_bits"):
        qt.import_network(graph, arrival_rate=40)


@pytest.mark.parametrize(
    ("attributes", "notice"),
    [
        ({"weight": 3}, "weights are not used"),
        ({"weight": -3}, "'weight' of 1 edge is not used: it is out of range"),
        ({"delay": 5}, "'delay' of 1 edge is not used: it has no unit.*delay=ms"),
        ({"latency": "low"}, "'latency' of 1 edge is not used"),
        ({"bw": 10}, "'bw' of 1 edge is not used: it has no unit"),
        ({"bandwidth": 9, "rate": 50}, "'bandwidth' of 1 edge is not used: another"),
    ],
)
def test_what_could_change_the_answer_is_not_dropped_in_silence(attributes, notice):
    graph = nx.Graph([(0, 1, attributes), (1, 2), (2, 0)])
    assert imported(graph, notice).solve().links.throughput.tolist() == [1] * 6


def test_weights_and_bare_delays_are_used_when_asked_for():
    graph = nx.Graph([(0, 1, {"cost": 3, "delay": 5}), (1, 2), (2, 0)])
    options = {"routing": "weight", "units": {"delay": "ms"}}
    network = qt.import_network(graph, link_rate=9, arrival_rate=1, **options)
    assert network.links[0].propagation_delay == 0.005
    assert network.solve("open").links.throughput["0->1"] == 0


def test_repeated_labels_leave_the_ids_as_names_and_tables_may_use_the_others():
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, dict(enumerate(["Ash", "Oak", "Oak", "Elm"])), "label")
    circuits = pd.DataFrame({"from": ["Ash", 1], "to": ["Elm", 2]})
    network = imported(graph, "named by their ids", circuits=circuits)
    assert [node.label for node in network.nodes] == ["Ash", "Oak", "Oak", "Elm"]
    assert [circuit.name for circuit in network.circuits] == ["0 to 3", "1 to 2"]
    graph.nodes[2]["label"] = " "
    links = qt.import_network(graph, link_rate=9, arrival_rate=1).links
    assert [link.destination for link in links] == ["Oak", "2", "Elm"]


def test_a_table_of_nodes_adds_to_what_the_graph_gives(line):
    nodes = pd.DataFrame({"name": ["b"], "input_limit": [4]})
    (node,) = qt.import_network(line, nodes=nodes, arrival_rate=1).nodes
    assert (node.buffers, node.input_limit) == (9, 4)


def test_delays_from_latitude_and_longitude():
    graph = nx.Graph([("a", "b"), ("a", "pole"), ("b", "pole", {"delay": "7 ms"}), ("b", "lost")])
    for name, place in {"a": (179, 0), "b": (-179, 0), "pole": (30, 90)}.items():
        graph.nodes[name].update(Longitude=place[0], Latitude=place[1])
    links = imported(graph, r"no latitude and longitude on 1 link \(b->lost", geo_delays=True).links
    degree = 40_030e3 / 360 / 2e8  # the Earth's mean circumference, at the speed of light in glass
    expected = [
        pytest.approx(2 * degree, rel=1e-4),
        pytest.approx(90 * degree, rel=1e-4),
        0.007,
        None,
    ]
    assert [link.propagation_delay for link in links] == expected


@pytest.mark.parametrize(
    ("place", "message"), [({"x": 1, "y": 2}, "no node has them"), ({"pos": (5, 300)}, "on Earth")]
)
def test_places_that_are_not_on_earth_give_no_delays(line, place, message):
    line.nodes["a"].update(place)
    with pytest.raises(qt.InputError, match=message):
        qt.import_network(line, arrival_rate=1, geo_delays=True)
