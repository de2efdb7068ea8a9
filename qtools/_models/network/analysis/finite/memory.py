"""Corrections for what a product form forgets: that a full place stays full for a while.

The product form gives a packet that comes to the head of an idle queue the same wait for room as
one that follows a success. But it comes at a random moment, and if the place ahead is full then,
all its tries fail until a packet has left. So it waits longer, by the chance of refusal times the
`clearing` time. The same holds for a token that returns to an empty source.
"""

from typing import NamedTuple

import numpy as np

from qtools._models.network.analysis.finite.stays import Stays
from qtools._models.network.layout import Layout
from qtools._models.network.limits import limited
from qtools._models.network.visits import Visits, total
from qtools._numerics.arrays import Floats

# A token that is back within this share of a clearing time finds the room that its packet left.
_RECALL = 0.1
# A place that has cleared is often filled again before the next try. Fitted to simulations.
_REFILLING = 2.0
# The limits are blended by this power of their fill, since a jump from one to the next could leave
# the equations without a solution.
_SHARPNESS = 8


class Traffic(NamedTuple):
    """Each circuit's throughput, each stay's packets, and each visit's `ratio` and `demand`.

    The demand is the link's time, in seconds, for each packet that the circuit carries.
    """

    throughput: Floats
    ratio: Floats
    packets: Floats
    demand: Floats


class Memory:
    """The corrections for one network."""

    def __init__(self, layout: Layout, visits: Visits, stays: Stays) -> None:
        self._layout, self._visits, self._stays = layout, visits, stays
        self._node = layout.queue_node[stays.queue]
        self._hop_route, self._limited = layout.hop_route, limited(layout)
        self._at_entry = self._node == layout.entry[stays.circuit]

    def correct(
        self,
        traffic: Traffic,
        acceptance: Floats,
        route_share: Floats,
        rate: Floats,
        outside: Floats,
    ) -> tuple[Floats, Floats, Floats]:
        """Each visit's true demand, the demand that gives its stay, and each token's extra wait.

        Sources admit packets at `rate` while they have a token, which is `outside` for that long.
        """
        layout, visits, stays = self._layout, self._visits, self._stays
        if not self._limited:
            return traffic.demand, traffic.demand, np.zeros(len(rate))
        queues, circuits = len(layout.queue_names), len(layout.window)
        throughput, ratio, packets, demand = traffic
        carried = throughput[visits.circuit] * ratio
        flow = total(visits.queue, carried, queues)
        busy = total(visits.queue, throughput[visits.circuit] * demand, queues)
        stuck = (1 - acceptance) * np.append(self._clearing(packets, carried, flow, busy), 0.0)

        waits = total(
            stays.of_hop, route_share[self._hop_route] * stuck[stays.after_hop], len(ratio)
        )
        demand = demand + _REFILLING * waits * np.maximum(1 - busy, 0.0)[visits.queue]

        # In a product form, a packet that is slow to leave also waits longer for its turn. In a
        # first-come-first-served queue all wait alike, for packets of the mean demand.
        busy = total(visits.queue, throughput[visits.circuit] * demand, queues)
        queued = total(visits.queue, packets[: len(ratio)], queues)
        waiting = np.clip(1 - busy / queued, 0.0, 1.0)[visits.queue]
        in_turn = demand + waiting * (ratio * (busy / flow)[visits.queue] - demand)

        at_entry = total(layout.route_circuit, route_share * stuck[stays.first], circuits)
        finds_none = 1 - np.minimum(throughput / rate, 1.0) * (1 - 1 / layout.window)
        away = outside + total(stays.circuit, packets * ~self._at_entry, circuits) / throughput
        recall = _RECALL * at_entry / np.maximum(1 - rate / layout.arrival_rate, 1e-12)
        forgotten = np.where(away > 0, away / (away + recall), 0.0)
        return demand, in_turn, np.maximum(at_entry * finds_none * forgotten, 0.0)

    def _clearing(self, packets: Floats, carried: Floats, flow: Floats, busy: Floats) -> Floats:
        """For each stay, the mean time until a packet leaves the limit that is nearest to full.

        At the limit, packets leave faster than on average in proportion to their number, but no
        link sends faster than it can.
        """
        layout, visits, stays, node = self._layout, self._visits, self._stays, self._node
        queues, nodes = len(flow), len(layout.node_names)
        fastest = np.where(busy > 0, flow / busy, 0.0)
        fills = [(total(stays.queue, packets, queues) / layout.queue_limit)[stays.queue]]
        times = [1 / fastest[stays.queue]]
        new_flow = total(visits.queue, carried * stays.new[: len(carried)], queues)
        every = np.ones_like(stays.new)
        pools = [(every, flow, layout.buffers), (stays.new, new_flow, layout.input_limit)]
        for counted, leaving, limit in pools:
            fill = total(node, packets * counted, nodes) / limit
            when_full = np.fmin(fastest, leaving / fill[layout.queue_node])
            fills.append(fill[node] * counted)
            times.append(np.where(counted, 1 / total(layout.queue_node, when_full, nodes)[node], 0))
        weights = (fills / np.max(fills, axis=0)) ** _SHARPNESS
        return (weights * times).sum(axis=0) / weights.sum(axis=0)
