import pytest

import qtools as qt


def test_one_link_needs_the_buffers_of_a_finite_queue():
    """At load 1/2, K buffers block 1 / (2^(K+1) - 1) of the packets."""
    network = qt.Network(link_rate=2, arrival_rate=1, circuits=[{"route": ["A", "B"]}])
    assert [node.buffers for node in network.size_buffers(0.001).nodes] == [9, 1]


def test_by_the_open_model_no_node_can_lose_a_buffer():
    network = qt.load("five_node").replace(window=None, arrival_rate=2, timeout=0.2)
    sized = network.size_buffers(0.005, method="open")
    assert sized.solve("open").summary["blocking"] <= 0.005
    for node in sized.nodes:
        fewer = {"buffers": node.buffers - 1, "input_limit": min(3, node.buffers - 1)}
        smaller = sized.replace(**{f"nodes.{node.name}.{key}": n for key, n in fewer.items()})
        assert smaller.solve("open").summary["blocking"] > 0.005


@pytest.mark.parametrize("traffic", [{}, {"on_time": 0.05, "off_time": 0.1}])
def test_the_target_is_met_in_another_simulation(traffic):
    network = qt.load("five_node").replace(window=None, input_limit=None, arrival_rate=3, **traffic)

    def blocking(sized):
        run = sized.solve("simulation", seed=7, precision=1e-4, max_events=3e6)
        return run.nodes["transit_blocking"]

    found = blocking(network.size_buffers(0.002))
    assert 0.0005 < found.min() <= found.max() <= 0.002
    if not traffic:
        assert blocking(network.size_buffers(0.002, method="open")).max() > 0.002


def test_a_target_too_rare_to_simulate_is_extrapolated_only_for_plain_traffic():
    """At load 1/2 the last node's blocking is at most 2^-K, that of an unlimited M/M/1 queue."""
    line = qt.Network(link_rate=2, arrival_rate=1, circuits=[{"route": ["A", "B", "C"]}])
    assert 30 <= line.size_buffers(2**-30).nodes[1].buffers <= 33
    with pytest.raises(qt.UnsupportedError, match="on_time"):
        line.replace(on_time=1, off_time=1).size_buffers(1e-9)


def test_an_overloaded_link_and_a_bad_target_are_refused():
    network = qt.Network(link_rate=1, arrival_rate=2, circuits=[{"route": ["A", "B"]}])
    with pytest.raises(qt.UnstableError, match="overloaded"):
        network.size_buffers(0.01)
    with pytest.raises(qt.InputError, match="blocking = 0"):
        network.size_buffers(0)
