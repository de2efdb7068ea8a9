"""Lam and Hsieh's heuristic (section 4.3): move money between two links while that helps.

The paper gives only the outline. Here the pairs are tried in order of the gap between their
gains per unit of money. An assignment that breaks the delay bounds by less is always the better
one, so the search first becomes feasible and then raises the throughput.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from qtools._models.network.design.capacity.problem import Problem
from qtools._numerics.arrays import Floats

_GAIN = 1e-12  # anything smaller is round-off
_SMALLEST_MOVE = 1e-6  # of the giver's capacity
_MOST_TRIALS = 20_000
_MOST_PAIRS = 400


def rank(outcome: Floats) -> tuple[float, float]:
    """Larger is better: first the breach of the bounds, negated, and then the objective."""
    return -float(np.maximum(outcome[1:], 0).sum()), float(outcome[0])


class Deviation:
    """One search. `levels` are the capacities on sale, in order; None if any can be bought."""

    def __init__(self, problem: Problem, levels: Floats | None) -> None:
        self._problem, self._market, self._levels = problem, problem.market, levels
        self._trials = 0

    @property
    def exhausted(self) -> bool:
        """Whether the search stopped at its limit."""
        return self._trials >= _MOST_TRIALS

    def improve(self, start: Floats) -> Floats:
        """Deviate capacity from `start`, which is within the budget, until no move helps."""
        capacities, outcome, share = start, self._outcome(start), 0.5
        while share >= _SMALLEST_MOVE and not self.exhausted:
            pairs = self._pairs(capacities, outcome)
            breach, objective = rank(outcome)
            for moved in self._moves(capacities, pairs, share, bounded=len(outcome) > 1):
                new_breach, new_objective = rank(found := self._outcome(moved))
                if new_breach > breach * (1 - _GAIN) or (
                    new_breach >= breach and new_objective > objective + _GAIN
                ):
                    capacities, outcome = moved, found
                    break
            else:
                share = share / 2 if self._levels is None else 0.0
        return capacities

    def _outcome(self, capacities: Floats) -> Floats:
        self._trials += 1
        return self._problem.outcome(capacities)

    def _pairs(self, capacities: Floats, outcome: Floats) -> Iterator[tuple[int, int]]:
        """Givers and takers, the most promising first."""
        problem, breached = self._problem, outcome[1:] > 0
        if breached.any():
            slopes = -problem.jacobian(capacities)[1:][breached].sum(axis=0)
        else:
            slopes = problem.gradient(capacities)
        links = np.flatnonzero(problem.free)
        self._trials += len(links)
        gains = (slopes / self._prices(capacities))[links]
        gains = np.round(gains / max(np.abs(gains).max(), 1e-300), 9)  # equal links stay in order
        gaps = gains[:, None] - gains[None, :]
        for pair in np.argsort(gaps, axis=None, kind="stable"):
            giver, taker = divmod(int(pair), len(links))
            if giver != taker and capacities[links[giver]] > problem.least[links[giver]]:
                yield links[giver], links[taker]

    def _prices(self, capacities: Floats) -> Floats:
        """The cost of a unit of capacity: at the margin, or between the neighbouring levels."""
        if self._levels is None:
            return np.maximum(self._market.marginal_costs(capacities), 1e-300)
        places = np.searchsorted(self._levels, capacities)
        low, high = (self._levels.take(places + step, mode="clip") for step in (-1, 1))
        rise = self._market.costs(high) - self._market.costs(low)
        return np.where(rise > 0, rise, 1e-30) / np.where(high > low, high - low, 1)

    def _moves(
        self, capacities: Floats, pairs: Iterator[tuple[int, int]], share: float, bounded: bool
    ) -> Iterator[Floats]:
        if self._levels is not None:
            yield from self._level_moves(capacities, list(islice(pairs, _MOST_PAIRS)))
            return
        # Without bounds, if the steepest pairs gain nothing then the move is too large.
        for giver, taker in islice(pairs, _MOST_PAIRS if bounded else 3):
            moved = capacities.copy()
            moved[giver] = max(capacities[giver] * (1 - share), self._problem.least[giver])
            only_taker = np.arange(len(moved)) == taker
            yield self._market.spend(self._problem.budget, moved, moved * only_taker)

    def _level_moves(self, capacities: Floats, pairs: list[tuple[int, int]]) -> Iterator[Floats]:
        """Spend what is left; then one link pays for one, several for one, or one for several."""
        givers = list(dict.fromkeys(giver for giver, _ in pairs))
        takers = list(dict.fromkeys([*(taker for _, taker in pairs), *givers]))
        takers = takers or np.flatnonzero(self._problem.free).tolist()
        trades: list[tuple[list[int], list[int]]] = [([], [taker]) for taker in takers]
        trades += [([giver] * 3, [taker]) for giver, taker in pairs]
        trades += [([g for g in givers if g != taker] * 3, [taker]) for taker in takers]
        trades += [([giver], [t for t in takers if t != giver]) for giver in givers]
        for paying, buying in trades:
            moved = self._shifted(capacities, buying[0], +1) if buying else capacities
            for giver in paying:
                if not self._affordable(moved):
                    moved = self._shifted(moved, giver, -1)
            if not self._affordable(moved) or (moved == capacities).all():
                continue
            for taker in buying[1:]:
                raised = self._shifted(moved, taker, +1)
                moved = raised if self._affordable(raised) else moved
            yield moved

    def _shifted(self, capacities: Floats, link: int, step: int) -> Floats:
        assert self._levels is not None
        moved = capacities.copy()
        level = self._levels.take(np.searchsorted(self._levels, moved[link]) + step, mode="clip")
        moved[link] = max(level, self._problem.least[link])
        return moved

    def _affordable(self, capacities: Floats) -> bool:
        return bool(self._market.costs(capacities).sum() <= self._problem.budget * (1 + 1e-12))
