"""From the simulator's counts and integrals to the measures of a result.

The totals that are measured, and the measures, have a first axis for the jackknife's samples.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qtools._models.network.layout import Layout
from qtools._models.network.simulation.tables import ARRIVAL, DATA, HANDOVER, State
from qtools._models.network.visits import total
from qtools._numerics.arrays import Floats, Floats2
from qtools._numerics.histograms import Bins

PERCENTILES = {"delay_p50": 0.5, "delay_p95": 0.95, "delay_p99": 0.99}
_TALLIES = {
    "nodes": ("full_time", "closed_time", "copy_time"),
    "queues": ("busy_time", "held_time", "length_time"),
    "hops": ("crossed", "refused"),
    "circuits": ("inside_time", "waiting_time", "access_time", "return_time"),
    "gates": ("entered", "delivered", "dropped", "lost", "refused", "circuit_time", "room_time"),
}

Totals = dict[str, Floats]


def collect(state: State) -> Totals:
    """Take every tally out of `state`, as "table.field" or "delays", and leave zeros."""
    tallies = {f"{t}.{f}": getattr(state, t)[f] for t, fields in _TALLIES.items() for f in fields}
    tallies["delays"] = state.delays
    totals = {name: tally.copy() for name, tally in tallies.items()}
    for tally in tallies.values():
        tally.fill(0)
    return totals


def measures(layout: Layout, empty: State, totals: Totals) -> dict[str, Floats]:
    """The means by their names in a result. Every delay follows from Little's law."""
    time, links, nodes = totals["time"], len(empty.queues), len(empty.nodes)
    held = _sums(layout.queue_node, totals["queues.held_time"], nodes) + totals["nodes.copy_time"]
    blocking = _blocking(layout, empty, totals)
    return {
        **_of_circuits(layout, empty, totals),
        "blocking": blocking["nodes.transit_blocking"].max(axis=1),
        "links.throughput": _sums(empty.hops["queue"], totals["hops.crossed"], links) / time,
        "links.utilisation": np.minimum(totals["queues.busy_time"] / time, 1.0),
        "links.queue_length": totals["queues.length_time"] / time,
        "nodes.occupancy": held / time,
        **blocking,
    }


def percentiles(layout: Layout, bins: Bins, delays: Iterable[Floats]) -> dict[str, Floats]:
    """The percentiles of delay, and under a name that starts with "_grain." how coarse each is."""
    levels = np.array([*PERCENTILES.values()])
    values, grains = np.stack([bins.percentiles(counts, levels) for counts in delays], axis=1)
    found = {}
    for prefix, table in [("", values), ("_grain.", np.minimum(grains, values))]:
        for level, name in enumerate(PERCENTILES):
            found[prefix + name] = table[:, -1, level]
            if len(bins.least) == len(layout.window):
                found[f"{prefix}circuits.{name}"] = table[:, :-1, level]
    return found


def _of_circuits(layout: Layout, empty: State, totals: Totals) -> dict[str, Floats]:
    gates, time, count = empty.gates, totals["time"], len(empty.circuits)
    delivered = _sums(gates["circuit"], totals["gates.delivered"], count)
    in_transit = totals["circuits.inside_time"]
    failed = totals["gates.lost"] + _skipped(empty, totals["gates.circuit_time"])
    failed += totals["gates.refused"] + _skipped(empty, totals["gates.room_time"])
    failed *= (gates["kind"] == ARRIVAL) & ~(layout.admission_queue | layout.saturated)[
        gates["circuit"]
    ]
    lost = _sums(gates["circuit"], failed + totals["gates.dropped"], count)
    throughput = delivered.sum(axis=1) / time[:, 0]
    delay = in_transit.sum(axis=1) / delivered.sum(axis=1)
    found = {
        "throughput": throughput,
        "delay": delay,
        "power": throughput / delay,
        "circuits.throughput": delivered / time,
        "circuits.delay": in_transit / delivered,
        "circuits.loss": lost / (lost + delivered),
    }
    if layout.when_full == "drop":
        found["loss"] = lost.sum(axis=1) / (lost + delivered).sum(axis=1)
    if empty.circuits["queues"].any() and not layout.allow_overload:
        found["circuits.admission_delay"] = totals["circuits.waiting_time"] / delivered
    if layout.access_rate.any():
        found["circuits.access_delay"] = totals["circuits.access_time"] / delivered
    if layout.acknowledgements != "delay":
        found["circuits.ack_delay"] = totals["circuits.return_time"] / delivered
    if layout.priority_share.any():
        has_two_sources = layout.preemptive | layout.local_windows.any(axis=1)
        of_first_source = totals["gates.delivered"][:, empty.circuits["first_gate"]]
        priority = np.where(has_two_sources, of_first_source, layout.priority_share * delivered)
        for name, packets in [("priority", priority), ("ordinary", delivered - priority)]:
            found[f"{name}_throughput"] = packets.sum(axis=1) / time[:, 0]
            found[f"circuits.{name}_throughput"] = packets / time
    return found


def _blocking(layout: Layout, empty: State, totals: Totals) -> dict[str, Floats]:
    """The refused share of the attempts at each node, or of the time if there were none."""
    hops, gates, count = empty.hops, empty.gates, len(empty.nodes)
    refusable = (hops["carries"] == DATA) & (hops["delivers"] == 0)
    endless = (gates["kind"] == ARRIVAL) & layout.saturated[gates["circuit"]]
    tries = (gates["kind"] != HANDOVER) & ~endless  # the others wait for their room
    node = np.concatenate(
        [layout.queue_target[hops["queue"][refusable]], layout.entry[gates["circuit"][tries]]]
    )
    external = np.concatenate([np.zeros(refusable.sum()), ~layout.exempt[gates["circuit"][tries]]])
    at_gates = totals["gates.refused"] + _skipped(empty, totals["gates.room_time"])
    refused = np.hstack([totals["hops.refused"][:, refusable], at_gates[:, tries]])
    accepted = totals["hops.crossed"] - totals["hops.refused"] * (layout.when_full == "drop")
    taken = np.hstack([accepted[:, refusable], totals["gates.entered"][:, tries]])

    def share(chosen: Floats, blocked_time: Floats) -> Floats:
        attempts = _sums(node, chosen * (refused + taken), count)
        of_attempts = _sums(node, chosen * refused, count) / attempts
        return np.where(attempts > 0, of_attempts, blocked_time / totals["time"])

    return {
        "nodes.transit_blocking": share(1 - external, totals["nodes.full_time"]),
        "nodes.external_blocking": share(external, totals["nodes.closed_time"]),
    }


def _skipped(empty: State, asleep: Floats) -> Floats:
    """The mean number of tries that each gate would have made, and failed, while it slept."""
    return asleep / empty.gates["mean"]


def _sums(groups: NDArray[Any], values: Floats2, count: int) -> Floats2:
    """Each sample's sums of its `values` in `count` groups."""
    places = count * np.arange(len(values))[:, None] + groups
    return total(places.ravel(), values.ravel(), len(values) * count).reshape(-1, count)
