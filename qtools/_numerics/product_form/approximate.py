"""Approximate mean value analysis, for networks with too many chains to solve exactly.

Each method guesses the queue that an arrival finds, which is the mean queue with one customer of
its chain removed, and solves Lam and Wong's eqs. 2.27 to 2.29 for the full population alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qtools._errors import TooLargeError
from qtools._numerics.arrays import Floats, Ints
from qtools._numerics.compiled import kernel
from qtools._numerics.fixed_point import fixed_point
from qtools._numerics.product_form.single_chain import single_chain
from qtools._numerics.product_form.solution import Solution, Speedups
from qtools._numerics.product_form.sparse import Hops, hops_of, stretch_at

_TOLERANCE = 1e-11
_LINEARIZER_TOLERANCES = (1e-5, 1e-6, 1e-8)  # of its three rounds; only the last sets the answer
_PLAIN_STEPS = 300  # substitution is cheapest, but crawls when populations are large
_MOST_WORK = 1e8  # chains x hops for Linearizer, or customers x hops for Reiser's heuristic
_LEAST_CAPACITY = 1e-9  # the share of a server that the other chains are taken to leave
_REMEDY = "Use another method."


@kernel
def substitute(
    hops: Hops,
    demands: Floats,
    populations: Floats,
    think_times: Floats,
    corrections: Floats,
    queues: Floats,
    throughputs: Floats,
    steps: int,
    tolerance: float,
) -> bool:
    """Improve `queues`, by hop, at most `steps` times; return whether they settled.

    An arrival finds the whole queue, less its own share q / N, plus its hop's correction.
    """
    starts, stations, knot_starts, knots = hops
    totals, stays = np.empty(len(knot_starts) - 1), np.empty(len(queues))
    for _ in range(steps):
        totals[:] = 0.0
        for hop in range(len(queues)):
            totals[np.uint64(stations[hop])] += queues[hop]
        settled = True
        for chain in range(len(populations)):
            first, last = np.uint64(starts[chain]), np.uint64(starts[chain + 1])
            own_share, cycle = 1.0 / max(populations[chain], 1.0), think_times[chain]
            for hop in range(first, last):
                station = stations[hop]
                found = totals[np.uint64(station)] - own_share * queues[hop] + corrections[hop]
                stretch = 1.0 + max(found, 0.0)
                if len(knots) and knot_starts[station + 1] > knot_starts[station]:
                    low, high = knot_starts[station], knot_starts[station + 1]
                    stretch = stretch_at(knots, low, high, max(found, 0.0))
                stays[hop] = demands[hop] * stretch
                cycle += stays[hop]
            throughputs[chain] = populations[chain] / cycle if populations[chain] else 0.0
            for hop in range(first, last):
                queue = throughputs[chain] * stays[hop]
                change = queue - queues[hop]
                settled &= abs(change) <= tolerance * max(queue, 1.0)
                totals[np.uint64(stations[hop])] += change
                queues[hop] = queue
        if settled:
            return True
    return False


class _Network:
    """The arguments that all three methods take, by hop."""

    def __init__(
        self,
        demands: ArrayLike,
        populations: ArrayLike,
        think_times: ArrayLike | None,
        speedups: Speedups | None,
    ) -> None:
        dense = np.asarray(demands, float)
        self.shape = dense.shape
        self.counts: Ints = np.array(populations, np.int64)
        self.populations = self.counts.astype(float)
        self.think_times = np.zeros(len(self.counts))
        self.think_times[:] = 0.0 if think_times is None else think_times
        self.hops = hops_of((dense > 0) & (self.counts > 0), self.counts, speedups or {})
        self.chains = np.repeat(np.arange(len(self.counts)), np.diff(self.hops.starts))
        self.demands = dense[self.hops.stations, self.chains]
        self.throughputs = np.zeros(len(self.counts))
        self.capacities = np.ones(len(dense))
        for station, speeds in (speedups or {}).items():
            self.capacities[station] = np.max(speeds)

    def settle(
        self, populations: Floats, corrections: Floats, queues: Floats, tolerance: float, what: str
    ) -> Floats:
        """The queues by hop, from the guess `queues`. It leaves their throughputs behind."""

        def improve(guess: Floats, steps: int) -> bool:
            given = self.hops, self.demands, populations, self.think_times, corrections
            return substitute(*given, guess, self.throughputs, steps, tolerance)

        def update(guess: Floats) -> Floats:
            guess = guess.copy()
            improve(guess, 10)
            return guess

        if improve(queues, _PLAIN_STEPS):
            return queues
        limits = populations[self.chains]
        return fixed_point(
            update, queues, what=what, remedy=_REMEDY, lower=0.0, upper=limits, tolerance=tolerance
        ).value

    def schweitzer(self, what: str) -> Floats:
        zeros = np.zeros(len(self.demands))
        return self.settle(self.populations, zeros, zeros.copy(), _TOLERANCE, what)

    def totals(self, by_hop: Floats) -> Floats:
        return np.bincount(self.hops.stations, by_hop, self.shape[0]).astype(float)

    def keep_within_capacity(self, queues: Floats) -> None:
        """Slow the chains of a station that the guess overloads; their customers wait there."""
        utilisations = self.totals(self.throughputs[self.chains] * self.demands) / self.capacities
        by_hop = utilisations[self.hops.stations]
        for chain in np.unique(self.chains[by_hop > 1]):
            first, last = self.hops.starts[chain : chain + 2]
            busiest = first + by_hop[first:last].argmax()
            lost = self.throughputs[chain] * (1 - 1 / by_hop[busiest])
            self.throughputs[chain] -= lost
            queues[busiest] += lost * self.think_times[chain]

    def solution(self, queues: Floats) -> Solution:
        self.keep_within_capacity(queues)
        queue_lengths = np.zeros(self.shape)
        queue_lengths[self.hops.stations, self.chains] = queues
        totals = self.totals(queues)
        stretch = 1.0 + totals
        for station in np.flatnonzero(np.diff(self.hops.knot_starts)):
            low, high = self.hops.knot_starts[station : station + 2]
            stretch[station] = stretch_at(self.hops.knots, low, high, totals[station])
        return Solution(self.throughputs, queue_lengths, stretch)


def schweitzer(
    demands: ArrayLike,
    populations: ArrayLike,
    think_times: ArrayLike | None = None,
    speedups: Speedups | None = None,
) -> Solution:
    """Bard and Schweitzer: removing a customer shrinks its own chain's queues in proportion."""
    network = _Network(demands, populations, think_times, speedups)
    return network.solution(network.schweitzer("Schweitzer's approximation"))


def linearizer(
    demands: ArrayLike,
    populations: ArrayLike,
    think_times: ArrayLike | None = None,
    speedups: Speedups | None = None,
) -> Solution:
    """Chandy and Neuse's Linearizer, with de Souza e Silva and Muntz's sums over chains.

    Each of three rounds also solves the network with one customer fewer in each chain. That
    measures how removing a customer moves the fraction of every chain that is at each station,
    and the next round takes those moves to be the same at all the populations that it solves.
    """
    network = _Network(demands, populations, think_times, speedups)
    what, hops, chains = "Linearizer", network.hops, network.chains
    if len(network.counts) * len(chains) > _MOST_WORK:
        raise TooLargeError(
            f"Linearizer would solve {len(network.counts):,} networks of {len(chains):,} hops "
            "each, three times over."
        )
    # moves[rows[h] + places[g]], for two hops at one station: the change in the fraction of h's
    # chain that is there, when a customer of g's chain is removed.
    degrees = np.bincount(hops.stations, minlength=network.shape[0])
    by_station = np.argsort(hops.stations, kind="stable")
    firsts = np.concatenate([[0], np.cumsum(degrees)])
    places = np.argsort(by_station) - firsts[hops.stations]
    rows = np.concatenate([[0], np.cumsum(degrees[hops.stations])])
    meetings = _Meetings(chains, by_station, firsts, places, rows)

    moves, corrections = np.zeros(rows[-1]), np.zeros(len(chains))
    queues = network.schweitzer(what)
    for tolerance in _LINEARIZER_TOLERANCES:
        new_moves, new_corrections = np.zeros_like(moves), np.zeros_like(corrections)
        for chain in np.flatnonzero(np.diff(hops.starts)).tolist():
            fewer = network.populations.copy()
            fewer[chain] -= 1
            guess, shifted = queues.copy(), corrections.copy()
            _remove_customer(hops, meetings, chain, fewer, moves, guess, shifted)
            reduced = network.settle(fewer, shifted, guess, tolerance, what)
            _measure(hops, meetings, chain, fewer, queues, reduced, new_moves, new_corrections)
        moves, corrections = new_moves, new_corrections
        queues = network.settle(network.populations, corrections, queues, _TOLERANCE, what)
    return network.solution(queues)


class _Meetings(NamedTuple):
    """Which hops share a station: m has `by_station[firsts[m]:firsts[m + 1]]`."""

    chains: Ints
    by_station: Ints
    firsts: Ints
    places: Ints
    rows: Ints


@kernel
def _remove_customer(
    hops: Hops,
    meetings: _Meetings,
    chain: int,
    fewer: Floats,
    moves: Floats,
    queues: Floats,
    corrections: Floats,
) -> None:
    """Adapt the full network's `queues` and `corrections` to one customer fewer in `chain`."""
    for own in range(hops.starts[chain], hops.starts[chain + 1]):
        queues[own] *= fewer[chain] / (fewer[chain] + 1)
        first, last = meetings.firsts[hops.stations[own]], meetings.firsts[hops.stations[own] + 1]
        for place in range(last - first):
            corrections[meetings.by_station[first + place]] -= moves[meetings.rows[own] + place]


@kernel
def _measure(
    hops: Hops,
    meetings: _Meetings,
    chain: int,
    fewer: Floats,
    full: Floats,
    reduced: Floats,
    moves: Floats,
    corrections: Floats,
) -> None:
    """Record what removing a customer of `chain` did at the stations that it visits."""
    for own in range(hops.starts[chain], hops.starts[chain + 1]):
        first, last = meetings.firsts[hops.stations[own]], meetings.firsts[hops.stations[own] + 1]
        for hop in meetings.by_station[first:last]:
            left = fewer[meetings.chains[hop]]
            if left:
                move = reduced[hop] / left - full[hop] / (left + (hop == own))
                moves[meetings.rows[hop] + meetings.places[own]] = move
                corrections[own] += left * move


def reiser(
    demands: ArrayLike, populations: ArrayLike, think_times: ArrayLike | None = None
) -> Solution:
    """Reiser's heuristic for single servers (Lam and Wong, eqs. 2.26 to 2.32).

    Removing a customer shrinks only its own chain's queues, by as much as it would if that chain
    were alone on the capacity that the others leave.
    """
    network = _Network(demands, populations, think_times, None)
    what, hops, size = "Reiser's heuristic", network.hops, len(network.demands)
    if network.populations[network.chains].sum() > _MOST_WORK / 100:
        raise TooLargeError(
            f"{what} would solve each chain at every population up to {network.counts.max():,} "
            "in each of its steps."
        )

    def update(state: Floats) -> Floats:
        queues, loads = state[:size].copy(), state[size:]
        others = network.totals(loads)[hops.stations] - loads
        slowed = network.demands / np.maximum(1.0 - others, _LEAST_CAPACITY)  # eq. 2.31
        corrections = queues / network.populations[network.chains]
        _subtract_last_customer(hops, slowed, network.counts, network.think_times, corrections)
        given = hops, network.demands, network.populations, network.think_times, corrections
        substitute(*given, queues, network.throughputs, 1, 0.0)
        return np.concatenate([queues, network.throughputs[network.chains] * network.demands])

    queues = network.schweitzer(what)
    start = np.concatenate([queues, network.throughputs[network.chains] * network.demands])
    state = fixed_point(update, start, what=what, remedy=_REMEDY, lower=0.0, tolerance=1e-10).value
    return network.solution(state[:size])


@kernel
def _subtract_last_customer(
    hops: Hops, demands: Floats, populations: Ints, think_times: Floats, corrections: Floats
) -> None:
    """Subtract q(N) - q(N - 1) of each chain on its own (eq. 2.32) from `corrections`."""
    for chain in range(len(populations)):
        first, last, n = hops.starts[chain], hops.starts[chain + 1], populations[chain]
        if first < last:
            queues = np.empty((n + 1, last - first))
            single_chain(demands[first:last], think_times[chain], n, np.empty(n + 1), queues)
            for hop in range(first, last):
                corrections[hop] -= queues[n, hop - first] - queues[n - 1, hop - first]
