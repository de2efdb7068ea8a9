"""What `solve()` chooses, and where the named methods warn."""

import re

import pytest
from pytest import approx

import qtools as qt

LINK = [{"route": ["A", "B"]}]


@pytest.mark.parametrize(
    ("fields", "throughput", "delay"),
    [
        ({"link_rate": 10, "arrival_rate": 8, "window": 2, "buffers": 2}, 5.901639, 0.1444444),
        ({"link_rate": 10, "arrival_rate": 3, "window": 1, "input_limit": 1}, 30 / 13, 0.1),
        ({"link_rate": 100, "arrival_rate": 110, "window": 64, "buffers": 40}, 99.79502, 0.3090377),
        ({"link_rate": 100, "arrival_rate": 110, "window": 5000, "buffers": 1000}, 100, 9.9),
    ],
)
def test_one_link_is_mm1k(fields, throughput, delay):
    result = qt.Network(circuits=LINK, **fields).solve()
    assert (result.exact, result.warnings) == (True, ())
    assert (result.summary["throughput"], result.summary["delay"]) == approx((throughput, delay))


def test_acknowledgements_are_sent_without_a_window():
    network = qt.Network(
        link_rate=10,
        arrival_rate=4,
        acknowledgements="standalone",
        ack_length=0.5,
        circuits=[{"route": [*"ABC"]}, {"route": [*"CBA"]}],
    )
    cobham = 2 * (0.1 + 0.05 / (0.8 * 0.4))
    assert network.solve().summary["delay"] == approx(cobham, rel=0.03)
    ignored = network.solve("open")
    assert not ignored.exact
    assert "sends no acknowledgements" in ignored.warnings[0]
    mixed = network.replace(**{"circuits.1.window": 50}).solve("convolution")
    assert not mixed.exact
    assert mixed.circuits["delay"].tolist() == approx([cobham] * 2, rel=0.05)


def test_light_blocking_is_analysed_and_heavy_blocking_is_simulated(five_node):
    light = five_node.solve()
    assert (light.method, light.warnings, light.exact) == ("finite_buffer", (), False)
    heavy = five_node.replace(arrival_rate=20).solve(precision=0.03)
    assert heavy.method == "simulation"
    assert "Did not use 'finite_buffer'" in heavy.warnings[0]
    assert light._measures().keys() <= heavy._measures().keys()


def test_a_network_that_locks_gets_an_analysis_and_a_warning(five_node):
    result = five_node.replace(window=6, input_limit=5, arrival_rate=20).solve()
    assert result.method != "simulation"
    assert any("deadlock of this network" in warning for warning in result.warnings)


def test_a_doubted_answer_is_not_followed_by_a_dearer_analysis():
    """`convolution` would take minutes over these windows."""
    path = [{"route": [*"ABCD"]}]
    network = qt.Network(link_rate=100, arrival_rate=110, window=5000, buffers=1000, circuits=path)
    assert list(network._table.order(network)) == ["finite_buffer", "simulation"]
    assert network._table.order(network.replace(acknowledgements="standalone"))[0] == "simulation"


@pytest.mark.parametrize(
    ("changes", "method", "words"),
    [
        ({"arrival_rate": 10}, "finite_buffer", "finds no room"),
        ({"input_limit": 1, "arrival_rate": 4}, "finite_buffer", "Circuit VC. finds no room"),
        ({"packet_lengths": "exponential"}, "finite_buffer", "length anew"),
        ({"arrival_rate": 4}, "convolution", "refuses new packets.*over 5% out"),
        ({"window": 5, "arrival_rate": 40}, "convolution", "M2 is full.*unreliable"),
        ({"buffers": 2, "input_limit": 1, "arrival_rate": 1}, "linearizer", "over 5% out"),
        ({"access_rate": 20, "arrival_rate": 2}, "convolution", "access queue waits"),
        ({"acknowledgements": "piggybacked", "ack_length": 0.3}, "convolution", "Acknowledgements"),
        ({"window": None, "arrival_rate": 3}, "open", "over 5% out"),
        ({"arrival_rate": 1}, "reduced", "heuristic"),
        ({}, "thesis_first", "thesis's errors"),
    ],
)
def test_named_methods_warn(five_node, changes, method, words):
    result = five_node.replace(**changes).solve(method)
    assert re.search(words, " ".join(result._doubts))
    assert "Use method 'simulation'" in result.warnings[-1]


def test_the_closed_model_warns_of_a_drop_tail_link():
    """Its delay there is 37% low, although it refuses only a tenth of the packets."""
    network = qt.Network(link_rate=100, arrival_rate=110, window=64, buffers=40, circuits=LINK)
    assert network.solve("convolution")._doubts


@pytest.mark.parametrize("method", ["convolution", "linearizer", "finite_buffer"])
def test_a_calm_network_has_no_warning(five_node, method):
    assert five_node.replace(arrival_rate=1).solve(method).warnings == ()


@pytest.mark.parametrize("fields", [{}, {"window": 8}, {"queue_limit": 12, "window": 16}])
def test_a_fat_tree_is_analysed(fields):
    """Sixteen hosts; each circuit leaves its pod, and so meets six links at its own load."""
    ends = [(f"h{h}", f"e{h // 2}") for h in range(16)]
    ends += [(f"e{e}", f"a{e // 2 * 2 + a}") for e in range(8) for a in range(2)]
    ends += [(f"a{a}", f"c{a % 2 * 2 + c}") for a in range(8) for c in range(2)]
    result = qt.Network(
        link_rate=100,
        arrival_rate=10,
        multipath=True,
        links=[{"from": a, "to": b, "duplex": True} for a, b in ends],
        circuits=[{"from": f"h{h}", "to": f"h{(h + 5) % 16}"} for h in range(16)],
        **fields,
    ).solve()
    assert result.method != "simulation"
    assert result.summary["delay"] == approx(6 / (100 - 10), rel=0.01)
