"""`finite_buffer` against closed forms, Markov chains and the simulator."""

import itertools

import numpy as np
import pytest
from pytest import approx

import qtools as qt

LINK = [{"route": ["A", "B"]}]


@pytest.mark.parametrize(
    ("load", "places", "fields"),
    [
        (1.1, 40, {"window": 64, "buffers": 40}),
        (1.1, 1000, {"window": 5000, "buffers": 1000}),
        (1.1, 1000, {"window": 5000, "buffers": 1000, "propagation_delay": 1}),
        (30, 3000, {"queue_limit": 3000}),
        (0.7, 2, {"window": 9, "buffers": 5, "input_limit": 2}),
        (0.7, 1, {"input_limit": 1}),
        (2.5, 3, {"buffers": 8, "queue_limit": 3, "when_full": "drop"}),
    ],
)
def test_one_link_is_mm1k(load, places, fields):
    weights = float(load) ** (np.arange(places + 1) - places * (load > 1))
    chances = weights / weights.sum()
    result = qt.Network(link_rate=100, arrival_rate=100 * load, circuits=LINK, **fields).solve(
        "finite_buffer"
    )
    assert result.exact
    assert result.summary["throughput"] == approx(100 * (1 - chances[0]))
    assert result.links["queue_length"].iloc[0] == approx(chances @ np.arange(places + 1))
    assert result.nodes.loc["A", "external_blocking"] == approx(chances[-1])


def test_one_node_against_its_markov_chain():
    """Circuits 0 and 1 share a link, in order; circuit 2 has another, and is exempt."""
    rates, windows = [4.0, 7.0, 5.0], [2, 9, 3]
    states = [
        (line, other)
        for length in range(4)
        for line in itertools.product((0, 1), repeat=length)
        for other in range(windows[2] + 1)
        if line.count(0) <= windows[0] and length + other <= 5
    ]
    generator = np.zeros((len(states), len(states)))
    for row, (line, other) in enumerate(states):
        moves = [(((*line, c), other), rates[c]) for c in (0, 1)]
        moves += [((line, other + 1), rates[2]), ((line[1:], other), 10), ((line, other - 1), 6)]
        for state, rate in moves:
            if state in states:
                generator[row, states.index(state)] += rate
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    chances = np.linalg.solve(generator.T, np.eye(len(states))[0])
    packets = chances @ [[line.count(0), line.count(1), other] for line, other in states]
    sent = chances @ [[10 * (x[:1] == (0,)), 10 * (x[:1] == (1,)), 6 * (n > 0)] for x, n in states]

    circuits = [
        {"route": ["A", end], "arrival_rate": rate, "window": window, "exempt": end == "C"}
        for end, rate, window in zip("BBC", rates, windows, strict=True)
    ]
    links = [{"from": "A", "to": "B", "rate": 10}, {"from": "A", "to": "C", "rate": 6}]
    result = qt.Network(buffers=5, input_limit=3, links=links, circuits=circuits).solve(
        "finite_buffer"
    )
    assert result.exact
    assert result.circuits["throughput"].tolist() == approx(sent)
    assert result.circuits["delay"].tolist() == approx(packets / sent)


def test_five_node_with_crowded_entries(five_node):
    """Simulated to 0.4%. Without the corrections for memory, VC4 comes out 6% too fast."""
    network = five_node.replace(input_limit=2, window=6, arrival_rate=10)
    result = network.solve("finite_buffer")
    assert not result.exact
    assert result.circuits["throughput"].tolist() == approx([3.936, 4.579, 3.208, 5.053], rel=0.05)
    assert result.circuits["delay"].tolist() == approx([1.265, 0.604, 0.998, 0.572], rel=0.05)


SPLIT = [{"route": [*"ABD"], "probability": 0.7}, {"route": [*"ACD"], "probability": 0.3}]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"ack_delay": 0.5},
        {"propagation_delay": 0.1, "buffers": 7},
        {"buffers": None, "input_limit": None, "queue_limit": 5},
        {"window": None, "circuits.VC1.window": 3, "arrival_rate": 3},
        {"circuits": [{"routes": SPLIT}, {"route": [*"BD"]}], "queue_limit": 3},
    ],
)
def test_matches_simulation(five_node, changes):
    network = five_node.replace(**changes)
    found, true = network.solve("finite_buffer"), network.solve("simulation", precision=0.015)
    for metric in ("throughput", "delay"):
        assert found.circuits[metric].tolist() == approx(true.circuits[metric].tolist(), rel=0.05)
    assert found.nodes["occupancy"].sum() == approx(true.nodes["occupancy"].sum(), rel=0.05)


def test_without_limits_it_is_the_exact_solution(ample):
    found = ample.solve("finite_buffer")
    assert found.exact
    assert found.summary == ample.solve("convolution").summary


def test_a_collapse_is_marked_unstable_in_a_sweep(five_node):
    locking = five_node.replace(window=6, input_limit=5)
    points = qt.sweep(locking, arrival_rate=[1, 20], method="finite_buffer", workers=1)
    assert points["status"].tolist() == ["ok", "unstable"]
