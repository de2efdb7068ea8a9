"""What the notebooks on Murata's two-layer LAN share. Times are in ms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qtools._formats.loading import load
from qtools._models.lan import TwoLayerLan
from qtools._models.lan.analysis.coupling import thesis_steps
from qtools._models.lan.analysis.mac import MacLayer
from qtools._models.lan.analysis.transport import TransportLayer
from qtools._models.lan.layout import lay_out
from qtools._numerics.arrays import Floats
from qtools.study._claims import Claim
from qtools.study._judge import judge
from qtools.study._plot import panels, plot
from qtools.study._render import MULTIPLES, figure_of
from qtools.study._sweep import sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["accuracy", "convergence", "pair_curves", "plot_layers", "ring_of_pairs"]

_AXES = {
    "transport_delay": "Transport delay (ms)",
    "mac_delay": "MAC delay (ms)",
    "data_transport_delay": "Transport delay of data (ms)",
    "data_mac_delay": "MAC delay of data (ms)",
    "ack_transport_delay": "Transport delay of acks (ms)",
    "ack_mac_delay": "MAC delay of acks (ms)",
    "chain_throughput": "Chain throughput (messages/ms)",
    "throughput": "Network throughput (messages/ms)",
    "response_time": "Response time (ms)",
    "ring_load": "Ring load (fraction of time)",
}
_LEGEND = {
    "application_time": "application time {} ms",
    "transport_time": "Transport time {} ms",
    "ack_transport_time": "acknowledgements (acks) of {} ms",
    "reverse_window": "chain 2's window {}",
    "chain": "chain {}",
    "mva": "two-layer analysis",
}


def ring_of_pairs(
    model: str | TwoLayerLan, stations: int = 6, reverse_window: int | None = None, **fields: Any
) -> TwoLayerLan:
    """`model`, or the bundled one of that name, with its pair A1 and B1 repeated to fill a ring.

    The ring has that many `stations`, of which an odd one is idle. `reverse_window` is that of
    chain 2, which runs from B to A in the full-duplex models. The other `fields` are the model's.
    """
    lan = _bundled(model) if isinstance(model, str) else model
    pairs = range(1, int(stations) // 2 + 1)
    connections = [
        {
            "from": f"{source}{pair}",
            "to": f"{destination}{pair}",
            "window": reverse_window if source == "B" else None,
        }
        for pair in pairs
        for source, destination in _directions(lan)
    ]
    names = [f"{end}{pair}" for pair in pairs for end in "AB"] + ["idle"] * (int(stations) % 2)
    return lan.replace(stations=names, connections=connections, **fields)


@cache
def _bundled(model: str) -> TwoLayerLan:
    return TwoLayerLan(**load(model).to_dict())


def _directions(lan: TwoLayerLan) -> list[tuple[str, str]]:
    duplex = any(connection.source == "B1" for connection in lan.connections)
    return [("A", "B"), ("B", "A")] if duplex else [("A", "B")]


def pair_curves(
    model: str,
    *,
    simulated: Mapping[str, Sequence[Any]] | None = None,
    by_chain: bool = False,
    seed: int = 1,
    precision: float = 0.02,
    **parameters: Any,
) -> pd.DataFrame:
    """Sweep `ring_of_pairs` by analysis, and by simulation at the values in `simulated`.

    `chain_throughput` is that of one connection. With `by_chain`, each direction has its own
    rows, averaged over the pairs. Their intervals are averaged too, which errs on the wide side.
    """
    build, table = partial(ring_of_pairs, model), "connections" if by_chain else None
    parameters = {"stations": 6, **parameters}
    grid = dict(parameters)
    for name, values in (simulated or {}).items():
        grid[name] = sorted({*np.ravel(grid[name]).tolist(), *values})
    frames = [sweep(build, method="mva", table=table, **grid)]
    if simulated and all(simulated.values()):
        settings: dict[str, Any] = {**parameters, **simulated, "seed": seed, "precision": precision}
        frames.append(sweep(build, method="simulation", table=table, **settings))
    curves = pd.concat(frames, ignore_index=True).drop(columns=["status", "message"])
    chains: Any = curves["stations"] // 2 * len(_directions(_bundled(model)))
    if by_chain:
        chain = curves.pop("connection").str[0].map({"A": 1, "B": 2}).rename("chain")
        keys: list[Any] = [*parameters, chain, "method"]
        curves, chains = curves.groupby(keys, sort=False).mean().reset_index(), 1
    for suffix in ["", "_ci"]:
        if f"throughput{suffix}" in curves:
            curves[f"chain_throughput{suffix}"] = curves[f"throughput{suffix}"] / chains
    return curves.drop(columns=[name for name in curves if "llc" in str(name)])


def plot_layers(
    curves: pd.DataFrame,
    x: str,
    xlabel: str,
    metrics: Sequence[str] = ("transport_delay", "mac_delay", "chain_throughput"),
    *,
    colour: str | None = None,
    dash: str | None = None,
    joined: bool = False,
) -> list[Axes]:
    """A panel for each of the `metrics`, with one legend below. `xlabel` may hold a $symbol$.

    The other arguments are those of `plot`.
    """
    axes = panels(len(metrics), columns=2 if len(metrics) == 4 else min(len(metrics), 3))
    style: dict[str, Any] = {"colour": colour, "dash": dash, "labels": _LEGEND}
    style |= {"joined": joined, "maths": xlabel.count("$") == 2}
    for ax, metric in zip(axes, metrics, strict=True):
        plot(curves, x, metric, xlabel=xlabel, ylabel=_AXES.get(metric, metric), ax=ax, **style)
        ax.set_ylim(bottom=0)
    MULTIPLES.add(figure_of(axes))
    return axes


def accuracy(
    text: str,
    curves: pd.DataFrame,
    metric: str,
    low: float = -np.inf,
    high: float = np.inf,
    *,
    within: float | str | None = None,
    assumed: str | None = None,
) -> Claim:
    """The claim that the analysis errs in `metric` by `low` to `high` percent at every point.

    `within` bounds the error's size instead, as in `judge`. The simulated points' 95% intervals
    are allowed for. `assumed` is as in `Claim`.
    """
    keys = list(curves.columns[: list(curves).index("method")])
    keys += ["connection"] * ("connection" in curves)
    is_simulated = curves["method"] == "simulation"
    if not is_simulated.any():
        return Claim(text, False, "Nothing was simulated.")
    analysed = curves.loc[~is_simulated, [*keys, metric]]
    both = curves[is_simulated].merge(analysed, on=keys, suffixes=("", "_analysed"))
    if varying := [key for key in keys if both[key].nunique() > 1]:
        both = both.set_index(varying)
    ratios = 100 * both[f"{metric}_analysed"] / both[metric]
    errors, margins = (ratios - 100).round(2), ratios * both[f"{metric}_ci"] / both[metric]
    error = partial(judge, "The error", errors, ci=margins, unit="%")
    return Claim(
        text,
        lambda: error(within=within) if within else error(above=low) & error(below=high),
        f"The errors run from {errors.min():+z.1f}% to {errors.max():+z.1f}%.",
        assumed=assumed,
    )


def convergence(lan: TwoLayerLan, points: int = 80, plain_steps: int = 8) -> pd.DataFrame:
    """The two layers' curves for a symmetric `lan`, and the paths of two iterations between them.

    `curve` is "MAC layer" (the wait for the token that a throughput causes), "Transport layer"
    (the throughput that a wait allows), "appendix A" or "substitution". The last starts from no
    load, and its last row has no wait if it overloads the ring.
    """
    layout = lay_out(lan)
    transport = TransportLayer(layout, [connection.label for connection in lan.connections])
    mac, ones = MacLayer(layout), np.ones(len(layout.windows))
    capacity = 1 / mac.ring.saturation(mac.traffic(ones))

    def caused(throughput: float) -> float:
        if throughput >= capacity:
            return np.nan
        return float(mac.ring.waits(mac.traffic(throughput * ones)).mean())

    def allowed(wait: float) -> float:
        waits: Floats = np.full(mac.frames.shape, wait)
        return float(transport.solve(waits)[0].mean())

    steps = list(thesis_steps(transport, mac))
    top = 2.5 * float(steps[-1].waits.mean())
    loads = capacity * (1 - np.geomspace(1 - 1e-6, 1e-3, points))
    rows = [("MAC layer", throughput, caused(throughput)) for throughput in loads]
    rows += [("Transport layer", allowed(w), w) for w in np.linspace(0, top, points).tolist()]
    rows += [("appendix A", step.offered.mean(), step.waits.mean()) for step in steps]
    wait = 0.0
    rows.append(("substitution", 0.0, wait))
    while plain_steps and not np.isnan(wait):
        throughput = allowed(wait)
        rows.append(("substitution", throughput, wait))
        wait, plain_steps = caused(throughput), plain_steps - 1
        rows.append(("substitution", throughput, wait))
    return pd.DataFrame(rows, columns=["curve", "chain_throughput", "wait"])
