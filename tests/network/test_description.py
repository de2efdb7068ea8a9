import pytest
from pytest import approx

import qtools as qt

SQUARE = [{"from": a, "to": b, "duplex": True} for a, b in ["AC", "CD", "AB", "BD"]]


def used_links(network):
    return sorted(network.solve().links.query("throughput > 0").index)


@pytest.mark.parametrize("links", [SQUARE, SQUARE[::-1]])
def test_shortest_path_does_not_depend_on_the_order_of_links(links):
    circuits = [{"from": "D", "to": "A"}]
    network = qt.Network(link_rate=10, arrival_rate=1, links=links, circuits=circuits)
    assert used_links(network) == ["B->A", "D->B"]


def test_bits_per_second(five_node):
    in_bits = five_node.replace(link_rate=1e4, exit_rate=1e4, packet_bits=1000)
    assert in_bits.solve().summary == approx(five_node.solve().summary)


def test_round_trip(five_node, tmp_path):
    network = five_node.replace(
        local_windows=[4, 2],
        priority_share=0.3,
        **{"circuits.VC1.ack_delay": 0.0, "links.M2->M4.rate": 20, "nodes.M2.position": [1, 2]},
    )
    qt.save(network, tmp_path / "network.toml")
    assert qt.load(tmp_path / "network.toml") == network == qt.Network(**network.to_dict())


def test_a_default_leaves_entries_with_their_own_value(five_node):
    network = five_node.replace(**{"circuits.VC1.window": 2, "nodes.M2.buffers": 8})
    changed = network.replace(window=5, buffers=6)
    assert (changed.circuits[0].window, changed.nodes[0].buffers) == (2, 8)


def test_a_default_that_nothing_inherits_applies_to_all(five_node):
    own = {
        "circuits.*.window": 2,
        "circuits.*.arrival_rate": 1,
        "links.*.rate": 3,
        "nodes.*.buffers": 9,
        "nodes.*.input_limit": 1,
        **{f"nodes.{node}.exit_rate": 4 for node in ("M1", "M3", "M5")},
    }
    defaults = {k: v for k, v in five_node.to_dict().items() if k not in ("kind", "circuits")}
    network = five_node.replace(**own)
    assert network.solve().summary != five_node.solve().summary
    assert network.replace(**defaults).solve().summary == approx(five_node.solve().summary)


def test_a_duplex_link_answers_to_both_names():
    network = qt.Network(link_rate=10, arrival_rate=1, links=SQUARE, circuits=[{"route": [*"AB"]}])
    assert network.replace(**{"links.B->A.rate": 2}).solve().summary["delay"] == approx(1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"link_rate": None}, "VC1.*M1->M2, which is missing"),
        ({"circuits.VC2.name": "VC1"}, "'VC1' appears 2 times"),
        ({"circuits.VC2.route": ["M1", "M2", "M1"]}, "VC2.*visits 'M1' 2 times"),
        ({"circuits.VC2.route": None}, "VC2.*no route"),
        ({"circuits.VC2.to": "M5"}, "VC2.*same ends"),
        ({"circuits.VC2": {"from": "M1", "to": "M9"}}, "unknown node 'M9'"),
        ({"circuits.VC2": {"from": "M2", "to": "M1"}}, "no path leads from 'M2' to 'M1'"),
        ({"circuits.VC2": {"routes": [{"route": [1, 2], "probability": 0.5}]}}, "sum to 0.5"),
        ({"circuits.VC2.route": ["M1"], "exit_rate": None}, "VC2.*uses no link"),
        ({"input_limit": 6}, "input_limit = 6: is above buffers = 5"),
        ({"nodes.M2.buffers": 2}, "nodes.M2: input_limit = 3"),
        ({"nodes": [{"name": "M22"}]}, "unknown node 'M22'. Did you mean 'M2'"),
        ({"nodes": [{"name": "M2"}] * 2}, "'M2' appears 2 times"),
        ({"links": [{"from": "M2", "to": "M44"}]}, "unknown node 'M44'.*'M4'"),
        ({"links": [{"from": "M2", "to": "M2"}]}, "to itself"),
        ({"links": [{"from": "M1", "to": "M2", "duplex": True}] * 2}, "M1->M2 appears twice"),
        ({"arrival_rate": None}, "VC1.arrival_rate is missing"),
        ({"link_rate": float("nan")}, "link_rate = nan"),
        ({"windw": 3}, "Did you mean 'window'"),
        ({"preemptive": True}, "preemptive needs access_rate"),
        ({"local_windows": [2, 2], "priority_share": 0.5, "admission_queue": True}, "Keep one"),
        ({"circuits": [{"route": [1, 2]}] * 40_001}, "at most 40000"),
    ],
)
def test_bad_input(five_node, changes, words):
    with pytest.raises(qt.InputError, match=words):
        five_node.replace(**changes)
