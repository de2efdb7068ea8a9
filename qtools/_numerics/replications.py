"""The one method for confidence intervals: independent replications and the jackknife.

Twenty replications, each on its own random stream, run side by side and double in length until
the intervals are narrow enough and the measures have stopped drifting. The first eighth of each is
discarded, so the warm-up grows with the run. Only totals are kept, so memory does not. The streams
depend on the seed alone, and the result is the same for any number of workers.
"""

import copy
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qtools._errors import ConvergenceError, InputError, QtoolsError, unknown
from qtools._numerics.arrays import Floats, Floats2
from qtools._numerics.parallel import default_workers, on_cluster
from qtools._progress import progress

REPLICATIONS = 20
TRUSTED_ERROR = 0.05  # the relative error that an answer may have without a warning
_STUDENT_T = 2.093024054408263  # the 97.5% point with 19 degrees of freedom
_SLICE = 1_000_000  # events per kernel call: Ctrl-C is noticed between calls
_STAGES_KEPT = 3  # stages double, so the last three are seven eighths of the run
WARM_UPS_PER_RUN = REPLICATIONS * 2**_STAGES_KEPT  # the shortest whole run, in warm-ups
# A measure drifts if its early and late values differ by more standard errors than chance gives
# once in 1,000 runs. That is Student's point for one value, and the step for each tenfold more.
_DRIFT_T, _DRIFT_T_PER_DECADE = 3.9, 1.1
_PATIENCE = 2  # doublings granted to a drift in measures that are not watched


class Simulator(Protocol):
    """A model's simulator. It must pickle, and keep all that changes in the state."""

    @property
    def watched(self) -> tuple[str, ...]:
        """The measures that must reach the target precision."""

    @property
    def warm_up(self) -> int:
        """The least number of events to discard: enough to forget the empty start."""

    def start(self, rng: np.random.Generator) -> Any:
        """The state of an empty system."""

    def advance(self, state: Any, rng: np.random.Generator, events: int) -> Floats:
        """Run `events` more events, changing `state` in place, and return their totals.

        Totals add up over calls: elapsed time, counts, sums of delays, areas under queues.
        """

    def measure(self, totals: Floats) -> Mapping[str, ArrayLike]:
        """The measures, as ratios of totals. NaN means that nothing was observed yet.

        One whose name starts with an underscore is for the model's own use, not for its result.
        """


@dataclass(frozen=True)
class Plan:
    """How long to simulate. `precision` is the relative half-width of the 95% intervals.

    `metrics` are the measures that must reach it, in place of the simulator's own choice.
    """

    seed: int = 1
    precision: float = 0.01
    max_events: int = 200_000_000
    workers: int | None = None
    scheduler: str | None = None
    metrics: tuple[str, ...] = ()


class Estimates(NamedTuple):
    """Each measure with its half-width; `precision` is the worst that a watched one reached.

    The run is `reliable` if it had its whole warm-up, and knows the watched measures to 5% and
    without drift. `totals` are those of all replications after their warm-up.
    """

    means: dict[str, Floats]
    half_widths: dict[str, Floats]
    precision: float
    events: int
    warnings: tuple[str, ...]
    reliable: bool
    totals: Floats


def replicate(simulator: Simulator, plan: Plan) -> Estimates:
    """Simulate until the watched measures reach `plan.precision` or the events run out."""
    with on_cluster(plan.scheduler), progress("Simulating") as report:
        workers = -1 if plan.scheduler else plan.workers or default_workers()
        return _replicate(simulator, plan, workers, report)


def _replicate(
    simulator: Simulator, plan: Plan, workers: int, report: Callable[[str], None]
) -> Estimates:
    streams = np.random.default_rng(plan.seed).spawn(REPLICATIONS)
    runs = [(simulator.start(rng), rng) for rng in streams]
    budget, watched = plan.max_events // REPLICATIONS, plan.metrics or simulator.watched
    lengths = _first_stages(simulator.warm_up, budget)
    warmed_up = lengths[0] >= simulator.warm_up
    stages: list[Floats2] = []
    done, patience, reached = 0, _PATIENCE, np.nan

    def report_events(finished: int) -> None:
        so_far = f", precision {reached:.2g} of {plan.precision:g}" * bool(np.isfinite(reached))
        report(f"{done * REPLICATIONS + finished * sum(lengths):,} events{so_far}")

    while True:
        runs, totals = _advance_all(simulator, runs, lengths, workers, report_events)
        stages = [*stages, *totals][-_STAGES_KEPT:]
        done += sum(lengths)
        kept = sum(stages[1:], stages[0])
        means, left_out = _leave_each_out(simulator, kept)
        half_widths = {name: _STUDENT_T * _error(left_out[name], means[name]) for name in means}
        reached = _precision(watched, means, half_widths, bool(plan.metrics))
        exhausted = 2 * done > budget
        if reached <= plan.precision or exhausted:
            drifting = _drifting(simulator, stages, watched, plan.precision)
            unsettled = bool(drifting.keys() & set(watched))
            if exhausted or not (unsettled or (drifting and patience > 0)):
                break
            patience -= 1
        lengths = [done]

    events, warnings = done * REPLICATIONS, []
    if np.isnan(reached):
        unseen = [name for name, width in half_widths.items() if not np.isfinite(width).all()]
        raise ConvergenceError(
            f"the simulation observed too little to estimate {_public(unseen)} in {events:,} "
            "events. Raise max_events."
        )
    if reached > plan.precision:
        warnings.append(
            f"The simulation stopped after {events:,} events at a precision of {reached:.2g}, "
            f"short of {plan.precision:g}. Raise max_events."
        )
    if drifting:
        warnings.append(
            f"After {events:,} events, {_public(list(drifting))} still drifted, by up to "
            f"{max(drifting.values()):.0%}: the start is not forgotten, and the intervals do not "
            f"allow for that. {'Raise max_events' if exhausted else 'Ask for more precision'}."
        )
    if not warmed_up:
        warnings.append(
            "The warm-up was cut short, so the results may still show the empty start. Raise "
            f"max_events to {1.05 * WARM_UPS_PER_RUN * simulator.warm_up:.2g}."
        )
    reliable = warmed_up and not unsettled and reached <= max(plan.precision, TRUSTED_ERROR)
    pooled = kept.sum(axis=0)
    return Estimates(means, half_widths, reached, events, tuple(warnings), reliable, pooled)


def _first_stages(warm_up: int, budget: int) -> list[int]:
    """The warm-up and the first stages. On a tight budget the warm-up may take up to half of it."""
    parts = 2**_STAGES_KEPT
    if warm_up > budget // 2:
        warm_up = budget // parts
    unit = max(1, min(warm_up, (budget - warm_up) // (parts - 1)))
    return [warm_up] + [unit * 2**stage for stage in range(_STAGES_KEPT)]


def _public(names: list[str]) -> str:
    return ", ".join(name for name in names if not name.startswith("_")) or "the main metrics"


_Run = tuple[Any, np.random.Generator]


class _Stop:
    """Tells the other threads of this process to give up. A copy sent elsewhere is never set."""

    def __init__(self) -> None:
        self.event = threading.Event()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Stop, ()


def _advance_all(
    simulator: Simulator,
    runs: list[_Run],
    lengths: list[int],
    workers: int,
    report: Callable[[int], None],
) -> tuple[list[_Run], list[Floats2]]:
    """Advance every replication; the totals come back as [stage][replication, total]."""
    stop = _Stop()
    if workers == 1:
        outcomes: Any = (_advance(simulator, run, lengths, stop) for run in runs)
    else:
        from joblib import Parallel, delayed

        outcomes = Parallel(workers, prefer="threads", max_nbytes=None, return_as="generator")(
            delayed(_advance)(simulator, run, lengths, stop) for run in runs
        )
    advanced, totals, errors = [], [], []
    try:
        for outcome in outcomes:  # in order, so the first error is the same for any workers
            if isinstance(outcome, QtoolsError):
                errors.append(outcome)
                stop.event.set()
            else:
                advanced.append(outcome[0])
                totals.append(outcome[1])
                report(len(advanced))
    finally:
        stop.event.set()
    if errors:
        raise errors[0]
    return advanced, list(np.stack(totals, axis=1))


def _advance(
    simulator: Simulator, run: _Run, lengths: list[int], stop: _Stop
) -> tuple[_Run, list[Floats]] | QtoolsError:
    run = copy.deepcopy(run)  # a task that a cluster repeats must start from the same state
    totals = []
    try:
        for length in lengths:
            total: Any = 0.0
            for begun in range(0, length, _SLICE):
                if stop.event.is_set():
                    return QtoolsError("the simulation was interrupted")
                total = total + simulator.advance(*run, min(_SLICE, length - begun))
            totals.append(total)
    except QtoolsError as error:
        return error
    return run, totals


_Measures = dict[str, Floats]


def _leave_each_out(simulator: Simulator, totals: Floats2) -> tuple[_Measures, _Measures]:
    """Each measure of the pooled totals, and its values when one replication is left out."""
    others = (np.delete(totals, row, axis=0).sum(axis=0) for row in range(REPLICATIONS))
    with np.errstate(divide="ignore", invalid="ignore"):
        pooled = simulator.measure(totals.sum(axis=0))
        partial = [simulator.measure(rest) for rest in others]
    means = {name: np.asarray(value, dtype=float) for name, value in pooled.items()}
    return means, {name: np.array([found[name] for found in partial], float) for name in means}


def _error(left_out: Floats, pooled: Floats) -> Floats:
    """The jackknife's standard error."""
    with np.errstate(invalid="ignore"):
        return np.sqrt(REPLICATIONS - 1) * np.std(left_out - pooled, axis=0)


def _precision(
    watched: tuple[str, ...], means: _Measures, half_widths: _Measures, asked_for: bool
) -> float:
    """The widest relative half-width among the watched measures; NaN if any measure is unknown.

    A measure that was `asked_for` and is still zero may be rare, so it has no precision yet.
    """
    for name in sorted(set(watched) - means.keys()):
        raise InputError(unknown("metric", name, (m for m in means if not m.startswith("_"))))
    if not all(np.isfinite(width).all() for width in half_widths.values()):
        return np.nan
    if asked_for and not all(means[name].any() for name in watched):
        return np.inf
    return max(
        float(np.max(half_widths[name] / np.maximum(np.abs(means[name]), 1e-300), initial=0.0))
        for name in watched
    )


def _drifting(
    simulator: Simulator, stages: list[Floats2], watched: tuple[str, ...], precision: float
) -> dict[str, float]:
    """The measures that differ between the last stage and those before, with the relative change.

    The change must be beyond chance, and large enough to matter: half the `precision` in a watched
    measure, and 5% in any other.
    """
    early, early_left_out = _leave_each_out(simulator, sum(stages[1:-1], stages[0]))
    late, late_left_out = _leave_each_out(simulator, stages[-1])
    names = [name for name in late if name in watched or not name.startswith("_")]
    limit = _DRIFT_T + _DRIFT_T_PER_DECADE * np.log10(sum(late[name].size for name in names))
    found = {}
    for name in names:
        with np.errstate(divide="ignore", invalid="ignore"):
            change = late[name] - early[name]
            relative = np.abs(change) / np.maximum(np.abs(late[name]), np.abs(early[name]))
            error = _error(late_left_out[name] - early_left_out[name], change)
        matters = relative > (precision / 2 if name in watched else TRUSTED_ERROR)
        if (drifts := matters & (np.abs(change) > limit * error)).any():
            found[name] = float(np.max(relative, where=drifts, initial=0.0))
    return found
