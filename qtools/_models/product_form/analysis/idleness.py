"""The chance that each station is empty: 1 minus `busy`, and at a source, its chain's `loss`.

At a station of one speed it follows from the work done. Elsewhere, no closed customer is present
with chance G(without the station) / G, and then no open one with the chance that it would have in
a purely open network.
"""

import numpy as np

from qtools._errors import ConvergenceError, TooLargeError
from qtools._models.product_form.analysis.mixed import ClosedNetwork
from qtools._models.product_form.layout import Layout
from qtools._numerics.arrays import Floats
from qtools._numerics.product_form import Solution, plan_exact

_MOST_OPERATIONS = 1e9  # of the further convolutions together: about a second
_SMALL_LOSS = 1e-5  # below this, 1 - throughput / arrival_rate has lost five digits


def exact_idle(
    layout: Layout, closed: ClosedNetwork, solution: Solution, work: Floats
) -> tuple[Floats, list[str]]:
    """Each station's chance of being empty, and a warning where that had to be estimated."""
    vacant = np.ones(len(work)) if solution.idle is None else solution.idle.copy()
    delays = _visited_delays(layout)
    sources = [m for m in layout.sources.tolist() if 1 - work[m] < _SMALL_LOSS]
    rare, warnings = {}, []
    try:
        rare = _by_convolution(layout, closed, delays, sources) if delays or sources else {}
    except (TooLargeError, ConvergenceError):
        vacant[delays] = [_vacant_delay(layout, solution, m) for m in delays]
        if (vacant[delays] > 1e-15).any():
            warnings.append(
                "At stations where nobody waits, busy is an estimate that takes the customers to "
                "be independent: its exact value would take too long."
            )
    vacant[delays] = [rare.get(m, vacant[m]) for m in delays]
    idle = _with_open_chains(layout, vacant, work)
    idle[sources] = [rare.get(m, idle[m]) for m in sources]
    return idle, warnings


def approximate_idle(
    layout: Layout, closed: ClosedNetwork, solution: Solution, work: Floats
) -> Floats:
    """Each station's chance of being empty, estimated from the mean queues."""
    vacant = np.ones(len(work))
    for m in _visited_delays(layout):
        vacant[m] = _vacant_delay(layout, solution, m)
    for m in layout.load_dependent:
        customers = int((layout.demands[m] > 0) @ layout.populations)
        speeds = np.asarray(closed.speedups[m])
        vacant[m] = _vacant_queue(speeds, customers, float(solution.queue_lengths[m].sum()))
    return _with_open_chains(layout, vacant, work)


def _visited_delays(layout: Layout) -> list[int]:
    visited = (layout.demands > 0) @ layout.populations > 0
    return [int(m) for m in np.flatnonzero(layout.delays & visited)]


def _by_convolution(
    layout: Layout, closed: ClosedNetwork, delays: list[int], sources: list[int]
) -> dict[int, float]:
    """The chance of no closed customer at these stations. Each delay takes one more convolution."""
    speedups = {**closed.speedups, **{m: np.ones(2) for m in sources}}
    plan = plan_exact(closed.demands > 0, layout.populations, speedups=speedups, algorithm="tree")
    if plan.operations * (1 + len(delays)) > _MOST_OPERATIONS:
        raise TooLargeError
    whole = plan.solve(closed.demands, closed.think_times)
    assert whole.idle is not None
    chances = {m: float(whole.idle[m]) for m in sources}
    can_queue = closed.demands.any(axis=0) | (layout.populations == 0)
    for m in delays:
        think_times = layout.think_times + layout.demands[[d for d in delays if d != m]].sum(axis=0)
        chances[m] = 0.0  # if a chain has nowhere else to be
        if (can_queue | (think_times > 0)).all():
            without = plan.solve(closed.demands, think_times)
            chances[m] = float(np.exp(without.log_constant - whole.log_constant))
    return chances


def _vacant_delay(layout: Layout, solution: Solution, station: int) -> float:
    """As if each closed customer were at the delay independently of the others."""
    shares = solution.throughputs * layout.demands[station] / np.maximum(layout.populations, 1)
    return float(np.prod((1 - np.minimum(shares, 1)) ** layout.populations))


def _vacant_queue(speeds: Floats, customers: int, mean: float) -> float:
    """As under Poisson arrivals, at the rate that gives this `mean` with room for `customers`."""
    counts = np.arange(customers + 1)
    log_speeds = np.log(speeds[np.minimum(counts[1:], len(speeds)) - 1])
    log_weights = np.concatenate([[0.0], -np.cumsum(log_speeds)])
    low, high = log_speeds.min() - 40, log_speeds.max() + 40
    for _ in range(50):
        log_rate = (low + high) / 2
        logs = log_weights + counts * log_rate
        weights = np.exp(logs - logs.max())
        low, high = (log_rate, high) if weights @ counts < mean * weights.sum() else (low, log_rate)
    return float(weights[0] / weights.sum())


def _with_open_chains(layout: Layout, vacant: Floats, work: Floats) -> Floats:
    """From the chances that no closed customer is present, those that nobody is."""
    idle = np.empty(len(work))
    for m, (speeds, load) in enumerate(zip(layout.speeds, layout.open_loads.tolist(), strict=True)):
        if len(speeds) == 1:
            idle[m] = max(1 - work[m] / speeds[0], 0.0)
        elif not len(speeds) or not load:
            idle[m] = vacant[m] * np.exp(-load)
        else:
            terms = np.concatenate([[0.0], np.cumsum(np.log(load / speeds[:-1]))])
            terms[-1] -= np.log1p(-load / speeds[-1])  # the geometric tail, all at once
            idle[m] = vacant[m] * np.exp(-np.logaddexp.reduce(terms))
    return idle
