"""One seeded run of a network from empty, as a time series."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from qtools._display import Displayed, Grid
from qtools._errors import InputError, TooLargeError
from qtools._models.arguments import checked_plan, positive
from qtools._models.network.description import NetworkDescription
from qtools._models.network.layout import Layout, lay_out
from qtools._models.network.methods import METHODS
from qtools._models.network.simulation import stability
from qtools._models.network.simulation.lockup import Lockup, find_lockup
from qtools._models.network.simulation.measures import Totals, collect
from qtools._models.network.simulation.simulator import NetworkSimulator
from qtools._models.units import format_quantity
from qtools._numerics.replications import Plan
from qtools._progress import progress

# Unless told, a trace lasts until the slowest link in use could have sent this many packets, and
# for at least so many round trips or on-off cycles.
_TRANSMISSIONS, _ROUND_TRIPS = 1000, 10
_AFTERMATH = 1.5  # or, if that is sooner, until this many times the time of a deadlock
_MOST_VALUES = 20_000_000  # in all its tables: 160 MB
_SLICE = 1_000_000  # events per kernel call: Ctrl-C is noticed between calls
_MOST_SHOWN = 10


@dataclass(frozen=True, repr=False, eq=False)
class Trace(Displayed):
    """What happened in one run. Each table has a row for each interval, under the time of its end.

    `queues` has each link's mean number of packets, and `nodes` each node's buffers in use.
    `throughputs` and `drops` have each circuit's packets per second. `deadlock_time` is None, or
    the time in seconds at which `deadlock_nodes` locked each other.
    """

    queues: pd.DataFrame
    nodes: pd.DataFrame
    throughputs: pd.DataFrame
    drops: pd.DataFrame
    seed: int
    deadlock_time: float | None
    deadlock_nodes: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The trace as `qtools trace --json` prints it."""
        return {
            "seed": self.seed,
            "deadlock_time": self.deadlock_time,
            "deadlock_nodes": list(self.deadlock_nodes),
            "warnings": list(self.warnings),
            "time": self.queues.index.tolist(),
            **{name: table.to_dict(orient="list") for name, table in self._tables().items()},
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("queues", "nodes", "throughputs", "drops")}

    def _headline(self) -> str:
        length = format_quantity(self.queues.index[-1], "seconds")
        outcome = "It did not deadlock."
        if self.deadlock_time is not None:
            when = format_quantity(self.deadlock_time, "seconds")
            outcome = f"{', '.join(self.deadlock_nodes)} deadlocked after {when}."
        return f"One run of {length} from empty (seed {self.seed}). {outcome}"

    def _grids(self) -> list[Grid]:
        longest = self.queues[self.queues.mean().nlargest(_MOST_SHOWN).index]
        rows = [
            [str(name), *(f"{value:.4g}" for value in (queue.mean(), queue.max(), queue.iloc[-1]))]
            for name, queue in longest.items()
        ]
        return [[["longest queues", "mean", "peak", "at the end"], *rows]]


def trace(
    network: NetworkDescription, duration: float | str | None, points: int, seed: int
) -> Trace:
    """Simulate `duration` seconds in `points` intervals. An overload or a deadlock is no error."""
    checked_plan(seed, Plan.precision, Plan.max_events, None, None)
    if not isinstance(points, Integral) or points < 1:
        raise InputError(f"points = {points!r}: should be a whole number, 1 or more.")
    layout = lay_out(network)
    seconds = _usual(layout) if duration is None else positive("duration", duration, "seconds")
    columns = len(layout.queue_names) + len(layout.node_names) + 2 * len(layout.circuit_names)
    if points * columns > _MOST_VALUES:
        raise TooLargeError(f"points = {points:,}: use at most {_MOST_VALUES // columns:,} here.")
    if (events := seconds * stability.events_per_second(layout)) > 5 * Plan.max_events:
        raise TooLargeError(f"duration = {seconds:g}: takes about {events:.0e} events. Shorten it.")
    simulator = METHODS.apply(network, "simulation", lambda row: NetworkSimulator(layout))
    ends = seconds * np.arange(1, points + 1) / points
    intervals, lockup = _run(simulator, np.random.default_rng(seed), ends)
    if (
        duration is None
        and lockup
        and (enough := float(f"{_AFTERMATH * lockup.time:.2g}")) < seconds
    ):
        return trace(network, enough, points, seed)  # the same run, since the seed is the same

    def table(names: tuple[str, ...], groups: Any, tally: str) -> pd.DataFrame:
        rows = [np.bincount(groups, totals[tally], len(names)) for totals in intervals]
        means = np.maximum(rows, 0) * points / seconds  # round-off may leave less than nothing
        return pd.DataFrame(means, pd.Index(ends, name="time"), list(names))

    sources, nodes = simulator.empty.gates["circuit"], layout.node_names
    return Trace(
        queues=table(layout.queue_names, range(len(layout.queue_names)), "queues.length_time"),
        nodes=table(nodes, layout.queue_node, "queues.held_time")
        + table(nodes, range(len(nodes)), "nodes.copy_time"),
        throughputs=table(layout.circuit_names, sources, "gates.delivered"),
        drops=table(layout.circuit_names, sources, "gates.dropped"),
        seed=int(seed),
        deadlock_time=lockup.time if lockup else None,
        deadlock_nodes=tuple(nodes[node] for node in lockup.nodes) if lockup else (),
        warnings=network._unused_warnings(),
    )


def _usual(layout: Layout) -> float:
    sending = layout.packet_length.max() / layout.queue_rate[layout.hop_queue].min()
    slow = np.maximum(stability.fixed_round_trip(layout), layout.on_time + layout.off_time).max()
    return float(f"{max(_TRANSMISSIONS * sending, _ROUND_TRIPS * slow):.1g}")


def _run(
    simulator: NetworkSimulator, rng: np.random.Generator, ends: Any
) -> tuple[list[Totals], Lockup | None]:
    replication = simulator.start(rng, empty=True)
    shown: tuple[str, ...] = ("queues.length_time", "queues.held_time", "nodes.copy_time")
    shown += ("gates.delivered", "gates.dropped")
    intervals, events = [], 0
    with progress("Tracing") as report:
        for end in ends:
            while (done := simulator.run(replication, rng, _SLICE, end)) == _SLICE:
                if (events := events + done) > 10 * Plan.max_events:
                    raise TooLargeError(
                        f"duration: {end:g} s took {events:.0e} events. Shorten it."
                    )
                report(f"{end / ends[-1]:.0%}")
            simulator.refuse_overflow(replication.state)
            totals = collect(replication.state)
            intervals.append({name: totals[name] for name in shown})
            report(f"{end / ends[-1]:.0%}")
    return intervals, find_lockup(replication.state)
