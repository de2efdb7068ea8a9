"""The thesis's iteration for the admission queue, against the exact solution."""

from collections.abc import Iterator

import numpy as np

import qtools as qt
from benchmarks.trust import CoverageCase, Error, error

TRIALS = 300
_LOADS = {
    "load 0.1 to 0.4": (0.1, 0.4),
    "load 0.4 to 0.7": (0.4, 0.7),
    "load 0.7 to 0.98": (0.7, 0.98),
}


def trial(rng: np.random.Generator) -> Iterator[Error]:
    hops = rng.integers(1, 6)
    circuit = qt.Admission(
        arrival_rate=1,
        window=rng.integers(1, 7 if hops == 5 else 11),
        link_rates=10 * rng.choice([1, 1.5, 3]) ** rng.uniform(-1, 1, hops),
    )
    regime = str(rng.choice(list(_LOADS)))
    circuit = circuit.replace(arrival_rate=rng.uniform(*_LOADS[regime]) * circuit.saturation_rate())
    thesis, exact = circuit.solve("thesis"), circuit.solve("exact")
    for metric in ("admission_delay", "transit_delay"):
        yield error(thesis, exact, metric, regime)


_METRICS = ("admission_delay", "transit_delay")
_MODERATE = qt.Admission(arrival_rate=3.6, window=3, link_rates=[10, 10, 10])
COVERAGE = [
    CoverageCase("load 0.6", _MODERATE, "exact", _METRICS, precision=0.05),
    CoverageCase("load 0.9", _MODERATE.replace(arrival_rate=5.4), "exact", _METRICS, precision=0.1),
    CoverageCase(
        "a window that is full once in a million",
        _MODERATE.replace(arrival_rate=2, window=11),
        "exact",
        (*_METRICS, "blocking"),
        precision=0.1,
    ),
    CoverageCase(
        "loss model, load 2",
        _MODERATE.replace(arrival_rate=12, when_blocked="loss"),
        "exact",
        ("throughput", "transit_delay", "blocking"),
    ),
]
