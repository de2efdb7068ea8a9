"""Load curves and tables of methods, as chapters 3 and 4 of Ramamurthy's thesis show them."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qtools._errors import ConvergenceError, DeadlockError, UnstableError
from qtools.study._plot import add_to_legend, panels, plot
from qtools.study._tables import say

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qtools._models.network import Network

__all__ = ["by_load", "errors", "load_curves", "method_table", "plot_curves", "with_difference"]

_FAILURES = {DeadlockError: "deadlock", UnstableError: "unstable", ConvergenceError: "convergence"}
_HEAVY_BLOCKING = 0.5
_AXES = {
    "throughput": "Throughput (messages/s)",
    "delay": "Mean delay (s)",
    "transit_blocking": "Transit blocking probability",
    "external_blocking": "External blocking probability",
}
_LABELS = {
    "window": "K = {}",
    "input_limit": "NE = {}",
    "buffers": "NT = {}",
    "delay": "instant acknowledgements",
    "standalone": "acknowledgement traffic",
}


def load_curves(
    network: Network,
    arrival_rates: Sequence[float],
    method: str | Sequence[str],
    *,
    simulated_rates: Sequence[float] = (),
    node: str = "M2",
    seed: int = 1,
    precision: float = 0.02,
    **varied: Sequence[Any],
) -> pd.DataFrame:
    """Solve `network` at each load and each combination of the `varied` fields.

    A point has a row for each circuit and one for the whole "network". That last row also gives
    the blocking at `node`, the `bottleneck` node that blocks transit messages most, and its
    `blocking`. A point without an answer says why in `status`. Says whether all converged.
    """
    methods = [method] if isinstance(method, str) else list(method)
    points = [*itertools.product(methods, arrival_rates)]
    points += [("simulation", rate) for rate in simulated_rates]
    rows = []
    for values in itertools.product(*varied.values()):
        setting = dict(zip(varied, values, strict=True))
        for name, rate in dict.fromkeys(points):
            model = network.replace(arrival_rate=rate, **setting)
            point = {**setting, "arrival_rate": rate, "method": name}
            rows += [point | row for row in _solve(model, name, node, seed, precision)]
    curves = pd.DataFrame(rows)
    analysed = curves.query("method != 'simulation' and circuit == 'network'")["status"]
    if missed := (analysed == "convergence").sum():
        say(f"The analysis did not converge at {missed} of {len(analysed)} points.")
    elif len(analysed):
        say(f"The analysis converged at all {len(analysed)} points.")
    return curves


def _solve(
    network: Network, method: str, node: str, seed: int, precision: float
) -> list[dict[str, Any]]:
    from qtools._models.network.deadlock_proof import can_deadlock
    from qtools._models.network.layout import lay_out

    empty = dict.fromkeys(["throughput", "delay"], np.nan)
    common = {
        "status": "ok",
        "deadlock_possible": can_deadlock(lay_out(network)),
        "blocking": np.nan,
    }
    try:
        result = network.solve(method, seed=seed, precision=precision).to_dict()
    except (DeadlockError, UnstableError, ConvergenceError) as error:
        failed = empty | common | {"status": _FAILURES[type(error)]}
        return [{"circuit": "network", **dict.fromkeys(_AXES, np.nan), **failed}]

    def wanted(metrics: Mapping[str, float]) -> dict[str, float]:
        return {key: value for key, value in metrics.items() if key.removesuffix("_ci") in _AXES}

    blocking = {name: metrics["transit_blocking"] for name, metrics in result["nodes"].items()}
    common["blocking"] = max(blocking.values())
    whole = wanted(result["summary"]) | wanted(result["nodes"][node])
    whole_row = {
        "circuit": "network",
        **whole,
        "bottleneck": max(blocking, key=blocking.__getitem__),
    }
    circuits = [{"circuit": name, **wanted(row)} for name, row in result["circuits"].items()]
    return [row | common for row in [whole_row, *circuits]]


def plot_curves(
    curves: pd.DataFrame,
    colour: str,
    *,
    dash: str | None = None,
    metrics: Sequence[str] = ("throughput", "delay"),
) -> tuple[list[Axes], pd.DataFrame]:
    """A panel for each of `metrics` against load, and the numbers that were plotted.

    The curves are the circuits' if `colour` is "circuit", and else the whole network's. They are
    marked where the network can deadlock, and where a node's blocking passes 0.5.
    """
    chosen = (curves["circuit"] == "network") != (colour == "circuit")
    others = {"bottleneck", *_AXES} - {*metrics}
    kept = [column for column in curves.columns if column.removesuffix("_ci") not in others]
    shown = curves.loc[chosen | (curves["status"] != "ok"), kept].reset_index(drop=True)
    axes = panels(len(metrics))
    for ax, metric in zip(axes, metrics, strict=True):
        solved = shown.dropna(subset=metric)
        xlabel = "Offered load on each circuit (messages/s)"
        if len(solved):
            style: dict[str, Any] = {"colour": colour, "dash": dash, "labels": _LABELS}
            plot(
                solved, "arrival_rate", metric, xlabel=xlabel, ylabel=_AXES[metric], ax=ax, **style
            )
        analysed = solved[solved["method"] != "simulation"]
        for _, curve in analysed.groupby([colour, "method", *([dash] if dash else [])]):
            _mark_doubts(ax, curve.sort_values("arrival_rate"), metric)
        if len(locked := shown.loc[shown["status"] == "deadlock", "arrival_rate"]):
            (marks,) = ax.plot(locked, 0 * locked, "k^", markersize=7, clip_on=False)
            add_to_legend(ax, [(marks, "a simulation deadlocked")])
        ax.set(xlim=(0, 1.02 * shown["arrival_rate"].max()), ylim=(0, None))
    _move_legend_outside(axes)
    return axes, shown


def _mark_doubts(ax: Axes, curve: pd.DataFrame, metric: str) -> None:
    loads, values = curve["arrival_rate"], curve[metric]
    fine = np.union1d(np.linspace(loads.min(), loads.max(), 200), loads)
    heavy = np.interp(fine, loads, curve["blocking"]) > _HEAVY_BLOCKING
    if heavy.any():
        height = np.where(heavy, np.interp(fine, loads, values), np.nan)
        (band,) = ax.plot(fine, height, color="#D9D9D9", linewidth=7, zorder=1)
        add_to_legend(ax, [(band, f"blocking above {_HEAVY_BLOCKING}")])
    if curve["deadlock_possible"].any():
        (crosses,) = ax.plot(loads, values, "x", color="#444444", markersize=4, zorder=2.5)
        add_to_legend(ax, [(crosses, "can deadlock")])


def _move_legend_outside(axes: list[Axes]) -> None:
    entries: dict[str, Any] = {}
    for ax in axes:
        if legend := ax.get_legend():
            texts = [text.get_text() for text in legend.get_texts()]
            entries |= dict(zip(texts, legend.legend_handles, strict=True))
            legend.remove()
    figure = axes[0].get_figure(root=True)
    assert figure is not None
    if entries:
        columns = len(entries) if len(entries) <= 7 else (len(entries) + 1) // 2
        style: dict[str, Any] = {"ncols": columns, "fontsize": 9, "frameon": False}
        figure.legend(entries.values(), entries, loc="outside lower center", **style)


def by_load(
    curves: pd.DataFrame, metric: str, column: str = "circuit", *, simulated: bool = False
) -> pd.DataFrame:
    """`metric` with a row for each load and a column for each value of `column`.

    It is that of the analysis, or of the simulation. Unless `column` is "circuit", it is the
    whole network's.
    """
    rows = curves[(curves["method"] == "simulation") == simulated]
    if column != "circuit":
        rows = rows[rows["circuit"] == "network"]
    return rows.pivot(index="arrival_rate", columns=column, values=metric)


def errors(curves: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The size of the analysis's relative error on each circuit, at each simulated load."""
    ratio = by_load(curves, metric) / by_load(curves, metric, simulated=True)
    return (ratio - 1).abs().drop(columns="network").dropna()


def method_table(curves: pd.DataFrame, metric: str) -> pd.DataFrame:
    """`metric` with a row for each load and method, and a column for each circuit."""
    order = pd.MultiIndex.from_product(
        [curves["arrival_rate"].unique(), curves["method"].unique()], names=["load", "method"]
    )

    def wide(column: str) -> pd.DataFrame:
        table = curves.pivot(index=["arrival_rate", "method"], columns="circuit", values=column)
        return table.reindex(index=order, columns=curves["circuit"].unique())

    table = wide(metric)
    if f"{metric}_ci" in curves:
        table = table.join(wide(f"{metric}_ci").add_suffix("_ci"))
    return table.rename_axis(columns=None)


def with_difference(table: pd.DataFrame, base: str, circuit: str) -> pd.DataFrame:
    """A `method_table` with the thesis's last column: how far below `base`, in percent of it."""
    is_base = table.index.get_level_values("method") == base
    level = table[circuit].where(is_base).groupby("load").transform("max")
    return table.assign(difference=(100 * (1 - table[circuit] / level)).mask(is_base))
