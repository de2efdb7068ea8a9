"""What tuning seeks. Scores are logarithms, so a difference of 0.01 is about 1%."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from qtools._models.network.design.estimates import Performance
from qtools._numerics.arrays import Floats

GOALS = ("power", "throughput", "fair")

# Throughput nears its limit only as the windows, and so the delay, grow without end. At this
# weight the search stops within about half a percent of that limit.
_SLIGHT_WEIGHT = 0.004
# The least of many ratios has no slope towards the others, so a power mean stands in for it. At
# this exponent, a circuit that is 10% worse off than another counts five times as much.
_FAIRNESS = 16
_BREACH = 1e3  # puts any setting beyond a delay bound below all those within the bounds


class Goal(NamedTuple):
    """One of `GOALS`, the circuits' max-min fair `shares`, and the bounds on delay in seconds.

    `weight` is the price of delay that leads a search: the `guide`, or else the goal's own.
    """

    name: str
    shares: Floats
    max_delay: float = math.inf
    max_delay_p99: float = math.inf
    guide: float | None = None

    @property
    def bounded(self) -> bool:
        return min(self.max_delay, self.max_delay_p99) < math.inf

    @property
    def weight(self) -> float:
        if self.guide is not None:
            return self.guide
        return 1.0 if self.name == "power" else _SLIGHT_WEIGHT

    def priced(self, weight: float) -> "Goal":
        """The same goal with a price on delay in place of its bounds."""
        return Goal(self.name, self.shares, guide=weight)

    def benefit(self, throughputs: Floats) -> float:
        """The total throughput, or for "fair" the least part of its share that a circuit gets."""
        if self.name != "fair":
            return math.log(throughputs.sum())
        served = np.log((throughputs / self.shares).clip(1e-300, 1))
        return -float(logsumexp(-_FAIRNESS * served, b=1 / len(served))) / _FAIRNESS

    def trade_off(self, found: Performance) -> float:
        """The benefit, less the price of the delay. At weight 1 this is the logarithm of power."""
        return self.benefit(found.throughputs) - self.weight * math.log(found.delay)

    def excess(self, found: Performance) -> float:
        """The larger of the delays over their bounds. An analysis knows only the mean."""
        delay, tail = found.bounded or (found.delay, 0.0)
        tail = tail / self.max_delay_p99 if self.max_delay_p99 < math.inf else 0.0
        return max(delay / self.max_delay, tail)

    def value(self, found: Performance | None) -> float:
        """What the user asked for."""
        if found is None:
            return -math.inf
        if (excess := self.excess(found)) > 1:
            return -_BREACH * (2 + math.log(excess))
        return self.benefit(found.throughputs) - (self.name == "power") * math.log(found.delay)

    def score(self, found: Performance | None) -> float:
        """What a search climbs."""
        return self.value(found) if found is None or self.bounded else self.trade_off(found)
