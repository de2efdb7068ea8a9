"""The layouts in which the five-node exhibits draw their curves against load."""

from __future__ import annotations

from collections.abc import Sequence
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qtools.study._legend import Maths, legend_entries
from qtools.study._plot import add_to_legend, colours_for, panels, plot, small_multiples
from qtools.study._tables import label_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

QUANTITIES = {
    "throughput": "Throughput (messages/s)",
    "delay": "Mean delay (s)",
    "transit_blocking": "Transit blocking $BT$",
    "external_blocking": "External blocking $BE$",
    "gain": "Gain in throughput (%)",
}
_LOAD = "Offered load on each circuit (messages/s)"
_SHORT_LOAD = "Load (messages/s)"
_HEAVY_BLOCKING = 0.5  # beyond it the thesis distrusts its analysis (section 3.7)
_LABELS = {
    "window": "$K = {}$",
    "input_limit": "$NE = {}$",
    "buffers": "$NT = {}$",
    "delay": "instant acknowledgements",
    "standalone": "acknowledgement traffic",
    "thesis_first": "the thesis's heuristic",
    "thesis_second": "the thesis's second heuristic",
    "finite_buffer": "finite-buffer analysis",
    "open": "the open model",
    "_doubted": f"can deadlock, or blocking above {_HEAVY_BLOCKING}",
}
_WORDS: dict[str, Any] = {"labels": _LABELS, "maths": True}
_GREY = "#444444"
_DASHED: Any = (0, (4, 1.5))
_LABEL_GAP = 0.062  # of a panel's height


def together(
    curves: pd.DataFrame, colour: str, dash: str | None, metrics: Sequence[str]
) -> list[Axes]:
    """All curves in one panel for each metric, pale where the thesis would not trust them."""
    signs = curves.reindex(columns=["blocking", "deadlock_possible"]).astype(float)
    doubted = (signs["blocking"] > _HEAVY_BLOCKING) | (signs["deadlock_possible"] > 0)
    axes = panels(len(metrics))
    for ax, metric in zip(axes, metrics, strict=True):
        look: dict[str, Any] = {"colour": colour, "dash": dash, "pale": "_doubted", "ax": ax}
        _plot(curves.assign(_doubted=doubted), metric, xlabel=_LOAD, **look)
    return _from_zero(axes, curves)


def by_circuit(
    curves: pd.DataFrame, colour: str, dash: str | None, metrics: Sequence[str]
) -> list[Axes]:
    """A column of panels for each circuit."""
    quantities = {metric: QUANTITIES[metric] for metric in metrics}
    look: dict[str, Any] = {"by": "circuit", "colour": colour, "dash": dash, **_WORDS}
    axes = small_multiples(curves, "arrival_rate", quantities, xlabel=_SHORT_LOAD, **look)
    return _from_zero(axes, curves)


def by_method(
    curves: pd.DataFrame,
    colour: str,
    dash: str | None,
    metrics: Sequence[str],
    overlay: bool = False,
) -> list[Axes]:
    """A column of panels for each method. With `overlay`, the simulation shares the last one.

    A network that can deadlock has no steady state, so its curves are dashed.
    """
    from matplotlib.lines import Line2D

    simulated = curves["method"] == "simulation"
    sides = {name: curves[curves["method"] == name] for name in curves["method"].unique()}
    titles = {name: _LABELS.get(name, name) for name in sides}
    if overlay := overlay and len(sides) > 1 and "simulation" in sides:
        points, last = sides.pop("simulation"), list(sides)[-1]
        sides[last] = pd.concat([sides[last], points])
        titles[last] += ", and simulation"
    may_lock = curves.reindex(columns=["deadlock_possible"])["deadlock_possible"].eq(1)
    values, unsafe = curves[colour].unique(), curves.loc[may_lock, colour].unique()
    tints = dict(zip(values, colours_for(len(values)), strict=True))
    # Every value is named first, so that it has its colour even where it has no curve.
    named = pd.DataFrame({colour: values, "arrival_rate": np.nan, "method": "simulation"})

    columns = len(sides)
    axes = panels(columns * len(metrics), columns=columns, share_y="row")
    places = [(metric, *side) for metric in metrics for side in sides.items()]
    for index, (ax, (metric, name, part)) in enumerate(zip(axes, places, strict=True)):
        look: dict[str, Any] = {"colour": colour, "joined": not overlay, "ax": ax}
        look["xlabel"] = (_LOAD if columns < 3 else _SHORT_LOAD) * (index >= len(axes) - columns)
        if index < columns:
            letter = f"({ascii_lowercase[index]}) " * (columns > 1)
            look["title"] = letter + titles[name][0].upper() + titles[name][1:]
        else:
            part = part[part["status"] != "deadlock"]
        if name == "simulation":
            look["emphasis"] = "simulation"
        _plot(pd.concat([named, part]), metric, **look)
        ax.set_ylabel("" if index % columns else ax.get_ylabel())
        ax.get_legend().remove()  # type: ignore[union-attr]
        for line in ax.lines:
            if line.get_linestyle() == "-" and line.get_color() in map(tints.get, unsafe):
                line.set_linestyle(_DASHED)
    _from_zero(axes, curves)
    for ax, (metric, _, part) in zip(axes, places, strict=True):
        _label_ends(ax, part, colour, metric, tints)
        _label_deadlocks(ax, colour, tints)

    entries = []
    if len(unsafe):
        entries.append((Line2D([], [], color=_GREY, ls=_DASHED), "the network can deadlock"))
    if simulated.any():
        point = Line2D([], [], color=_GREY, ls="", marker="o", ms=4.5, mfc="white")
        entries.append((point, "simulation, 95% interval"))
    if curves["status"].eq("deadlock").any():
        cross = Line2D([], [], color=_GREY, ls="", marker="x", markeredgewidth=1.5)
        entries.append((cross, "a run that deadlocked"))
    add_to_legend(axes[0], entries)
    return axes


def with_errors(
    curves: pd.DataFrame, colour: str, dash: str | None, metrics: Sequence[str]
) -> list[Axes]:
    """The simulation over the first analysis, then a column for the error of each analysis."""
    simulated = curves[curves["method"] == "simulation"]
    analyses = [name for name in curves["method"].unique() if name != "simulation"]
    if simulated[list(metrics)].isna().all(axis=None):  # there is nothing to measure errors by
        return by_circuit(curves, "method", dash, metrics)
    columns = 1 + len(analyses)
    axes = panels(columns * len(metrics), columns=columns)
    for row, metric in enumerate(metrics):
        first, *others = axes[row * columns : (row + 1) * columns]
        look: dict[str, Any] = {"colour": colour, "emphasis": "simulation"}
        look["xlabel"] = _SHORT_LOAD * (row == len(metrics) - 1)
        shown = curves[curves["method"].isin(["simulation", *analyses[:1]])]
        _plot(shown, metric, title="Simulation" * (not row), ax=first, **look)
        _from_zero([first], curves)
        for ax, name in zip(others, analyses, strict=True):
            title = f"Error of {_LABELS.get(name, name)}" * (not row)
            error = _errors(simulated, curves[curves["method"] == name], colour, metric)
            ylabel = f"Error in {metric.replace('_', ' ')} (%)" * (ax is others[0])
            if ax is not others[0]:
                ax.sharey(others[0])
            ax.axhline(0, color=_GREY, linewidth=0.8)
            _plot(error, metric, ylabel=ylabel, title=title, ax=ax, **look)
            ax.set_xlim(first.get_xlim())
            ax.get_legend().remove()  # type: ignore[union-attr]
        entries = legend_entries(first)
        for handle, _ in entries:
            if handle.get_color() == _GREY and handle.get_linestyle() == "-":
                handle.set_alpha(0.45)
    return axes


def _errors(
    simulated: pd.DataFrame, analysed: pd.DataFrame, colour: str, metric: str
) -> pd.DataFrame:
    """The simulated rows, with the analysis's error in percent in place of `metric`."""
    rows = simulated.set_index([colour, "arrival_rate"])
    ratio = analysed.set_index([colour, "arrival_rate"])[metric].reindex(rows.index) / rows[metric]
    noise = 100 * ratio * rows.get(f"{metric}_ci", np.nan) / rows[metric]
    return rows.assign(**{metric: 100 * (ratio - 1), f"{metric}_ci": noise}).reset_index()


def _plot(curves: pd.DataFrame, metric: str, **options: Any) -> None:
    plot(curves, "arrival_rate", metric, **{"ylabel": QUANTITIES[metric], **_WORDS, **options})


def _from_zero(axes: list[Axes], curves: pd.DataFrame) -> list[Axes]:
    for ax in axes:
        ax.set_xlim(0, 1.03 * curves["arrival_rate"].max())
        low, high = ax.get_ylim()
        ax.set_ylim(low if low < -0.1 * high else 0, high)  # only a change can be negative
    return axes


def _name(colour: str, value: Any) -> str:
    return Maths(_LABELS.get(colour, "{}").format(label_text(value)))


def _label_ends(
    ax: Axes, curves: pd.DataFrame, colour: str, metric: str, tints: dict[Any, Any]
) -> None:
    """Name each curve beside its right end, moving apart names that would touch."""
    last = curves[curves["arrival_rate"] == curves["arrival_rate"].max()].dropna(subset=metric)
    ends = last.groupby(colour)[metric].mean().sort_values(kind="stable")
    low, high = ax.get_ylim()
    heights = ((ends - low) / (high - low)).round(4).to_numpy(copy=True)
    for _ in range(100):
        overlap = np.maximum(_LABEL_GAP - np.diff(heights), 0) / 2
        heights = np.clip(heights - np.append(overlap, 0) + np.append(0, overlap), 0.02, 0.99)
    for value, height in zip(ends.index, heights, strict=True):
        look: dict[str, Any] = {"color": tints[value], "va": "center", "transform": ax.transAxes}
        ax.text(1.005, height, _name(colour, value), fontsize=10, **look)


def _label_deadlocks(ax: Axes, colour: str, tints: dict[Any, Any]) -> None:
    """Name each lane of crosses as a curve is named, on a band that sets it off from the scale."""
    values, right = {tint: value for value, tint in tints.items()}, ax.get_xlim()[1]
    for lane in [line for line in ax.lines if str(line.get_gid()).startswith("deadlock")]:
        place: dict[str, Any] = {"transform": lane.get_transform(), "clip_on": False}
        band: dict[str, Any] = {"lw": 9.5, "color": "#FCE9DB", "solid_capstyle": "butt"}
        ax.plot([0, right], [1, 1], zorder=1, scalex=False, scaley=False, **band, **place)
        text: dict[str, Any] = {"color": lane.get_color(), "va": "center_baseline", **place}
        ax.text(right * 1.005, 1, _name(colour, values[lane.get_color()]), fontsize=9, **text)
        ax.text(right * 0.73, 1, "deadlock", fontsize=9, ha="center", **text)
