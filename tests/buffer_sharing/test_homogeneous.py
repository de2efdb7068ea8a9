import pytest

import qtools as qt


@pytest.fixture
def network():
    return qt.load("homogeneous_network")


def test_ample_buffers_give_an_open_network(network):
    found = network.replace(buffers=200, input_limit=None).solve("decomposition").summary
    sendings = 3 / 0.99
    delay = (
        sendings / (10 - 4 * sendings / 3) + 4 / (200 - 16) + 1 / (30 - 4) + 0.3 * (sendings - 3)
    )
    assert found["throughput"] == pytest.approx(4)
    assert found["delay"] == pytest.approx(delay)
    assert found["occupancy"] == pytest.approx(4 * (delay + 3 * 0.05))


@pytest.mark.parametrize("changes", [{}, {"processor_rate": None, "exit_rate": None, "timeout": 0}])
def test_simulation_agrees_while_blocking_is_rare(network, changes):
    network = network.replace(arrival_rate=6, error_probability=0.1, input_limit=3, **changes)
    analysed, simulated = network.solve("decomposition"), network.solve("simulation")
    assert not any("Transit blocking" in warning for warning in analysed.warnings)
    for metric in ("throughput", "delay", "external_blocking", "occupancy", "utilisation"):
        assert simulated.summary[metric] == pytest.approx(analysed.summary[metric], rel=0.03)


def test_one_node_stands_for_a_whole_ring():
    common = {
        "arrival_rate": 4,
        "link_rate": 10,
        "exit_rate": 20,
        "buffers": 6,
        "input_limit": 3,
        "timeout": 0.2,
        "hop_ack_delay": 0.05,
    }
    one = qt.HomogeneousNetwork(channels=1, mean_hops=2, **common).solve("decomposition").summary
    circuits = [{"route": [node, (node + 1) % 5, (node + 2) % 5]} for node in range(5)]
    ring = qt.Network(circuits=circuits, **common).solve("open")
    assert ring.summary["throughput"] == pytest.approx(5 * one["throughput"])
    assert ring.summary["delay"] == pytest.approx(one["delay"])
    assert ring.nodes["transit_blocking"].tolist() == pytest.approx([one["transit_blocking"]] * 5)


def test_overload_collapses_unless_input_is_limited(network):
    overloaded = network.replace(arrival_rate=1e9, input_limit=None)
    with pytest.raises(qt.UnstableError, match="throughput collapses"):
        overloaded.solve("decomposition")
    with pytest.raises(qt.DeadlockError, match="full nodes"):
        overloaded.replace(arrival_rate=30).solve("simulation")
    limited = overloaded.replace(input_limit=2).solve("decomposition").summary
    assert limited["throughput"] > 6
    assert limited["utilisation"] < 1


def test_a_trickle_meets_no_queue(network):
    found = network.replace(arrival_rate=1e-9, error_probability=0).solve("decomposition").summary
    assert found["delay"] == pytest.approx(3 / 10 + 4 / 200 + 1 / 30)


def test_bad_input_names_its_cause(network):
    with pytest.raises(qt.InputError, match="input_limit = 16 is above buffers = 15"):
        network.replace(input_limit=16)
    with pytest.raises(qt.InputError, match="mean_hops"):
        network.replace(mean_hops=0.5)
    with pytest.raises(qt.UnsupportedError, match="nodes = 3"):
        network.replace(nodes=3).solve("simulation")
    with pytest.raises(qt.TooLargeError, match="buffers = 1,000,000"):
        network.replace(buffers=10**6).solve("decomposition")


def test_by_default_a_network_held_back_by_its_input_limit_is_simulated():
    network = qt.load("homogeneous_network").replace(arrival_rate=14, input_limit=2)
    result = network.solve(precision=0.03)
    assert result.method == "simulation"
    assert "new packets is refused" in result.warnings[0]
