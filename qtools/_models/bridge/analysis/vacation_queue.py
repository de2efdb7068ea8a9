"""The bridge as an M/D/1/L queue that is emptied at each visit and then takes a vacation.

The vacation is R + j b when the terminals send j messages (eq. 4.2). It starts with the bridge
empty, so every measure is a mean over one vacation and the visit that follows. This gives the
values of eqs. 4.19 to 4.25, but sums the lost messages themselves where those subtract the
carried load from the offered one. Nothing here subtracts, so a loss of 1e-100 keeps its digits.

The level is the number of messages in the bridge when a transmission starts, from 0 to L.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaln

from qtools._errors import TooLargeError, UnstableError
from qtools._models.bridge.layout import Ring
from qtools._numerics.arrays import Floats, Floats2
from qtools._numerics.compiled import kernel, subroutine

_NEGLIGIBLE = 1e-280  # dropping smaller chances avoids slow subnormal numbers
_FAINTEST = 1e-100  # a load that stands in for none, so that the wait has its limiting value
_ENDLESS = 1e200  # messages in one visit
_MOST_CELLS = 4_000_000  # 32 MB for each table by [j, level]


class Arrivals(NamedTuple):
    """The chances of exactly k, and of at least k, arrivals in one transmission of the bridge."""

    exactly: Floats
    at_least: Floats


class Interruption(NamedTuple):
    """What an empty terminal sees of the bridge's visit, for each j.

    `quiet` is F_j*(rate), the chance that it generates no message; `stirred` is its complement;
    `full_time` is the mean time for which it then holds one.
    """

    quiet: Floats
    stirred: Floats
    full_time: Floats


class VacationQueue:
    """The bridge of `ring`. The arrays `sent`, `lost` and `held` have one entry for each j."""

    def __init__(self, ring: Ring) -> None:
        size, count = ring.bridge_buffer, len(ring.rates)
        if size * (count + 2) > _MOST_CELLS:
            raise TooLargeError(
                f"bridge_buffer = {size:,}: with {count:,} terminals the analyses take at most "
                f"{_MOST_CELLS // (count + 2):,}. Use a smaller buffer."
            )
        self.service = service = ring.bridge_transmission_time
        self.vacations = ring.round_trip + ring.transmission_time * np.arange(count + 1)
        rate = max(ring.bridge_rate, _FAINTEST / max(service, self.vacations[-1]))

        exactly, at_least, beyond = _poisson(rate * self.vacations, size)
        self.first_level = np.column_stack([exactly[:, :size], at_least[:, size]])
        lost_away, held_away = beyond[:, size], beyond[:, 1:].sum(axis=1) / rate

        exactly, at_least, beyond = (row[0] for row in _poisson(np.array([rate * service]), size))
        reach = max(2, np.count_nonzero(at_least > _NEGLIGIBLE))
        self.arrivals = Arrivals(exactly[:reach], at_least[:reach])
        self._to_send = self._until_empty(np.ones(size + 1))
        if not self._to_send[-1] < _ENDLESS:
            raise UnstableError(
                f"the bridge is offered a load of {rate * service:.4g}, and with bridge_buffer = "
                f"{size} it practically never gives up the token, so the terminals starve. "
                "Lower its traffic or bridge_transmission_time, or use a smaller buffer."
            )
        # The i-th arrival of a period stays for E[(arrivals - i)+] / rate of it.
        joining = np.append(0.0, np.cumsum(beyond[1:]))[::-1] / rate
        held = service * np.arange(size + 1) + joining
        self.sent = self.first_level @ self._to_send
        self.lost = lost_away + self.first_level @ self._until_empty(beyond[::-1].copy())
        self.held = held_away + self.first_level @ self._until_empty(held)

    def interruption(self, rate: float) -> Interruption:
        """The bridge's visit, as a terminal that generates messages at `rate` sees it."""
        nothing = np.zeros_like(self._to_send)
        stirred = -np.expm1(-rate * self.service)
        # A message generated in this transmission is held for the rest of it, and of the visit.
        full = (
            full_time(rate, self.service) + stirred * self._after_one(self._to_send) * self.service
        )
        return Interruption(
            self.first_level @ self._until_empty(nothing, rate, final=1.0),
            self.first_level @ self._until_empty(nothing + stirred, rate),
            self.first_level @ self._until_empty(full, rate),
        )

    def _until_empty(self, rewards: Floats, rate: float = 0.0, final: float = 0.0) -> Floats:
        values = np.empty_like(rewards)
        until_empty(self.arrivals, rate * self.service, rewards, final, values)
        return values

    def _after_one(self, values: Floats) -> Floats:
        means = np.zeros_like(values)
        after_one(self.arrivals, values, means)
        return means


def full_time(rate: float, window: float | Floats) -> Floats:
    """The mean part of `window` that follows the first event of a Poisson stream of `rate`."""
    events = np.maximum(rate * np.asarray(window), 1e-150)
    return window * (gammainc(1, events) - gammainc(2, events) / events)


def _poisson(means: Floats, most: int) -> tuple[Floats2, Floats2, Floats2]:
    """P(A = k), P(A >= k) and E[(A - k)+] for k = 0 to `most`, with one row for each mean."""
    counts, means = np.arange(most + 1), np.maximum(means[:, None], 1e-300)
    exactly = np.exp(counts * np.log(means) - means - gammaln(counts + 1))
    above = gammainc(counts + 1, means)
    at_least = np.column_stack([np.ones(len(means)), above[:, :-1]])
    # The one difference: its terms stand in a ratio of at most k to k + 1.
    return exactly, at_least, np.maximum(means * at_least - counts * above, 0.0)


@subroutine
def _chance(arrivals: Arrivals, size: int, level: int, count: int) -> float:
    """The chance that `count` messages join during a transmission that starts at `level`."""
    return arrivals.exactly[count] if level + count < size else arrivals.at_least[count]


@kernel
def after_one(arrivals: Arrivals, values: Floats, means: Floats) -> None:
    """Set `means` to the mean of `values` one transmission after each level from 1."""
    size = len(values) - 1
    for level in range(1, size + 1):
        mean = 0.0
        for count in range(min(len(arrivals.exactly), size - level + 1)):
            mean += _chance(arrivals, size, level, count) * values[level - 1 + count]
        means[level] = mean


@kernel
def until_empty(
    arrivals: Arrivals, hazard: float, rewards: Floats, final: float, values: Floats
) -> None:
    """Set `values` to the rewards gathered from each level, with `final` on reaching level 0.

    Each transmission earns its level's reward, and then stops the count with probability
    1 - exp(-hazard). The level falls one step at a time, so the passage from each level to the
    next below follows from those above it.
    """
    size = len(rewards) - 1
    survives, stops = np.exp(-hazard), -np.expm1(-hazard)
    falls, fails = np.empty(size + 1), np.empty(size + 1)
    for level in range(size, 0, -1):
        never, earned = 0.0, 0.0  # of the way back down to `level`
        failed, gathered = stops, rewards[level]
        for count in range(1, min(len(arrivals.exactly), size - level + 1)):
            if count > 1:
                top = level + count - 1
                never = fails[top] + falls[top] * never
                earned = values[top] + falls[top] * earned
            chance = survives * _chance(arrivals, size, level, count)
            failed += chance * never
            gathered += chance * earned
        fell = survives * _chance(arrivals, size, level, 0)
        falls[level], fails[level] = fell / (fell + failed), failed / (fell + failed)
        values[level] = gathered / (fell + failed)
    values[0] = final
    for level in range(1, size + 1):
        values[level] += falls[level] * values[level - 1]
