"""The exact solution of a closed network, by whichever algorithm is cheapest for each part."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from qtools._errors import ConvergenceError, TooLargeError, UnsupportedError
from qtools._numerics.arrays import Flags2, Floats, Floats2, Ints
from qtools._numerics.product_form.approximate import substitute
from qtools._numerics.product_form.convolution import fill_distributions, run_steps
from qtools._numerics.product_form.mva import mva, mva_cost
from qtools._numerics.product_form.planting import HOPELESS_BITS, HopelessError
from qtools._numerics.product_form.schedule import Schedule
from qtools._numerics.product_form.solution import Cost, Solution, Speedups
from qtools._numerics.product_form.sparse import hops_of

LIMIT = Cost(operations=1e10, entries=2e8)  # up to ten seconds, and 1.6 GB
_NOT_WORTH_PLANTING = 1e5  # multiply-adds: MVA finishes before a tree is planned
_MVA_SPEED = 3  # MVA does this many multiply-adds in the time that convolution takes for one
_LARGEST_STATION_BITS = 40  # if one station needs an array of 2^40 numbers, nothing is planned
_SAFE_LOG_GROWTH = 200
_REMEDY = "Use smaller populations, or an approximation."


class ExactPlan:
    """How to solve any network with these visits, populations and speedups. See `plan_exact`."""

    def __init__(
        self,
        visits: ArrayLike,
        populations: ArrayLike,
        speedups: Speedups | None,
        marked: ArrayLike | None,
        algorithm: str | None,
    ) -> None:
        self._populations: Ints = np.array(populations, np.int64)
        self._visits: Flags2 = np.asarray(visits, bool) & (self._populations > 0)
        self._marked = None if marked is None else np.ascontiguousarray(marked, bool)
        self._customers = self._visits @ self._populations
        self._speedups = {
            station: _levels(np.asarray(speeds, float), self._customers[station])
            for station, speeds in (speedups or {}).items()
        }
        self._weights, layers = self._station_costs()
        self._schedule = Schedule(self._visits, self._populations, self._weights, layers)
        self._walks: list[tuple[Ints, Ints]] = []
        self._convolution: _Convolution | None = None
        walks = [
            self._add_group(stations, chains, algorithm)
            for stations, chains in _groups(self._visits, self._populations)
        ]
        scheduled, walked = self._schedule.cost, sum(walk.operations for walk in walks)
        self.operations = float(scheduled.operations + walked)
        self.entries = float(max(cost.entries for cost in [scheduled, *walks]))
        self.algorithm = algorithm or ("mva" if walked >= scheduled.operations else "tree")

    def _add_group(self, stations: Ints, chains: Ints, algorithm: str | None) -> Cost:
        """Give an independent group to MVA, and return that cost, or else to the schedule."""
        walk = mva_cost(int(self._visits[stations].sum()), len(stations), self._populations[chains])
        plain = self._marked is None and self._speedups.keys().isdisjoint(stations.tolist())
        if algorithm == "mva" and not plain:
            raise UnsupportedError("MVA is unstable at multi-server and load-dependent stations.")
        by_mva, tree = algorithm == "mva", None
        if algorithm is None and plain and _fits(walk):
            rival = walk.operations / _MVA_SPEED
            by_mva = rival <= max(self._floor(stations, chains), _NOT_WORTH_PLANTING)
            if not by_mva:
                trial = self._schedule.blank()
                tree = trial.add_tree(stations, chains)
                by_mva = rival <= trial.cost.operations or not _fits(trial.cost)
        if by_mva:
            self._walks.append((stations, chains))
            return walk
        if algorithm == "convolution":
            self._schedule.add_sequence(stations, chains)
        else:
            self._schedule.add_tree(stations, chains, tree)
        return Cost(0.0, 0.0)

    def _station_costs(self) -> tuple[Floats, Ints]:
        """Multiply-adds per array entry, forward and backward, and copies of the array."""
        chains = self._visits.sum(axis=1)
        levels = np.ones(len(chains))
        for station, speeds in self._speedups.items():
            levels[station] = len(speeds)
        weights = (3 * levels + 1) * (chains + 1)
        if self._marked is None:
            return weights, np.zeros(len(chains), np.int64)
        rows, columns = self._shapes()
        weights += (chains + 2) * self._customers + rows * columns.astype(float)
        return weights, np.minimum(rows, columns) + 2

    def _shapes(self) -> tuple[Ints, Ints]:
        assert self._marked is not None
        marked = (self._visits & self._marked) @ self._populations
        return marked + 1, self._customers - marked + 1

    def _floor(self, stations: Ints, chains: Ints) -> float:
        """No tree costs less: a station's array has an axis for each chain that visits it."""
        visits, lengths = self._visits[stations][:, chains], self._populations[chains] + 1.0
        return float((self._weights[stations] * np.where(visits, lengths, 1.0).prod(axis=1)).sum())

    def solve(self, demands: ArrayLike, think_times: ArrayLike | None = None) -> Solution:
        """Solve for `demands[station, chain]`, which must be zero where the plan has no visit."""
        demands = np.asarray(demands, float)
        delays = np.zeros(len(self._populations))
        delays[:] = 0.0 if think_times is None else think_times
        solution = Solution(np.zeros(len(delays)), np.zeros(demands.shape), np.ones(len(demands)))
        for station, speeds in self._speedups.items():
            solution.stretch[station] = 1 / speeds[0]
        if self._marked is not None:
            solution = solution._replace(distributions=(np.ones((1, 1)),) * len(demands))
        if self._schedule.cost.operations:
            self._convolution = self._convolution or _Convolution(self, self._schedule)
            solution = self._convolution.solve(demands, delays, solution)
        for stations, chains in self._walks:
            block = stations[:, None], chains
            throughputs, queues = mva(demands[block], self._populations[chains], delays[chains])
            solution.throughputs[chains], solution.queue_lengths[block] = throughputs, queues
            solution.stretch[stations] = 1 + queues.sum(axis=1)
        return solution


class _Convolution:
    """The part of a plan that is solved by convolution, in the form that the kernels take."""

    def __init__(self, plan: ExactPlan, schedule: Schedule) -> None:
        self.steps = schedule.steps()
        self.marked = plan._marked
        self.populations = plan._populations.astype(float)
        rising = {station: _rising(speeds) for station, speeds in plan._speedups.items()}
        self.hops = hops_of(plan._visits, plan._populations, rising)
        self.chains = np.repeat(np.arange(len(self.populations)), np.diff(self.hops.starts))
        self.rough_steps = 3 + int(plan._populations.max())
        speeds = [plan._speedups.get(station, [1.0]) for station in range(len(plan._visits))]
        self.speeds = np.concatenate([*speeds, []])
        self.speed_starts = np.cumsum([0, *map(len, speeds)])
        if self.marked is not None:
            rows, columns = plan._shapes()
            self.layouts = np.column_stack(
                [np.cumsum(rows * columns) - rows * columns, rows, columns]
            )
            self.cells = int(rows @ columns)

    def solve(self, demands: Floats2, think_times: Floats, solution: Solution) -> Solution:
        # Scaled by a rough throughput, every array peaks where the network really is.
        rough, queues = np.zeros(len(think_times)), np.zeros(len(self.chains))
        by_hop = demands[self.hops.stations, self.chains]
        given = self.hops, by_hop, self.populations, think_times, queues.copy()
        substitute(*given, queues, rough, self.rough_steps, 1e-9)
        loads = np.multiply(demands, rough, order="C")

        steps, axes, entries, longest = self.steps
        arrays = np.empty(entries)
        complements = arrays if self.marked is None else np.empty(entries)
        stored = self.speeds, self.speed_starts, arrays, complements
        idle, thinking = np.ones(len(demands)), think_times * rough
        scaled = run_steps(steps, axes, longest, loads, thinking, *stored, *solution[:3], idle)
        if math.isnan(scaled):
            raise ConvergenceError(
                "convolution left the range of floating-point numbers. Bring the demands, think "
                "times and speedups closer in size."
            )
        solved = solution.throughputs > 0
        log_constant = scaled - float(self.populations[solved] @ np.log(rough[solved]))
        solution = solution._replace(idle=idle, log_constant=log_constant)
        solution.throughputs[:] *= rough
        if self.marked is None:
            return solution
        cells = np.ones(self.cells)
        fill_distributions(steps, axes, loads, self.marked, *stored, self.layouts, cells)
        return solution._replace(
            distributions=tuple(
                cells[start : start + rows * columns].reshape(rows, columns)
                for start, rows, columns in self.layouts.tolist()
            )
        )


def _levels(speeds: Floats, customers: int) -> Floats:
    """The speeds that matter. A slow tail could overflow, so it is spelt out and then cut off."""
    speeds = speeds[: customers + 1]
    if customers * (math.log(speeds.max()) - math.log(speeds[-1])) < _SAFE_LOG_GROWTH:
        return speeds
    return np.append(np.pad(speeds, (0, customers + 1 - len(speeds)), "edge"), np.inf)


def _rising(speeds: Floats) -> Floats:
    """The nearest speeds that never fall. They scale a station that has two likely queues."""
    speeds = speeds[np.isfinite(speeds)]
    if (np.diff(speeds) >= 0).all():
        return speeds
    from scipy.optimize import isotonic_regression

    return np.exp(isotonic_regression(np.log(speeds)).x)


def _groups(visits: Flags2, populations: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The stations and chains of each part of the network that shares nothing with the rest."""
    waiting = populations > 0
    while waiting.any():
        chains = np.arange(len(waiting)) == waiting.argmax()
        stations, new = np.zeros(len(visits), bool), chains
        while new.any():
            reached = visits[:, new].any(axis=1) & ~stations
            new = visits[reached].any(axis=0) & ~chains
            stations, chains = stations | reached, chains | new
        waiting &= ~chains
        yield np.flatnonzero(stations), np.flatnonzero(chains)


def _fits(cost: Cost) -> bool:
    return cost.operations <= LIMIT.operations and cost.entries <= LIMIT.entries


def exact_cost(
    visits: ArrayLike,
    populations: ArrayLike,
    *,
    speedups: Speedups | None = None,
    marked: ArrayLike | None = None,
    algorithm: str | None = None,
) -> Cost:
    """What the plan of `plan_exact` would cost, affordable or not; infinite past about 1e45."""
    try:
        plan = ExactPlan(visits, populations, speedups, marked, algorithm)
    except HopelessError:
        return Cost(math.inf, math.inf)
    return Cost(plan.operations, plan.entries)


def plan_exact(
    visits: ArrayLike,
    populations: ArrayLike,
    *,
    speedups: Speedups | None = None,
    marked: ArrayLike | None = None,
    algorithm: str | None = None,
    remedy: str = _REMEDY,
) -> ExactPlan:
    """Plan an exact solution, or raise `TooLargeError` with its cost and `remedy`.

    `visits[station, chain]` says where demands may be positive. With `marked[station, chain]`,
    solutions carry distributions. `algorithm` is "mva", "convolution" or "tree"; by default each
    independent group of chains gets the cheaper of MVA and tree convolution.
    """
    bits = np.asarray(visits, bool) @ np.log2(np.asarray(populations) + 1.0)
    if bits.max(initial=0.0) > _LARGEST_STATION_BITS:
        raise _far_too_large(bits.max(), remedy)
    try:
        plan = ExactPlan(visits, populations, speedups, marked, algorithm)
    except HopelessError:
        raise _far_too_large(HOPELESS_BITS, remedy) from None
    if not _fits(Cost(plan.operations, plan.entries)):
        raise TooLargeError(
            f"an exact solution would take about {plan.operations:.1e} operations and "
            f"{plan.entries * 8e-9:.2g} GB (the limits are {LIMIT.operations:.0e} and "
            f"{LIMIT.entries * 8e-9:.2g} GB). {remedy}"
        )
    return plan


def _far_too_large(bits: float, remedy: str) -> TooLargeError:
    return TooLargeError(
        f"an exact solution would take more than 1e{math.floor(bits * math.log10(2))} operations "
        f"(the limit is {LIMIT.operations:.0e}). {remedy}"
    )


def solve_exact(
    demands: ArrayLike,
    populations: ArrayLike,
    think_times: ArrayLike | None = None,
    *,
    speedups: Speedups | None = None,
    marked: ArrayLike | None = None,
    algorithm: str | None = None,
    remedy: str = _REMEDY,
) -> Solution:
    """Plan and solve once."""
    visits = np.asarray(demands) > 0
    plan = plan_exact(
        visits, populations, speedups=speedups, marked=marked, algorithm=algorithm, remedy=remedy
    )
    return plan.solve(demands, think_times)
