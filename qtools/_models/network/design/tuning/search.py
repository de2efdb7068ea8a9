"""A local search over windows and input limits, by analysis.

It climbs log(throughput) - weight x log(delay), which at weight 1 is the logarithm of power.
Under a delay bound it bisects the weight, which traces the best trade-offs, and then climbs the
throughput itself from the best of them that is within the bound. A small network has every
single and paired change analysed. In a large one a cheap estimate ranks the changes of window,
and the analysis accepts them in batches.
"""

import math
from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from qtools._models.network.design.estimates import Performance
from qtools._models.network.design.tuning.settings import MOST_WINDOW, Setting, Settings

Move = tuple[int, int]  # a place in the setting, and its new value

# Limits on work, in operations; about 1e8 take a second.
_MOST_SWEEP = 5e7
_MOST_PAIRS = 2e8
_MOST_REFUSALS = 6  # of batches in one round
_SMALL_GAIN = 2e-4  # of a round, after which a large network's climb ends

_WINDOW_PRICE = 5e-4  # of the mean log window, so that none grows for a negligible gain
_CHANGE_PRICE = 1e-6  # of each input limit that changes
_BREACH = 1e3  # puts any setting beyond the delay bound below all those within it
_SCALES = (0, 0.5, 1, 1.5, 2, 3, 5, 8, 16, 32, 64)  # of the windows that just fill the pipes


class Goal(NamedTuple):
    """`weight` prices delay. With a `bound`, only throughput counts, and the weight only guides."""

    weight: float = 1.0
    bound: float | None = None

    def trade_off(self, found: Performance) -> float:
        return math.log(found.throughput) - self.weight * math.log(found.delay)

    def score(self, found: Performance | None) -> float:
        if found is None:
            return -math.inf
        if self.bound is None:
            return self.trade_off(found)
        if found.delay > self.bound:
            return -_BREACH * (2 + math.log(found.delay / self.bound))
        return math.log(found.throughput)


class Search:
    """Every setting that it returns is proved free of deadlock."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.cut_short = False
        self._fair = settings.fair_shares()
        self._shares = self._fair / self._fair.sum()
        self._limit = math.inf

    def best(self, bound: float | None, work: float, *known: Setting) -> tuple[Setting, Goal]:
        """The best setting found within about so much more `work`, and the goal it ended with."""
        began, goal = self.settings.work, Goal()
        self._limit = began + work * (0.4 if bound else 1)
        starts = sorted([*known, *self._seeds(goal)], key=lambda s: -self.merit(goal, s))
        found = [self._climb(goal, start) for start in starts[: 4 if self._small else 1]]
        if bound is not None:
            self._limit = began + 0.8 * work
            low, high = math.log(1e-3), math.log(1e3)  # the weights, around that of power
            setting = max(found, key=lambda s: self.merit(goal, s))
            for _ in range(7):
                performance = self.settings.solve(setting)
                if performance is None or performance.delay > bound:
                    low = math.log(goal.weight)
                else:
                    high = math.log(goal.weight)
                goal = Goal(math.exp((low + high) / 2))
                start = max([*found, *self._seeds(goal)], key=lambda s: self.merit(goal, s))
                found.append(setting := self._climb(goal, start))
            self._limit, goal = began + work, Goal(goal.weight, bound)
            starts = sorted({*found, *starts}, key=lambda s: (-self.merit(goal, s), s))
            found = [self._climb(goal, start) for start in starts[: 3 if self._small else 1]]
        setting = max(found, key=lambda s: self.merit(goal, s))
        while (paired := self._best_pair(goal, setting)) != setting:
            setting = self._climb(goal, paired)
        self.cut_short = self._spent
        return setting, goal

    def merit(self, goal: Goal, setting: Setting) -> float:
        """The goal's score, less small prices that break near-ties towards the simpler advice."""
        return goal.score(self.settings.solve(setting)) - self._price(setting)

    def _price(self, setting: Setting) -> float:
        count = self.settings.circuits
        changes = np.not_equal(setting[count:], self.settings.present[count:]).sum()
        return _WINDOW_PRICE * (self._shares @ np.log(setting[:count])) + _CHANGE_PRICE * changes

    @property
    def _spent(self) -> bool:
        return self.settings.work > self._limit

    @property
    def _small(self) -> bool:
        return 2 * len(self.settings.most) * self.settings.analyst.operations <= _MOST_SWEEP

    def _seeds(self, goal: Goal) -> Iterator[Setting]:
        """For a few levels of the input limits, the best of a ladder of windows."""
        settings, layout = self.settings, self.settings.layout
        hop_times = layout.route_probability[layout.hop_route] / layout.queue_rate[layout.hop_queue]
        round_trip = np.bincount(layout.route_circuit[layout.hop_route], hop_times)
        pipes = self._fair * (round_trip + layout.ack_delay)
        ladder = [np.clip(np.ceil(c * pipes - 1e-9), 1, MOST_WINDOW).astype(int) for c in _SCALES]
        buffers = np.array(settings.most[settings.circuits :])
        levels = [np.ceil(share * buffers).astype(int) for share in (1, 0.6, 0.3, 1e-9)]
        for limits in dict.fromkeys(tuple(level.tolist()) for level in levels):
            best, merit = None, -math.inf
            for setting in dict.fromkeys((*windows.tolist(), *limits) for windows in ladder):
                if self._spent or not settings.safe(setting) or self.merit(goal, setting) < merit:
                    break
                best, merit = setting, self.merit(goal, setting)
            if best:
                yield best
        yield settings.tightest
        if max(settings.present) <= max(settings.most) and settings.safe(settings.present):
            yield settings.present

    def _climb(self, goal: Goal, setting: Setting) -> Setting:
        refused: set[Move] = set()
        before, count, everything = None, self.settings.circuits, range(len(setting))
        while setting != before and not self._spent:
            before = setting
            for places in (everything[:count], everything[count:]):
                for step in (-1, 1):
                    together = [(place, setting[place] + step) for place in places]
                    setting = self._try(goal, setting, together)
            if self._small:
                singly = everything
            else:
                setting = self._in_batches(goal, setting, refused)
                singly = everything[count:] if self._stalled(goal, before, setting) else range(0)
            for place in singly:
                for value in self._values(setting, place):
                    setting = self._try(goal, setting, [(place, value)])
            if not self._small and self._stalled(goal, before, setting):
                break
        return setting

    def _stalled(self, goal: Goal, before: Setting, after: Setting) -> bool:
        return not self.merit(goal, after) > self.merit(goal, before) + _SMALL_GAIN

    def _values(self, setting: Setting, place: int) -> list[int]:
        """What one window or limit might become: its neighbours, and a stride either way."""
        value, most = setting[place], self.settings.most[place]
        near = [value + 1, value - 1, value + value // 3, value - value // 4]
        if value > 30:
            near += [value + value // 15, value - value // 15]
        if place >= self.settings.circuits:
            near += [self.settings.present[place], value // 2]
        return [other for other in dict.fromkeys(near) if 1 <= other <= most and other != value]

    def _moved(self, setting: Setting, moves: list[Move]) -> Setting:
        values = list(setting)
        for place, value in moves:
            values[place] = min(max(value, 1), self.settings.most[place])
        return tuple(values)

    def _try(self, goal: Goal, setting: Setting, moves: list[Move]) -> Setting:
        """The setting after `moves` if that is better and safe, and otherwise the same one."""
        moved = self._moved(setting, moves)
        if self._spent or self.settings.known_unsafe(moved):
            return setting
        better = self.merit(goal, moved) > self.merit(goal, setting) + 1e-9
        return moved if better and self.settings.safe(moved) else setting

    def _in_batches(self, goal: Goal, setting: Setting, refused: set[Move]) -> Setting:
        """Try all the changes of window that look good; split a batch that is refused."""

        def estimate(moved: Setting) -> float:
            found = self.settings.estimate(self.settings.layout_at(moved))
            return goal.trade_off(found) - self._price(moved)

        def best_move(place: int) -> tuple[float, Move | None]:
            """The estimate has one peak, so only the first direction that rises is followed."""
            values = [v for v in self._values(setting, place) if (place, v) not in refused]
            larger = sorted(v for v in values if v > setting[place])
            smaller = sorted((v for v in values if v < setting[place]), reverse=True)
            gain, move = 1e-9, None
            for side in (larger, smaller):
                for value in side:
                    rise = estimate(self._moved(setting, [(place, value)])) - here
                    if rise <= gain:
                        break
                    gain, move = rise, (place, value)
                if move:
                    break
            return round(gain, 11), move

        here = estimate(setting)
        found = [best_move(place) for place in range(self.settings.circuits) if not self._spent]
        gains = {move: gain for gain, move in found if move}
        batches, refusals = [sorted(gains, key=lambda move: -gains[move])], 0
        while batches and refusals < _MOST_REFUSALS:
            batch = batches.pop()
            if (moved := self._try(goal, setting, batch)) != setting:
                setting = moved
            elif len(batch) > 1:
                refusals += 1
                batches += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
            else:
                refused.update(batch)
        return setting

    def _best_pair(self, goal: Goal, setting: Setting) -> Setting:
        """Two changes at once can trade one circuit, or a window and a limit, for another."""
        if 2 * len(setting) ** 2 * self.settings.analyst.operations > _MOST_PAIRS:
            return setting
        for places in combinations(range(len(setting)), 2):
            for steps in product((-1, 1), repeat=2):
                moves = [(p, setting[p] + step) for p, step in zip(places, steps, strict=True)]
                setting = self._try(goal, setting, moves)
        return setting
