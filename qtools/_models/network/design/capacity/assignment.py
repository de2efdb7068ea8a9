"""Set up a capacity assignment, run one of its methods, and report the outcome."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np
import pandas as pd

from qtools._display import Displayed, Grid
from qtools._errors import InputError, QtoolsError, UnsupportedError, unknown
from qtools._models.arguments import positive
from qtools._models.network import methods
from qtools._models.network.description import AnyNetwork, NetworkDescription
from qtools._models.network.design.analyst import Analyst
from qtools._models.network.design.capacity.deviation import Deviation, rank
from qtools._models.network.design.capacity.link_costs import Costs, Market, rate_dimension
from qtools._models.network.design.capacity.optimal import maximise
from qtools._models.network.design.capacity.problem import Problem
from qtools._models.network.design.estimates import Performance, Unblocked, offered_rates
from qtools._models.network.design.support import ASSIGN_CAPACITIES
from qtools._models.network.layout import UNLIMITED, Layout, lay_out
from qtools._models.network.limits import limited
from qtools._models.result import Result
from qtools._models.units import Dimension
from qtools._numerics.arrays import Floats

DelayBounds = float | str | Mapping[str, float | str] | None

METHODS = ("optimal", "heuristic", "square_root")
_LEAST_SHARE = 1e-3  # of the capacity that an equal division of the budget gives a link
_MOST_GRADIENT = 3e7  # operations for the derivatives at one point
_HOPELESS = 1e3  # the outcome of capacities at which the network has no steady state


@dataclass(frozen=True, repr=False, eq=False)
class Assignment(Displayed, Generic[AnyNetwork]):
    """Capacities for a network's links.

    `model` is the network with them, and `result` its solution. `links` gives each link's rate
    `before` and `after`, its `cost`, and its `gain`: the relative rise in throughput (without
    windows, the relative fall in delay) per relative rise in the budget, if the link got it all.
    """

    model: AnyNetwork
    method: str
    budget: float
    cost: float
    links: pd.DataFrame
    result: Result
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The assignment as plain JSON values."""
        return {
            "method": self.method,
            "budget": self.budget,
            "cost": self.cost,
            "warnings": list(self.warnings),
            "summary": dict(self.result.summary),
            "links": self.links.to_dict(orient="index"),
            "model": self.model.to_dict(),
        }

    def _headline(self) -> str:
        totals = self.result.summary
        return (
            f"Capacities by method {self.method!r} cost {self.cost:.6g} of {self.budget:.6g}: "
            f"throughput {totals['throughput']:.5g} packets/s, delay {totals['delay']:.5g} s."
        )

    def _grids(self) -> list[Grid]:
        rows = [[str(name), *(f"{v:.5g}" for v in row)] for name, row in self.links.iterrows()]
        return [[["link", *self.links.columns], *rows]]


def assign_capacities(
    network: NetworkDescription,
    budget: float | str | None = None,
    *,
    method: str | None = None,
    costs: Costs = 1.0,
    capacities: Iterable[float | str] | None = None,
    max_delay: DelayBounds = None,
) -> Assignment[Any]:
    """The capacities of most throughput, or without windows of least delay, within `budget`."""
    ASSIGN_CAPACITIES.require_support(network)
    layout = lay_out(network)
    market = Market(network, layout, costs)
    levels = None if capacities is None else _levels(capacities, rate_dimension(layout))
    method = method or ("optimal" if levels is None else "heuristic")
    _check_method(method, callable(costs), levels is not None, max_delay is not None)
    if method == "square_root" and layout.saturated.any():
        raise UnsupportedError(
            "method 'square_root' carries all the offered traffic, so it cannot take "
            "arrival_rate = 'saturated'. Use 'optimal'."
        )
    if budget is None:
        budget = float(market.costs(market.current).sum())
    # At a price of 1, a budget is a total of rates, and may be written as one.
    budget = positive("budget", budget, rate_dimension(layout) if costs == 1 else "none")
    bounds = _bounds(layout, max_delay)
    least = least_capacities(market, budget, levels)
    objective = _Objective(network, market, bounds)
    problem = Problem(market, budget, least, market.offered > 0, objective.outcome)
    if objective.exact and objective.windowed:
        problem = replace(problem, exact_gradient=objective.gradient)

    warnings = list(objective.warnings)
    if method == "square_root":
        chosen = market.square_root(budget, least)
    else:
        search = Deviation(problem, levels)
        if levels is not None:
            relaxed = _optimum(problem)
            found = [search.improve(_below(problem, levels, c)) for c in (relaxed, market.current)]
            chosen = max(found, key=lambda values: rank(problem.outcome(values)))
        elif method == "heuristic":
            chosen = search.improve(problem.fit(market.current))
        else:
            chosen = _optimum(problem)
        if search.exhausted:
            warnings.append("The search stopped at its limit, so better capacities may exist.")
    _require_bounds(layout, objective.performance(chosen), bounds, budget)

    model, spent = market.network(chosen), market.costs(chosen)
    prices = market.marginal_costs(chosen)
    gain = problem.gradient(chosen) * budget / np.where(prices > 0, prices, np.inf)
    columns = {"before": market.current, "after": chosen, "cost": spent, "gain": gain}
    result = methods.METHODS.solve(model)
    warnings += _cautions(market, layout, result, bounds)
    links = pd.DataFrame(columns, index=pd.Index(market.names, name="link"))
    return Assignment(model, method, budget, float(spent.sum()), links, result, tuple(warnings))


def least_capacities(market: Market, budget: float, levels: Floats | None = None) -> Floats:
    """The least that each link may get. A link that only acknowledgements use keeps its own."""
    needed = np.where(market.acks_only, market.current, market.needed)
    if levels is None:
        tiny = np.full(len(needed), 1e-12 * market.current.min())
        equal = market.spend(budget, tiny, tiny)
        least = np.maximum(needed, _LEAST_SHARE * equal)
    else:
        for link in np.flatnonzero(market.needed > levels[-1]):
            raise InputError(
                f"capacities: the largest is {levels[-1]:g}, but link {market.names[link]} must "
                f"carry {market.offered[link]:g}. Add a larger one, or set windows."
            )
        least = levels.take(np.searchsorted(levels, needed), mode="clip")
    if (cost := market.costs(least).sum()) > budget * (1 + 1e-12):
        raise InputError(
            f"budget = {budget:g}: the least capacities that the links can have cost {cost:g}. "
            "Raise the budget."
        )
    return least


class _Objective:
    """The network's throughput and delays as functions of its capacities.

    The closed model of the paper is used where it is the network's own model, or where the
    network's analysis is too slow to differentiate.
    """

    def __init__(self, network: NetworkDescription, market: Market, bounds: Floats) -> None:
        layout = lay_out(network)
        self._market, self._bounds, self._model = market, bounds, Unblocked(layout)
        self.windowed = bool((layout.window < UNLIMITED).any())
        self.warnings: list[str] = []
        self._analyst = None
        options = (layout.admission_queue, layout.access_rate, layout.local_windows)
        plain = not (limited(layout) or len(layout.ack_queue) or any(map(np.any, options)))
        if not plain and (layout.window < UNLIMITED).all():
            analyst = Analyst(network)
            try:
                analyst.solve(layout)
            except QtoolsError:  # at the present capacities; better ones may have a steady state
                analyst.operations = self._model.operations * 50
            if analyst.operations * len(market.names) <= _MOST_GRADIENT:
                self._analyst = analyst
                if analyst.left_out:
                    self.warnings.append(
                        "The capacities were chosen without the options that no analysis covers "
                        f"here ({analyst.left_out}). The result includes them."
                    )
        if not plain and not self._analyst:
            self.warnings.append(
                "The capacities were chosen as if buffers were unlimited, sources plain and "
                "acknowledgements free. The result includes all of these."
            )
        affordable = _MOST_GRADIENT / len(layout.window)
        self.exact = not self._analyst and self._model.can_be_exact(layout, affordable)
        if not self._analyst and not self.exact:
            self.warnings.append("The capacities were chosen with Schweitzer's approximation.")

    def performance(self, capacities: Floats) -> Performance:
        layout = self._market.layout(capacities)
        if self._analyst:
            return self._analyst.solve(layout)
        return self._model.solve(layout, exact=self.exact)

    def outcome(self, capacities: Floats) -> Floats:
        bounded = np.isfinite(self._bounds)
        try:
            found = self.performance(capacities)
        except QtoolsError:
            return np.r_[-_HOPELESS, np.full(bounded.sum(), _HOPELESS)]
        merit = found.throughput if self.windowed else 1 / found.delay
        return np.log(np.r_[merit, found.delays[bounded] / self._bounds[bounded]])

    def gradient(self, capacities: Floats) -> Floats:
        slopes = self._market.per_capacity(self._model.gradient(self._market.layout(capacities)))
        return slopes / self.performance(capacities).throughput


def _optimum(problem: Problem) -> Floats:
    """The better of the optima from the present capacities and from the offered flows."""
    starts = [
        problem.fit(problem.market.current),
        problem.fit(problem.least + problem.market.offered),
    ]
    found = [*starts, *(maximise(problem, start) for start in starts)]
    return max(found, key=lambda values: rank(problem.outcome(values).round(10)))


def _below(problem: Problem, levels: Floats, capacities: Floats) -> Floats:
    """Levels just below `capacities`, or below their scaled copy if they cost too much."""
    if problem.market.costs(capacities).sum() > problem.budget:
        capacities = problem.fit(capacities)
    lower = levels.take(np.searchsorted(levels, capacities * (1 + 1e-9)) - 1, mode="clip")
    rounded = np.where(problem.free, np.maximum(lower, problem.least), problem.least)
    fits = problem.market.costs(rounded).sum() <= problem.budget * (1 + 1e-12)
    return rounded if fits else problem.least


def _check_method(method: str, nonlinear: bool, discrete: bool, bounded: bool) -> None:
    if method not in METHODS:
        raise InputError(unknown("capacity method", method, METHODS))
    for option, refused in [
        ("capacities", discrete and method != "heuristic"),
        ("a function as costs", nonlinear and method == "square_root"),
        ("max_delay", bounded and method == "square_root"),
    ]:
        if refused:
            raise UnsupportedError(f"method {method!r} cannot use {option}. Use 'heuristic'.")


def _levels(capacities: Iterable[float | str], dimension: Dimension) -> Floats:
    several = isinstance(capacities, Iterable) and not isinstance(capacities, str)
    listed = list(capacities) if several else []
    if not listed:
        raise InputError(
            f"capacities = {capacities!r}: should list the rates that a link may have."
        )
    return np.unique([positive("an entry of capacities", level, dimension) for level in listed])


def _bounds(layout: Layout, max_delay: DelayBounds) -> Floats:
    """Each circuit's delay bound; infinite if it has none."""
    names = layout.circuit_names
    if not isinstance(max_delay, Mapping):
        return np.full(
            len(names), np.inf if max_delay is None else positive("max_delay", max_delay, "seconds")
        )
    bounds = np.full(len(names), np.inf)
    for name, bound in max_delay.items():
        if str(name) not in names:
            raise InputError(f"max_delay: {unknown('circuit', name, names)}")
        bounds[names.index(str(name))] = positive(f"max_delay[{name!r}]", bound, "seconds")
    return bounds


def _require_bounds(layout: Layout, found: Performance, bounds: Floats, budget: float) -> None:
    worst = int(np.argmax(found.delays / bounds))
    if found.delays[worst] > bounds[worst]:
        raise InputError(
            f"max_delay = {bounds[worst]:g}: no capacities within budget = {budget:g} were found "
            f"to meet it; circuit {layout.circuit_names[worst]} still takes "
            f"{found.delays[worst]:.4g} s. Raise the bound or the budget, or lower the windows."
        )


def _cautions(market: Market, layout: Layout, result: Result, bounds: Floats) -> Iterator[str]:
    def some(names: Any, chosen: Any) -> str:
        picked = np.array(names)[chosen]
        return ", ".join(picked[:10]) + ", ..." * (len(picked) > 10)

    if (idle := (market.offered == 0) & ~market.acks_only).any():
        yield f"No circuit uses {some(market.names, idle)}, which got the least capacity."
    offered = offered_rates(layout)
    served = result.circuits["throughput"].to_numpy() / offered
    if (starved := served < 0.1 * np.average(served, weights=offered)).any():
        yield (
            f"These circuits are all but cut off, as others use the money better: "
            f"{some(layout.circuit_names, starved)}. Set max_delay to protect them."
        )
    if (late := result.circuits["delay"].to_numpy() > bounds * (1 + 1e-6)).any():
        yield (
            f"By method {result.method!r}, these circuits exceed max_delay: "
            f"{some(layout.circuit_names, late)}. Ask for a tighter bound."
        )
    yield from result.warnings
