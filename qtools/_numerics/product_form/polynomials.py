"""Operations on the arrays of convolution, read as polynomials in one variable per chain.

With loads rho_k, a station multiplies an array by F(x) = sum_j x^j / (s_1 ... s_j), where
x = sum_k rho_k z_k and s_j is its speed with j customers. No operation subtracts, so every entry
keeps its full relative precision.
"""

import math
from typing import NamedTuple

import numpy as np

from qtools._numerics.arrays import Floats, Ints2
from qtools._numerics.compiled import subroutine
from qtools._numerics.product_form.schedule import (
    CHAIN,
    CLOSED,
    LEFT_STRIDE,
    OUT_STRIDE,
    POPULATION,
    RIGHT_STRIDE,
)

_BLOCK = 256  # index lists cover about this many entries, and an odometer steps over the rest
_LONGEST_BLOCK = 8192
_RESCALE_ABOVE = 1e100


@subroutine
def largest(values: Floats) -> float:
    most = 0.0
    for i in range(len(values)):
        most = max(most, values[i])
    return most


@subroutine
def assign(target: Floats, source: Floats, factor: float) -> None:
    for i in range(len(target)):
        target[i] = factor * source[i]


@subroutine
def coefficient(array: Floats, complement: Floats, stride: int, length: int) -> float:
    """The coefficient of z^(N - 1_k) in the product, for the axis k with this stride and length.

    With stride 0 it is that of z^N.
    """
    size = len(array)
    span = stride * length if stride else size
    total = 0.0
    for start in range(0, size, span):
        for i in range(start + stride, start + span):
            total += complement[np.uint64(i - stride)] * array[np.uint64(size - 1 - i)]
    return total


class Shifts(NamedTuple):
    """Multiplication by x, as index lists for one block and a list of the axes across blocks."""

    block: int
    pairs: Ints2  # target and source, within a block
    pair_loads: Floats
    outer: Ints2  # stride and population
    outer_loads: Floats


@subroutine
def shifts_for(axes: Ints2, loads: Floats, size: int) -> Shifts:
    """Prepare multiplication by x on arrays of `size`. `loads` goes by chain."""
    inner, block = 0, size
    while inner < len(axes):
        stride = axes[inner, OUT_STRIDE]
        block = stride * (axes[inner, POPULATION] + 1)
        if stride >= _BLOCK // 16 or block > _LONGEST_BLOCK:
            block = stride
            break
        inner += 1
    pairs, pair_loads = np.empty((block * inner, 2), np.int64), np.empty(block * inner)
    count = 0
    for i in range(block if inner else 0):
        for axis in range(inner):
            stride = axes[axis, OUT_STRIDE]
            if i // stride % (axes[axis, POPULATION] + 1):
                pairs[count, 0], pairs[count, 1] = i, i - stride
                pair_loads[count] = loads[axes[axis, CHAIN]]
                count += 1
    outer, outer_loads = np.empty((len(axes) - inner, 2), np.int64), np.empty(len(axes) - inner)
    for axis in range(len(outer)):
        outer[axis, 0] = axes[inner + axis, OUT_STRIDE]
        outer[axis, 1] = axes[inner + axis, POPULATION]
        outer_loads[axis] = loads[axes[inner + axis, CHAIN]]
    return Shifts(block, pairs, pair_loads[:count], outer, outer_loads)


@subroutine
def add_shifted(target: Floats, source: Floats, factor: float, shifts: Shifts) -> None:
    """target += factor x source. If the two are one array, this divides it by 1 - factor x."""
    block, pairs, pair_loads, outer, outer_loads = shifts
    places = np.zeros(len(outer), np.int64)  # the position within each axis's period
    for start in range(0, len(target), block):
        for axis in range(len(outer)):
            stride = outer[axis, 0]
            if places[axis] >= stride:
                load = factor * outer_loads[axis]
                here, there = np.uint64(start), np.uint64(start - stride)
                for i in range(np.uint64(block)):
                    target[here + i] += load * source[there + i]
            places[axis] += block
            if places[axis] == stride * (outer[axis, 1] + 1):
                places[axis] = 0
        for pair in range(len(pair_loads)):
            here, there = np.uint64(start + pairs[pair, 0]), np.uint64(start + pairs[pair, 1])
            target[here] += factor * pair_loads[pair] * source[there]


@subroutine
def through_station(
    array: Floats, speeds: Floats, shifts: Shifts, value: Floats, slope: Floats, spare: Floats
) -> float:
    """value = F(x) array and, unless `slope` is empty, slope = F'(x) array, up to one factor.

    The logarithm of that factor is returned.
    Horner's rule, from the geometric tail down. A single server has only the tail (eq. 2.13).
    """
    log_weight = 0.0  # of the rescaling so far, which a double could not hold
    for level in range(len(speeds) - 1, -1, -1):
        tail, pace = level == len(speeds) - 1, 1.0 / speeds[level]
        weight = math.exp(log_weight)
        for turn in range(2 if len(slope) else 1):
            # The tail's slope needs the new value; every other slope needs the old one.
            of_slope = len(slope) > 0 and turn == (1 if tail else 0)
            target = slope if of_slope else value
            if not tail:
                assign(spare, target, 1.0)
            assign(target, value if of_slope else array, pace if of_slope else weight)
            add_shifted(target, target if tail else spare, pace, shifts)
        most = largest(value) if level else 1.0
        if most > _RESCALE_ABOVE or 0.0 < most < 1.0 / _RESCALE_ABOVE:
            log_weight -= math.log(most)
            assign(value, value, 1.0 / most)
            assign(slope, slope, 1.0 / most)
    return log_weight


@subroutine
def _first_split(axes: Ints2, axis: int, split: Ints2) -> None:
    """Set `split[axis]`, a chain's customers in the left and right arrays, to its first value."""
    owed = axes[axis, POPULATION] * axes[axis, CLOSED]
    split[axis, 0] = 0 if axes[axis, RIGHT_STRIDE] else owed
    split[axis, 1] = owed if axes[axis, RIGHT_STRIDE] else 0


@subroutine
def _next_split(axes: Ints2, first: int, last: int, split: Ints2) -> bool:
    """Step the odometer of the splits of some axes. After the last, return False."""
    for axis in range(first, last):
        room = axes[axis, POPULATION] - split[axis, 0] - split[axis, 1]
        if axes[axis, CLOSED]:
            if axes[axis, LEFT_STRIDE] and split[axis, 1]:
                split[axis, 0] += 1
                split[axis, 1] -= 1
                return True
        elif axes[axis, RIGHT_STRIDE] and room:
            split[axis, 1] += 1
            return True
        elif axes[axis, LEFT_STRIDE] and split[axis, 0] < axes[axis, POPULATION]:
            split[axis, 0] += 1
            split[axis, 1] = 0
            return True
        _first_split(axes, axis, split)
    return False


@subroutine
def _offsets(axes: Ints2, first: int, last: int, split: Ints2) -> tuple[int, int, int]:
    left = right = out = 0
    for axis in range(first, last):
        left += split[axis, 0] * axes[axis, LEFT_STRIDE]
        right += split[axis, 1] * axes[axis, RIGHT_STRIDE]
        out += (split[axis, 0] + split[axis, 1]) * axes[axis, OUT_STRIDE]
    return left, right, out


@subroutine
def convolve(
    axes: Ints2, left: Floats, right: Floats, out: Floats, not_left: Floats, not_right: Floats
) -> None:
    """Add the convolution of `left` and `right` to `out` (eq. 2.33), if `not_left` is empty.

    Otherwise go backward: `out` is the complement of the two together, and the complement of
    each is added to `not_left` and `not_right`.
    """
    split = np.empty((len(axes), 2), np.int64)
    inner, terms = 0, 1
    for axis in range(len(axes)):
        _first_split(axes, axis, split)
        length = axes[axis, POPULATION] + 1
        free = (axes[axis, LEFT_STRIDE] > 0) + (axes[axis, RIGHT_STRIDE] > 0) - axes[axis, CLOSED]
        splits = length * (length + 1) // 2 if free == 2 else length if free else 1
        if inner == axis and terms < _BLOCK and terms * splits <= _LONGEST_BLOCK:
            inner, terms = inner + 1, terms * splits
    index = np.empty((terms, 3), np.int64)
    for term in range(terms):
        index[term, 0], index[term, 1], index[term, 2] = _offsets(axes, 0, inner, split)
        _next_split(axes, 0, inner, split)

    more = True
    while more:
        a, b, c = _offsets(axes, inner, len(axes), split)
        if len(not_left):
            last_a, last_b, last_c = len(left) - 1 - a, len(right) - 1 - b, len(out) - 1 - c
            for term in range(terms):
                i, j = index[term, 0], index[term, 1]
                rest = out[np.uint64(last_c - index[term, 2])]
                not_left[np.uint64(last_a - i)] += rest * right[np.uint64(b + j)]
                not_right[np.uint64(last_b - j)] += rest * left[np.uint64(a + i)]
        else:
            for term in range(terms):
                i, j = index[term, 0], index[term, 1]
                out[np.uint64(c + index[term, 2])] += (
                    left[np.uint64(a + i)] * right[np.uint64(b + j)]
                )
        more = _next_split(axes, inner, len(axes), split)
