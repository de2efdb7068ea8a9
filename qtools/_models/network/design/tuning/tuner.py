"""Tune a network: search by analysis, and where that is not exact, let simulation correct it."""

import math
from typing import Any

import numpy as np

from qtools._errors import InputError, unknown
from qtools._models.arguments import checked_plan, positive
from qtools._models.network.description import NetworkDescription
from qtools._models.network.design import support
from qtools._models.network.design.capacity.link_costs import rate_dimension
from qtools._models.network.design.tuning import caveats
from qtools._models.network.design.tuning.evidence import Evidence, examine
from qtools._models.network.design.tuning.goals import GOALS, Goal
from qtools._models.network.design.tuning.purchases import Purchase, with_room_against_deadlock
from qtools._models.network.design.tuning.report import Tuning, report
from qtools._models.network.design.tuning.search import FEW_PLACES, Search
from qtools._models.network.design.tuning.settings import Setting, Settings, fair_shares
from qtools._models.network.design.tuning.trials import Trials
from qtools._models.network.layout import lay_out
from qtools._numerics.replications import Plan
from qtools._progress import progress

_WORK = 1.5e9  # operations of the first search, some fifteen seconds; later ones get a part
_TRIAL_WORK = 5e8  # of the search by simulation: about 150 trials of a small network
_MOST_EVENTS = 20_000_000  # of one simulation at the default precision
_CALIBRATIONS = 6  # searches for the bound on the analysis at which the real delay meets its own
_RETREATS = 3  # from a setting whose trial met the bounds, but whose final simulation did not
_RIVALS = 8  # other settings that the analysis rates highly, and from which trials may start
_UNLIKE = 0.02  # the least difference between rivals, in throughput or in delay
_WITHIN_REACH = 0.1  # of the best; the analysis may have underrated such a setting
_DOUBTFUL = 0.03  # a gap between analysis and simulation at which a large network gets trials
_HOPELESS = 2  # times the bound: a least delay that no error of the analysis explains


def tune(
    network: NetworkDescription,
    *,
    goal: str | None = None,
    max_delay: float | str | None = None,
    max_delay_p99: float | str | None = None,
    budget: float | str | None = None,
    seed: int = 1,
    precision: float = 0.02,
    workers: int | None = None,
) -> Tuning[Any]:
    """The setting that best serves `goal` within the bounds on delay, and cannot deadlock."""
    bounds = {
        name: positive(name, bound, "seconds")
        for name, bound in [("max_delay", max_delay), ("max_delay_p99", max_delay_p99)]
        if bound is not None
    }
    if goal is None:
        goal = "throughput" if bounds else "power"
    if not isinstance(goal, str) or goal not in GOALS:
        raise InputError(unknown("goal", goal, GOALS))
    if budget is not None:
        budget = positive("budget", budget, rate_dimension(lay_out(network)))
    checked_plan(seed, precision, _MOST_EVENTS, workers, None)
    (support.TUNE if max_delay_p99 is None else support.TUNE_TAIL).require_support(network)
    events = np.clip(_MOST_EVENTS * (0.02 / precision) ** 2, _MOST_EVENTS / 5, 1e10)
    # Only what the goal needs is watched, as the smallest circuit would take far longer. It is
    # watched to half the precision, since settings are compared by sums and differences of it.
    watched = ["throughput", "delay"] + ["delay_p99"] * (max_delay_p99 is not None)
    watched += ["circuits.throughput"] * (goal == "fair" and len(network.circuits) <= FEW_PLACES)
    plan = Plan(seed, precision / 2, int(events), workers, metrics=tuple(watched))
    with progress("Tuning") as show:
        return _Tuner(Settings(network, show), goal, bounds, budget, plan).advise()


class _Tuner:
    def __init__(
        self,
        settings: Settings,
        goal: str,
        bounds: dict[str, Any],
        budget: float | None,
        plan: Plan,
    ) -> None:
        self._network, self._plan = settings.network, plan
        self._warnings: list[str] = []
        self._settings = settings
        self._could_stay = self._was_safe = settings.safe(settings.present)
        if not self._was_safe and not settings.safe(settings.tightest):
            roomier, given = with_room_against_deadlock(settings)
            self._settings = settings = Settings(roomier, settings.report)
            self._warnings.append(
                f"No windows and input limits rule out deadlock with the present room, so {given}, "
                "the fewest that can. More would allow wider windows."
            )
        self._purchase = None
        if budget is not None:
            self._purchase = Purchase(settings, budget)
            market = self._purchase.market
            self._could_stay &= bool(market.costs(market.current).sum() <= budget)
        self._goal = Goal(goal, fair_shares(settings.layout), **bounds)
        self._tail = "max_delay_p99" in bounds
        self._search = Search(settings, settings)
        self._trials = Trials(settings, self._network_at, self._goal, plan)
        self._examined: dict[NetworkDescription, Evidence] = {}

    def advise(self) -> Tuning[Any]:
        goal, setting = self._goal, self._best_by_analysis()
        if goal.bounded:
            setting = self._calibrated(setting)
        after = self._examine(self._network_at(setting))
        if self._needs_trials(setting, after):
            after = max(after, self._best_by_trials(setting), key=self._value)
        after = self._within_bounds(after)

        before = self._examine(self._network)
        if self._could_stay and after is not before and not self._improves(after, before):
            self._warnings.append("No setting was shown to beat the present one, so it was kept.")
            after = before
        confirmed = self._meets_bounds(after) and (after.exact or after.best is after.simulation)
        if not confirmed:
            self._refuse_bounds(after)
        if not self._was_safe:
            self._warnings.append(
                "The present settings leave room for a deadlock; the advised ones do not."
            )
        self._warnings += caveats.doubts(after, goal, self._settings.analyst.left_out)
        self._warnings += caveats.losses(before, after, goal, bought=bool(self._purchase))
        return report(before, after, goal, confirmed, self._warnings)

    def _best_by_analysis(self) -> Setting:
        search, goal = self._search, self._goal._replace(max_delay_p99=math.inf)
        setting, guided = search.best(goal, _WORK / (2 if self._purchase else 1))
        if self._purchase:
            for _ in range(2):  # capacities and windows in turn; a third round seldom moves them
                self._purchase.improve(guided, setting)
                previous, (setting, guided) = setting, search.best(goal, _WORK / 3, setting)
                if setting == previous:
                    break
        found = self._settings.solve(setting)
        if found is None:
            error = self._settings.error
            assert error is not None
            raise type(error)(f"no setting that was tried has a steady state: {error}")
        self._least_expected = found.delay
        if goal.excess(found) > _HOPELESS and not self._could_stay:
            raise caveats.out_of_reach("max_delay", goal.max_delay, found.delay)
        if search.cut_short:
            self._warnings.append("The search stopped at its limit, so better settings may exist.")
        return setting

    def _calibrated(self, setting: Setting) -> Setting:
        """Bisect the bound on the analysed mean delay, until a trial just meets the real bounds."""
        goal, bound = self._goal, self._goal.max_delay
        met, missed = 0.0, math.inf
        for _ in range(_CALIBRATIONS):
            expected, seen = self._settings.solve(setting), self._trials.solve(setting)
            if expected is None or seen is None or (excess := goal.excess(seen)) == math.inf:
                break
            if excess <= 1:
                met = bound
            elif expected.delay > bound:  # the least delay that the search can find is too long
                break
            else:
                missed = expected.delay
            # As much less or more delay as the trial shows, with a little to spare.
            bound = 0.998 * expected.delay / excess
            if (bound if missed == math.inf else missed) <= met * (1 + _UNLIKE / 2):
                break
            if not met < bound < missed:
                bound = math.sqrt(met * missed)
            tighter = Goal(goal.name, goal.shares, bound)
            setting, _ = self._search.best(tighter, _WORK / _CALIBRATIONS, setting)
        self._trials.solve(setting)
        return max(self._trials.solved, key=lambda s: goal.value(self._trials.solved[s]))

    def _needs_trials(self, setting: Setting, evidence: Evidence) -> bool:
        """Whether the analysis may have misjudged the setting, or one that it rated nearly so."""
        if self._tail or evidence.disagreement > _DOUBTFUL:
            return True
        if len(setting) > FEW_PLACES:
            return False
        least = self._goal.value(self._settings.solve(setting)) - _WITHIN_REACH
        solved = self._settings.solved.values()
        return any(not found.sure for found in solved if found and self._goal.value(found) >= least)

    def _best_by_trials(self, setting: Setting) -> Evidence:
        search, afresh = Search(self._settings, self._trials), bool(self._settings.analyst.left_out)
        work = _TRIAL_WORK * max(0.01 / self._plan.precision, 0.5) ** 2
        known = [setting, *self._trials.solved, *self._rivals(setting)]
        return self._examine(self._network_at(search.polish(self._goal, work, known, afresh)))

    def _rivals(self, chosen: Setting) -> list[Setting]:
        """The next best safe settings that perform unlike the chosen one and each other."""
        solved = {s: found for s, found in self._settings.solved.items() if found}
        totals = {s: np.log([found.throughput, found.delay]) for s, found in solved.items()}
        picked = [chosen] if chosen in solved else []
        for setting in sorted(solved, key=lambda s: -self._search.merit(self._goal, s)):
            if len(picked) > _RIVALS:
                break
            unlike = all(np.abs(totals[setting] - totals[s]).max() > _UNLIKE for s in picked)
            if unlike and self._settings.safe(setting):
                picked.append(setting)
        return picked

    def _within_bounds(self, evidence: Evidence) -> Evidence:
        """`evidence`, or if it breaks a bound, that of a setting whose trial had more room."""
        goal, trials, room = self._goal, self._trials.solved, 1.0
        for _ in range(_RETREATS):
            if self._meets_bounds(evidence):
                break
            room -= self._plan.precision
            roomy = [s for s, seen in trials.items() if seen and goal.excess(seen) <= room]
            if roomy:
                best = max(roomy, key=lambda setting: goal.value(trials[setting]))
                evidence = max(evidence, self._examine(self._network_at(best)), key=self._value)
        return evidence

    def _refuse_bounds(self, best: Evidence) -> None:
        """Raise for a bound that nothing met, unless the analysis had found a setting that does."""
        goal, found = self._goal, best.performance()
        delay, tail = found.bounded if found and found.bounded else (math.inf, math.inf)
        if self._least_expected > goal.max_delay:
            least = self._least_expected if delay == math.inf else delay
            if least > goal.max_delay:
                raise caveats.out_of_reach("max_delay", goal.max_delay, least)
        if goal.max_delay_p99 < tail < math.inf:
            raise caveats.out_of_reach("max_delay_p99", goal.max_delay_p99, tail)

    def _network_at(self, setting: Setting) -> NetworkDescription:
        network = self._settings.network
        if self._purchase:
            network = self._purchase.market.network(self._purchase.capacities)
        return self._settings.apply(network, setting)

    def _examine(self, network: NetworkDescription) -> Evidence:
        if network not in self._examined:
            self._settings.report("checking by simulation")
            self._examined[network] = examine(network, self._plan)
        return self._examined[network]

    def _value(self, evidence: Evidence) -> float:
        return self._goal.value(evidence.performance())

    def _meets_bounds(self, evidence: Evidence) -> bool:
        found = evidence.performance()
        return found is not None and self._goal.excess(found) <= 1

    def _improves(self, advice: Evidence, present: Evidence) -> bool:
        """Whether the advice is better beyond the noise, or within it by both methods."""
        if present.performance() is None:
            return True
        gain = self._value(advice) - self._value(present)
        if gain <= 0 or gain > math.hypot(advice.noise(self._goal), present.noise(self._goal)):
            return gain > 0
        analysed = [Evidence(e.model, e.analysis, e.analysis) for e in (advice, present)]
        unbounded = Goal(self._goal.name, self._goal.shares)
        ours, theirs = (unbounded.value(evidence.performance()) for evidence in analysed)
        return ours > theirs > -math.inf
