"""A local search over windows and input limits, judged by analysis or by short simulations.

It climbs benefit - weight x log(delay). If that breaks a delay bound it bisects the weight, which
traces the best trade-offs, and then climbs the goal itself from the best of them that is within
the bound. A small network has every single and paired change tried. In a large one a cheap
estimate ranks the changes of window, and the judge accepts them in batches.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations, product
from typing import Protocol

import numpy as np

from qtools._models.network.design.analyst import MOST_WINDOW
from qtools._models.network.design.estimates import Performance
from qtools._models.network.design.tuning.goals import Goal
from qtools._models.network.design.tuning.settings import (
    Setting,
    Settings,
    fair_shares,
)

Move = tuple[int, int]  # a place in the setting, and its new value

# Limits on work, in operations; about 1e8 take a second. A climb takes some ten rounds, and a
# whole search should take seconds.
_MOST_SWEEP = 5e7  # for one round of single changes; a network that needs more is large
_MOST_PAIRS = 3e8  # for one round of paired changes, which follows only the best climb
_MOST_REFUSALS = 6  # of batches in one round: by then they have been halved to 1/64
_SMALL_GAIN = 2e-4  # of a round, which ends a large network's climb: ten more would add 0.2%
FEW_PLACES = 16  # so many windows and limits can each be varied in simulation, within seconds

# Under a bound, the parts of the work that are spent by the end of the first two stages: the
# climb without the bound, and the bisection. The last fifth is for the goal itself.
_STAGES = (0.4, 0.8)
_HEAVIEST = 1e3  # the weight at which throughput is all but ignored
_BISECTIONS = 7  # from the goal's own weight to that one, which leave it known to 10%
_STARTS = 4  # climbs in a small network, where deadlock cuts the settings into separate hills

_WINDOW_PRICE = 5e-4  # of the mean log window: a window doubles only for a gain of 0.03%
_CHANGE_PRICE = 1e-6  # of each input limit that changes, which only breaks ties

# The first windows are these multiples of those that just fill the paths. The most power lies
# near 1, and the most throughput far above. A long path is sensitive, so the steps are close there.
_SCALES = (0, 0.5, 0.8, 1, 1.2, 1.5, 2, 3, 5, 8, 16, 32, 64)
_LIMIT_SHARES = (1, 0.6, 0.3, 0)  # of the buffers; the last gives a limit of 1
_FACTORS = (0.5, 0.8, 1.25, 2)  # for all windows at once, which no one circuit would gain from
_STRIDES = (4, 15, 60, 250)  # a value moves by these parts of itself, so thousands move as fast
_WIDE = 4  # times its input limit: a window at which the limit is what holds a circuit back


class Judge(Protocol):
    """Says how a setting performs. A change must gain more than its `noise` to be believed."""

    noise: float

    def solve(self, setting: Setting) -> Performance | None: ...


class Search:
    """Every setting that it returns is proved free of deadlock."""

    def __init__(self, settings: Settings, judge: Judge) -> None:
        self.settings, self._judge = settings, judge
        self.cut_short = False
        fair = fair_shares(settings.layout)
        self._shares = fair / fair.sum()
        self._limit = math.inf

    def best(self, goal: Goal, work: float, *known: Setting) -> tuple[Setting, Goal]:
        """The best setting found within about so much more `work`, and the goal with its guide."""
        began, bounded = self.settings.work, goal.max_delay < math.inf
        guide = goal.priced(goal.weight)
        self._limit = began + work * (_STAGES[0] if bounded else 1)
        starts = self._ranked(guide, [*known, *self._seeds(guide)])
        found = self._climb_from(guide, starts)
        if bounded:
            self._limit = began + work * _STAGES[1]
            low, high = guide.weight, _HEAVIEST
            slack = self._within(goal, self._ranked(guide, found)[0])
            for _ in range(0 if slack else _BISECTIONS):
                guide = goal.priced(math.sqrt(low * high))
                start = self._ranked(guide, [*found, *self._seeds(guide)])[0]
                found.append(self._climb(guide, start))
                low, high = (
                    (low, guide.weight) if self._within(goal, found[-1]) else (guide.weight, high)
                )
            self._limit, guide = began + work, goal._replace(guide=guide.weight)
            found = self._climb_from(guide, self._ranked(guide, [*found, *starts]))
        setting = self._climb_in_pairs(guide, self._ranked(guide, found)[0])
        self.cut_short = self._spent
        return setting, guide

    def polish(self, goal: Goal, work: float, known: Iterable[Setting], afresh: bool) -> Setting:
        """Climb from the best of the `known` settings, with a judge too dear for `best`.

        With `afresh` they may all be far out, so the usual first settings are tried too.
        """
        self._limit = self.settings.work + work
        tried: list[Setting] = []
        for setting in known:
            if not (tried and self._spent):
                self._judge.solve(setting)
                tried.append(setting)
        starts = self._ranked(goal, [*tried, *(self._seeds(goal) if afresh else ())])
        setting, before = starts[0], None
        while setting != before and not self._spent:
            before = setting
            setting = self._all_at_once(goal, setting)
            if len(setting) <= FEW_PLACES:
                setting = self._singly(goal, setting, range(len(setting)), strides=2)
                setting = self._trade_windows_for_limits(goal, setting)
        return setting

    def merit(self, goal: Goal, setting: Setting) -> float:
        """The goal's score, less small prices that break near-ties towards the simpler advice."""
        return goal.score(self._judge.solve(setting)) - self._price(setting)

    def _within(self, goal: Goal, setting: Setting) -> bool:
        found = self._judge.solve(setting)
        return found is not None and goal.excess(found) <= 1

    def _ranked(self, goal: Goal, settings: Iterable[Setting]) -> list[Setting]:
        return sorted(set(settings), key=lambda setting: (-self.merit(goal, setting), setting))

    def _price(self, setting: Setting) -> float:
        count = self.settings.circuits
        changes = np.not_equal(setting[count:], self.settings.present[count:]).sum()
        return _WINDOW_PRICE * (self._shares @ np.log(setting[:count])) + _CHANGE_PRICE * changes

    @property
    def _spent(self) -> bool:
        return self.settings.work > self._limit

    @property
    def _small(self) -> bool:
        return 2 * len(self.settings.most) * self.settings.usual_work <= _MOST_SWEEP

    def _seeds(self, goal: Goal) -> Iterator[Setting]:
        """For a few levels of the input limits, the best of a ladder of windows."""
        settings, pipes = self.settings, self.settings.filling_windows()
        ladder = [np.clip(np.ceil(c * pipes - 1e-9), 1, MOST_WINDOW).astype(int) for c in _SCALES]
        buffers = np.array(settings.most[settings.circuits :])
        levels = [np.ceil(share * buffers).clip(1).astype(int) for share in _LIMIT_SHARES]
        for limits in dict.fromkeys(tuple(level.tolist()) for level in levels):
            best, merit = None, -math.inf
            for setting in dict.fromkeys((*windows.tolist(), *limits) for windows in ladder):
                if self._spent or not settings.safe(setting):
                    break
                if self.merit(goal, setting) < merit - self._judge.noise:
                    break
                best, merit = setting, self.merit(goal, setting)
            if best:
                yield best
        yield settings.tightest
        if max(settings.present) <= max(settings.most):
            yield from self._made_safe(settings.present)

    def _made_safe(self, setting: Setting) -> Iterator[Setting]:
        """The setting if it is safe; or else with its windows, or its limits, cut until it is."""
        if self.settings.safe(setting):
            yield setting
            return
        count, everything = self.settings.circuits, range(len(setting))
        for places in (everything[:count], everything[count:]):
            safe, unsafe = 0, max((setting[p] for p in places), default=0)
            while unsafe - safe > 1:
                cap = (safe + unsafe) // 2
                capped = self._moved(setting, [(p, min(setting[p], cap)) for p in places])
                safe, unsafe = (cap, unsafe) if self.settings.safe(capped) else (safe, cap)
            if safe:
                yield self._moved(setting, [(p, min(setting[p], safe)) for p in places])

    def _climb_from(self, goal: Goal, starts: list[Setting]) -> list[Setting]:
        return [self._climb(goal, start) for start in starts[: _STARTS if self._small else 1]]

    def _climb(self, goal: Goal, setting: Setting) -> Setting:
        refused: set[Move] = set()
        before, count, everything = None, self.settings.circuits, range(len(setting))
        while setting != before and not self._spent:
            before = setting
            setting = self._all_at_once(goal, setting)
            if self._small:
                setting = self._singly(goal, setting, everything)
                if setting == before:
                    setting = self._trade_windows_for_limits(goal, setting)
                continue
            setting = self._in_batches(goal, setting, refused)
            if self._stalled(goal, before, setting):
                setting = self._singly(goal, setting, everything[count:])
            if self._stalled(goal, before, setting):
                break
        return setting

    def _stalled(self, goal: Goal, before: Setting, after: Setting) -> bool:
        return not self.merit(goal, after) > self.merit(goal, before) + _SMALL_GAIN

    def _all_at_once(self, goal: Goal, setting: Setting) -> Setting:
        """Change every window, or every limit, alike; and for fairness, each by its shortfall."""
        count, everything = self.settings.circuits, range(len(setting))
        for places, step in product((everything[:count], everything[count:]), (-1, 1)):
            setting = self._try(goal, setting, [(p, setting[p] + step) for p in places])
        for factor in _FACTORS:
            setting = self._try(goal, setting, _scaled(setting[:count], factor))
        if goal.name == "fair" and (found := self._judge.solve(setting)):
            shortfall = goal.shares / found.throughputs
            windows = setting[:count]
            for level in (np.exp(np.log(shortfall).mean()), shortfall.max(), shortfall.min()):
                setting = self._try(goal, setting, _scaled(windows, shortfall / level))
        return setting

    def _singly(
        self, goal: Goal, setting: Setting, places: range, strides: int | None = None
    ) -> Setting:
        for place in places:
            for value in self._values(setting, place, strides):
                setting = self._try(goal, setting, [(place, value)])
        return setting

    def _values(self, setting: Setting, place: int, strides: int | None = None) -> list[int]:
        """What one window or limit might become: a few strides either way, the longest first."""
        value, most = setting[place], self.settings.most[place]
        steps = [*dict.fromkeys(max(value // part, 1) for part in (*_STRIDES, value))][:strides]
        near = [value + sign * step for step in steps for sign in (1, -1)]
        if place >= self.settings.circuits and strides is None:
            near += [self.settings.present[place], value // 2]
        return [other for other in dict.fromkeys(near) if 1 <= other <= most and other != value]

    def _trade_windows_for_limits(self, goal: Goal, setting: Setting) -> Setting:
        """Either can hold a node's circuits back, and each is idle while the other does."""
        for place, circuits in self.settings.entering.items():
            limit, most = setting[place], self.settings.most[place]
            for tighter in {1, limit - 1} - {0, limit}:
                wide = [(c, max(2 * setting[c], _WIDE * tighter)) for c in circuits]
                setting = self._try(goal, setting, [(place, tighter), *wide])
            for looser, window in product({limit + 1, most} if limit < most else (), (1, 2)):
                narrow = [(c, min(setting[c], limit + window - 1)) for c in circuits]
                setting = self._try(goal, setting, [(place, looser), *narrow])
        return setting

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
        if self._judge is not self.settings and not self.settings.safe(moved):
            return setting  # the proof is cheaper than a simulation, though not than an analysis
        better = self.merit(goal, moved) > self.merit(goal, setting) + self._judge.noise
        return moved if better and self.settings.safe(moved) else setting

    def _in_batches(self, goal: Goal, setting: Setting, refused: set[Move]) -> Setting:
        """Try all the changes of window that look good; split a batch that is refused."""

        def estimate(moved: Setting) -> float:
            self.settings.report(f"{len(self.settings.solved):,} settings analysed")
            found = self.settings.estimate(self.settings.layout_at(moved))
            return goal.trade_off(found) - self._price(moved)

        def best_move(place: int) -> tuple[float, Move | None]:
            """The estimate has one peak, so only the first direction that rises is followed."""
            values = [v for v in self._values(setting, place, 2) if (place, v) not in refused]
            larger = sorted(v for v in values if v > setting[place])
            smaller = sorted((v for v in values if v < setting[place]), reverse=True)
            gain, move = self._judge.noise, None
            for side in (larger, smaller):
                for value in side:
                    rise = estimate(self._moved(setting, [(place, value)])) - here
                    if rise <= gain:
                        break
                    gain, move = rise, (place, value)
                if move:
                    break
            return round(gain, 11), move  # so that round-off does not order equal circuits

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

    def _climb_in_pairs(self, goal: Goal, setting: Setting) -> Setting:
        """Two changes at once can trade one circuit, or a window and a limit, for another."""
        if 2 * len(setting) ** 2 * self.settings.usual_work > _MOST_PAIRS:
            return setting
        while True:
            before = setting
            for first, second in combinations(range(len(setting)), 2):
                near = self._values(setting, first, 2), self._values(setting, second, 2)
                for one, other in product(*near):
                    setting = self._try(goal, setting, [(first, one), (second, other)])
            if setting == before:
                return setting
            setting = self._climb(goal, setting)


def _scaled(windows: Setting, factors: np.ndarray | float) -> list[Move]:
    scaled = np.rint(np.minimum(np.multiply(windows, factors), MOST_WINDOW))
    return list(enumerate(scaled.astype(int).tolist()))
