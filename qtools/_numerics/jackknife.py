"""The jackknife over independent replications: standard errors, and the test for drift.

A *stage* holds the totals of one stretch of a run, as [replication, total]. Measures here have a
first axis for the `samples`.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from qtools._numerics.arrays import Floats, Floats2

# A measure drifts if its early and late values differ by more standard errors than chance gives
# once in 1,000 runs. That is Student's point for one value, and the step for each tenfold more.
_DRIFT_T, _DRIFT_T_PER_DECADE = 3.9, 1.1


def samples(stages: Sequence[Floats2], columns: slice = slice(None)) -> Iterator[Floats]:
    """The totals of all replications over the `stages`, and then with each left out in turn."""
    pooled = np.sum([stage[:, columns].sum(axis=0) for stage in stages], axis=0)
    yield pooled
    for row in range(len(stages[0])):
        yield pooled - sum(stage[row, columns] for stage in stages)


def standard_error(measure: Floats) -> Floats:
    """That of the measure of all replications."""
    pooled, left_out = measure[0], measure[1:]
    with np.errstate(invalid="ignore"):
        return np.sqrt(len(left_out) - 1) * np.std(left_out - pooled, axis=0)


def drifts(
    early: Mapping[str, Floats], late: Mapping[str, Floats], allowed: Mapping[str, float]
) -> dict[str, float]:
    """The relative changes that are beyond chance, and greater than is `allowed` their measure."""
    limit = _DRIFT_T + _DRIFT_T_PER_DECADE * np.log10(sum(late[name][0].size for name in allowed))
    found = {}
    for name in allowed:
        with np.errstate(divide="ignore", invalid="ignore"):
            change = late[name] - early[name]
            relative = np.abs(change[0]) / np.maximum(np.abs(late[name][0]), np.abs(early[name][0]))
        drifted = relative > allowed[name]
        if drifted.any():
            drifted &= np.abs(change[0]) > limit * standard_error(change)
        if drifted.any():
            found[name] = float(np.max(relative, where=drifted, initial=0.0))
    return found
