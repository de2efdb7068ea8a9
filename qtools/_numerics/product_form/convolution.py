"""Run a schedule of convolutions forward, then once backward for all the means.

Going forward gives the array g of each subnetwork. Going backward gives that of its complement,
the rest of the network, and G(N) is the coefficient of z^N in their product. Throughputs and
queue lengths are ratios of such coefficients (Lam and Wong, eqs. 2.14 and 2.15), so each array
can be divided by its largest entry.
"""

import math

import numpy as np

from qtools._numerics.arrays import Flags2, Floats, Floats2, Ints, Ints2
from qtools._numerics.compiled import kernel, subroutine
from qtools._numerics.product_form.polynomials import (
    add_shifted,
    assign,
    coefficient,
    convolve,
    largest,
    shifts_for,
    through_station,
)
from qtools._numerics.product_form.schedule import (
    AXES,
    AXES_END,
    CHAIN,
    JOIN,
    KIND,
    LEFT,
    LEFT_END,
    OUT,
    OUT_END,
    OUT_STRIDE,
    POPULATION,
    RIGHT,
    RIGHT_END,
    SCRATCH_ARRAYS,
    STATION,
    SUBJECT,
)

_LEAST_OVERLAP = 1e-250  # of an array and its complement; below it, underflow could matter


@subroutine
def _normalize(target: Floats, source: Floats) -> float:
    """Divide by the largest entry, and return its logarithm."""
    most = largest(source)
    assign(target, source, 1.0 / most)
    return math.log(most)


@subroutine
def _poisson(mean: float, terms: Floats) -> float:
    """Fill terms[n] with mean^n / n!, relative to the largest, whose logarithm is returned."""
    mode = int(min(mean, len(terms) - 1.0))
    terms[mode] = 1.0
    for n in range(mode + 1, len(terms)):
        terms[n] = terms[n - 1] * mean / n
    for n in range(mode, 0, -1):
        terms[n - 1] = terms[n] * n / mean
    return mode * math.log(mean) - math.lgamma(mode + 1.0) if mode else 0.0


@kernel
def run_steps(
    steps: Ints2,
    axes: Ints2,
    longest: int,
    loads: Floats2,
    thinking: Floats,
    speeds: Floats,
    speed_starts: Ints,
    arrays: Floats,
    complements: Floats,
    throughputs: Floats,
    queue_lengths: Floats2,
    stretch: Floats,
    idle: Floats,
) -> float:
    """Fill the last four arguments, and return log G(N), or NaN if a double's range was left.

    `loads` and `thinking` are demands and think times multiplied by a rough throughput, and
    `throughputs` comes back relative to it. `complements` may be `arrays` itself. `idle` is filled
    only for stations of several speeds.
    """
    scratch = np.empty((SCRATCH_ARRAYS, longest))
    log_constant = 0.0
    for turn in range(2 * len(steps)):
        backward = turn >= len(steps)
        step = steps[2 * len(steps) - 1 - turn if backward else turn]
        subject, own_axes = step[SUBJECT], axes[step[AXES] : step[AXES_END]]
        arrays[0] = 1.0  # the array of the empty network
        if turn == len(steps):
            complements[step[OUT]] = 1.0
        out = (complements if backward else arrays)[step[OUT] : step[OUT_END]]
        left, right = arrays[step[LEFT] : step[LEFT_END]], arrays[step[RIGHT] : step[RIGHT_END]]
        first, overlap, log_scale = scratch[0, : len(left)], 1.0, 0.0

        if step[KIND] == JOIN:
            second = scratch[1, : len(right)]
            if backward:
                first[:] = 0.0
                second[:] = 0.0
            else:
                out[:] = 0.0
            convolve(own_axes, left, right, out, first if backward else first[:0], second)
            if backward:
                overlap = coefficient(left, first, 0, 0)
                _normalize(complements[step[RIGHT] : step[RIGHT_END]], second)
        elif step[KIND] == STATION:
            log_scale = -through_station(
                out if backward else left,
                speeds[speed_starts[subject] : speed_starts[subject + 1]],
                shifts_for(own_axes, loads[subject], len(out)),
                first if backward else out,
                scratch[1, : len(out) if backward else 0],
                scratch[2, : len(out)],
            )
            if backward:
                slope = scratch[1, : len(out)]
                constant = coefficient(left, first, 0, 0)
                overlap = constant / max(largest(first), 1.0)
                stretch[subject] = coefficient(left, slope, 0, 0) / constant
                if speed_starts[subject + 1] - speed_starts[subject] > 1:
                    without = coefficient(left, out, 0, 0) / constant
                    idle[subject] = math.exp(math.log(without) - log_scale)
                for axis in own_axes:
                    fewer = coefficient(left, slope, axis[OUT_STRIDE], axis[POPULATION] + 1)
                    load = loads[subject, axis[CHAIN]]
                    queue_lengths[subject, axis[CHAIN]] = load * (fewer / constant)
        else:
            terms = scratch[1, : len(out)] if backward else out
            log_scale = _poisson(thinking[subject], terms)
            if backward:
                overlap = coefficient(terms, out, 0, 0)
                throughputs[subject] = coefficient(terms, out, 1, len(out)) / overlap
                first[0] = 1.0

        if not overlap > _LEAST_OVERLAP:
            return np.nan
        target = complements[step[LEFT] : step[LEFT_END]] if backward else out
        log_scale += _normalize(target, first if backward else out)
        log_constant += 0.0 if backward else log_scale
    return log_constant


@subroutine
def _raise_power(source: Floats, target: Floats, axes: Ints2, loads: Floats) -> float:
    """target = x source, divided by its largest entry, whose logarithm is returned."""
    target[:] = 0.0
    add_shifted(target, source, 1.0, shifts_for(axes, loads, len(target)))
    most = largest(target)
    if most < 1e-300:
        return -np.inf
    assign(target, target, 1.0 / most)
    return math.log(most)


@kernel
def fill_distributions(
    steps: Ints2,
    axes: Ints2,
    loads: Floats2,
    marked: Flags2,
    speeds: Floats,
    speed_starts: Ints,
    arrays: Floats,
    complements: Floats,
    layouts: Ints2,
    probabilities: Floats,
) -> None:
    """After `run_steps`, write each station's P[marked, others] at its (start, rows, columns).

    P[a, b] is proportional to C(a + b, a) / (s_1 ... s_(a+b)) times the coefficient of z^N in
    x_marked^a x_others^b times the arrays on both sides of the station.
    """
    for step in steps:
        if step[KIND] != STATION:
            continue
        station, own_axes = step[SUBJECT], axes[step[AXES] : step[AXES_END]]
        start, rows, columns = layouts[station, 0], layouts[station, 1], layouts[station, 2]
        logs = probabilities[start : start + rows * columns]
        # All the powers of the smaller class are kept, and those of the larger pass by them.
        few, many, by_rows = min(rows, columns), max(rows, columns), rows <= columns
        split = np.zeros((2, loads.shape[1]))
        for axis in own_axes:
            chain = axis[CHAIN]
            split[0 if marked[station, chain] == by_rows else 1, chain] = loads[station, chain]
        powers = np.empty((few + 2, step[OUT_END] - step[OUT]))
        assign(powers[0], complements[step[OUT] : step[OUT_END]], 1.0)
        assign(powers[few], arrays[step[LEFT] : step[LEFT_END]], 1.0)

        own_speeds = speeds[speed_starts[station] : speed_starts[station + 1]]
        by_total = np.zeros(rows + columns)
        for n in range(1, len(by_total)):
            by_total[n] = by_total[n - 1] + math.log(n / own_speeds[min(n, len(own_speeds)) - 1])
        by_few = np.zeros(few)
        for a in range(1, few):
            growth = _raise_power(powers[a - 1], powers[a], own_axes, split[0])
            by_few[a] = by_few[a - 1] + growth - math.log(a)
        by_many, most = 0.0, -np.inf
        for b in range(many):
            power = powers[few + b % 2]
            if b:
                growth = _raise_power(powers[few + 1 - b % 2], power, own_axes, split[1])
                by_many += growth - math.log(b)
            for a in range(few):
                cell = a * columns + b if by_rows else b * columns + a
                overlap = coefficient(power, powers[a], 0, 0)
                logs[cell] = math.log(overlap) + by_few[a] + by_many + by_total[a + b]
                most = max(most, logs[cell])
        total = 0.0
        for cell in range(len(logs)):
            logs[cell] = math.exp(logs[cell] - most)
            total += logs[cell]
        assign(logs, logs, 1.0 / total)
