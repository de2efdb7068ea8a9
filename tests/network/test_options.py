"""The analyses of the options, against closed forms and the simulator."""

import pytest
from pytest import approx

import qtools as qt


def one_link(**options):
    return qt.Network(link_rate=10, circuits=[{"route": ["A", "B"]}], **options)


def agree(network, metrics, tolerance, method="convolution"):
    analysed = network.solve(method).circuits
    simulated = network.solve("simulation", precision=0.02).circuits
    for metric in metrics:
        assert analysed[metric].mean() == approx(simulated[metric].mean(), rel=tolerance), metric


def test_probabilistic_routing_splits_the_flow():
    routes = [
        {"route": ["A", "B", "D"], "probability": 0.75},
        {"route": ["A", "D"], "probability": 0.25},
    ]
    network = qt.Network(link_rate=10, arrival_rate=8, circuits=[{"routes": routes}])
    result = network.solve("open")
    assert result.links["throughput"].tolist() == approx([6, 6, 2])
    assert result.summary["delay"] == approx(0.75 * 2 / 4 + 0.25 / 8)
    agree(network.replace(window=3), ["throughput", "delay"], 0.02)


@pytest.mark.parametrize("window", [1, 3])
def test_admission_queue_on_one_link_is_mm1(window):
    network = one_link(window=window, arrival_rate=8, admission_queue=True)
    circuit = network.solve("convolution").circuits.iloc[0]
    assert circuit["throughput"] == approx(8)
    assert circuit["admission_delay"] == approx(0.8**window / (10 - 8))


def test_admission_queue_with_one_token_is_mg1():
    circuits = [{"route": [1, 2, 3]}]
    network = qt.Network(
        link_rate=10, window=1, arrival_rate=4, admission_queue=True, circuits=circuits
    )
    circuit = network.solve("convolution").circuits.iloc[0]
    assert circuit["admission_delay"] == approx(4 * 0.06 / (2 * 0.2))


def test_thesis_admission_delay_is_that_of_chapter_5():
    circuits = [{"route": [1, 2, 3, 4]}]
    network = qt.Network(
        link_rate=10, window=3, arrival_rate=5.9, admission_queue=True, circuits=circuits
    )
    circuit = network.solve("thesis_first").circuits.iloc[0]
    assert (circuit["admission_delay"], circuit["delay"]) == approx((1.75, 0.49), abs=0.005)


def test_overloaded_admission_queue():
    network = one_link(window=3, arrival_rate=11, admission_queue=True)
    with pytest.raises(qt.UnstableError, match="allow_overload"):
        network.solve()
    circuits = network.replace(allow_overload=True).solve("convolution").circuits
    assert circuits["throughput"].iloc[0] == approx(10)
    assert "admission_delay" not in circuits


def test_both_access_queues_match_simulation(five_node):
    network = five_node.replace(
        window=5, arrival_rate=2.5, admission_queue=True, access_rate=10, handover_rate=100
    )
    agree(network, ["throughput", "delay", "access_delay"], 0.05)
    agree(network, ["admission_delay"], 0.2)


def test_saturated_access_queue_is_a_source_of_its_rate(five_node):
    limited = five_node.replace(arrival_rate=1e9, access_rate=7).solve("convolution").summary
    assert limited == approx(five_node.replace(arrival_rate=7).solve("convolution").summary)


def test_preemption_with_one_token():
    """An ordinary packet is replaced if a priority one comes before the access queue's try."""
    network = one_link(
        window=1, arrival_rate=8, access_rate=5, priority_share=0.25, preemptive=True
    )
    summary = network.solve().summary
    assert summary["ordinary_throughput"] == approx(summary["throughput"] * 0.75 * 5 / (5 + 2))


def test_preemption_matches_simulation_and_the_thesis_does_not(ample):
    network = ample.replace(arrival_rate=20, access_rate=10, priority_share=0.2, preemptive=True)
    agree(network, ["priority_throughput", "ordinary_throughput"], 0.03)
    thesis, ours = (network.solve(method).summary for method in ("thesis_first", "convolution"))
    assert thesis["priority_throughput"] < 0.7 * ours["priority_throughput"]


def test_local_pools(ample):
    network = ample.replace(arrival_rate=8, priority_share=0.5, local_windows=[4, 2])
    agree(network, ["priority_throughput", "ordinary_throughput"], 0.05)
    summary = network.replace(arrival_rate=1e6).solve("convolution").summary
    assert summary["priority_throughput"] == approx(2 * summary["ordinary_throughput"], rel=1e-3)


@pytest.mark.parametrize("method", ["convolution", "open", "finite_buffer"])
def test_exempt_circuits_ignore_the_input_limit(five_node, method):
    light = five_node.replace(arrival_rate=3)
    exempt = light.replace(input_limit=1, **{"circuits.*.exempt": True}).solve(method)
    unlimited = light.replace(input_limit=None).solve(method)
    assert exempt.circuits.to_numpy() == approx(unlimited.circuits.to_numpy())


@pytest.mark.parametrize(("mode", "tolerance"), [("standalone", 0.04), ("piggybacked", 0.15)])
def test_acknowledgements_match_simulation(ample, mode, tolerance):
    network = ample.replace(acknowledgements=mode, ack_length=0.1)
    agree(network, ["throughput"], 0.03)
    agree(network, ["ack_delay"], tolerance)


def test_acknowledgements_take_capacity(ample):
    result = ample.replace(acknowledgements="standalone", ack_length=0.2).solve("convolution")
    carried = result.circuits["throughput"]
    used = (carried["VC4"] + 0.2 * (carried["VC1"] + carried["VC3"])) / 10
    assert result.links.loc["M5->M4", "utilisation"] == approx(used)
