"""Laws that hold for every network, and the errors for those without a steady state."""

import pickle

import numpy as np
import pytest

import qtools as qt
from qtools._models.network.layout import lay_out
from qtools._models.network.simulation.simulator import NetworkSimulator


def line(route, **fields):
    return qt.Network(**{"link_rate": 1, "circuits": [{"route": list(route)}]} | fields)


@pytest.mark.parametrize("seed", range(12))
def test_flow_is_conserved_and_nothing_exceeds_its_capacity(seed, random_network):
    rng = np.random.default_rng(seed)
    while (network := random_network(rng, buffers=(3, 7))).deadlock().deadlock_possible:
        pass
    result, layout = network.solve("simulation", precision=0.05), lay_out(network)
    circuits, links, nodes = result.circuits, result.links, result.nodes
    by_route = circuits["throughput"].to_numpy()[layout.route_circuit] * layout.route_probability
    flow = np.bincount(layout.hop_queue, by_route[layout.hop_route], len(links))
    assert links["throughput"].to_numpy() == pytest.approx(flow, rel=0.06)
    assert (links["throughput"] <= layout.queue_rate * 1.03).all()
    assert (nodes["occupancy"] <= layout.buffers).all()
    in_transit = circuits["throughput"] * circuits["delay"]
    assert (in_transit <= layout.window + 1e-9).all()
    if not network.timeout and not network.hop_ack_delay:
        assert links["queue_length"].sum() == pytest.approx(in_transit.sum())
        assert nodes["occupancy"].sum() == pytest.approx(in_transit.sum())
    kept = (circuits["throughput"] / layout.arrival_rate)[~layout.admission_queue]
    assert (1 - circuits["loss"])[kept.index].tolist() == pytest.approx(kept.tolist(), rel=0.06)


@pytest.mark.parametrize("limits", [{}, {"buffers": 1000}, {"when_full": "drop"}])
def test_nodes_hold_the_packets_of_mm1_queues_whether_or_not_room_is_counted(limits):
    nodes = line("ABC", arrival_rate=0.5, **limits).solve("simulation").nodes
    assert (abs(nodes["occupancy"] - [1, 1, 0]) <= 2 * nodes["occupancy_ci"]).all()


def test_the_time_unit_only_scales_the_answer():
    network = qt.load("five_node").replace(ack_delay=0.25)
    scale = 2.0**-40
    slow = network.replace(
        link_rate=10 * scale, exit_rate=10 * scale, arrival_rate=6 * scale, ack_delay=0.25 / scale
    )
    first, second = (model.solve("simulation", precision=0.05) for model in (network, slow))
    assert second.summary["delay"] * scale == pytest.approx(first.summary["delay"])


@pytest.mark.parametrize("lengths", ["redrawn", "constant"])
def test_names_and_order_do_not_matter(lengths):
    def solve(routes, order):
        circuits = [{"name": name, "route": list(routes[name])} for name in order]
        network = line("", circuits=circuits, buffers=1, arrival_rate=2, packet_lengths=lengths)
        return network.solve("simulation").circuits.loc[["x", "y"]]

    one, other = solve({"x": "ABCD", "y": "CD"}, "xy"), solve({"x": "ZYXW", "y": "XW"}, "yx")
    for metric in ("throughput", "delay"):
        assert (abs(one[metric] - other[metric]) <= 3 * one[f"{metric}_ci"] + 1e-6).all()


def test_the_seed_fixes_the_result_for_any_number_of_workers():
    network = qt.load("five_node")
    one, two = (network.solve("simulation", precision=0.05, workers=n) for n in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert network.solve("simulation", precision=0.05, seed=2).summary != one.summary


def test_a_replication_can_be_sent_to_a_worker_and_does_not_grow():
    network = qt.load("five_node")
    simulator, rng = NetworkSimulator(lay_out(network)), np.random.default_rng(1)
    replication = simulator.start(rng)
    simulator.advance(replication, rng, 1000)
    sent = pickle.dumps((simulator, replication, rng))
    copied, *run = pickle.loads(sent)
    assert (copied.advance(*run, 200_000) == simulator.advance(replication, rng, 200_000)).all()
    assert len(pickle.dumps((simulator, replication, rng))) < 1.01 * len(sent)


@pytest.mark.parametrize("arrival_rate", [1, 1.5])
def test_an_overloaded_link_is_named(arrival_rate):
    with pytest.raises(qt.UnstableError, match="link A->B must carry"):
        line("ABC", arrival_rate=arrival_rate).solve("simulation")


@pytest.mark.parametrize("arrival_rate", [0.62, 0.95])
def test_an_admission_queue_beyond_its_window_s_throughput_is_unstable(arrival_rate):
    network = line("ABCD", window=3, admission_queue=True, arrival_rate=arrival_rate)
    with pytest.raises(qt.UnstableError, match="admission queue grew"):
        network.solve("simulation")


def test_an_admission_queue_exactly_at_saturation_gives_no_delay():
    network = line("ABCD", window=3, admission_queue=True, arrival_rate=0.6)
    with pytest.raises(qt.UnstableError, match="too near"):
        network.solve("simulation", max_events=2e6)


def test_an_allowed_overload_gives_the_saturated_throughput(agrees):
    network = line("ABCD", window=3, admission_queue=True, allow_overload=True, arrival_rate=1e6)
    result = network.solve("simulation")
    agrees(result, "throughput", 0.6)
    assert "admission_delay" not in result.circuits


def test_blocking_can_make_an_open_network_unstable():
    network = line("ABC", arrival_rate=0.9, nodes=[{"name": "B", "buffers": 1}])
    with pytest.raises(qt.UnstableError, match="backlog grew"):
        network.solve("simulation")


def test_a_starved_circuit_is_named():
    """A saturated admission queue takes B's only buffer the instant that it is free."""
    circuits = [{"route": list("ABC")}, {"route": list("BC"), "admission_queue": True}]
    network = line("", circuits=circuits, buffers=1, arrival_rate=5, allow_overload=True)
    with pytest.raises(qt.ConvergenceError, match="circuit 1 starved: node B"):
        network.solve("simulation")


def test_memory_is_bounded():
    with pytest.raises(qt.TooLargeError, match="under way"):
        line("AB", window=1_000_000, arrival_rate=1e6).solve("simulation")


def test_a_minor_circuit_gets_its_interval_but_does_not_prolong_the_run():
    circuits = [{"route": list("AB")}, {"route": list("CD"), "arrival_rate": 0.005}]
    result = line("", circuits=circuits, arrival_rate=0.5).solve("simulation", precision=0.02)
    main, minor = result.circuits["throughput_ci"] / result.circuits["throughput"]
    assert main <= 0.02 < minor
    assert not result.warnings


def test_a_run_too_short_to_warm_up_says_so():
    result = line("AB", arrival_rate=0.95).solve("simulation", max_events=2e5, precision=0.5)
    assert "warm-up was cut short" in result.warnings[-1]


def test_what_cannot_be_simulated_is_refused():
    with pytest.raises(qt.UnsupportedError, match=r"iterated.*Use method .convolution"):
        qt.load("five_node").replace(acknowledgements="iterated").solve("simulation")
    with pytest.raises(qt.InputError, match="below 1e-30"):
        line("AB", arrival_rate=1e-320).solve("simulation")
