"""Pictures of an admission policy, and what the notebooks on Ramamurthy's chapter 7 share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from qtools._errors import InputError
from qtools._models.dynamic_control import DynamicControl
from qtools._models.result import Result
from qtools.study._plot import panels
from qtools.study._sweep import sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["both_readings", "percent_change", "plot_policy"]

# The value of `downstream_blocking` in each reading of the chapter.
READINGS = {"as defined": True, "M2 never blocks": False}
_MEASURES = ("transit_throughput", "external_throughput", "transit_delay", "external_delay")


def both_readings(
    tandem: DynamicControl,
    simulated: Mapping[str, Any],
    *,
    seed: int,
    precision: float,
    max_events: float,
    **parameters: Any,
) -> pd.DataFrame:
    """Sweep the `parameters` by policy iteration, in each of the `READINGS` (column `reading`).

    Simulation follows on the same grid, with the values in `simulated` in place of their namesakes.
    """
    plan: dict[str, Any] = {"seed": seed, "precision": precision, "max_events": max_events}
    frames = []
    for reading, blocking in READINGS.items():
        model = tandem.replace(downstream_blocking=blocking)
        frames.append(sweep(model, method="policy_iteration", **parameters).assign(reading=reading))
        if simulated:
            points = sweep(model, method="simulation", **plan, **{**parameters, **simulated})
            frames.append(points.assign(reading=reading))
    curves = pd.concat(frames, ignore_index=True)
    columns = [name + suffix for name in _MEASURES for suffix in ("", "_ci")]
    return curves.reindex(columns=["reading", *parameters, "method", *columns])


def percent_change(curves: pd.DataFrame, base: pd.DataFrame, on: Sequence[str]) -> pd.DataFrame:
    """`curves` as percentage changes from the row of `base` that agrees in the columns `on`."""
    matched = curves[list(on)].merge(base, on=list(on), how="left").set_axis(curves.index)
    # A sweep leaves out the intervals, or a class's delay, where no row has them.
    columns = [name + suffix for name in _MEASURES for suffix in ("", "_ci")]
    after, before = curves.reindex(columns=columns), matched.reindex(columns=columns)
    changes = curves.copy()
    for name in _MEASURES:
        changes[name] = (100 * (after[name] / before[name] - 1)).round(6) + 0.0
        changes[f"{name}_ci"] = 100 * after[f"{name}_ci"] / before[name]
    return changes


def plot_policy(result: Result, *, title: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the policy of a `DynamicControl` result, on `ax` or on a new figure.

    Each cell is a state of M1. It is dark if an external message is admitted whatever M2 holds,
    pale if it never is, and in between by the share of M2's states in which it is.
    """
    from matplotlib.ticker import MaxNLocator

    if "policy" not in result.details:
        raise InputError(
            f"a {result.kind} result of method {result.method!r} holds no policy. Solve a "
            "DynamicControl model by 'policy_iteration'."
        )
    ax = ax or panels()[0]
    shares = 100 * result.policy.pivot_table("admit", index="external", columns="transit")
    cells = ax.pcolormesh(shares.columns, shares.index, shares, cmap="YlGnBu", vmin=0, vmax=100)
    ax.figure.colorbar(cells, ax=ax, label="Admitted in (% of M2's states)")
    ax.grid(False)
    ax.set_xlabel("Transit messages at M1")
    ax.set_ylabel("External messages at M1")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    if title:
        ax.set_title(title, fontsize=11, parse_math=False)
    return ax
