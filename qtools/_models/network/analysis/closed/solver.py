"""The closed model of a network with windows (Ramamurthy, chapters 2, 3 and 6).

Buffers are taken as unlimited, and blocking as independent of the state: a link is slowed by the
chance that the next node accepts a packet, and a source by the chance that its entry node does
(eq. 2.38). Those chances, and all else that depends on the solution, are iterated together.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qtools._models.network.analysis.closed.acknowledgements import Acknowledgements
from qtools._models.network.analysis.closed.blocking import Overflow
from qtools._models.network.analysis.closed.chain_solvers import (
    ChainSolver,
    Convolution,
    Linearizer,
)
from qtools._models.network.analysis.closed.chains import Chains, Flows, Service, close_chains
from qtools._models.network.analysis.closed.heuristic import LEAST_RESIDUAL
from qtools._models.network.analysis.closed.sources import LEAST_IDLE, Sources
from qtools._models.network.analysis.iteration import LEAST_ACCEPTANCE, CollapseWatch, Iteration
from qtools._models.network.analysis.steady_state import SteadyState, require_capacity
from qtools._models.network.layout import UNLIMITED, Layout
from qtools._models.network.visits import EXTERNAL, TRANSIT, data_visits, reserved_room, total
from qtools._numerics.arrays import Floats, Floats2

_RENEWALS = 2  # of Linearizer's corrections, at the blocking that the last ones led to
_MOST_WORK = 1e10  # operations of a whole iteration: about ten seconds


class _State(NamedTuple):
    """What is iterated. A part that the model does not need is empty."""

    log_acceptance: Floats
    log_throughput: Floats
    tokens: Floats
    idle: Floats


class _Pass(NamedTuple):
    service: Service
    flows: Flows
    acceptance: Floats2
    blocking: Floats2
    busy: Floats


class ClosedModel:
    """One network and one solver of its chains, set up once for all passes of the iteration.

    `as_printed` keeps the thesis's own equations for the access schemes and acknowledgements.
    """

    def __init__(
        self,
        layout: Layout,
        chain_solver: Callable[[Chains, Overflow, bool], ChainSolver],
        as_printed: bool = False,
    ) -> None:
        visits = data_visits(layout)
        self._layout, self._visits = layout, visits
        external = visits.at_entry & (as_printed | ~layout.exempt[visits.circuit])
        self._chains, self._stops = close_chains(layout, visits, external)
        self._overflow = Overflow(layout, visits, external)
        self._overflow.check_size()
        self._sources = Sources(layout, self._chains, self._stops, as_printed)
        self._acks = None
        if layout.acknowledgements != "delay":
            self._acks = Acknowledgements(layout, visits, as_printed)
        self._flight = layout.over_routes(layout.route_flight)
        self._fixed_time = self._flight + layout.over_routes(layout.route_return)
        self._entry_class = np.where(layout.exempt, TRANSIT, EXTERNAL)

        # Circuits without a window only take capacity from the others, which is exact.
        self._open = layout.window >= UNLIMITED
        offered = (layout.arrival_rate * self._open)[visits.circuit] * visits.ratio
        open_flow = total(visits.queue, offered, len(layout.queue_names))
        require_capacity(layout, open_flow / layout.queue_rate)
        self._spare = 1 - open_flow / layout.queue_rate

        self._blocks = bool(self._overflow.can_block.any())
        self.coupled = self._blocks or bool(self._acks) or len(self._sources.waiting) > 0
        self._chain_solver = chain_solver(self._chains, self._overflow, self.coupled)
        self._guess = self._first_guess()
        self._keeps_flows = self._chain_solver.iterative or bool(self._acks)
        ends = np.cumsum([len(part) for part in self._start()]).tolist()
        self._parts = [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]
        self._watch, self._passes = CollapseWatch(layout, visits), 0

    def solve(self) -> SteadyState:
        """Iterate to the steady state."""
        state = self._start()
        if self.coupled or self._chain_solver.iterative:
            state = self._iterate(state)
        if self.coupled and isinstance(self._chain_solver, Linearizer):
            for _ in range(_RENEWALS):
                self._chain_solver.renew()
                state = self._iterate(state)
        done = self._pass(state)
        service, flows = done.service, done.flows
        columns = self._sources.measures(service, flows)
        if self._acks:
            columns["ack_delay"] = service.return_time - self._flight
        packets = flows.tokens[self._stops.visit]
        return SteadyState(
            throughput=flows.throughput,
            packets=packets,
            utilisation=done.busy,
            blocking=done.blocking,
            columns=columns,
            details={**self._chain_solver.details, "iterations": self._passes},
            exact=isinstance(self._chain_solver, Convolution)
            and not (self.coupled or self._layout.preemptive.any()),
        )

    def _iterate(self, start: _State) -> _State:
        least = [np.log(LEAST_ACCEPTANCE), -np.inf, 0.0, LEAST_IDLE]
        sizes = [len(part) for part in start]
        affordable = _MOST_WORK / self._chain_solver.details["operations"]
        value = Iteration(
            self._update,
            lower=np.repeat(least, sizes),
            upper=np.repeat([0.0, np.inf, np.inf, np.inf], sizes),
            watch=self._watch,
            passes=int(np.clip(affordable, 60, 5000)),
        ).accelerated(np.concatenate(start))
        return _State(*(value[part] for part in self._parts))

    def _start(self) -> _State:
        nothing, keeps = np.zeros(0), self._keeps_flows
        return _State(
            np.zeros(2 * len(self._layout.node_names) * self._blocks),
            np.log(self._guess.throughput) if keeps else nothing,
            self._guess.tokens if keeps else nothing,
            np.ones(len(self._sources.waiting)),
        )

    def _update(self, vector: Floats) -> Floats:
        state = _State(*(vector[part] for part in self._parts))
        done = self._pass(state)
        parts = [np.log(done.acceptance.ravel())] if self._blocks else []
        if self._keeps_flows:
            parts += [np.log(done.flows.throughput), done.flows.tokens]
        if len(state.idle):
            parts.append(self._sources.next_idle(done.service, done.flows, state.idle))
        return np.concatenate(parts)

    def _pass(self, state: _State) -> _Pass:
        """Solve the closed chains once, with the blocking and the delays of `state`."""
        self._passes += 1
        layout, visits, at_visit = self._layout, self._visits, self._stops.visit
        acceptance = np.ones((len(layout.node_names) + 1, 2))  # the last row is for NOWHERE
        if self._blocks:
            acceptance[:-1] = np.exp(state.log_acceptance).reshape(-1, 2)
        accepted = acceptance[visits.target, TRANSIT]
        self._watch.see(accepted)
        guess = Flows(np.exp(state.log_throughput), state.tokens)

        spare, return_time, busy = self._spare, self._fixed_time, np.zeros(len(self._spare))
        if self._acks:
            busy = self._acks.load(guess.throughput, accepted)
            spare = np.maximum(spare - busy, spare * LEAST_RESIDUAL)
            way_back = self._acks.delay(guess.throughput, accepted, guess.tokens[at_visit])
            return_time = return_time + way_back
        demand, share = np.empty(len(self._chains.chain)), np.zeros(len(self._chains.chain))
        sending = visits.ratio / (layout.queue_rate * spare)[visits.queue]
        demand[at_visit] = sending / accepted
        share[at_visit] = sending * ~self._open[visits.circuit]
        self._sources.set_demands(demand, acceptance[layout.entry, self._entry_class], state.idle)
        service = Service(demand, share, return_time)

        flows, laws = self._chain_solver.solve(service, guess)
        if self._open.any():
            flows = self._with_open_circuits(service, flows)
        sent = flows.throughput[visits.circuit] * demand[at_visit]
        busy = busy + total(visits.queue, sent, len(busy)) * spare
        if self._blocks:
            in_flight = reserved_room(layout, visits, flows.throughput)
            return _Pass(service, flows, *self._overflow.chances(laws, in_flight), busy)
        return _Pass(service, flows, acceptance[:-1], 1 - acceptance[:-1], busy)

    def _with_open_circuits(self, service: Service, flows: Flows) -> Flows:
        """A Poisson arrival finds the closed chains' packets at their means."""
        chains, rate = self._chains, self._layout.arrival_rate
        is_open = self._open[chains.chain]
        found = total(chains.station, flows.tokens * ~is_open, len(chains.station_start))
        packets = rate[chains.chain] * service.demand * (1 + found[chains.station])
        return Flows(
            np.where(self._open, rate, flows.throughput), np.where(is_open, packets, flows.tokens)
        )

    def _first_guess(self) -> Flows:
        """Tokens spread in proportion to the demands, at throughputs that every link can carry."""
        layout, visits, chains = self._layout, self._visits, self._chains
        circuits = len(layout.circuit_names)
        demand = np.empty(len(chains.chain))
        demand[self._stops.visit] = visits.ratio / layout.queue_rate[visits.queue]
        self._sources.set_demands(demand, np.ones(circuits), np.ones(len(self._sources.waiting)))
        cycle = total(chains.chain, demand, circuits) + self._fixed_time
        crowded = total(chains.station, demand, len(chains.station_start))[chains.station]
        throughput = 1 / (total(chains.chain, crowded, circuits) + self._fixed_time)
        return Flows(throughput, (chains.population / cycle)[chains.chain] * demand)
