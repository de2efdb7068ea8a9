"""Which of a network's limits can ever refuse a packet."""

from dataclasses import replace
from typing import Any

import numpy as np

from qtools._models.network.layout import NOWHERE, UNLIMITED, Layout
from qtools._models.network.visits import Visits, acks_on_links, data_visits, reserved_room, total
from qtools._numerics.arrays import Flags, Floats, Ints

_NEVER = 1e-16  # a chance that is lost in the rounding of every result
_AMPLE = 100  # a smaller limit is cheap to count, so even its rarest refusals are kept


def binding(layout: Layout) -> Layout:
    """The same network without the limits that refuse no packet which the others would admit.

    A packet that asks for room has a token, so a limit that equals the windows is such a one.
    The limits are dropped in turn, each on the strength of those that are still in place.
    Large ones are also dropped if the load is too light ever to reach any of them.
    """
    if not limited(layout):
        return layout
    visits, nodes = data_visits(layout), len(layout.node_names)
    if _out_of_reach(layout, visits):
        return unlimited(layout)
    window = layout.window[visits.circuit].astype(float)
    if layout.hop_ack_delay:  # a copy keeps its room after its token is back
        window[layout.queue_target[visits.queue] != NOWHERE] = UNLIMITED
    new = visits.at_entry & ~layout.exempt[visits.circuit]
    at_queue = total(visits.queue, window, len(layout.queue_names))
    in_queues = total(layout.queue_node, np.minimum(at_queue, layout.queue_limit), nodes)

    new_packets = np.minimum(_at_nodes(visits, window * new, nodes), in_queues)
    input_limit = _if_below(layout.input_limit, np.minimum(new_packets, layout.buffers))
    packets = np.minimum(new_packets, input_limit) + _at_nodes(visits, window * ~new, nodes)
    buffers = _if_below(layout.buffers, np.minimum(packets, in_queues))
    queue_limit = _if_below(layout.queue_limit, np.minimum(at_queue, buffers[layout.queue_node]))
    input_limit = np.minimum(input_limit, buffers)
    return replace(layout, buffers=buffers, input_limit=input_limit, queue_limit=queue_limit)


def without_slack_windows(layout: Layout) -> Layout:
    """The same network without the windows that its limits keep from closing.

    It must have no access scheme, drops or acknowledgements on the links. The tokens that are in
    flight or on their way back are then at most Poisson in number.
    """
    visits, circuits = data_visits(layout), len(layout.window)
    new = visits.at_entry & ~layout.exempt[visits.circuit]
    at_node = np.where(new, layout.input_limit[visits.node], layout.buffers[visits.node])
    room = total(visits.circuit, np.minimum(at_node, layout.queue_limit[visits.queue]), circuits)
    away = layout.arrival_rate * layout.over_routes(layout.route_flight + layout.route_return)
    slack = layout.window >= room + _most_poisson(away)
    return replace(layout, window=np.where(slack, UNLIMITED, layout.window))


def unlimited(layout: Layout) -> Layout:
    """The network with its windows, but no other limit."""
    at_nodes, at_queues = (
        np.full(len(of), UNLIMITED) for of in (layout.buffers, layout.queue_limit)
    )
    return replace(layout, buffers=at_nodes, input_limit=at_nodes, queue_limit=at_queues)


def limited(layout: Layout) -> bool:
    """Whether any node or link limits its packets."""
    return layout.finite or bool((layout.queue_limit < UNLIMITED).any())


def refusable_hops(layout: Layout) -> Flags:
    """The hops after which a packet may find no room."""
    full = layout.buffers[layout.hop_target] < UNLIMITED
    full |= layout.queue_limit[layout.hop_next] < UNLIMITED
    return full & (layout.hop_next != NOWHERE)


def _out_of_reach(layout: Layout, visits: Visits) -> bool:
    """Whether every limit is reached with a chance below `_NEVER`, by the tails of M/M/1 queues.

    Windows only shorten those queues. The options that can lengthen them rule the bound out.
    """
    if min(layout.input_limit.min(), layout.queue_limit.min()) < _AMPLE:
        return False
    options: list[Any] = [
        layout.off_time,
        layout.admission_queue,
        layout.local_windows,
        layout.hop_ack_delay,
    ]
    lengths = layout.packet_lengths == "redrawn" and (layout.packet_length == 1).all()
    if any(np.count_nonzero(option) for option in options) or acks_on_links(layout) or not lengths:
        return False
    queues, nodes = len(layout.queue_names), len(layout.node_names)
    load = total(visits.queue, layout.arrival_rate[visits.circuit] * visits.ratio, queues)
    load /= layout.queue_rate
    if load.max() >= 1:
        return False
    queued = np.where(load > 0, np.log(_NEVER) / np.log(np.maximum(load, 1e-300)) + 1, 0.0)
    flying = _most_poisson(reserved_room(layout, visits, layout.arrival_rate))
    at_nodes = total(layout.queue_node, queued, nodes) + flying
    at_queues = queued + flying[layout.queue_node]
    return bool((at_nodes < layout.input_limit).all() and (at_queues < layout.queue_limit).all())


def _most_poisson(mean: Floats) -> Floats:
    """A count that a Poisson variable passes with a chance below 1e-14."""
    return mean + 8 * np.sqrt(mean) + 20 * (mean > 0)


def _if_below(limit: Ints, most_packets: Floats) -> Ints:
    return np.where(limit < most_packets, limit, UNLIMITED)


def _at_nodes(visits: Visits, window: Floats, nodes: int) -> Floats:
    """The sum of the windows at each node. A circuit's routes through one node share theirs."""
    pairs, pair = np.unique(visits.circuit * nodes + visits.node, return_inverse=True)
    of_pairs = np.zeros(len(pairs))
    np.maximum.at(of_pairs, pair, window)
    return total(pairs % nodes, of_pairs, nodes)
