"""The best continuous capacities, by sequential quadratic programming.

With linear costs and no delay bound, its stationary points are the solutions of Lam and Hsieh's
eq. 12: every link gains the same throughput from one more unit of money. Unlike substitution in
that equation, it also finds an optimum at which a link is worth no money at all.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from qtools._models.network.design.capacity.problem import Problem
from qtools._numerics.arrays import Floats, Floats2

_MARGIN = 1e-8  # inside a delay bound, so that round-off cannot cross it


def maximise(problem: Problem, start: Floats, steps: int = 200) -> Floats:
    """A local optimum near `start`. The variables are the logarithms of the free capacities."""
    free, market = problem.free, problem.market
    count = int(free.sum())

    def capacities(logs: Floats) -> Floats:
        values = start.copy()
        values[free] *= np.exp(logs)
        return values

    @lru_cache(maxsize=4)
    def outcome(*logs: float) -> Floats:
        return problem.outcome(capacities(np.array(logs)))

    @lru_cache(maxsize=4)
    def jacobian(*logs: float) -> Floats2:
        values = capacities(np.array(logs))
        slopes = problem.jacobian(values) if bounded else problem.gradient(values)[None, :]
        return (slopes * values)[:, free]

    def unspent(logs: Floats) -> float:
        return float(-np.log(market.costs(capacities(logs)).sum() / problem.budget))

    def unspent_slopes(logs: Floats) -> Floats:
        values = capacities(logs)
        return -(market.marginal_costs(values) * values)[free] / market.costs(values).sum()

    bounded = len(outcome(*np.zeros(count))) > 1
    constraints = [{"type": "eq", "fun": unspent, "jac": unspent_slopes}]
    if bounded:
        constraints.append(
            {
                "type": "ineq",
                "fun": lambda logs: -outcome(*logs)[1:] - _MARGIN,
                "jac": lambda logs: -jacobian(*logs)[1:],
            }
        )
    # The objective's curvature is about 1 / count for each link; the method starts by assuming 1.
    found = minimize(
        lambda logs: -count * outcome(*logs)[0],
        np.zeros(count),
        jac=lambda logs: -count * jacobian(*logs)[0],
        method="SLSQP",
        bounds=[(low, 15.0) for low in np.log(problem.least / start)[free]],
        constraints=constraints,
        options={"maxiter": steps, "ftol": 1e-14 if problem.exact_gradient else 1e-9},
    )
    return problem.fit(capacities(found.x)) if np.isfinite(found.x).all() else start
