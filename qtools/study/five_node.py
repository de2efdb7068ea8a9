"""Load curves and tables of methods, as chapters 3 and 4 of Ramamurthy's thesis show them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from qtools._errors import ConvergenceError, DeadlockError, InputError, UnstableError, unknown
from qtools.study import _load_plots
from qtools.study._tables import say

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qtools._models.network import Network

__all__ = ["by_load", "errors", "load_curves", "method_table", "plot_curves", "with_difference"]

_FAILURES = {DeadlockError: "deadlock", UnstableError: "unstable", ConvergenceError: "convergence"}
_AXES = ("throughput", "delay", "transit_blocking", "external_blocking")
_LAYOUTS: dict[str, Callable[..., list[Axes]]] = {
    "together": _load_plots.together,
    "circuits": _load_plots.by_circuit,
    "methods": _load_plots.by_method,
    "overlay": partial(_load_plots.by_method, overlay=True),
    "errors": _load_plots.with_errors,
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
    layout: Literal["together", "circuits", "methods", "overlay", "errors"] = "together",
) -> tuple[list[Axes], pd.DataFrame]:
    """Panels of `metrics` against load, and the numbers that were plotted.

    `curves` comes from `sweep` or `load_curves`. The curves are the circuits' if `colour` or
    `layout` says so, and else the whole network's. With the `layout`

    - "together", each metric has one panel. A line is pale where the network can deadlock, or a
      node's blocking passes 0.5.
    - "circuits", each circuit has a column of panels.
    - "methods", each method has a column.
    - "overlay", each analysis has a column, and the simulation is drawn over the last.
    - "errors", the simulation has one column, and the error of each analysis another.
    """
    if layout not in _LAYOUTS:
        raise InputError(unknown("layout", layout, _LAYOUTS))
    whole = _whole(curves)
    missed = whole[~whole["status"].isin(["ok", "deadlock", "unstable"])]
    for (method, status), points in missed.groupby(["method", "status"]):
        say(f"The method {method} has no answer at {len(points)} of its points ({status}).")
    rows = _each_circuit(curves) if colour == "circuit" or layout == "circuits" else whole
    keys = [*rows.columns[: list(rows).index("method") + 1], "circuit", colour, dash]
    keys = [key for key in dict.fromkeys(keys) if key in rows]
    wanted = [*metrics, *(f"{metric}_ci" for metric in metrics), "status"]
    signs = [name for name in ("deadlock_possible", "blocking") if name in rows]
    shown = rows.drop_duplicates(keys).reindex(columns=keys + wanted + signs)
    shown = shown.reset_index(drop=True)
    return _LAYOUTS[layout](shown, colour, dash, metrics), shown


def _named(curves: pd.DataFrame) -> pd.DataFrame:
    """The rows of the circuits and the summary, whose circuit is "network", each once."""
    rows = curves[curves["node"].isna()] if "node" in curves else curves
    named = rows["circuit"].fillna("network") if "circuit" in rows else "network"
    return rows.assign(circuit=named).drop_duplicates()


def _whole(curves: pd.DataFrame) -> pd.DataFrame:
    rows = _named(curves)
    return rows[rows["circuit"] == "network"]


def _each_circuit(curves: pd.DataFrame) -> pd.DataFrame:
    """The circuits' rows. A point without an answer has one for each circuit."""
    rows = _named(curves)
    solved, failed = rows[rows["circuit"] != "network"], rows[rows["status"] != "ok"]
    return pd.concat([solved, *(failed.assign(circuit=c) for c in solved["circuit"].unique())])


def by_load(
    curves: pd.DataFrame,
    metric: str,
    column: str = "circuit",
    *,
    simulated: bool = False,
    method: str | None = None,
) -> pd.DataFrame:
    """`metric` with a row for each load and a column for each value of `column`.

    It is that of the analysis, of the simulation, or of one `method`. Unless `column` is
    "circuit" or "node", it is the whole network's.
    """
    chosen = curves["method"] == (method or "simulation")
    rows = curves[chosen if method or simulated else ~chosen]
    if column == "node":
        rows = rows.dropna(subset=column).drop_duplicates()
    else:
        rows = _named(rows) if column == "circuit" else _whole(rows)
    return rows.pivot(index="arrival_rate", columns=column, values=metric)


def errors(curves: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The size of the analysis's relative error on each circuit, at each simulated load."""
    ratio = by_load(curves, metric) / by_load(curves, metric, simulated=True)
    return (ratio - 1).abs().drop(columns="network").dropna()


def method_table(curves: pd.DataFrame, metric: str) -> pd.DataFrame:
    """`metric` with a row for each load and method, and a column for each circuit."""
    curves = _named(curves)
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
