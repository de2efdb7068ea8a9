"""The exchange of weights between nodes and circuits, and its fixed point.

Assume that the state has the product form of a network without limits, but only on the states
that respect every window, `buffers`, `input_limit` and `queue_limit`. Each stay has one unknown
weight per packet, which is set so that a circuit's flow is the same at all its hops:

    weight = visits / (link rate x acceptance there x acceptance at the next stay),

where an acceptance is the chance that a packet of that circuit, which has a token, finds room.
The sums over the states are taken node by node and circuit by circuit (belief propagation; for
one circuit it is Marie's method). That is exact where no circuit leaves its first node.
"""

from typing import Any, NamedTuple

import numpy as np

from qtools._errors import ConvergenceError, UnstableError
from qtools._models.network.analysis.finite.memory import Memory, Traffic
from qtools._models.network.analysis.finite.stays import POOLED, find_stays
from qtools._models.network.analysis.finite.sums import Sums
from qtools._models.network.analysis.iteration import LEAST_ACCEPTANCE, CollapseWatch, Iteration
from qtools._models.network.analysis.steady_state import SteadyState, require_capacity
from qtools._models.network.layout import NOWHERE, Layout
from qtools._models.network.visits import EXTERNAL, TRANSIT, data_visits, total
from qtools._numerics.arrays import Floats, Floats2

_TOLERANCE = 1e-7  # far below the method's own error; an exact answer is reached at once
_MOST_WORK = 4e9  # terms of a whole iteration: about twenty seconds
_LIGHT = 1e-3  # the load at the start, so that the iteration finds what an empty network reaches
_LEAST_SPARE = 1e-12  # of a link, during a pass in which open circuits overload it


class _UnstableError(UnstableError, ConvergenceError):
    """A collapse, after which `solve()` may still ask another method. Sweeps show its name."""


class _Pass(NamedTuple):
    """What one pass finds. `acceptance` is by stay, with a last 1 for `NOWHERE`."""

    traffic: Traffic
    acceptance: Floats
    route_share: Floats
    admitted: Floats  # by circuit
    uncounted_load: Floats  # by queue


class FiniteModel:
    """One network, set up for all passes. Give it only the limits that `binding` leaves."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._visits = layout, data_visits(layout)
        self._stays, groups = find_stays(layout, self._visits)
        self._sums = Sums(layout, groups)
        self._memory = Memory(layout, self._visits, self._stays)
        self._open = ~layout.windowed
        self._uncounted = self._stays.group == NOWHERE
        self._pooled = (groups.circuit == POOLED)[self._sums.counts.owner]
        self._per_packet = 1 / np.maximum(self._sums.counts.count, 1)
        self._hop_route = layout.hop_route
        self._sending = 1 / layout.queue_rate[layout.hop_queue]
        flight = layout.propagation_delay[layout.hop_queue]
        self._claimed = flight * self._stays.flies
        unclaimed = np.add.reduceat(flight - self._claimed, layout.hop_start[:-1])
        # By route: a token's time in flight with no room claimed, and on its way back.
        self._outside = layout.route_return + unclaimed
        self._watch, self._passes = CollapseWatch(layout, self._visits), 0

    @property
    def operations(self) -> float:
        """The terms summed in one pass."""
        return self._sums.terms

    def solve(self) -> SteadyState:
        """The steady state that an empty network reaches, if it does not collapse."""
        layout, counts = self._layout, self._sums.counts
        slow = np.minimum(layout.arrival_rate, layout.queue_rate.min()) / len(layout.window)
        light = np.append(np.log(_LIGHT) * (counts.count > 0), np.log(_LIGHT * slow))
        passes = int(np.clip(_MOST_WORK / (self.operations + 1), 40, 2000))
        iteration = Iteration(self._update, -np.inf, np.inf, self._watch, passes, _TOLERANCE, 0.9)
        try:
            iteration.accelerated(self._update(self._update(light)))
        except UnstableError as error:
            raise _UnstableError(str(error)) from None
        return self._steady_state(self._last)

    def _update(self, state: Floats) -> Floats:
        """One pass. `state` holds each group's log weights per packet, then the log throughputs."""
        self._passes += 1
        layout, visits, stays, sums = self._layout, self._visits, self._stays, self._sums
        counts, cells = sums.counts, len(self._per_packet)
        circuits, served = len(layout.window), slice(len(visits.queue))
        throughput = np.exp(state[cells:])
        room, acceptance, means = self._at_nodes(
            state[:cells] * counts.count - counts.log_factorial
        )

        # A packet draws its route before it looks for room, so a full link shifts the shares.
        route_share = layout.route_probability * acceptance[stays.first]
        admitted = total(layout.route_circuit, route_share, circuits)
        route_share /= admitted[layout.route_circuit]
        hop_share = route_share[self._hop_route]
        ratio = total(stays.of_hop, hop_share, len(visits.queue))
        sent = hop_share * self._sending / acceptance[stays.after_hop]
        demand = total(stays.of_hop, sent, len(stays.queue))
        self._watch.see(ratio / (demand[served] * layout.queue_rate[visits.queue]))
        demand += total(np.maximum(stays.after_hop, 0), hop_share * self._claimed, len(demand))
        outside = total(layout.route_circuit, route_share * self._outside, circuits)

        rate = layout.arrival_rate * admitted
        packets = self._share_out(means, throughput[stays.circuit] * demand)[0]
        traffic = Traffic(throughput, ratio, packets, demand[served].copy())
        busy_time, demand[served], at_entry = self._memory.correct(
            traffic, acceptance, route_share, rate, outside
        )

        # A closed circuit's weights are per unit of throughput, which its window then decides.
        load = demand * np.where(self._open, rate, 1.0)[stays.circuit]
        packets, uncounted_load, spare = self._share_out(means, load)
        load[served] /= spare[visits.queue]
        of_groups = total(stays.group + 1, load / acceptance[:-1], len(means) + 1)[1:]
        own = counts.count * np.log(of_groups)[counts.owner]
        others, closed = sums.at_circuits(
            own - counts.log_factorial + room, 1 / rate, outside + at_entry
        )
        own += np.where(self._pooled, 0.0, others - others[counts.start][counts.owner])
        throughput = rate.copy()
        throughput[~self._open] = closed
        traffic = Traffic(throughput, ratio, packets, busy_time)
        self._last = _Pass(traffic, acceptance, route_share, admitted, uncounted_load)
        return np.append(own * self._per_packet, np.log(throughput))

    def _at_nodes(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Each group's room, each stay's acceptance, and each group's mean packets."""
        counts = self._sums.counts
        room, spare = self._sums.at_nodes(weights)
        # An arrival finds k packets of its group with the circuit's weight for k + 1.
        arriving, before = weights + counts.log_count, counts.before
        terms = [arriving + spare[before], arriving + room[before], arriving + room, weights + room]
        admitted, arrived, held, states = counts.log_sums(np.array(terms))
        acceptance = np.append(np.maximum(np.exp(admitted - arrived), LEAST_ACCEPTANCE), 1.0)
        return room, np.append(acceptance[self._stays.group], 1.0), np.exp(held - states)

    def _share_out(self, means: Floats, load: Floats) -> tuple[Floats, Floats, Floats]:
        """Each stay's packets; and each queue's uncounted load, and the capacity that it spares.

        Summing out the uncounted packets slows the others by the spare capacity, which is exact.
        """
        stays, visits, queues = self._stays, self._visits, len(self._layout.queue_names)
        per_load = np.append(0.0, means) / total(stays.group + 1, load, len(means) + 1)
        uncounted = load * self._uncounted
        packets = np.where(self._uncounted, 0.0, load * per_load[stays.group + 1])
        uncounted_load = total(stays.queue, uncounted, queues)
        spare = np.maximum(1 - uncounted_load, _LEAST_SPARE)
        found = total(visits.queue, packets[: len(visits.queue)], queues)
        return packets + uncounted * ((1 + found) / spare)[stays.queue], uncounted_load, spare

    def _steady_state(self, done: _Pass) -> SteadyState:
        layout, visits = self._layout, self._visits
        require_capacity(layout, done.uncounted_load)
        throughput, ratio, packets, demand = done.traffic
        busy = total(visits.queue, throughput[visits.circuit] * demand, len(layout.queue_names))
        shifted = (done.route_share - layout.route_probability) * layout.route_flight
        one_node = (
            visits.at_entry.all() and not (self._outside[~self._open[layout.route_circuit]]).any()
        )
        return SteadyState(
            throughput=throughput,
            packets=packets[: len(ratio)],
            utilisation=np.minimum(busy, 1.0),
            blocking=self._blocking(done),
            columns={},
            details={
                "operations": self.operations,
                "storage": float(self._sums.storage),
                "iterations": self._passes,
                **self._worst_refusals(done),
            },
            extra_delay=total(layout.route_circuit, shifted, len(throughput)),
            ratio=ratio,
            admitted=done.admitted,
            exact=bool(one_node),
        )

    def _worst_refusals(self, done: _Pass) -> dict[str, Any]:
        """The largest refused shares, by which the method's error grows, and where they are."""
        layout, visits = self._layout, self._visits
        at_link = 1 - done.traffic.ratio / (layout.queue_rate[visits.queue] * done.traffic.demand)
        goes_on = np.bincount(visits.circuit, ~visits.at_entry) > 0
        goes_on |= layout.windowed & (layout.over_routes(self._outside) > 0)
        at_entry = (1 - done.admitted) * goes_on
        return {
            "link_refusal": max(float(at_link.max()), 0.0),
            "most_refused_link": layout.queue_names[visits.queue[at_link.argmax()]],
            "entry_refusal": max(float(at_entry.max()), 0.0),
            "most_refused_circuit": layout.circuit_names[at_entry.argmax()],
        }

    def _blocking(self, done: _Pass) -> Floats2:
        """The refused share of the attempts at each node; where there are none, of the time."""
        layout, stays, nodes = self._layout, self._stays, len(self._layout.node_names)
        flow = done.traffic.throughput[layout.route_circuit] * done.route_share
        onward = stays.after_hop != NOWHERE
        # A saturated source makes no attempts: it waits for its room.
        entering = flow * ~layout.saturated[layout.route_circuit]
        stay = np.append(stays.first, stays.after_hop[onward])
        kind = np.where(layout.exempt[layout.route_circuit], TRANSIT, EXTERNAL)
        place = 2 * layout.queue_node[stays.queue[stay]] + np.append(
            kind, np.full(onward.sum(), TRANSIT)
        )
        attempts = np.append(entering, flow[self._hop_route][onward]) / done.acceptance[stay]
        refused = total(place, attempts * np.maximum(1 - done.acceptance[stay], 0), 2 * nodes)
        attempts = total(place, attempts, 2 * nodes)
        by_time = self._sums.blocking().ravel()
        return np.divide(refused, attempts, out=by_time, where=attempts > 0).reshape(-1, 2)
