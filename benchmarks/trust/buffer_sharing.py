"""Shared buffers, permits, and the homogeneous network of finite-buffer nodes."""

from collections.abc import Iterator

import numpy as np

import qtools as qt
from benchmarks.trust import CoverageCase, Error, error

TRIALS = 150


def trial(rng: np.random.Generator) -> Iterator[Error]:
    """The homogeneous model against its simulator, where that does not deadlock."""
    channels, hops = int(rng.integers(1, 5)), rng.uniform(1.5, 4)
    buffers = int(rng.integers(3, 7)) * channels + 3
    network = qt.HomogeneousNetwork(
        arrival_rate=rng.uniform(0.3, 1.2) * channels * 10 / hops,
        link_rate=10,
        channels=channels,
        mean_hops=hops,
        buffers=buffers,
        input_limit=rng.integers(1, buffers // 2 + 1),
        timeout=rng.uniform(0, 0.4),
        hop_ack_delay=rng.uniform(0, 0.1),
        error_probability=rng.uniform(0, 0.05),
    )
    try:
        analysed = network.solve("decomposition")
        simulated = network.solve("simulation", max_events=5e6)
    except (qt.UnstableError, qt.DeadlockError):
        return
    rare = analysed.summary["transit_blocking"] <= 0.02
    for metric in ("throughput", "delay"):
        yield error(analysed, simulated, metric, f"transit blocking {'≤' if rare else '>'} 2%")


_node, _permits = qt.load("buffer_sharing"), qt.load("permit_network")
_CHANNELS, _CIRCUITS = (
    tuple(f"{table}.{metric}" for metric in ("throughput", "delay"))
    for table in ("channels", "circuits")
)
COVERAGE = [
    CoverageCase("one channel overloaded", _node, "exact", (*_CHANNELS, "blocking")),
    CoverageCase(
        "load 1, 30 shared buffers",
        qt.BufferSharing(arrival_rates=[1, 1], link_rates=1, buffers=30),
        "exact",
        (*_CHANNELS, "blocking"),
    ),
    CoverageCase("two levels", _permits, "exact", (*_CIRCUITS, "blocking")),
    CoverageCase(
        "overload, 20 permits", _permits.replace(permits=20, arrival_rate=9), "exact", _CIRCUITS
    ),
    CoverageCase(
        "ample buffers",
        qt.load("homogeneous_network").replace(buffers=60, input_limit=None, nodes=4),
        "decomposition",
        ("throughput", "delay"),
    ),
]
