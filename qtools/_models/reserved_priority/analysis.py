"""Exact mean waits, by the recursions of Murata's sections 2.2 and 2.3.

As the thesis writes them, the recursions subtract transforms that are nearly equal, then divide
by a class's rate and by the switchover time. Here each such difference is the integral of a
positive function, so light loads, rare classes and short switchovers lose no digits, and a
switchover of zero needs no formula of its own.

Times are in units of c = b + r, a service and its switchover, so that a rate is also a load.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qtools._models.reserved_priority.description import ReservedPriorityDescription
from qtools._models.reserved_priority.measures import from_waits
from qtools._numerics.arrays import Floats

# The integrands have no pole nearer than -1 to loads in [0, 1]: 12 nodes reach round-off.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class _Time(NamedTuple):
    """A constant time (`shape` 0) or an Erlang one."""

    mean: float
    shape: int

    @property
    def biased_mean(self) -> float:
        """E[X^2] / E[X], the mean length of the time in progress at a random instant."""
        return self.mean * (1 + 1 / self.shape) if self.shape else self.mean

    def exponent(self, rate: ArrayLike, biased: bool = False) -> Floats:
        """-log E[exp(-rate X)], for X or for its length-biased form, which has one more stage."""
        arrivals = self.mean * np.asarray(rate)
        return (self.shape + biased) * np.log1p(arrivals / self.shape) if self.shape else arrivals

    def shortfall(self, low: ArrayLike, width: ArrayLike, partner: "_Time | None" = None) -> Floats:
        """1 - [X*(low) - X*(low + width)] / (width E[X]), free of cancellation.

        With a `partner` Y, this is X's term of that quantity for X + Y, to be weighted by E[X].
        """
        rates = np.asarray(low)[..., None] + np.asarray(width)[..., None] * (_NODES + 1) / 2
        exponent = self.exponent(rates, biased=True) + (partner.exponent(rates) if partner else 0)
        return -np.expm1(-exponent) @ _WEIGHTS / 2


class _Queue:
    """The terms that the three types share. Arrays have one entry per class."""

    def __init__(self, model: ReservedPriorityDescription, load: float) -> None:
        self.unit = model.service.mean + model.switchover.mean
        self.service = _Time(model.service.mean / self.unit, model.service.shape)
        self.switchover = _Time(model.switchover.mean / self.unit, model.switchover.shape)
        rates = np.array(model.arrival_rates)
        shares = rates / rates.sum()
        self.load = load
        self.own = load * shares
        self.through = np.minimum(np.cumsum(self.own), load)
        self.above = np.append(0.0, self.through[:-1])
        self.midway = self.above + self.own / 2

        b, r = self.service.mean, self.switchover.mean
        turn_squared = b * self.service.biased_mean + 2 * b * r + r * self.switchover.biased_mean
        # The mean of what is left, when a message arrives, of the turn or switchover in progress.
        self.residual = (load * turn_squared + (1 - load) * self.switchover.biased_mean) / 2
        self.switchover_shortfall = self.switchover.shortfall(self.above, self.own)

    def backlog(self, sources: Floats) -> Floats:
        """load (N_p - pi_p) / rate_p by eq. 2.18, given the terms that involve no other class."""
        backlog = np.empty_like(sources)
        higher = 0.0
        for p, source in enumerate(sources):
            backlog[p] = (higher + source) / (1 - self.through[p])
            higher += self.own[p] * backlog[p]
        return backlog


def solve_exactly(model: ReservedPriorityDescription, load: float) -> dict[str, ArrayLike]:
    """The measures of a stable model whose `load`, switchovers included, is given."""
    queue = _Queue(model, load)
    waits = _WAITS[model.reservation](queue) * queue.unit
    return from_waits(np.array(model.arrival_rates), waits, load * queue.service.mean)


def _service_start(queue: _Queue) -> Floats:
    """Type I: eqs. 2.31 to 2.37, with second moments where they print r^2 and r / 2."""
    service, switchover, load = queue.service, queue.switchover, queue.load
    none_waiting = (
        (1 - load)
        * (1 - switchover.shortfall(0.0, load))
        * np.exp(service.exponent(load) + switchover.exponent(load))
    )
    turn_shortfall = service.mean * service.shortfall(queue.above, queue.own, switchover)
    turn_shortfall += switchover.mean * switchover.shortfall(queue.above, queue.own, service)
    unreserved = (1 - load) * queue.switchover_shortfall + load * none_waiting * turn_shortfall
    reserved = load * (1 - none_waiting) + unreserved
    sources = 2 * queue.midway * queue.residual - unreserved
    return queue.residual + reserved + queue.backlog(sources)


def _service_end(queue: _Queue) -> Floats:
    """Type II: eqs. 2.39 to 2.44, with pi_0 restored in 2.40 and the bracket of 2.41 moved."""
    b, switchover, load = queue.service.mean, queue.switchover, queue.load
    growth = np.exp(switchover.exponent(load))
    idle = (1 - load) * growth
    # This is load (pi_p / rate_p - b), arranged so that every term vanishes with r.
    reserved = idle * queue.switchover_shortfall + load * (
        growth * switchover.mean * switchover.shortfall(0.0, load)
        + b * np.expm1(switchover.exponent(load))
    )
    interrupted = queue.through + queue.above * (1 - switchover.shortfall(0.0, queue.above))
    sources = 2 * queue.midway * (queue.residual + (1 - load) * b) - idle * (
        (1 - queue.through * b) * queue.switchover_shortfall + b * interrupted
    )
    return queue.residual + reserved + queue.backlog(sources)


def _switchover_end(queue: _Queue) -> Floats:
    """Type III: eq. 2.45, which is the head-of-line formula 2.23 when there is no switchover."""
    return queue.residual / ((1 - queue.above) * (1 - queue.through))


_WAITS = {
    "service_start": _service_start,
    "service_end": _service_end,
    "switchover_end": _switchover_end,
}
