import itertools
import math

import numpy as np
import pytest
from pytest import approx

import qtools as qt

CLOSED = ["convolution", "reduced", "thesis_first", "thesis_second", "linearizer"]

# Throughputs and delays of the five-node network at load 10, from a separate implementation.
FIVE_NODE = {
    "convolution": (
        [2.990527, 4.741698, 3.28876, 4.809199],
        [1.197689, 0.609761, 0.975256, 0.58222],
    ),
    "reduced": ([2.941874, 4.738876, 3.236193, 4.810447], [1.217851, 0.610627, 1.001982, 0.582071]),
    "thesis_first": (
        [3.218533, 4.74, 3.543349, 4.809967],
        [1.094822, 0.610286, 0.866647, 0.582128],
    ),
    "thesis_second": (
        [3.211187, 4.767289, 3.527583, 4.796355],
        [1.098184, 0.606529, 0.874337, 0.582861],
    ),
}


@pytest.mark.parametrize("method", FIVE_NODE)
def test_five_node(five_node, method):
    circuits = five_node.replace(arrival_rate=10).solve(method).circuits
    throughputs, delays = FIVE_NODE[method]
    assert circuits["throughput"].tolist() == approx(throughputs, rel=2e-6)
    assert circuits["delay"].tolist() == approx(delays, rel=2e-6)


def test_thesis_blocking_is_that_of_table_4_3(five_node):
    for load, printed in [(2, 0.0132), (10, 0.4601), (20, 0.5767), (40, 0.6428)]:
        result = five_node.replace(window=5, arrival_rate=load).solve("thesis_first")
        assert result.nodes.loc["M2", "transit_blocking"] == approx(printed, abs=5e-4)


def test_lam_and_hsieh_fixed_and_iterated_acknowledgements():
    routes = ["FGCB", "EH", "HEAB", "CE", "AE", "ABCD", "BCE", "HGCD", "ECD"]
    routes += [route[::-1] for route in routes]
    circuits = [
        {"route": list(route), "window": len(route) - 1, "ack_delay": 0.1 * (len(route) - 1)}
        for route in routes
    ]
    network = qt.Network(link_rate=10_000, packet_bits=1000, arrival_rate=2, circuits=circuits)
    fixed = network.solve()
    assert fixed.exact
    assert fixed.summary["throughput"] == approx(28.27, abs=0.01)  # their tables 2 and 3
    assert fixed.summary["delay"] == approx(0.325, abs=0.001)
    iterated = network.replace(ack_delay=None, acknowledgements="iterated").solve()
    assert iterated.summary["throughput"] == approx(27.09, abs=0.01)
    assert iterated.circuits["ack_delay"].tolist() == approx(np.roll(iterated.circuits["delay"], 9))
    assert network.solve("open").summary["delay"] == approx(0.426, abs=0.001)


def test_blocking_fixed_point_by_enumeration():
    """Two circuits share A->B and B's exit; the second starts at B. Sum the states by hand."""
    circuits = [{"route": ["A", "B"], "window": 3}, {"route": ["B"], "window": 2}]
    network = qt.Network(
        link_rate=9, exit_rate=7, arrival_rate=5, buffers=3, input_limit=1, circuits=circuits
    )
    result = network.solve("convolution")
    transit, external = result.nodes["transit_blocking"], result.nodes["external_blocking"]
    weights = {
        (link, through, new): (5 * (1 - external["A"])) ** (link + through - 3)
        * (5 * (1 - external["B"])) ** (new - 2)
        * (9 * (1 - transit["B"])) ** -link
        * math.comb(through + new, new)
        / 7 ** (through + new)
        for link, through, new in itertools.product(range(4), range(4), range(3))
        if link + through <= 3
    }

    def chance(event):
        return sum(w for state, w in weights.items() if event(*state)) / sum(weights.values())

    assert transit["B"] == approx(chance(lambda _, through, new: through + new >= 3))
    assert external["B"] == approx(chance(lambda _, through, new: through + new >= 3 or new >= 1))
    assert external["A"] == approx(chance(lambda link, *_: link >= 1))
    assert result.links.loc["B exit", "utilisation"] == approx(chance(lambda _, t, n: t + n > 0))


@pytest.mark.parametrize("method", CLOSED)
def test_one_token_cycles_through_its_route(method):
    network = qt.Network(
        link_rate=10, window=1, arrival_rate=4, ack_delay=0.3, circuits=[{"route": [1, 2, 3]}]
    )
    summary = network.solve(method).summary
    assert summary["throughput"] == approx(1 / (0.25 + 0.2 + 0.3))
    assert summary["delay"] == approx(0.2)


def test_printed_heuristic_exceeds_capacity_and_says_so():
    circuits = [{"route": ["A", "B"]}] * 2
    network = qt.Network(link_rate=10, exit_rate=100, window=2, arrival_rate=20, circuits=circuits)
    printed = network.solve("thesis_first")
    assert printed.summary["throughput"] > 15
    assert any("times its capacity" in warning for warning in printed.warnings)
    assert network.solve("reduced").summary["throughput"] == approx(9.69, abs=0.01)


def test_open_model_is_kleinrocks_without_limits(ample):
    result = ample.replace(window=None, arrival_rate=4).solve()
    assert (result.method, result.exact) == ("open", True)
    assert result.circuits.loc["VC1", "delay"] == approx(1 / 6 + 3 / 2)
    with pytest.raises(qt.UnstableError, match="M2->M4"):
        ample.replace(window=None, arrival_rate=5).solve()


def test_open_node_is_mm1k():
    network = qt.Network(exit_rate=10, arrival_rate=20, buffers=3, circuits=[{"route": ["A"]}])
    result = network.solve("open")
    assert result.summary["throughput"] == approx(20 * 7 / 15)
    assert result.nodes.loc["A", "occupancy"] == approx((2 + 8 + 24) / 15)


def test_open_model_collapses_only_without_an_input_limit(five_node):
    free = five_node.replace(window=None, input_limit=5)
    assert free.replace(arrival_rate=5.9).solve("open").summary["throughput"] > 13
    for load in (6, 7, 1e9):
        with pytest.raises(qt.UnstableError, match="collapses"):
            free.replace(arrival_rate=load).solve("open")
        assert (
            free.replace(arrival_rate=load, input_limit=3).solve("open").summary["throughput"] > 10
        )


def test_held_buffers_in_the_open_model_match_simulation():
    network = qt.Network(
        link_rate=10, arrival_rate=8, buffers=4, hop_ack_delay=0.2, circuits=[{"route": [1, 2]}]
    )
    simulated = network.solve("simulation", precision=0.02)
    for metric in ("throughput", "delay"):
        assert network.solve("open").summary[metric] == approx(simulated.summary[metric], rel=0.03)


def test_circuits_with_and_without_windows(ample):
    """A window that is never reached is no window."""
    wide = ample.replace(**{"circuits.VC3.arrival_rate": 2, "circuits.VC3.window": 60})
    windows = {f"circuits.VC{number}.window": 4 for number in (1, 2, 4)}
    mixed = wide.replace(window=None, **windows, **{"circuits.VC3.window": None})
    assert mixed.solve().exact
    assert mixed.solve().circuits.to_numpy() == approx(wide.solve().circuits.to_numpy(), abs=1e-8)
    for method in ("reduced", "linearizer"):
        delays = mixed.solve(method).circuits["delay"].tolist()
        assert delays == approx(wide.solve().circuits["delay"].tolist(), rel=0.03)


def test_buffers_that_cannot_fill_change_nothing(ample):
    assert ample.replace(buffers=100).solve().exact


def test_solve_falls_back_and_says_so():
    circuits = [{"route": ["A", "B", "C"]}] * 30
    result = qt.Network(link_rate=10, window=4, arrival_rate=1, circuits=circuits).solve()
    assert result.method == "linearizer"
    assert "convolution" in result.warnings[0]
    assert 9.5 < result.summary["throughput"] <= 10


def test_reduced_aggregates_the_links_that_it_cannot_afford():
    circuits = [{"route": ["A", "B", "C"]}] * 20
    network = qt.Network(link_rate=10, window=2, arrival_rate=0.3, buffers=9, circuits=circuits)
    result = network.solve("reduced")
    assert result.details["aggregated_queues"] == 2
    simulated = network.solve("simulation", precision=0.03).summary["throughput"]
    assert result.summary["throughput"] == approx(simulated, rel=0.03)
    with pytest.raises(qt.TooLargeError, match="'reduced'"):
        network.solve("thesis_first")


@pytest.mark.parametrize(
    ("changes", "method", "words"),
    [
        ({"packet_lengths": "burst1"}, "reduced", "packet_lengths.*'simulation'"),
        ({"timeout": 0.1}, "convolution", "timeout.*'open'"),
        ({"window": None}, "reduced", "no window.*'open'"),
        ({"access_rate": 10}, "open", "access_rate.*'reduced'"),
        ({"admission_queue": True}, "reduced", "admission_queue.*access_rate.*'simulation'"),
        ({"window": None, "circuits.VC1.window": 2}, "linearizer", "VC2.*'simulation'"),
        ({"buffers": None}, "open", "input_limit.*'simulation'"),
    ],
)
def test_refusals_name_the_option_and_a_method(five_node, changes, method, words):
    with pytest.raises(qt.UnsupportedError, match=words):
        five_node.replace(**changes).solve(method)
