"""The one method for confidence intervals: independent replications and the jackknife.

Twenty replications, each on its own random stream, run side by side and double in length until
the intervals are narrow enough. The first eighth of each is discarded, so the warm-up grows with
the run. Only totals are kept, so memory does not. The streams depend on the seed alone, and the
result is the same for any number of workers.
"""

import copy
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qtools._errors import ConvergenceError, QtoolsError
from qtools._numerics.arrays import Floats, Floats2
from qtools._numerics.parallel import default_workers, on_cluster

REPLICATIONS = 20
TRUSTED_ERROR = 0.05  # the relative error that an answer may have without a warning
_STUDENT_T = 2.093024054408263  # the 97.5% point with 19 degrees of freedom
_SLICE = 1_000_000  # events per kernel call: Ctrl-C is noticed between calls
_STAGES_KEPT = 3  # stages double, so the last three are seven eighths of the run
WARM_UPS_PER_RUN = REPLICATIONS * 2**_STAGES_KEPT  # the shortest whole run, in warm-ups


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
    """How long to simulate. `precision` is the relative half-width of the 95% intervals."""

    seed: int = 1
    precision: float = 0.01
    max_events: int = 200_000_000
    workers: int | None = None
    scheduler: str | None = None


class Estimates(NamedTuple):
    """Each measure with its half-width; `precision` is the worst that a watched one reached.

    The run is `reliable` if it had its whole warm-up, and knows the watched measures to 5%.
    """

    means: dict[str, Floats]
    half_widths: dict[str, Floats]
    precision: float
    events: int
    warnings: tuple[str, ...]
    reliable: bool


def replicate(simulator: Simulator, plan: Plan) -> Estimates:
    """Simulate until the watched measures reach `plan.precision` or the events run out."""
    with on_cluster(plan.scheduler):
        workers = -1 if plan.scheduler else plan.workers or default_workers()
        return _replicate(simulator, plan, workers)


def _replicate(simulator: Simulator, plan: Plan, workers: int) -> Estimates:
    streams = np.random.default_rng(plan.seed).spawn(REPLICATIONS)
    runs = [(simulator.start(rng), rng) for rng in streams]
    budget = plan.max_events // REPLICATIONS
    first = max(1, min(simulator.warm_up, plan.max_events // WARM_UPS_PER_RUN))
    lengths = [first] + [first * 2**stage for stage in range(_STAGES_KEPT)]
    stages: list[Floats2] = []
    done = 0
    while True:
        runs, totals = _advance_all(simulator, runs, lengths, workers)
        stages = [*stages, *totals][-_STAGES_KEPT:]
        done += sum(lengths)
        means, half_widths = _jackknife(simulator, np.sum(stages, axis=0))
        reached = _precision(simulator.watched, means, half_widths)
        if reached <= plan.precision or 2 * done > budget:
            break
        lengths = [done]
    if np.isnan(reached):
        unseen = [name for name, width in half_widths.items() if not np.isfinite(width).all()]
        raise ConvergenceError(
            f"the simulation observed too little to estimate {', '.join(unseen)} in "
            f"{done * REPLICATIONS:,} events. Raise max_events, or use an analytic method."
        )
    events, warnings = done * REPLICATIONS, []
    if reached > plan.precision:
        warnings.append(
            f"The simulation stopped after {events:,} events at a precision of {reached:.2g}, "
            f"short of {plan.precision:g}. Raise max_events."
        )
    if first < simulator.warm_up:
        warnings.append(
            "The warm-up was cut short, so the results may still show the empty start. Raise "
            f"max_events to {1.05 * WARM_UPS_PER_RUN * simulator.warm_up:.2g}."
        )
    reliable = first >= simulator.warm_up and reached <= max(plan.precision, TRUSTED_ERROR)
    return Estimates(means, half_widths, reached, events, tuple(warnings), reliable)


_Run = tuple[Any, np.random.Generator]


class _Stop:
    """Tells the other threads of this process to give up. A copy sent elsewhere is never set."""

    def __init__(self) -> None:
        self.event = threading.Event()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Stop, ()


def _advance_all(
    simulator: Simulator, runs: list[_Run], lengths: list[int], workers: int
) -> tuple[list[_Run], list[Floats2]]:
    """Advance every replication; the totals come back as [stage][replication, total]."""
    stop = _Stop()
    if workers == 1:
        outcomes: Any = (_advance(simulator, run, lengths, stop) for run in runs)
    else:
        from joblib import Parallel, delayed

        try:
            outcomes = Parallel(n_jobs=workers, prefer="threads", max_nbytes=None)(
                delayed(_advance)(simulator, run, lengths, stop) for run in runs
            )
        finally:
            stop.event.set()
    advanced, totals = [], []
    for outcome in outcomes:
        if isinstance(outcome, QtoolsError):
            raise outcome  # of the first replication that failed, whichever finished first
        advanced.append(outcome[0])
        totals.append(outcome[1])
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


def _jackknife(
    simulator: Simulator, totals: Floats2
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Each measure of the pooled totals, and its spread when one replication is left out."""
    with np.errstate(divide="ignore", invalid="ignore"):
        pooled = simulator.measure(totals.sum(axis=0))
        partial = [
            simulator.measure(np.delete(totals, left_out, axis=0).sum(axis=0))
            for left_out in range(REPLICATIONS)
        ]
        means = {name: np.asarray(value, dtype=float) for name, value in pooled.items()}
        half_widths = {}
        for name in means:
            values = np.array([measures[name] for measures in partial], dtype=float)
            spread = np.std(values - means[name], axis=0)
            half_widths[name] = _STUDENT_T * np.sqrt(REPLICATIONS - 1) * spread
    return means, half_widths


def _precision(
    watched: tuple[str, ...], means: dict[str, Floats], half_widths: dict[str, Floats]
) -> float:
    """The widest relative half-width among the watched measures; NaN if any measure is unknown."""
    if not all(np.isfinite(width).all() for width in half_widths.values()):
        return np.nan
    return max(
        float(np.max(half_widths[name] / np.maximum(np.abs(means[name]), 1e-300), initial=0.0))
        for name in watched
    )
