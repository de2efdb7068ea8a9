"""The tables and panels that the notebooks of Murata's chapter 4 share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from qtools._models.bridge import BridgeRing
from qtools.study._plot import panels, plot
from qtools.study._render import MULTIPLES, figure_of
from qtools.study._sweep import sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["analyses_side_by_side", "every_method", "wait_throughput_loss"]

_MAIN_MEASURES = ("terminal_wait", "bridge_wait", "bridge_loss")
_PLOTTED = ("wait", "wait_ci", "throughput", "throughput_ci", "loss", "loss_ci")


def analyses_side_by_side(ring: BridgeRing, field: str, values: Sequence[float]) -> pd.DataFrame:
    """The detailed and the simplified analysis at each value of `field`, as in tables 4.2 to 4.4.

    Throughput is the thesis's: the share of the time that a station spends transmitting.
    """
    columns = {}
    for value in values:
        model = ring.replace(**{field: value})
        detailed, simplified = model.solve("exact"), model.solve("simplified")
        cells = {}
        for metric, unit in [("throughput", model.transmission_time), ("wait", 1.0)]:
            each, common = detailed.terminals[metric] * unit, simplified.terminals[metric] * unit
            cells[f"terminal {metric}", "detailed, first"] = each.iloc[0]
            cells[f"terminal {metric}", "detailed, last"] = each.iloc[-1]
            cells[f"terminal {metric}", "simplified"] = common.iloc[0]
        units = {"throughput": model.bridge_transmission_time, "wait": 1.0, "loss": 1.0}
        for metric, unit in units.items():
            for name, result in [("detailed", detailed), ("simplified", simplified)]:
                found = result.summary.get(f"bridge_{metric}", float("nan"))
                cells[f"bridge {metric}", name] = found * unit
        columns[value] = cells
    return pd.DataFrame(columns).rename_axis(index=["measure", "analysis"], columns=field)


def every_method(
    ring: BridgeRing, field: str, values: Sequence[float], **options: Any
) -> pd.DataFrame:
    """The waits and the loss by each method at each value of `field`. `options` go to `sweep`."""
    methods = ["exact", "simulation", "as_printed", "simplified"]
    frame = sweep(ring, method=methods, **{field: values, **options})
    columns = [f"{metric}{suffix}" for metric in _MAIN_MEASURES for suffix in ("", "_ci")]
    frame = frame.sort_values(field, kind="stable").set_index([field, "method"])
    return frame.reindex(columns=columns)


def wait_throughput_loss(
    curves: pd.DataFrame,
    x: str,
    *,
    xlabel: str,
    colour: str | None = None,
    labels: Mapping[str, str] | None = None,
    least_loss: float = 1e-6,
) -> list[Axes]:
    """The three panels of figures 4.2, 4.3 and 4.6. Losses below `least_loss` are left out.

    The terminals and the bridge differ in line style, or in colour if `colour` is not given.
    `xlabel` and `labels` may hold $symbols$.
    """
    keys = curves[[name for name in curves if name in (x, "method", colour)]]
    sides = [
        keys.assign(station=station).assign(
            **{name: curves.get(f"{prefix}_{name}", float("nan")) for name in _PLOTTED}
        )
        for station, prefix in [("terminals", "terminal"), ("bridge", "bridge")]
    ]
    sides[1]["loss"] = sides[1]["loss"].where(sides[1]["loss"] >= least_loss)
    both = pd.concat(sides)
    style: dict[str, Any] = {"colour": colour or "station", "dash": "station" if colour else None}
    style |= {"xlabel": xlabel, "labels": labels, "joined": False, "maths": xlabel.count("$") == 2}
    axes = panels(3)
    for ax, metric, title, ylabel in [
        (axes[0], "wait", "(a) Mean wait", "With transmission (time units)"),
        (axes[1], "throughput", "(b) Throughput", "Messages per time unit"),
        (axes[2], "loss", "(c) Loss at the bridge", "Probability"),
    ]:
        rows = sides[1] if metric == "loss" else both
        plot(rows, x, metric, ylabel=ylabel, title=title, ax=ax, **style)
    if sides[1]["loss"].any():
        axes[2].set_yscale("log")
    MULTIPLES.add(figure_of(axes))
    return axes
