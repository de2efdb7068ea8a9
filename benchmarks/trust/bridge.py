"""Rings with a bridge: the simplified chain, eq. 4.7 as printed, and the two-ring decomposition."""

from collections.abc import Iterator

import numpy as np

import qtools as qt
from benchmarks.trust import CoverageCase, Error, error

TRIALS = 300
_RESOLVED = 0.1  # a simulated loss is a yardstick only if its interval is this narrow


def trial(rng: np.random.Generator) -> Iterator[Error]:
    """A ring of 2 to 9 terminals, one of 15 to 60, or two rings."""
    model = random_model(rng)
    if isinstance(model, qt.TwoRings):
        methods = ["simplified", "detailed"]
        regime = "unequal rings" if "second_ring" in model.to_dict() else "equal rings"
    elif model.terminals < 10:
        methods, regime = ["simplified", "as_printed"], "2-9 terminals"
    else:
        methods, regime = ["simplified"], "15-60 terminals"
    reference = "exact" if "as_printed" in methods else "simulation"
    true = model.solve(reference, seed=int(rng.integers(2**31)), max_events=1.2e7)
    resolved = true.summary.get("bridge_loss_ci", 0) < _RESOLVED * true.summary["bridge_loss"]
    for method in methods:
        approximate = model.solve(method)
        for metric in ["terminal_wait", "bridge_loss"][: 1 + resolved]:
            yield error(approximate, true, metric, regime)


def random_model(rng: np.random.Generator) -> qt.BridgeRing | qt.TwoRings:
    """Terminals that offer a load of 0.1 to 1.2, a round trip of 0.05 to 3, 2 to 12 buffers."""
    draw = rng.random()
    if draw < 0.65:
        ring = _ring(rng, int(rng.integers(2, 10) if draw < 0.45 else rng.integers(15, 61)))
        load = rng.uniform(0.05, 0.95)
        return qt.BridgeRing(**ring, bridge_rate=load / ring["bridge_transmission_time"])
    first, second = (
        {**_ring(rng, int(rng.integers(2, 8))), "external_fraction": rng.uniform(0.1, 1)}
        for _ in range(2)
    )
    return qt.TwoRings(**first, second_ring=second if draw < 0.82 else {})


def _ring(rng: np.random.Generator, terminals: int) -> dict[str, float]:
    return {
        "terminals": terminals,
        "terminal_rates": rng.uniform(0.1, 1.2) / terminals,
        "transmission_time": 1.0,
        "walk_time": np.exp(rng.uniform(np.log(0.05), np.log(3))) / (terminals + 1),
        "bridge_transmission_time": 2 ** rng.uniform(-1, 1),
        "bridge_buffer": int(rng.integers(2, 13)),
    }


_RING = qt.load("bridge_ring")
_METRICS = ("terminals.wait", "bridge_wait", "bridge_loss")
_LOSS = ("bridge_loss",)
COVERAGE = [
    CoverageCase("bridge load 0.5", _RING, "exact", _METRICS),
    CoverageCase(
        "bridge load 0.95, 20 buffers",
        _RING.replace(bridge_rate=0.95, bridge_buffer=20),
        "exact",
        _METRICS,
    ),
    CoverageCase(
        "a loss of 2e-6", _RING.replace(bridge_buffer=16), "exact", _LOSS, 0.2, watched=_LOSS
    ),
    CoverageCase(
        "unequal rings, no traffic between them",
        qt.load("two_rings").replace(
            external_fraction=0, second_ring={"terminal_rates": [0.1, 0.5, 2.0]}
        ),
        "detailed",
        ("terminals.wait", "rings.terminal_throughput"),
    ),
]
