"""The structural verdict, and the simulator's detection of deadlock."""

import json
import subprocess
import sys
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import qtools as qt
from qtools._models.network.deadlock_proof import can_deadlock
from qtools._models.network.layout import lay_out
from qtools._models.network.simulation.lockup import find_lockup
from qtools._models.network.simulation.simulator import NetworkSimulator

REROUTED = {"circuits.VC4.route": ["M5", "M4", "M2", "M3"]}


def network(*circuits, **fields):
    """Each circuit is (route, window), or (route, window, options)."""
    entries = [{"route": list(c[0]), "window": c[1], **dict(*c[2:])} for c in circuits]
    return qt.Network(**{"link_rate": 1, "arrival_rate": 2, "circuits": entries} | fields)


def check_witness(model, verdict):
    layout, held, used = lay_out(model), Counter(), Counter()
    for stuck in verdict.messages:
        assert stuck.waits_for in verdict.nodes
        held[stuck.node] += stuck.count
        used[stuck.circuit] += stuck.count
    assert held == {n: layout.buffers[layout.node_names.index(n)] for n in verdict.nodes}
    assert all(used[c] <= w for c, w in zip(layout.circuit_names, layout.window, strict=True))


@pytest.mark.parametrize(
    ("changes", "nodes"),
    [
        ({"window": 4, "input_limit": 5}, ()),
        ({"window": 5, "input_limit": 5}, ("M4", "M5")),
        ({"window": 6, "input_limit": 5}, ("M4", "M5")),
        *[({"window": w, "input_limit": n}, ()) for w in (5, 6, None) for n in (1, 2, 3, 4)],
        ({"window": 5, "input_limit": 6, "buffers": 6}, ()),
        ({"window": 5, "input_limit": 3, **REROUTED}, ("M2", "M4")),
        ({"window": 5, "input_limit": 3, "circuits.VC4.exempt": True}, ("M4", "M5")),
        ({"window": None, "input_limit": None, "buffers": None}, ()),
    ],
)
def test_the_five_node_network(changes, nodes):
    model = qt.load("five_node").replace(**changes)
    verdict = model.deadlock()
    assert (
        verdict.deadlock_possible == can_deadlock(lay_out(model)) == verdict.reached == bool(nodes)
    )
    assert verdict.nodes == nodes
    check_witness(model, verdict)


def test_the_verdict_as_json_and_as_text():
    verdict = network(("AB", 1), ("BA", 1), buffers=1, exit_rate=1).deadlock()
    assert json.loads(json.dumps(verdict.to_dict())) == {
        "deadlock_possible": True,
        "verdict": "reached",
        "reached": True,
        "nodes": ["A", "B"],
        "messages": [
            {"node": "A", "circuit": "1", "waits_for": "B", "count": 1},
            {"node": "B", "circuit": "2", "waits_for": "A", "count": 1},
        ],
    }
    assert "A is full: 1 of circuit 1 waiting for B" in repr(verdict)
    assert "cannot deadlock" in repr(qt.load("five_node").deadlock())


def test_a_window_cannot_fill_two_nodes_at_once():
    """Each node could be filled, so only the integer program proves this."""
    ring = {"buffers": 2, "exit_rate": 1}
    assert not network(("ABC", 3), ("CA", 2), **ring).deadlock().deadlock_possible
    assert network(("ABC", 4), ("CA", 2), **ring).deadlock().reached


def test_a_witness_that_no_run_reaches_is_only_not_excluded():
    model = network(("AB", 200_000), ("BA", 200_000), buffers=200_000, exit_rate=1)
    verdict = model.deadlock()
    assert (verdict.verdict, verdict.nodes) == ("not excluded", ("A", "B"))
    check_witness(model, verdict)


def test_a_packet_on_its_last_hop_can_be_stuck_behind_another():
    model = network(("ABC", 1), ("AB", 1), ("BAD", 2), buffers=2)
    assert model.deadlock().reached
    assert not model.replace(timeout=0.5).deadlock().deadlock_possible
    assert model.replace(timeout=0.5).solve("simulation", precision=0.05).summary["throughput"] > 0


def test_the_simulator_reports_when_and_where():
    """Both nodes fill by two arrivals, so the first deadlock comes long before the run ends."""
    model = network(("AB", 1), ("BA", 1), buffers=1, exit_rate=1, arrival_rate=1000)
    with pytest.raises(qt.DeadlockError, match="A, B were full") as caught:
        model.solve("simulation")
    assert caught.value.nodes == ("A", "B")
    assert 0 < caught.value.time < 0.02


def test_a_partial_deadlock_is_found_without_the_nodes_that_queue_behind_it():
    model = network(("AB", 1), ("BA", 1), ("CA", 1), ("XY", 1), buffers=1, exit_rate=1)
    with pytest.raises(qt.DeadlockError) as caught:
        model.solve("simulation")
    assert caught.value.nodes == ("A", "B")


def test_a_run_that_escapes_a_possible_deadlock_warns():
    model = qt.load("five_node").replace(window=5, input_limit=5, arrival_rate=0.2)
    assert "deadlock is not excluded" in model.solve("simulation", precision=0.05).warnings[0]


def test_the_simulator_never_deadlocks_a_network_proved_free(random_network):
    rng, outcomes = np.random.default_rng(7), Counter()
    for _ in range(200):
        model = random_network(rng)
        verdict = model.deadlock()
        outcomes[verdict.verdict] += 1
        check_witness(model, verdict)
        if not verdict.deadlock_possible:
            simulator = NetworkSimulator(lay_out(model))
            replication = simulator.start(rng)
            simulator.run(replication, rng, 40_000)
            assert find_lockup(replication.state) is None
            hops = replication.state.hops  # and, whatever the detector says, every packet moves
            hops["crossed"], waiting = 0, hops["packets"] > 0
            for _ in range(200):  # a very short packet may be sent again very many times
                simulator.run(replication, rng, 20_000)
                if moved := replication.state.hops["crossed"][waiting].all():
                    break
            assert moved, model
    assert min(outcomes["impossible"], outcomes["reached"]) > 25  # both kinds were tried


def test_a_hundred_circuits():
    graph, rng = nx.grid_2d_graph(5, 5), np.random.default_rng(3)
    graph = nx.convert_node_labels_to_integers(graph)
    ends = [rng.choice(25, 2, replace=False).tolist() for _ in range(100)]
    circuits = [(nx.shortest_path(graph, *pair), 3) for pair in ends]
    model = network(*circuits, buffers=12, input_limit=4, exit_rate=1)
    verdict = model.deadlock()
    assert verdict.reached
    check_witness(model, verdict)
    assert not model.replace(buffers=60).deadlock().deadlock_possible


def test_the_bundled_network_is_settled_without_the_optimiser():
    code = (
        "import sys, qtools; assert not qtools.load('five_node').deadlock().deadlock_possible; "
        "assert not {'scipy.optimize', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
