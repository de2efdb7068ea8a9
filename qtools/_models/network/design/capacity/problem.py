"""What capacity assignment maximises, and under which constraints."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qtools._models.network.design.capacity.link_costs import Market
from qtools._numerics.arrays import Flags, Floats, Floats2

_STEP = 1e-5  # relative, of a finite difference


@dataclass(frozen=True)
class Problem:
    """Maximise the first of `outcome(capacities)`, and keep the others at or below zero.

    The first is a logarithm, so that its scale means nothing; each other is the logarithm of a
    delay over its bound. Only the `free` links change, and none goes below `least`.
    """

    market: Market
    budget: float
    least: Floats
    free: Flags
    outcome: Callable[[Floats], Floats]
    exact_gradient: Callable[[Floats], Floats] | None = None

    def gradient(self, capacities: Floats) -> Floats:
        """The derivative of the objective by each link's capacity."""
        if self.exact_gradient:
            return self.exact_gradient(capacities)
        return self.jacobian(capacities)[0]

    def jacobian(self, capacities: Floats) -> Floats2:
        """The derivative of each outcome by each free link's capacity, by finite differences."""
        here = self.outcome(capacities)
        slopes = np.zeros((len(here), len(capacities)))
        for link in np.flatnonzero(self.free):
            moved = capacities.copy()
            moved[link] *= 1 + _STEP
            slopes[:, link] = (self.outcome(moved) - here) / (_STEP * capacities[link])
        return slopes

    def fit(self, capacities: Floats) -> Floats:
        """Capacities in about these proportions that spend the budget."""
        above = np.maximum(capacities - self.least, 1e-9 * capacities) * self.free
        return self.market.spend(self.budget, self.least, above)
