"""Mean value analysis with priorities that may differ from queue to queue (Murata, section 3.4.1).

Each queue is one exponential server, which a chain visits at most once in a cycle. With H the
chains of the same or higher rank than r, r included, and n taken with one r customer fewer,

    preemptive       t = (tau_r + sum_H n_k tau_k) / D
    non-preemptive   t = tau_r + (sum_H n_k tau_k + sum_lower rho_k tau_k) / D

which is eq. 3.16 as corrected. D = 1 - sum rho'_k over the chains of strictly higher rank, where
rho'_k is the utilisation by chain k when the customers that it has at this queue are taken out of
the network (eq. 3.20, interpolated between whole populations).

With equal ranks and equal times at each queue this is exact MVA. Otherwise it is an approximation.
"""

import math
from typing import NamedTuple

import numpy as np

from qtools._errors import ConvergenceError
from qtools._numerics.arrays import Flags, Floats, Floats2, Floats3, Ints, Ints2
from qtools._numerics.compiled import kernel, light_subroutine
from qtools._numerics.product_form.lattice import (
    lattice_rows,
    lattice_strides,
    next_population,
    next_row,
    row_without,
)
from qtools._numerics.product_form.solution import Cost

_TOLERANCE = 1e-13
_TYPICAL_ROUNDS = 10
_UNDAMPED_ROUNDS = 30
_MOST_ROUNDS = 3000


class PriorityQueues(NamedTuple):
    """Mean service `times` (0: not visited) and `ranks` (higher goes first) by [chain, queue]."""

    times: Floats2
    ranks: Ints2
    preemptive: Flags


def priority_mva_cost(queues: int, populations: Ints) -> Cost:
    """The multiply-adds of one solution, and the numbers that it holds."""
    lengths, chains = [float(n) + 1 for n in populations], len(populations)
    vectors = math.prod(lengths)
    return Cost(
        vectors * chains * queues * (chains + _TYPICAL_ROUNDS),
        chains * (vectors + queues * math.prod(lengths[:-1])),
    )


def priority_mva(
    queues: PriorityQueues, populations: Ints, think_times: Floats
) -> tuple[Floats, Floats2]:
    """The throughputs, and the mean stays by [chain, queue], of chains that all have customers."""
    throughputs, stays = np.zeros(len(populations)), np.zeros_like(queues.times)
    if not _walk(queues, populations, think_times, throughputs, stays):
        raise ConvergenceError(
            "mean value analysis with priorities did not settle, as happens when one priority "
            "leaves a server no time for the next."
        )
    return throughputs, stays


@kernel
def _walk(
    queues: PriorityQueues, populations: Ints, think_times: Floats, last: Floats, stays: Floats2
) -> bool:
    chains, count = queues.times.shape
    strides = lattice_strides(populations)
    rows = lattice_rows(strides)
    lengths = np.zeros((rows, chains, count))
    throughputs = np.zeros((strides[chains], chains))  # eq. 3.20 looks back any distance
    ahead = np.zeros((chains, count))
    counts = np.zeros(chains, np.int64)
    row, vector = 0, 0
    while next_population(counts, populations):
        row, vector = next_row(row, rows), vector + 1
        for r in range(chains):
            if counts[r]:
                before, earlier = row_without(row, strides[r], rows), vector - strides[r]
                _work_ahead(queues, r, lengths, before, throughputs, earlier, ahead)
                throughputs[vector, r] = throughputs[earlier, r]
            for j in range(count):
                lengths[row, r, j] = lengths[before, r, j] if counts[r] else 0.0

        # A chain may rank above another at one queue and below it at the next, so no order of
        # the chains gives every rho' before it is needed (steps 1 to 3 of section 3.4.1).
        rounds, change = 0, 1.0
        while change > _TOLERANCE:
            rounds, change = rounds + 1, 0.0
            if rounds > _MOST_ROUNDS:
                return False
            weight = 1.0 if rounds <= _UNDAMPED_ROUNDS else 0.5
            for r in range(chains):
                if counts[r] == 0:
                    continue
                cycle = think_times[r]
                for j in range(count):
                    own = queues.times[r, j]
                    if own > 0:
                        free = _time_left(queues, r, j, lengths, row, throughputs, vector, strides)
                        if free <= 0:
                            return False
                        served = own / free if queues.preemptive[j] else own
                        stays[r, j] = served + ahead[r, j] / free
                        cycle += stays[r, j]
                throughput = counts[r] / cycle
                change = max(change, abs(throughputs[vector, r] / throughput - 1))
                throughputs[vector, r] += weight * (throughput - throughputs[vector, r])
                for j in range(count):
                    step = throughput * stays[r, j] - lengths[row, r, j]
                    change = max(change, abs(step) / counts[r])
                    lengths[row, r, j] += weight * step
    for r in range(chains):
        last[r] = throughputs[vector, r]
    return True


@light_subroutine
def _work_ahead(
    queues: PriorityQueues,
    r: int,
    lengths: Floats3,
    row: int,
    throughputs: Floats2,
    vector: int,
    ahead: Floats2,
) -> None:
    """The work that a customer of chain r finds at each queue and has to wait for."""
    times, ranks, preemptive = queues
    for j in range(times.shape[1]):
        work = 0.0
        if times[r, j] > 0:
            for k in range(times.shape[0]):
                if ranks[k, j] >= ranks[r, j]:
                    work += lengths[row, k, j] * times[k, j]
                elif not preemptive[j]:
                    work += throughputs[vector, k] * times[k, j] * times[k, j]
        ahead[r, j] = work


@light_subroutine
def _time_left(
    queues: PriorityQueues,
    r: int,
    j: int,
    lengths: Floats3,
    row: int,
    throughputs: Floats2,
    vector: int,
    strides: Ints,
) -> float:
    """D: the share of queue j's time that the chains above r leave to it."""
    free = 1.0
    for k in range(len(strides) - 1):
        if queues.ranks[k, j] > queues.ranks[r, j] and lengths[row, k, j] > 0:
            absent = lengths[row, k, j] * (1 - _TOLERANCE)  # so that whole + 1 customers exist
            whole = int(absent)
            more = throughputs[vector - whole * strides[k], k]
            fewer = throughputs[vector - (whole + 1) * strides[k], k]
            free -= (more + (absent - whole) * (fewer - more)) * queues.times[k, j]
    return free
