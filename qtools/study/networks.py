"""Questions about any network: its load curve, and its analysis beside its simulation."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from qtools._errors import InputError, QtoolsError, UnsupportedError
from qtools._models.units import format_quantity
from qtools.study._plot import panels, plot
from qtools.study._sweep import sweep
from qtools.study._tables import say

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qtools._models.network import Network
    from qtools._models.result import Result

__all__ = ["attempt", "load_curve", "plot_load_curve", "side_by_side"]

_UNITS = {"throughput": "packets/s", "delay": "s"}


def scale_load(network: Network, load: float) -> Network:
    """The network with every circuit's arrival rate multiplied by `load`, unless saturated."""
    if network.kind != "network":
        raise InputError(f"kind = {network.kind!r}: only a 'network' has a load to scale.")
    fields = network.to_dict()
    for holder in [fields, *fields["circuits"]]:
        if isinstance(holder.get("arrival_rate"), float):
            holder["arrival_rate"] *= load
    return type(network)(**fields)


def attempt(network: Network, method: str | None = None, **options: Any) -> Result | None:
    """`solve`, with its totals and warnings printed; or None, with the reason printed.

    The `method` "analysis" is the best one that takes no simulation.
    """
    analyse = method == "analysis"
    try:
        result = network._table.analyse(network) if analyse else network.solve(method, **options)
    except InputError:
        raise
    except QtoolsError as error:
        uncovered = analyse and isinstance(error, UnsupportedError)
        say("No analysis covers this network's options." if uncovered else f"No answer: {error}")
        return None
    say(" ".join([headline(result), *result.warnings]))
    return result


def headline(result: Result) -> str:
    """A network's totals in one sentence."""
    throughput, delay = result.summary["throughput"], result.summary["delay"]
    carried = f"{throughput:,.0f}" if throughput >= 1e5 else f"{throughput:.5g}"
    waited = format_quantity(delay, "seconds")
    return f"Throughput {carried} packets/s, mean delay {waited}, by {result.method}."


def load_curve(
    network: Network, loads: Iterable[float], *, simulate: Iterable[float] = (), **options: Any
) -> pd.DataFrame:
    """A `sweep` over `load`, a multiple of the network's arrival rates; simulated at `simulate`."""
    scaled = partial(scale_load, network)
    curves = sweep(scaled, load=loads, **options)
    if simulated := list(simulate):
        points = sweep(scaled, load=simulated, **{**options, "method": "simulation"})
        curves = pd.concat([curves, points], ignore_index=True).drop_duplicates(["load", "method"])
    return curves.assign(**{metric: float("nan") for metric in _UNITS if metric not in curves})


def plot_load_curve(curves: pd.DataFrame, axes: list[Axes] | None = None) -> list[Axes]:
    """Throughput and delay against load, on the first two `axes` or on a new figure."""
    axes = axes or panels(2)
    solved = curves[curves["status"] == "ok"]
    for ax, (metric, unit) in zip(axes, _UNITS.items(), strict=False):
        ylabel = f"{metric.capitalize()} ({unit})"
        plot(solved, "load", metric, xlabel="Load (× the model's)", ylabel=ylabel, ax=ax)
        ax.set(xlim=(0, 1.02 * curves["load"].max()), ylim=(0, 1.05 * ax.get_ylim()[1]))
    return axes


def side_by_side(analysis: Result, simulation: Result) -> pd.DataFrame:
    """Each circuit's throughput and delay by both methods, and the analysis's error in percent."""
    columns = {}
    for metric in ("throughput", "delay"):
        analysed, simulated = analysis.circuits[metric], simulation.circuits[metric]
        columns[metric, analysis.method] = analysed
        columns[metric, "simulation"] = simulated
        columns[metric, "simulation_ci"] = simulation.circuits[f"{metric}_ci"]
        columns[metric, "error (%)"] = (100 * (analysed / simulated - 1)).round(1)
    return pd.DataFrame(columns)
