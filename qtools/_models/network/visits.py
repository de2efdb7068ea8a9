"""Each circuit's visits to the queues, summed over its routes."""

from typing import NamedTuple

import numpy as np

from qtools._models.network.layout import NOWHERE, UNLIMITED, Layout
from qtools._numerics.arrays import Flags, Floats, Ints, Ints2

EXTERNAL, TRANSIT = 0, 1  # the classes of packet at a node: new ones, and all others


class Visits(NamedTuple):
    """One entry for each circuit and each queue that it uses, in order of circuits.

    `ratio` is the share of the circuit's packets that pass there. They hold a buffer at `node`,
    which is their entry node if `at_entry`, and need the next one at `target`.
    """

    circuit: Ints
    queue: Ints
    ratio: Floats
    node: Ints
    target: Ints
    at_entry: Flags


def data_visits(layout: Layout) -> Visits:
    """The visits of the data packets."""
    circuit, queue, ratio, first = _merge(layout, layout.hop_start, layout.hop_queue)
    node = layout.queue_node[queue]
    return Visits(
        circuit, queue, ratio, node, layout.hop_target[first], node == layout.entry[circuit]
    )


def hop_visits(layout: Layout) -> Ints:
    """The visit that each hop is part of."""
    keys = layout.hop_circuit * len(layout.queue_names) + layout.hop_queue
    return np.unique(keys, return_inverse=True)[1]


def ack_visits(layout: Layout) -> tuple[Ints, Ints, Floats]:
    """The circuit, queue and ratio of each visit of the acknowledgements."""
    return _merge(layout, layout.ack_start, layout.ack_queue)[:3]


def acks_on_links(layout: Layout) -> bool:
    """Whether acknowledgements take capacity from the links."""
    return layout.acknowledgements in ("standalone", "piggybacked")


def reserved_time(layout: Layout, visits: Visits) -> Floats:
    """For each visit, how long a packet that leaves it holds room at `target` while in flight."""
    holds = (visits.target != NOWHERE) & (layout.when_full == "resend")
    return layout.propagation_delay[visits.queue] * holds


def reserved_room(layout: Layout, visits: Visits, throughput: Floats) -> Floats:
    """The mean number of packets in flight to each node that hold a buffer there."""
    flying = throughput[visits.circuit] * visits.ratio * reserved_time(layout, visits)
    return total(np.maximum(visits.target, 0), flying, len(layout.node_names))


def reachable_limits(layout: Layout, visits: Visits, external: Flags) -> Ints2:
    """Each node's input limit and buffers, or 0 for a limit that the windows keep out of reach.

    `external` marks the visits that count against an input limit.
    """
    nodes = len(layout.node_names)
    window = layout.window[visits.circuit].astype(float)
    limits = np.column_stack([layout.input_limit, layout.buffers])
    once = np.unique(visits.circuit * nodes + visits.node, return_index=True)[1]
    most = [total(visits.node[once], w[once], nodes) for w in (window * external, window)]
    reached = (np.column_stack(most) >= limits) & (limits < UNLIMITED)
    reached[:, EXTERNAL] &= layout.input_limit < layout.buffers
    return limits * reached


def total(groups: Ints, values: Floats, count: int) -> Floats:
    """The sum of `values` in each of `count` groups."""
    return np.bincount(groups, values, count).astype(float, copy=False)


def _merge(layout: Layout, starts: Ints, queues: Ints) -> tuple[Ints, Ints, Floats, Ints]:
    route = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    keys = layout.route_circuit[route] * len(layout.queue_names) + queues
    distinct, first, visit = np.unique(keys, return_index=True, return_inverse=True)
    ratio = total(visit, layout.route_probability[route], len(distinct))
    return layout.route_circuit[route[first]], queues[first], ratio, first
