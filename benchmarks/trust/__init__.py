"""How far the approximations and the simulators' intervals can be trusted.

Each other module here covers one family of models, and defines:

- `trial(rng)`, which draws one random model and yields an `Error` for each approximation;
- `TRIALS`, how many models to draw;
- `COVERAGE`, a list of `CoverageCase`, which may be empty.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import qtools as qt


class Error(NamedTuple):
    """One approximation's relative error on one model, and whether its result warned."""

    kind: str
    method: str
    metric: str
    regime: str
    against: str
    relative: float
    warned: bool


class CoverageCase(NamedTuple):
    """A model whose simulated `metrics` ("throughput", "classes.wait") `method` gives exactly."""

    name: str
    model: qt.Model
    method: str | qt.Result  # or the result that a closed form gives
    metrics: tuple[str, ...]
    precision: float = 0.03
    watched: tuple[str, ...] = ()  # if given, the `metrics` that `solve` is asked for


def values(result: qt.Result, metric: str) -> np.ndarray:
    """A total ("throughput") or a table's column ("circuits.delay"), as an array."""
    table, _, name = metric.rpartition(".")
    return np.atleast_1d(getattr(result, table)[name] if table else result.summary[name])


def worst(approximate: ArrayLike, true: ArrayLike) -> float:
    """The relative error of largest size, with its sign."""
    errors = np.ravel(np.asarray(approximate) / np.asarray(true) - 1)
    return float(errors[np.argmax(np.abs(errors))])


def error(approximate: qt.Result, true: qt.Result, metric: str, regime: str) -> Error:
    """The error of `approximate` in `metric`; for a table's column, that of its worst row."""
    relative = worst(values(approximate, metric), values(true, metric))
    warned = bool(approximate.warnings)
    return Error(true.kind, approximate.method, metric, regime, true.method, relative, warned)
