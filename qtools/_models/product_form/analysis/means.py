"""Solve a product-form model: its closed chains by the core, then its open ones from them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qtools._models.product_form.analysis.idleness import approximate_idle, exact_idle
from qtools._models.product_form.analysis.mixed import ClosedNetwork, closed_network
from qtools._models.product_form.layout import Layout
from qtools._models.product_form.measures import measures
from qtools._numerics.arrays import Floats
from qtools._numerics.product_form import Solution, plan_exact


class Means(NamedTuple):
    measures: dict[str, Floats]
    exact: bool
    details: dict[str, Any]
    warnings: list[str]


@np.errstate(all="ignore")  # `Result` refuses whatever is not finite
def solve_exactly(layout: Layout, algorithm: str | None) -> Means:
    """Solve by one of the core's exact algorithms, or by the cheapest."""
    closed = closed_network(layout)
    plan = plan_exact(
        closed.demands > 0,
        layout.populations,
        speedups=closed.speedups,
        algorithm=algorithm,
        remedy="Lower the populations, or merge chains.",
    )
    details = {"algorithm": plan.algorithm, "operations": plan.operations, "entries": plan.entries}
    solution = plan.solve(closed.demands, closed.think_times)
    throughputs, queues, work = _with_open_chains(layout, closed, solution)
    idle, warnings = exact_idle(layout, closed, solution, work)
    return Means(measures(layout, throughputs, queues, work, idle), True, details, warnings)


@np.errstate(all="ignore")
def approximate(layout: Layout, solver: Callable[..., Solution]) -> Means:
    """Solve by one of the core's approximations, all of which are exact if nobody closed queues."""
    closed = closed_network(layout)
    speedups = [closed.speedups] if closed.speedups else []
    solution = solver(closed.demands, layout.populations, closed.think_times, *speedups)
    throughputs, queues, work = _with_open_chains(layout, closed, solution)
    idle = approximate_idle(layout, closed, solution, work)
    return Means(
        measures(layout, throughputs, queues, work, idle), not closed.demands.any(), {}, []
    )


def _with_open_chains(
    layout: Layout, closed: ClosedNetwork, solution: Solution
) -> tuple[Floats, Floats, Floats]:
    """Each chain's throughput, each visit's mean queue, and each station's mean speed."""
    throughputs = solution.throughputs + layout.arrival_rates
    chains, stations = layout.visit_chains, layout.visit_stations
    work = throughputs[chains] * layout.demands[stations, chains]
    # Open customers arrive from outside, so they stay for their stretched demand (eq. 2.22).
    stretched = work * (solution.stretch * closed.paces)[stations]
    queues = np.where(
        layout.populations[chains], solution.queue_lengths[stations, chains], stretched
    )
    queues = np.where(layout.delays[stations], work, queues)
    return throughputs, queues, np.bincount(stations, work, len(layout.speeds)).astype(float)
