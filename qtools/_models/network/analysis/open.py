"""The open model: no end-to-end control (Ramamurthy 4.2.1; Lam and Wong 3.4).

Each node is solved alone, with Poisson arrivals, and the nodes are joined by conserving the
flows: a refused packet is sent again, so the offered transit rate is the carried one over the
chance of acceptance. The links of a node with unlimited buffers are M/M/1 queues, which makes a
network without limits Kleinrock's model.
"""

from typing import NamedTuple

import numpy as np

from qtools._models.network.analysis.iteration import LEAST_ACCEPTANCE, CollapseWatch, Iteration
from qtools._models.network.analysis.steady_state import SteadyState, require_capacity
from qtools._models.network.layout import NOWHERE, UNLIMITED, Layout
from qtools._models.network.visits import acks_on_links, data_visits, reserved_time, total
from qtools._numerics.arrays import Floats, Floats2, Ints
from qtools._numerics.buffer_node import INPUT, TRANSIT, solve_nodes
from qtools._numerics.population_limits import Occupancy

_MOST_PASSES = 5000  # at the edge of collapse, the iteration creeps for thousands


class _Traffic(NamedTuple):
    """Each circuit's throughput; and for each visit, its offered rate and its transmissions."""

    throughput: Floats
    offered: Floats
    transmissions: Floats


class OpenModel:
    """One network, set up once for all passes of the iteration on the nodes' acceptance."""

    def __init__(self, layout: Layout) -> None:
        visits = data_visits(layout)
        self._layout, self._visits = layout, visits
        self._timeout = layout.timeout
        self._hop_ack = layout.hop_ack_delay * (layout.queue_target[visits.queue] != NOWHERE)
        self._reserved = reserved_time(layout, visits)
        limited = layout.buffers < UNLIMITED
        self._nodes = np.flatnonzero(limited)
        self._queues = np.flatnonzero(limited[layout.queue_node])
        self._owners = np.searchsorted(self._nodes, layout.queue_node[self._queues])
        self._entry_class = np.where(layout.exempt, TRANSIT, INPUT)
        self._class = np.where(visits.at_entry, self._entry_class[visits.circuit], TRANSIT)
        self._watch, self._passes = CollapseWatch(layout, visits), 0

    def solve(self) -> SteadyState:
        """The steady state that an empty network reaches, if it does not collapse."""
        layout, visits = self._layout, self._visits
        queues, nodes = len(layout.queue_names), len(layout.node_names)
        logs = self._iterate() if len(self._nodes) else np.zeros(0)
        traffic = self._traffic(logs)
        carried = traffic.throughput[visits.circuit] * visits.ratio
        load = carried * traffic.transmissions / layout.queue_rate[visits.queue]
        utilisation = total(visits.queue, load, queues)

        # Packets per unit of load, for each queue and class.
        unlimited = utilisation.copy()
        unlimited[self._queues] = 0.0
        require_capacity(layout, unlimited)
        stretch = np.repeat(1 / (1 - unlimited), 2).reshape(-1, 2)
        blocking = np.zeros((nodes, 2))
        if len(self._nodes):
            occupancy = self._occupancy(traffic)
            blocking[self._nodes] = occupancy.blocking
            loads = self._by_class(visits.queue, load, queues)[self._queues]
            stretch[self._queues] = occupancy.queues / np.where(loads > 0, loads, 1)
        timed_out = self._timeout * (traffic.transmissions - 1)
        size = (layout.buffers + 1.0) * (layout.input_limit + 1.0)
        return SteadyState(
            throughput=traffic.throughput,
            packets=load * stretch[visits.queue, self._class],
            utilisation=utilisation,
            blocking=blocking,
            columns={},
            details={
                "operations": float(len(load) + size[layout.queue_node[self._queues]].sum()),
                "storage": float(len(load) + size[self._nodes].max(initial=0)),
                "iterations": self._passes,
            },
            extra_delay=total(visits.circuit, visits.ratio * timed_out, len(traffic.throughput)),
            held=total(visits.node, carried * (timed_out + self._hop_ack), nodes),
            exact=not (layout.finite or layout.windowed.any() or acks_on_links(layout)),
        )

    def _iterate(self) -> Floats:
        """The logarithms of the acceptances."""
        iteration = Iteration(
            self._update, np.log(LEAST_ACCEPTANCE), 0.0, self._watch, _MOST_PASSES
        )
        # Start with no more new packets than the busiest link on their routes can send.
        layout, visits = self._layout, self._visits
        offered = layout.arrival_rate[visits.circuit] * visits.ratio
        load = total(visits.queue, offered, len(layout.queue_names)) / layout.queue_rate
        busiest = np.ones((len(layout.node_names), 2))
        np.maximum.at(busiest[:, INPUT], layout.entry[visits.circuit], load[visits.queue])
        start = np.maximum(1 / busiest[self._nodes].ravel(), LEAST_ACCEPTANCE)
        return iteration.cautious(np.log(start))

    def _update(self, logs: Floats) -> Floats:
        self._passes += 1
        traffic = self._traffic(logs)
        self._watch.see(1 / traffic.transmissions)
        return np.log(self._occupancy(traffic).acceptance.ravel())

    def _acceptance(self, logs: Floats) -> Floats2:
        acceptance = np.ones((len(self._layout.node_names) + 1, 2))  # the last row is for NOWHERE
        acceptance[self._nodes] = np.exp(logs).reshape(-1, 2)
        return acceptance

    def _traffic(self, logs: Floats) -> _Traffic:
        layout, visits, acceptance = self._layout, self._visits, self._acceptance(logs)
        throughput = layout.arrival_rate * acceptance[layout.entry, self._entry_class]
        offered = throughput[visits.circuit] * visits.ratio / acceptance[visits.node, self._class]
        return _Traffic(throughput, offered, 1 / acceptance[visits.target, TRANSIT])

    def _occupancy(self, traffic: _Traffic) -> Occupancy:
        layout, visits, nodes = self._layout, self._visits, self._nodes
        load = traffic.offered * traffic.transmissions / layout.queue_rate[visits.queue]
        holding = traffic.offered * (self._hop_ack + self._timeout * (traffic.transmissions - 1))
        held = self._by_class(visits.node, holding, len(layout.node_names))
        sent = traffic.throughput[visits.circuit] * visits.ratio * traffic.transmissions
        held[:, TRANSIT] += total(np.maximum(visits.target, 0), sent * self._reserved, len(held))
        return solve_nodes(
            layout.buffers[nodes],
            layout.input_limit[nodes],
            self._owners,
            self._by_class(visits.queue, load, len(layout.queue_names))[self._queues],
            held[nodes],
        )

    def _by_class(self, groups: Ints, values: Floats, count: int) -> Floats2:
        return total(2 * groups + self._class, values, 2 * count).reshape(-1, 2)
