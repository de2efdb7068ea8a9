"""Distances, saturated sources, and limits that cannot bind."""

import pytest
from pytest import approx

import qtools as qt

LINK, PATH = [{"route": ["A", "B"]}], [{"route": ["A", "B", "C"]}]


def mm1k(load, places):
    """The share of arrivals that M/M/1/K admits, and its mean queue."""
    weights = [load ** (n - places * (load > 1)) for n in range(places + 1)]
    return 1 - weights[-1] / sum(weights), sum(n * w for n, w in enumerate(weights)) / sum(weights)


@pytest.mark.parametrize("method", ["convolution", "linearizer", "reduced"])
def test_one_token_flies_there_and_back(method):
    network = qt.Network(
        link_rate=10,
        window=1,
        arrival_rate="saturated",
        propagation_delay=0.3,
        ack_delay=0.05,
        circuits=PATH,
    )
    result = network.solve(method)
    assert result.summary["delay"] == approx(0.2 + 0.6)
    assert result.summary["throughput"] == approx(1 / (0.2 + 1.2 + 0.05))
    assert result.nodes.loc["B", "occupancy"] == approx((0.1 + 0.3) / 1.45)  # flight holds room
    assert result.exact == (method == "convolution")


def test_a_saturated_long_link_is_erlangs_loss_system():
    """The link idles when all tokens are in flight."""
    idle = 1.0
    for tokens in range(1, 51):
        idle = 40 * idle / (tokens + 40 * idle)
    network = qt.Network(
        link_rate=1000, window=50, arrival_rate="saturated", propagation_delay=0.02, circuits=LINK
    )
    assert network.solve().summary["throughput"] == approx(1000 * (1 - idle))


def test_open_delay_counts_the_flight():
    result = qt.Network(link_rate=10, arrival_rate=6, propagation_delay=2, circuits=PATH).solve()
    assert (result.summary["delay"], result.exact) == (approx(2 / 4 + 4), True)


@pytest.mark.parametrize(
    "limits",
    [
        {"buffers": 2},
        {"input_limit": 2},
        {"queue_limit": 2},
        {"buffers": 10**6, "queue_limit": 5, "when_full": "drop", "timeout": 3},
        {"buffers": 2, "timeout": 3},
    ],
)
def test_a_limit_that_equals_the_window_refuses_nothing(limits):
    free = qt.Network(link_rate=10, arrival_rate=8, window=2, circuits=PATH)
    result = free.replace(**limits).solve()
    assert result.exact
    assert result.summary == approx(free.solve().summary)


def test_slack_limits_cost_nothing_at_any_size():
    network = qt.Network(link_rate=10, arrival_rate=11, window=5000, buffers=5000, circuits=LINK)
    result = network.solve()
    admitted, queue = mm1k(1.1, 5000)
    assert result.exact
    assert result.summary["delay"] == approx(queue / (11 * admitted))


@pytest.mark.parametrize("limits", [{"buffers": 10**6, "input_limit": 500}, {"queue_limit": 200}])
def test_limits_that_the_load_cannot_reach_are_dropped(limits):
    network = qt.Network(link_rate=10, arrival_rate=6, circuits=PATH, **limits)
    result = network.solve()
    assert (result.method, result.exact, result.summary["delay"]) == ("open", True, approx(0.5))
    assert not network._table.analyse(network.replace(arrival_rate=9.9)).exact


def test_a_limit_below_the_window_is_not_dropped():
    network = qt.Network(link_rate=10, arrival_rate=8, window=3, queue_limit=2, circuits=PATH)
    with pytest.raises(qt.UnsupportedError, match="queue_limit"):
        network.solve("convolution")
