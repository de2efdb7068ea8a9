"""The circuits' sources within the closed model: token queues and the access schemes."""

import numpy as np

from qtools._errors import UnstableError
from qtools._models.network.analysis.closed import access
from qtools._models.network.analysis.closed.chains import Chains, Flows, Service, Stops
from qtools._models.network.layout import Layout
from qtools._models.network.visits import total
from qtools._numerics.arrays import Floats
from qtools._numerics.product_form.single_chain import solve_single_chain

LEAST_IDLE = 1e-12  # keeps the token queue of an overloaded circuit from taking no time
_SATURATED = 1e-8  # an admission queue that is empty less often than this never drains


class Sources:
    """How long a token waits at the head of its queue, and what each source gets through.

    Where packets are lost, a token waits for the next arrival. Where they wait too (`waiting`),
    its time is the handover plus an idle time, which the iteration sets so that the circuit
    carries just what its sources deliver (eqs. 5.3 to 5.8). `idle` is that time, in units of the
    time between arrivals or of the slowest link's transmission, whichever is longer.
    """

    def __init__(self, layout: Layout, chains: Chains, stops: Stops, as_printed: bool) -> None:
        self._layout, self._chains, self._stops = layout, chains, stops
        self._as_printed, self._allow_overload = as_printed, layout.allow_overload
        self._handover = 1 / layout.handover_rate if layout.handover_rate else 0.0
        self._pooled = np.flatnonzero(layout.local_windows[:, 0])
        self._queued = np.flatnonzero(layout.access_rate)
        self.waiting = np.flatnonzero(layout.admission_queue | (layout.local_windows[:, 0] > 0))
        pace = layout.arrival_rate.copy()
        np.minimum.at(
            pace, layout.route_circuit[layout.hop_route], layout.queue_rate[layout.hop_queue]
        )
        self._pace = pace[self.waiting]

    def set_demands(self, demand: Floats, admitted: Floats, idle: Floats) -> None:
        """Fill in the token and access queues; an entry succeeds with chance `admitted`."""
        layout, stops, queued = self._layout, self._stops, self._queued
        demand[stops.token] = 1 / (layout.arrival_rate * np.where(layout.access_rate, 1, admitted))
        demand[stops.access] = 1 / (layout.access_rate[queued] * admitted[queued])
        demand[stops.token[self.waiting]] = self._handover + idle / self._pace

    def next_idle(self, service: Service, flows: Flows, idle: Floats) -> Floats:
        """Lengthen the idle times of circuits that carry more than their sources deliver."""
        delivered = self._layout.arrival_rate.copy()
        for circuit, pools in self._pools(service, flows).items():
            delivered[circuit] = pools.throughputs.sum()
        return idle + self._pace * (1 / delivered - 1 / flows.throughput)[self.waiting]

    def measures(self, service: Service, flows: Flows) -> dict[str, Floats]:
        """The circuits' columns that the access schemes add."""
        layout, throughput = self._layout, flows.throughput
        priority = layout.priority_share * throughput
        admission, waits = np.zeros(len(throughput)), np.zeros(len(throughput))
        for circuit, pools in self._pools(service, flows).items():
            priority[circuit] = throughput[circuit] * pools.throughputs[0] / pools.throughputs.sum()
            admission[circuit] = pools.delay
        for circuit in np.flatnonzero(layout.preemptive).tolist():
            priority[circuit] += self._preemptions(circuit, service, flows)
        waits[self._queued] = flows.tokens[self._stops.access] / throughput[self._queued]

        columns = {}
        if layout.priority_share.any():
            columns = {
                "priority_throughput": priority,
                "ordinary_throughput": throughput - priority,
            }
        if len(self.waiting) and not self._allow_overload:
            for circuit in np.flatnonzero(layout.admission_queue).tolist():
                admission[circuit] = self._admission_delay(circuit, service, flows)
            columns["admission_delay"] = admission
        if len(self._queued):
            columns["access_delay"] = waits
        return columns

    def _admission_delay(self, circuit: int, service: Service, flows: Flows) -> float:
        rate, carried = self._layout.arrival_rate[circuit], flows.throughput[circuit]
        empty = (service.demand[self._stops.token[circuit]] - self._handover) * rate
        if empty < _SATURATED or carried < rate * (1 - 1e-6):
            raise UnstableError(
                f"circuits.{self._layout.circuit_names[circuit]}: arrival_rate = {rate:g}, but it "
                f"can carry only {carried:.4g}, so its admission queue grows without bound. Lower "
                "arrival_rate, or set allow_overload = true for the throughputs alone."
            )
        if self._as_printed:
            return float(max(1 - empty, 0.0) / (rate * empty))  # eq. 5.9
        rates, lengths = self._backlogged(circuit, service, flows, self._load(service, flows))
        token = self._stops.token[circuit] - self._chains.start[circuit]
        return access.admission_delay(rate, rates, lengths, token)

    def _pools(self, service: Service, flows: Flows) -> dict[int, access.Pools]:
        layout, found = self._layout, {}
        load = self._load(service, flows)
        for circuit in self._pooled.tolist():
            share, pools = layout.priority_share[circuit], layout.local_windows[circuit]
            offered = layout.arrival_rate[circuit] * np.array([share, 1 - share])
            if self._as_printed:
                no_token = (
                    1 / flows.throughput[circuit] - service.demand[self._stops.token[circuit]]
                )
                found[circuit] = access.local_pools(
                    offered, pools, self._handover + no_token
                )  # 5.7
            else:
                rates = self._backlogged(circuit, service, flows, load)[0]
                throughputs, wait = access.local_pools_around(offered, pools, rates)
                found[circuit] = access.Pools(throughputs, wait + self._handover)
        return found

    def _preemptions(self, circuit: int, service: Service, flows: Flows) -> float:
        """How many ordinary packets a second are replaced by priority packets."""
        share, rate = self._layout.priority_share[circuit], self._layout.arrival_rate[circuit]
        carried, token = flows.throughput[circuit], self._stops.token[circuit]
        queue = self._stops.access[np.searchsorted(self._queued, circuit)]
        if self._as_printed:  # eqs. 6.2 to 6.4, with the access queue's utilisation for eq. 6.5
            fraction = share * (1 - carried / rate) * carried * service.demand[queue]
            return float(fraction * (1 - share) * carried)
        alone = self._alone(circuit, service, flows, self._load(service, flows))
        own = np.array([token, queue]) - self._chains.start[circuit]
        arrivals, tries = 1 / alone.demands[own]
        rates = alone.through(np.delete(alone.demands, own))[0]
        replaced = (
            share * (rate - carried) * access.preemption_success(share, arrivals, tries, rates)
        )
        return float(np.clip(replaced, 0, (1 - share) * carried))

    def _load(self, service: Service, flows: Flows) -> Floats:
        chains = self._chains
        busy = flows.throughput[chains.chain] * service.demand
        return total(chains.station, busy, len(chains.station_start))

    def _backlogged(
        self, circuit: int, service: Service, flows: Flows, load: Floats
    ) -> tuple[Floats, Floats]:
        """The circuit's rates and queue lengths while its tokens never wait for a packet."""
        alone, token = self._alone(circuit, service, flows, load), self._stops.token[circuit]
        demands = alone.demands.copy()
        demands[token - self._chains.start[circuit]] *= self._handover / service.demand[token]
        return alone.through(demands)

    def _alone(self, circuit: int, service: Service, flows: Flows, load: Floats) -> access.Alone:
        chains, carried = self._chains, flows.throughput[circuit]
        stops = slice(chains.start[circuit], chains.start[circuit + 1])
        own = carried * service.demand[stops]
        demands = service.demand[stops] / (np.maximum(1 - load[chains.station[stops]], 0) + own)
        window, back = int(chains.population[circuit]), service.return_time[circuit]
        scale = solve_single_chain(demands, back, window)[0][-1] / carried
        return access.Alone(demands * scale, back * scale, window)
