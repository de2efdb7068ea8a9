"""Simulate a product-form model as a Markov jump process.

Only demands matter to the steady state, so each chain visits its stations once, in order, and
every station shares its speed among its customers, whose work is exponential. A closed chain's
think time and an open chain's source are each one more station, of that chain alone. An open
chain with a limit is closed by its source, as in `Layout`. The clock moves by each state's mean
holding time, which leaves every average as it is and lowers variance.
"""

from typing import NamedTuple

import numpy as np

from qtools._models.product_form.layout import Layout
from qtools._models.product_form.measures import measures
from qtools._numerics.arrays import Floats, Ints
from qtools._numerics.compiled import kernel


class _Routes(NamedTuple):
    """Hops are numbered station by station: m has those from `starts[m]` to `starts[m + 1]`."""

    starts: Ints
    stations: Ints
    rates: Floats
    following: Ints
    weights: Ints  # what one customer counts for: 0 at a source, which is never exhausted
    speed_starts: Ints
    speeds: Floats


class NetworkSimulator:
    """Its state is the number of customers at each hop."""

    watched = ("chains.throughput", "chains.response_time")

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        real, visits = len(layout.speeds), len(layout.visit_chains)
        own = np.flatnonzero(layout.think_times + layout.arrival_rates)
        is_source = layout.arrival_rates[own] > 0
        own_rates = [layout.arrival_rates[k] or 1 / float(layout.think_times[k]) for k in own]
        stations = np.concatenate([layout.visit_stations, real + np.arange(len(own))])
        chains = np.concatenate([layout.visit_chains, own])
        with np.errstate(over="ignore"):
            rates = 1 / layout.demands[layout.visit_stations, layout.visit_chains]
        weights = np.concatenate([np.ones(visits, np.int64), ~is_source])

        order = np.argsort(stations, kind="stable")
        self._visit_hops = np.argsort(order)[:visits]
        self._chains = chains[order]
        following = np.zeros(len(order), np.int64)
        self._start = np.zeros(len(order), np.int64)
        for chain in np.unique(chains):
            route = np.flatnonzero(self._chains == chain)
            following[route] = np.roll(route, -1)
            self._start[route[-1]] = layout.populations[chain] + (layout.arrival_rates[chain] > 0)
        speeds = [*layout.speeds, *[np.empty(0)] * len(own)]
        self._routes = _Routes(
            starts=np.searchsorted(stations[order], np.arange(len(speeds) + 1)),
            stations=stations[order],
            rates=np.concatenate([rates, own_rates])[order],
            following=following,
            weights=weights[order],
            speed_starts=np.cumsum([0, *map(len, speeds)]),
            speeds=np.concatenate(speeds),
        )

        # Customers diffuse between equal bottlenecks in N^2 cycles, and an open queue settles
        # in 1 / (1 - rho)^2 services.
        most = float(layout.populations.max())
        finals = [speeds[-1] if len(speeds) else np.inf for speeds in layout.speeds]
        slack = 1 - float((layout.open_loads / finals).max())
        settling = 100 + 20 * most + min(most**2, 1e6) + 20 * layout.open_loads.max()
        self.warm_up = int(max(len(order), 1) * (settling + 20 / max(slack, 1e-6) ** 2))

    def start(self, rng: np.random.Generator) -> Ints:
        return self._start.copy()

    def advance(self, state: Ints, rng: np.random.Generator, events: int) -> Floats:
        areas, departures = np.zeros(len(state)), np.zeros(len(state))
        work, idle = np.zeros((2, len(self._routes.starts) - 1))
        elapsed = _run(self._routes, state, rng, events, areas, departures, work, idle)
        chains = len(self._layout.populations)
        hops = np.maximum(np.bincount(self._chains, minlength=chains), 1)
        cycles = np.bincount(self._chains, departures, chains) / hops
        real = len(self._layout.speeds)
        return np.concatenate(
            [[elapsed], cycles, areas[self._visit_hops], work[:real], idle[:real]]
        )

    def measure(self, totals: Floats) -> dict[str, Floats]:
        ends = np.cumsum(
            [len(self._layout.populations), len(self._visit_hops), len(self._layout.speeds)]
        )
        return measures(self._layout, *np.split(totals[1:] / totals[0], ends))


@kernel
def _run(
    routes: _Routes,
    counts: Ints,
    rng: np.random.Generator,
    events: int,
    areas: Floats,
    departures: Floats,
    work: Floats,
    idle: Floats,
) -> float:
    """Move `events` customers and return the time that passed."""
    starts, stations, rates, following, weights, speed_starts, speeds = routes
    leaves = len(work)
    sums = np.zeros(2 * leaves + 1)  # a binary tree of the stations' departure rates
    speed, share, since = np.zeros(leaves), np.zeros(leaves), np.zeros(leaves)
    now, hop = 0.0, 0
    for event in range(events + 2):
        # The stations to bring up to date: all at both ends, else the two of the last move.
        everywhere = event == 0 or event == events + 1
        for turn in range(leaves if everywhere else 2):
            moved = hop if turn == 0 or everywhere else following[hop]
            station = turn if everywhere else stations[moved]
            span, since[station] = now - since[station], now
            work[station] += span * speed[station]
            idle[station] += 0.0 if speed[station] else span
            for other in range(starts[station], starts[station + 1]):
                areas[other] += span * counts[other]
            if not everywhere:
                counts[moved] += weights[moved] if turn else -weights[moved]
            present, demand = 0, 0.0
            for other in range(starts[station], starts[station + 1]):
                present += counts[other]
                demand += counts[other] * rates[other]
            levels = speed_starts[station + 1] - speed_starts[station]
            speed[station] = present
            if levels and present:
                speed[station] = speeds[speed_starts[station] + min(present, levels) - 1]
            share[station] = speed[station] / max(present, 1)
            node = leaves + station
            sums[node] = share[station] * demand
            while node > 1:
                node //= 2
                sums[node] = sums[2 * node] + sums[2 * node + 1]
        if not 0 < sums[1] < np.inf:
            return 1.0 if sums[1] == 0 else np.nan  # no customers at all, or no time between moves
        if event >= events:
            continue

        now += 1.0 / sums[1]
        target, node = rng.random() * sums[1], 1
        while node < leaves:
            node *= 2
            if target >= sums[node] and sums[node + 1] > 0:
                target -= sums[node]
                node += 1
        target /= share[node - leaves]
        for other in range(starts[node - leaves], starts[node - leaves + 1]):
            if counts[other]:
                hop = other
                target -= counts[other] * rates[other]
                if target < 0:
                    break
        departures[hop] += 1.0
    return now
