"""The one method for confidence intervals: independent replications and the jackknife.

Twenty replications, each on its own random stream, run side by side and double in length until
the intervals are narrow enough and the measures have stopped drifting. The first eighth of each is
discarded, so the warm-up grows with the run. Only totals are kept, so memory does not. The streams
depend on the seed alone, and the result is the same for any number of workers.
"""

import copy
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qtools._errors import ConvergenceError, InputError, QtoolsError, unknown
from qtools._numerics.arrays import Floats, Floats2
from qtools._numerics.jackknife import drifts, samples, standard_error
from qtools._numerics.parallel import default_workers, on_cluster
from qtools._progress import progress

REPLICATIONS = 20
TRUSTED_ERROR = 0.05  # the relative error that an answer may have without a warning
_STUDENT_T = 2.093024054408263  # the 97.5% point with 19 degrees of freedom
_CLUSTER = -1  # as joblib's number of workers: all that there are
_SLICE = 1_000_000  # events per kernel call: Ctrl-C is noticed between calls
_STAGES_KEPT = 3  # stages double, so the last three are seven eighths of the run
WARM_UPS_PER_RUN = REPLICATIONS * 2**_STAGES_KEPT  # the shortest whole run, in warm-ups
_MOST_BUDGETS = 20  # of an extensible run: a minute or two on two cores, as a rare loss can need
_PATIENCE = 2  # doublings granted to a drift in measures that are not watched


class _Stepping(Protocol):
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


class Simulator(_Stepping, Protocol):
    """One whose measures are quick to compute, so that the jackknife can ask for each in turn."""

    def measure(self, totals: Floats) -> Mapping[str, ArrayLike]:
        """The measures, as ratios of totals. NaN means that nothing was observed yet.

        One whose name starts with an underscore is for the model's own use, not for its result.
        """


class BatchSimulator(_Stepping, Protocol):
    """One with many measures, which it computes for all the samples of the jackknife at once."""

    def measure_samples(
        self, stages: Sequence[Floats2], needed: Sequence[str] | None
    ) -> Mapping[str, Floats]:
        """Each measure for the `samples` of the `stages`. Those not `needed` may be left out."""


@dataclass(frozen=True)
class Plan:
    """How long to simulate. `precision` is the relative half-width of the 95% intervals.

    `metrics` are the measures that must reach it, in place of the simulator's own choice. An
    `extensible` run goes on beyond `max_events` while that precision is within reach.
    """

    seed: int = 1
    precision: float = 0.01
    max_events: int = 200_000_000
    workers: int | None = None
    scheduler: str | None = None
    metrics: tuple[str, ...] = ()
    extensible: bool = False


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


def replicate(simulator: Simulator | BatchSimulator, plan: Plan) -> Estimates:
    """Simulate until the watched measures reach `plan.precision` or the events run out."""
    with on_cluster(plan.scheduler), progress("Simulating") as report:
        workers = _CLUSTER if plan.scheduler else plan.workers or default_workers()
        return _replicate(simulator, plan, workers, report)


def _replicate(
    simulator: Simulator | BatchSimulator, plan: Plan, workers: int, report: Callable[[str], None]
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
        reached = _precision(watched, *_intervals(simulator, stages, watched), bool(plan.metrics))
        exhausted = 2 * done > budget * _extension(plan, done / budget, reached)
        if reached <= plan.precision or exhausted:
            drifting = _drifting(simulator, stages, watched, plan.precision)
            unsettled = bool(drifting.keys() & set(watched))
            if exhausted or not (unsettled or (drifting and patience > 0)):
                break
            patience -= 1
        lengths = [done]

    means, half_widths = _intervals(simulator, stages)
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
    pooled = np.sum([stage.sum(axis=0) for stage in stages], axis=0)
    return Estimates(means, half_widths, reached, events, tuple(warnings), reliable, pooled)


def _extension(plan: Plan, spent: float, reached: float) -> int:
    """How many budgets the run may take, if it has `spent` so many and `reached` this precision."""
    needed = spent * (reached / plan.precision) * (reached / plan.precision)  # `**` could overflow
    hopeful = needed < 4 * _MOST_BUDGETS  # an early interval may well be twice too wide
    return _MOST_BUDGETS if plan.extensible and hopeful else 1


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
    simulator: _Stepping,
    runs: list[_Run],
    lengths: list[int],
    workers: int,
    report: Callable[[int], None],
) -> tuple[list[_Run], list[Floats2]]:
    """Advance every replication. The last stages' totals are [stage][replication, total]."""
    stop = _Stop()
    advance = partial(_advance, simulator, lengths, stop, may_repeat=workers == _CLUSTER)
    if workers == 1:
        outcomes: Any = map(advance, runs)
    else:
        from joblib import Parallel, delayed

        parallel = Parallel(workers, prefer="threads", max_nbytes=None, return_as="generator")
        outcomes = parallel(map(delayed(advance), runs))
    advanced: list[_Run] = []
    stages: list[Floats2] = []
    errors = []
    try:
        for outcome in outcomes:  # in order, so the first error is the same for any workers
            if isinstance(outcome, QtoolsError):
                errors.append(outcome)
                stop.event.set()
            else:
                run, totals = outcome
                stages = stages or [np.empty((len(runs), len(total))) for total in totals]
                for stage, total in zip(stages, totals, strict=True):
                    stage[len(advanced)] = total
                advanced.append(run)
                report(len(advanced))
    finally:
        stop.event.set()
    if errors:
        raise errors[0]
    return advanced, stages


def _advance(
    simulator: _Stepping, lengths: list[int], stop: _Stop, run: _Run, may_repeat: bool
) -> tuple[_Run, list[Floats]] | QtoolsError:
    if may_repeat:  # a task that a cluster repeats must start from the same state
        run = copy.deepcopy(run)
    totals: list[Floats] = []
    try:
        for length in lengths:
            for begun in range(0, length, _SLICE):
                if stop.event.is_set():
                    return QtoolsError("the simulation was interrupted")
                more = simulator.advance(*run, min(_SLICE, length - begun))
                totals.append(totals.pop() + more if begun else more)
    except QtoolsError as error:
        return error
    return run, totals[-_STAGES_KEPT:]


_Measures = dict[str, Floats]


def _measure_samples(
    simulator: Simulator | BatchSimulator,
    stages: Sequence[Floats2],
    needed: Sequence[str] | None = None,
) -> Mapping[str, Floats]:
    """Each measure, with a first axis for the `samples`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if hasattr(simulator, "measure_samples"):
            return simulator.measure_samples(stages, needed)
        found = [simulator.measure(totals) for totals in samples(stages)]
    return {name: np.array([sample[name] for sample in found], float) for name in found[0]}


def _intervals(
    simulator: Simulator | BatchSimulator,
    stages: Sequence[Floats2],
    needed: Sequence[str] | None = None,
) -> tuple[_Measures, _Measures]:
    """The means and the half-widths of the `needed` measures at least, or else of all."""
    found = _measure_samples(simulator, stages, needed)
    means = {name: np.array(values[0]) for name, values in found.items()}
    return means, {name: _STUDENT_T * standard_error(values) for name, values in found.items()}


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
    simulator: Simulator | BatchSimulator,
    stages: list[Floats2],
    watched: tuple[str, ...],
    precision: float,
) -> dict[str, float]:
    """The measures that differ between the last stage and those before, with the relative change.

    The change must be beyond chance, and large enough to matter: half the `precision` in a watched
    measure, and 5% in any other.
    """
    early, late = (_measure_samples(simulator, part) for part in (stages[:-1], stages[-1:]))
    names = [name for name in late if name in watched or not name.startswith("_")]
    allowed = {name: precision / 2 if name in watched else TRUSTED_ERROR for name in names}
    return drifts(early, late, allowed)
