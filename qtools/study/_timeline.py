"""A plot of a network's trace."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qtools._models.units import time_unit
from qtools.study._plot import COLOURS, colours_for, panels
from qtools.study._render import figure_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qtools._models.network.design.trace import Trace

_MOST_LINKS = 20  # rows whose names can still be read
_MOST_CIRCUITS = 6  # lines that can still be told apart
_MOST_STEPS = 25  # of a throughput, which is mostly noise in shorter intervals


def plot_trace(trace: Trace) -> list[Axes]:
    """The longest queues of `Network.trace` against time, and the throughputs beneath them.

    The links are in the order in which their queues first grew long, so spreading congestion
    shows as a staircase. A dashed line marks a deadlock.
    """
    ends = trace.queues.index.to_numpy()
    unit, scale = time_unit(ends[-1])
    edges = np.r_[0, ends] / scale
    above, below = panels(2, columns=1)
    figure = figure_of(above)
    figure.set_size_inches(7.5, 6)

    busiest = trace.queues[trace.queues.max().nlargest(_MOST_LINKS).index]
    long = busiest >= busiest.to_numpy().max() / 2
    busiest = busiest[long.idxmax().where(long.any()).sort_values(kind="stable").index]
    rows = np.arange(busiest.shape[1] + 1) - 0.5
    mesh = above.pcolormesh(edges, rows, busiest.T, cmap="Blues", vmin=0, rasterized=True)
    above.set_yticks(range(busiest.shape[1]), map(_literal, busiest), fontsize="small")
    above.set(ylim=rows[[-1, 0]], ylabel="Link")
    above.grid(False)
    figure.colorbar(mesh, cax=above.inset_axes((1.02, 0, 0.025, 1)), label="Queue (packets)")

    lines: dict[str, Any] = {"all circuits": trace.throughputs.sum(axis=1)}
    if trace.throughputs.shape[1] <= _MOST_CIRCUITS:
        lines = {_literal(name): column for name, column in trace.throughputs.items()}
    colours = [*colours_for(len(lines))][: len(lines)]
    if trace.drops.to_numpy().any():
        lines["dropped"], colours = trace.drops.sum(axis=1), [*colours, COLOURS[-1]]
    span = -(-len(ends) // _MOST_STEPS)
    step_of, step_edges = np.arange(len(ends)) // span, np.r_[edges[:-1:span], edges[-1]]
    steps = [
        below.stairs(values.groupby(step_of).mean(), step_edges, baseline=None, color=colour)
        for values, colour in zip(lines.values(), colours, strict=True)
    ]
    handles: dict[str, Any] = dict(zip(lines, steps, strict=True))
    if trace.deadlock_time is not None:
        for ax in (above, below):
            handles["deadlock"] = ax.axvline(trace.deadlock_time / scale, c="k", ls="--", lw=1.2)
    below.legend(handles.values(), handles, loc="upper left", bbox_to_anchor=(1.01, 1))
    below.set(xlabel=f"Time ({unit})", ylabel="Throughput (packets/s)", xlim=edges[[0, -1]])
    below.set_ylim(bottom=0)
    above.sharex(below)
    return [above, below]


def _literal(name: object) -> str:
    """`name` as matplotlib must be given it, so as not to read it as mathematics."""
    return str(name).replace("$", r"\$")
