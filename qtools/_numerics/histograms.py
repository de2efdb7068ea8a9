"""Histograms of delays in fixed memory, and the percentiles that they give.

A delay is counted by its excess over the least possible one, in a unit of the caller's. The bins
divide each doubling of one plus that excess evenly, so they are narrow where delays are short.
Within a bin the share of longer delays is taken to fall exponentially, as it does in a queue.
"""

import math
from typing import NamedTuple

import numpy as np

from qtools._numerics.arrays import Floats, Floats2, Floats3
from qtools._numerics.compiled import kernel, light_subroutine

DOUBLINGS = 28  # the range: a longer delay is counted in the last bin
_MANTISSA = 52  # bits of a double
_ONE = 1023 << _MANTISSA  # the bits of 1.0
_LARGEST = 2.0**DOUBLINGS - 2
_TOLERANCE = 1e-11  # of the search for a percentile of several rows, as a share of their delays
_MOST_STEPS = 200  # of that search, which takes about ten


class Bins(NamedTuple):
    """Row r of a set of histograms counts (delay - `least[r]`) / `unit[r]`, in `per_row` bins."""

    least: Floats
    unit: Floats
    per_row: int

    @property
    def shift(self) -> int:
        """The resolution, as `bin_of` takes it. `per_row` is `DOUBLINGS` times a power of two."""
        return _MANTISSA + 1 - (self.per_row // DOUBLINGS).bit_length()

    def edges(self, row: int) -> Floats:
        """The delay at which each bin of `row` starts, and the last ends."""
        bits = _ONE + (np.arange(self.per_row + 1, dtype=np.int64) << self.shift)
        return self.least[row] + self.unit[row] * (bits.view(np.float64) - 1)

    def percentiles(self, counts: Floats, levels: Floats) -> Floats3:
        """The percentiles, and then their grain, each by row and level; the last row pools all.

        The grain is the width of the percentile's bin if many delays there are equal, since the
        histogram cannot tell where in the bin they lie. It is infinite in the last bin, and else 0.
        """
        found = np.empty((2, len(self.least) + 1, len(levels)))
        _percentiles(self._beyond(counts), self.least, self.unit, self.shift, levels, found)
        return found

    def distribution(self, counts: Floats, rows: range) -> tuple[Floats, Floats]:
        """Delays from the least to the greatest in `rows`, and the share that exceeds each."""
        beyond = self._beyond(counts)
        used = [np.flatnonzero(np.diff(beyond[row])) for row in rows]
        edges = [self.edges(r)[u[0] : u[-1] + 2] for r, u in zip(rows, used, strict=True)]
        delays = np.unique(np.concatenate(edges))
        delays = delays[np.unique(np.linspace(0, len(delays) - 1, self.per_row + 1).astype(int))]
        longer = sum(np.interp(delays, self.edges(row), beyond[row]) for row in rows)
        return delays, longer / beyond[rows, 0].sum()

    def _beyond(self, counts: Floats) -> Floats2:
        beyond = np.zeros((len(self.least), self.per_row + 1))
        np.cumsum(counts.reshape(-1, self.per_row)[:, ::-1], axis=1, out=beyond[:, -2::-1])
        return beyond


@light_subroutine
def bin_of(units: float, shift: int) -> int:
    """The bin of an excess of so many units. A double's leading bits are its logarithm."""
    scaled = np.float64(1 + min(max(units, 0.0), _LARGEST))
    return (scaled.view(np.int64) - _ONE) >> shift  # type: ignore[return-value]


@light_subroutine
def _start_of(bin_: int, shift: int) -> float:
    return np.int64(_ONE + (bin_ << shift)).view(np.float64) - 1


@kernel
def _percentiles(
    beyond: Floats2, least: Floats, unit: Floats, shift: int, levels: Floats, found: Floats3
) -> None:
    rows = len(least)
    for level in range(len(levels)):
        low, high, wanted = np.inf, -np.inf, 0.0
        for row in range(rows):
            count, delay = beyond[row, 0] * (1 - levels[level]), np.nan
            found[1, row, level] = 0.0
            if count > 0:
                units = _exceeded_by(beyond, row, count, shift)
                delay, wanted = least[row] + unit[row] * units, wanted + count
                low, high = min(low, delay), max(high, delay)
                found[1, row, level] = unit[row] * _grain(beyond, row, units, shift)
            found[0, row, level] = delay

        # The percentile of all rows lies between theirs. It is found by the Illinois method.
        delay, side, above, below = low if wanted else np.nan, 0, 0.0, 0.0
        for step in range(_MOST_STEPS if low < high else 0):
            share = above / (above - below) if step > 1 else step
            delay, excess = low + share * (high - low), -wanted
            for row in range(rows):
                excess += _count_beyond(beyond, row, (delay - least[row]) / unit[row], shift)
            if abs(excess) <= _TOLERANCE * wanted or high - low <= _TOLERANCE * high:
                break
            if excess > 0:
                low, above, below, side = delay, excess, below / (1 + (side > 0)), 1
            else:
                high, below, above, side = delay, excess, above / (1 + (side < 0)), -1
        grain = 0.0
        for row in range(rows):
            if delay >= least[row]:
                units = (delay - least[row]) / unit[row]
                grain = max(grain, unit[row] * _grain(beyond, row, units, shift))
        found[0, rows, level], found[1, rows, level] = delay, grain


@light_subroutine
def _exceeded_by(beyond: Floats2, row: int, count: float, shift: int) -> float:
    """The units that `count` of the row's delays exceed: the inverse of `_count_beyond`."""
    at, end = 0, beyond.shape[1] - 1
    while end - at > 1:
        middle = (at + end) >> 1
        at, end = (middle, end) if beyond[row, middle] > count else (at, middle)
    before, after = beyond[row, at], beyond[row, at + 1]
    way = math.log(count / before) / math.log(after / before) if after > 0 else 1 - count / before
    start = _start_of(at, shift)
    return start + way * (_start_of(at + 1, shift) - start)


@light_subroutine
def _grain(beyond: Floats2, row: int, units: float, shift: int) -> float:
    at, last = bin_of(units, shift), beyond.shape[1] - 2
    here = beyond[row, at] - beyond[row, at + 1]
    around = beyond[row, max(at - 1, 0)] - beyond[row, min(at + 2, last + 1)] - here
    if at == last and here > 0:
        return np.inf
    return _start_of(at + 1, shift) - _start_of(at, shift) if here > 2 * around else 0.0


@light_subroutine
def _count_beyond(beyond: Floats2, row: int, units: float, shift: int) -> float:
    at = bin_of(units, shift)
    start = _start_of(at, shift)
    way = min(max((units - start) / (_start_of(at + 1, shift) - start), 0.0), 1.0)
    before, after = beyond[row, at], beyond[row, at + 1]
    return before * (after / before) ** way if after > 0 else before * (1 - way)
