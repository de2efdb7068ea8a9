"""The network simulator's intervals, on networks that have a product form."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import qtools as qt
from benchmarks.trust import CoverageCase, Error

TRIALS = 1


def trial(rng: np.random.Generator) -> Iterator[Error]:
    """The simulator makes no approximation, so it adds nothing to the accuracy map."""
    yield from ()


_AMPLE = qt.load("five_node").replace(buffers=None, input_limit=None)
_TANDEM = qt.Network(link_rate=1, arrival_rate=0.5, circuits=[{"route": list("ABCD")}])
_METRICS = ("circuits.throughput", "circuits.delay", "links.queue_length")
_TOTALS = ("throughput", "delay")
_LEVELS = {"delay_p50": 0.5, "delay_p95": 0.95, "delay_p99": 0.99}
_FAST = _TANDEM.replace(link_rate="10 Gbit/s", packet_bits="1500 B", arrival_rate=750_000)


def _percentiles(
    name: str, links: int, load: float, flight: float, precision: float
) -> CoverageCase:
    """The delay through equal M/M/1 links in a row is an Erlang time, plus the flights."""
    route = [{"route": list(range(links + 1))}]
    network = _TANDEM.replace(circuits=route, arrival_rate=load, propagation_delay=flight)
    delay = stats.gamma(links, loc=links * flight, scale=1 / (1 - load))
    exact = {metric: delay.ppf(level) for metric, level in _LEVELS.items()}
    result = qt.Result("network", "closed form", exact, exact=True)
    return CoverageCase(name, network, result, tuple(_LEVELS), precision)


def _rare_drop(name: str, route: str, load: float, limit: int) -> CoverageCase:
    """The last link is M/M/1/K, since M/M/1 links before it pass on a Poisson stream."""
    last = [{"from": route[-2], "to": route[-1], "queue_limit": limit}]
    circuits = [{"route": list(route)}]
    network = _TANDEM.replace(circuits=circuits, links=last, arrival_rate=load, when_full="drop")
    exact = {"loss": (1 - load) * load**limit / (1 - load ** (limit + 1))}
    result = qt.Result("network", "closed form", exact, exact=True)
    return CoverageCase(name, network, result, ("loss",), 0.1, watched=("loss",))


COVERAGE = [
    CoverageCase(
        "five nodes, ample buffers, load 3", _AMPLE.replace(arrival_rate=3), "convolution", _METRICS
    ),
    CoverageCase(
        "five nodes, ample buffers, window 8, load 50, delayed tokens",
        _AMPLE.replace(arrival_rate=50, window=8, ack_delay=0.2),
        "convolution",
        _METRICS,
    ),
    CoverageCase("three open links, load 0.5", _TANDEM, "open", _METRICS),
    CoverageCase(
        "three open links, load 0.9", _TANDEM.replace(arrival_rate=0.9), "open", _METRICS, 0.05
    ),
    CoverageCase(
        "one link, window 100, tokens back after 5,000 transmissions",
        qt.Network(
            link_rate=1e5,
            arrival_rate=9e4,
            window=100,
            ack_delay=0.05,
            circuits=[{"route": [1, 2]}],
        ),
        "convolution",
        _TOTALS,
        0.01,
    ),
    CoverageCase(
        "10 Gbit/s, window 5,000, tokens back after 50 ms",
        _FAST.replace(window=5000, ack_delay="50 ms"),
        "convolution",
        _TOTALS,
        0.01,
    ),
    CoverageCase(
        "10 Gbit/s, a saturated window of 5,000 that just fills the path",
        _FAST.replace(window=5000, arrival_rate="saturated", propagation_delay="1 ms"),
        "convolution",
        _TOTALS,
        0.01,
    ),
    CoverageCase(
        "five nodes, ample buffers, window 40, links 10 transmissions long",
        _AMPLE.replace(window=40, propagation_delay=1),
        "convolution",
        _METRICS,
    ),
    _percentiles("percentiles, one link, load 0.5", 1, 0.5, 0, 0.01),
    _percentiles("percentiles, one link, load 0.9", 1, 0.9, 0, 0.05),
    _percentiles("percentiles, three long links, load 0.7", 3, 0.7, 10, 0.01),
    _rare_drop("a drop of 1e-6 at the entry, by splitting", "AB", 0.5, 19),
    _rare_drop("a drop of 1e-6 behind another link, by splitting", "ABC", 0.5, 19),
]
