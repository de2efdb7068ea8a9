"""Tune a network: search by analysis, then let simulation judge."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from qtools._errors import InputError
from qtools._models.arguments import checked_plan, positive
from qtools._models.network.description import NetworkDescription
from qtools._models.network.design.tuning.evidence import Evidence, examine
from qtools._models.network.design.tuning.purchases import Purchase, with_buffers_against_deadlock
from qtools._models.network.design.tuning.report import Tuning, report
from qtools._models.network.design.tuning.search import Goal, Search
from qtools._models.network.design.tuning.settings import Setting, Settings
from qtools._numerics.replications import Plan

_WORK = 1.5e9  # operations of the first search; later ones get a third
_MOST_EVENTS = 20_000_000  # of one simulation at the default precision
_TIGHTENINGS = 3
_RIVALS = 3
_DOUBTFUL = 0.03  # a gap between analysis and simulation at which rivals are simulated too
_UNRELIABLE = 0.1


def tune(
    network: NetworkDescription,
    *,
    max_delay: float | None = None,
    budget: float | None = None,
    seed: int = 1,
    precision: float = 0.02,
    workers: int | None = None,
) -> Tuning[Any]:
    """The setting of most power, or of most throughput within `max_delay`, that cannot deadlock."""
    bound = None if max_delay is None else positive("max_delay", max_delay)
    budget = None if budget is None else positive("budget", budget)
    checked_plan(seed, precision, _MOST_EVENTS, workers, None)
    events = min(_MOST_EVENTS * max(1, (0.02 / precision) ** 2), 1e10)
    return _Tuner(network, bound, budget, Plan(seed, precision, int(events), workers)).advise()


class _Tuner:
    def __init__(
        self, network: NetworkDescription, bound: float | None, budget: float | None, plan: Plan
    ) -> None:
        self._network, self._bound, self._plan = network, bound, plan
        self._warnings: list[str] = []
        self._settings = settings = Settings(network)
        self._could_stay = settings.safe(settings.present)
        self._was_unsafe = not self._could_stay
        if not settings.safe(settings.tightest):
            roomier, buffers = with_buffers_against_deadlock(settings)
            self._settings = Settings(roomier)
            self._warnings.append(
                "No windows and input limits rule out deadlock with the present buffers, so every "
                f"node was given at least {buffers}, the fewest that can. More would allow wider "
                "windows."
            )
        self._purchase = None
        if budget is not None:
            self._purchase = Purchase(self._settings, budget)
            market = self._purchase.market
            self._could_stay &= bool(market.costs(market.current).sum() <= budget)
        self._search = Search(self._settings)

    def advise(self) -> Tuning[Any]:
        setting, goal = self._best_by_analysis()
        after = self._examine(setting)
        for _ in range(_TIGHTENINGS):
            if self._bound is None or not self._bound < after.delay < math.inf:
                break
            # Ask the search for as much less delay as it understated.
            expected = self._settings.solve(setting)
            assert expected is not None
            tighter = 0.998 * expected.delay * self._bound / after.delay
            other, goal = self._search.best(tighter, _WORK / 3, setting)
            if other == setting:
                break
            setting, after = other, self._examine(other)

        if self._disagreement(after) > _DOUBTFUL:
            for rival in map(self._examine, self._rivals(goal, setting)):
                after = rival if self._beats(rival, after) else after
        before = after if after.model == self._network else examine(self._network, self._plan)
        if self._could_stay and self._beats(before, after):
            self._warnings.append(
                "In simulation the present settings beat the best that the analysis found, so "
                "they were kept."
            )
            after = before
        confirmed = after.simulation.result is not None and self._within_bound(after)
        self._warnings += [*self._doubts(before, after), *self._losses(before, after)]
        return report(before, after, self._bound, confirmed, self._warnings)

    def _best_by_analysis(self) -> tuple[Setting, Goal]:
        search, bound = self._search, self._bound
        setting, goal = search.best(bound, _WORK / (2 if self._purchase else 1))
        if self._purchase:
            for _ in range(2):
                self._purchase.improve(goal, setting)
                previous, (setting, goal) = setting, search.best(bound, _WORK / 3, setting)
                if setting == previous:
                    break
        found = self._settings.solve(setting)
        if found is None:
            error = self._settings.error
            assert error is not None
            raise type(error)(f"no setting that was tried has a steady state: {error}")
        if bound is not None and found.delay > bound:
            raise InputError(
                f"max_delay = {bound:g}: the least mean delay that was found is {found.delay:.4g} "
                "s. Raise max_delay, or give the links more capacity with budget."
            )
        if search.cut_short:
            self._warnings.append("The search stopped at its limit, so better settings may exist.")
        return setting, goal

    def _examine(self, setting: Setting) -> Evidence:
        network = self._settings.network
        if self._purchase:
            network = self._purchase.market.network(self._purchase.capacities)
        return examine(self._settings.apply(network, setting), self._plan)

    def _rivals(self, goal: Goal, chosen: Setting) -> list[Setting]:
        """The next best safe settings that perform unlike the chosen one and each other."""
        solved = {s: found for s, found in self._settings.solved.items() if found}
        totals = {s: np.log([found.throughput, found.delay]) for s, found in solved.items()}
        picked = [chosen]
        for setting in sorted(solved, key=lambda s: -self._search.merit(goal, s))[:50]:
            distinct = all(np.abs(totals[setting] - totals[other]).max() > 0.02 for other in picked)
            if len(picked) <= _RIVALS and distinct and self._settings.safe(setting):
                picked.append(setting)
        return picked[1:]

    def _within_bound(self, evidence: Evidence) -> bool:
        return self._bound is None or evidence.delay <= self._bound

    def _beats(self, challenger: Evidence, holder: Evidence) -> bool:
        """Whether simulation shows, beyond its noise, that `challenger` serves the goal better."""
        theirs, ours = challenger.simulation.totals, holder.simulation.totals
        if theirs is None or not self._within_bound(challenger):
            return False
        if ours is None:
            return holder.simulation.status != "not solved"
        if self._bound is None:
            return theirs.power - ours.power > math.hypot(theirs.power_ci, ours.power_ci)
        noise = math.hypot(theirs.throughput_ci, ours.throughput_ci)
        return not self._within_bound(holder) or theirs.throughput - ours.throughput > noise

    @staticmethod
    def _disagreement(evidence: Evidence) -> float:
        """The larger relative error of the analysis, beyond the simulation's noise."""
        expected, seen = evidence.analysis.totals, evidence.simulation.totals
        if seen is None:
            return 0.0 if evidence.simulation.status == "not solved" else math.inf
        if expected is None:
            return math.inf
        return max(
            (abs(expected.throughput - seen.throughput) - seen.throughput_ci) / seen.throughput,
            (abs(expected.delay - seen.delay) - seen.delay_ci) / seen.delay,
        )

    def _doubts(self, before: Evidence, after: Evidence) -> Iterator[str]:
        if after.simulation.error:
            yield f"Simulation does not confirm the advice: {after.simulation.error}"
        elif not self._within_bound(after):
            yield (
                f"The advice is not confirmed: its delay comes to {after.delay:.4g} s, above "
                f"max_delay = {self._bound:g}, and no setting was found that stays within it."
            )
        elif after.analysis.error:
            yield (
                "No analysis covers every option of this network, so the search left some out. "
                "Trust the simulated figures."
            )
        elif (gap := self._disagreement(after)) > _UNRELIABLE:
            yield (
                f"Analysis and simulation differ by {gap:.0%} here, so better settings may exist. "
                "Trust the simulated figures."
            )
        if self._was_unsafe:
            yield "The present settings leave room for a deadlock; the advised ones do not."

    def _losses(self, before: Evidence, after: Evidence) -> Iterator[str]:
        """Who pays for the advice."""
        old, new = (e.analysis.result or e.simulation.result for e in (before, after))
        if new is None:
            return
        carried = new.circuits["throughput"]
        served = carried / Settings(after.model).fair_shares()
        starved = served < 0.5 * np.average(served, weights=carried / served)
        if old is not None:
            kept = carried.sum() / old.summary["throughput"]
            starved |= carried < 0.5 * min(kept, 1) * old.circuits["throughput"]
            if kept < 0.95 and self._bound is None and self._purchase is None:
                yield (
                    f"The most power comes with {1 - kept:.0%} less throughput. To keep more, "
                    "tune with max_delay."
                )
        if starved.any():
            worst = served[starved].sort_values(kind="stable").index
            listed = ", ".join(f"{name} ({carried[name]:.3g} packets/s)" for name in worst[:8])
            yield (
                "The total gains at the expense of circuits that get under half of their fair or "
                f"their former part of it: {listed}{', ...' * (len(worst) > 8)}. Widen their "
                "windows if they matter."
            )
