"""From the simulator's counts and integrals to the measures of a result."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtools._models.network.layout import NOWHERE, Layout
from qtools._models.network.simulation.state import ARRIVAL, HANDOVER, State
from qtools._numerics.arrays import Floats

_TALLIES = {
    "nodes": ("full_time", "closed_time"),
    "queues": ("busy_time",),
    "hops": ("crossed", "refused", "packet_time", "copy_time", "timed_out_time"),
    "circuits": ("waiting_time", "access_time", "return_time"),
    "gates": ("entered", "delivered", "lost", "refused", "circuit_time", "buffer_time"),
}

Totals = dict[str, Floats]


def collect(state: State) -> Totals:
    """Take every tally out of `state`, as "table.field", and leave zeros."""
    totals = {}
    for name, fields in _TALLIES.items():
        table = getattr(state, name)
        for field in fields:
            totals[f"{name}.{field}"] = table[field].copy()
            table[field] = 0.0
    return totals


def measures(layout: Layout, empty: State, totals: Totals) -> dict[str, Any]:
    """The measures by their names in a result. Every delay follows from Little's law."""
    hops, time = empty.hops, totals["time"][0]
    links, nodes = len(empty.queues), len(empty.nodes)
    queued = totals["hops.packet_time"] - totals["hops.timed_out_time"]
    held = totals["hops.packet_time"] + totals["hops.copy_time"]
    return {
        **_of_circuits(layout, empty, totals),
        "links.throughput": _sums(hops["queue"], totals["hops.crossed"], links) / time,
        "links.utilisation": np.minimum(totals["queues.busy_time"] / time, 1.0),
        "links.queue_length": _sums(hops["queue"], queued, links) / time,
        "nodes.occupancy": _sums(layout.queue_node[hops["queue"]], held, nodes) / time,
        **_blocking(layout, empty, totals),
    }


def _of_circuits(layout: Layout, empty: State, totals: Totals) -> dict[str, Any]:
    gates, time, count = empty.gates, totals["time"][0], len(empty.circuits)
    delivered = _sums(gates["circuit"], totals["gates.delivered"], count)
    in_transit = _sums(empty.hops["circuit"], totals["hops.packet_time"], count)
    failed = totals["gates.lost"] + _skipped(empty, totals["gates.circuit_time"])
    failed += totals["gates.refused"] + _skipped(empty, totals["gates.buffer_time"])
    lost = _sums(gates["circuit"], failed * (gates["kind"] == ARRIVAL), count)
    throughput, delay = delivered.sum() / time, in_transit.sum() / delivered.sum()
    found = {
        "throughput": throughput,
        "delay": delay,
        "power": throughput / delay,
        "circuits.throughput": delivered / time,
        "circuits.delay": in_transit / delivered,
        "circuits.loss": np.where(layout.admission_queue, 0.0, lost / (lost + delivered)),
    }
    if empty.circuits["queues"].any() and not layout.allow_overload:
        found["circuits.admission_delay"] = totals["circuits.waiting_time"] / delivered
    if layout.access_rate.any():
        found["circuits.access_delay"] = totals["circuits.access_time"] / delivered
    if layout.acknowledgements != "delay":
        found["circuits.ack_delay"] = totals["circuits.return_time"] / delivered
    if layout.priority_share.any():
        has_two_sources = layout.preemptive | layout.local_windows.any(axis=1)
        of_first_source = totals["gates.delivered"][empty.circuits["first_gate"]]
        priority = np.where(has_two_sources, of_first_source, layout.priority_share * delivered)
        for name, packets in [("priority", priority), ("ordinary", delivered - priority)]:
            found[f"{name}_throughput"] = packets.sum() / time
            found[f"circuits.{name}_throughput"] = packets / time
    return found


def _blocking(layout: Layout, empty: State, totals: Totals) -> dict[str, Floats]:
    """The refused share of the attempts at each node, or of the time if there were none."""
    hops, gates, count = empty.hops, empty.gates, len(empty.nodes)
    refusable = hops["target"] != NOWHERE
    tries = gates["kind"] != HANDOVER  # a handover waits for its buffer
    node = np.concatenate([hops["target"][refusable], layout.entry[gates["circuit"][tries]]])
    external = np.concatenate([np.zeros(refusable.sum()), ~layout.exempt[gates["circuit"][tries]]])
    at_gates = totals["gates.refused"] + _skipped(empty, totals["gates.buffer_time"])
    refused = np.concatenate([totals["hops.refused"][refusable], at_gates[tries]])
    taken = np.concatenate([totals["hops.crossed"][refusable], totals["gates.entered"][tries]])

    def share(chosen: Floats, blocked_time: Floats) -> Floats:
        attempts = _sums(node, chosen * (refused + taken), count)
        of_attempts = _sums(node, chosen * refused, count) / attempts
        return np.where(attempts > 0, of_attempts, blocked_time / totals["time"][0])

    return {
        "nodes.transit_blocking": share(1 - external, totals["nodes.full_time"]),
        "nodes.external_blocking": share(external, totals["nodes.closed_time"]),
    }


def _skipped(empty: State, asleep: Floats) -> Floats:
    """The mean number of tries that each gate would have made, and failed, while it slept."""
    return asleep / empty.gates["mean"]


def _sums(groups: ArrayLike, values: Floats, count: int) -> Floats:
    return np.bincount(np.asarray(groups), values, count).astype(float)
