"""The detailed analysis: a Markov chain of the terminals found full in a cycle (section 4.2.2).

A state is a set of terminals, one bit each. All the terminals see the same visit of the bridge,
and a long one stirs many of them together. The exact chain therefore starts each transition from
the distribution of the set that the visit stirs. Eq. 4.7 as printed stirs each independently.
"""

import numpy as np

from qtools._errors import TooLargeError
from qtools._models.bridge.analysis.terminals import REMEDY, Polling, Windows, windows
from qtools._models.bridge.analysis.vacation_queue import (
    Interruption,
    VacationQueue,
    after_one,
    until_empty,
)
from qtools._models.bridge.layout import Ring
from qtools._numerics.arrays import Floats, Floats2, Ints
from qtools._numerics.compiled import kernel
from qtools._numerics.fixed_point import fixed_point
from qtools._numerics.markov import stationary

_MOST_WORK = 2e9  # a few seconds
_MOST_CELLS = 2e7  # 160 MB
_DIRECT_STATES = 128  # up to here, elimination is quicker than aggregation
_WHAT = "the chain of the terminals' states"


def solve(ring: Ring, bridge: VacationQueue, retry: float, independent: bool) -> Polling:
    """Solve the chain. A transmission must be repeated with probability `retry` (eq. 4.32)."""
    rates = np.array(ring.rates)
    count = len(rates)
    members = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    sizes = members.sum(axis=1)
    seen = {rate: bridge.interruption(rate) for rate in set(ring.rates)}
    visits = [seen[rate] for rate in ring.rates]
    stirred = _independent_sets(visits) if independent else _stirred_sets(bridge, rates, members)

    transitions, held = stirred[sizes], np.zeros((2**count, count))
    _sweep(windows(ring, rates), rates, retry, sizes, transitions, held)
    states = _stationary(transitions, sizes)
    counts = np.bincount(sizes, states).astype(float)
    in_visit = np.array([visit.full_time for visit in visits]) @ counts
    return Polling(counts, states @ members, states @ held + in_visit)


def check_size(ring: Ring, most_terminals: int) -> None:
    """Refuse a ring whose chain would take more than a few seconds."""
    count = len(ring.rates)
    if count > most_terminals:
        raise TooLargeError(
            f"terminal_rates gives {count:,} terminals, so 2^{count} states. The detailed chain "
            f"takes at most {most_terminals} terminals."
        )
    largest = int(min(_MOST_WORK / (3**count + 1000 * 2**count), _MOST_CELLS / 2**count))
    if ring.bridge_buffer > largest:
        raise TooLargeError(
            f"bridge_buffer = {ring.bridge_buffer:,}: with {count} terminals the detailed chain "
            f"takes at most {largest:,}."
        )


def _independent_sets(visits: list[Interruption]) -> Floats2:
    """The product of eq. 4.7, as [j, set]."""
    sets = np.ones((len(visits) + 1, 1))
    for visit in visits:
        sets = np.hstack([sets * visit.quiet[:, None], sets * visit.stirred[:, None]])
    return sets


def _stirred_sets(bridge: VacationQueue, rates: Floats, members: Ints) -> Floats2:
    """The chance that just the terminals of a set generate a message in the visit, as [j, set]."""
    events = rates * bridge.service
    hazards = (1 - members) @ events
    all_stirred = np.where(members, -np.expm1(-events), 1.0).prod(axis=1)
    from_level = np.zeros((len(members), bridge.first_level.shape[1]))
    later, rewards = np.zeros((2, from_level.shape[1]))
    for stirred, hazard in enumerate(hazards):
        _complete(stirred, all_stirred, np.exp(-hazard), from_level, later)
        after_one(bridge.arrivals, later, rewards)
        until_empty(bridge.arrivals, hazard, rewards, float(stirred == 0), from_level[stirred])
    return bridge.first_level @ from_level.T


@kernel
def _complete(
    stirred: int, all_stirred: Floats, others_quiet: float, from_level: Floats2, later: Floats
) -> None:
    """The chance that the rest of the visit stirs part of a set, and this transmission the rest."""
    for level in range(len(later)):
        later[level] = 0.0
    part = stirred
    while part:
        part = (part - 1) & stirred
        chance = others_quiet * all_stirred[stirred ^ part]
        for level in range(len(later)):
            later[level] += chance * from_level[part, level]


@kernel
def _sweep(
    window: Windows, rates: Floats, retry: float, sizes: Ints, rows: Floats2, held: Floats2
) -> None:
    """Turn each old state's row from the sets that the visit stirs into the next cycle's states.

    The token passes the terminals in turn. The bits that it has passed say who was found full,
    and the others still say who was stirred. `held` gets the times outside the visit.
    """
    for old in range(len(rows)):
        row = rows[old]
        for i in range(len(rates)):
            bit, ahead = 1 << i, sizes[old >> (i + 1)]
            kept = retry if old & bit else 0.0
            time = 0.0
            for block in range(0, len(row), 2 * bit):
                for passed in range(bit):
                    others = ahead + sizes[passed]
                    quiet, stirred = window.quiet[i, others], window.stirred[i, others]
                    empty, full = row[block + passed], row[block + passed + bit]
                    time += (empty + full) * window.full_time[i, others]
                    time += (full * stirred + kept * (full + empty * stirred)) / rates[i]
                    row[block + passed] = empty * quiet * (1 - kept)
                    row[block + passed + bit] = full + empty * (stirred + quiet * kept)
            held[old, i] = time


def _stationary(transitions: Floats2, sizes: Ints) -> Floats:
    """The stationary distribution, accurate even in the rare states that cause the losses.

    A large chain is solved by aggregation: solve the chain of the states' sizes, take a few steps
    of the whole chain to share each size among its states, and repeat.
    """
    if len(sizes) <= _DIRECT_STATES:
        return stationary(transitions, what=_WHAT, remedy=REMEDY)
    of_size = (sizes[:, None] == np.arange(sizes[-1] + 1)).astype(float)
    to_size = transitions @ of_size

    def improved(states: Floats) -> Floats:
        shares = np.maximum(states, 1e-290)
        shares /= np.bincount(sizes, shares)[sizes]
        states = (
            shares * stationary((of_size.T * shares) @ to_size, what=_WHAT, remedy=REMEDY)[sizes]
        )
        return states @ transitions @ transitions

    start = np.full(len(sizes), 1 / len(sizes))
    return fixed_point(
        improved,
        start,
        what=_WHAT,
        remedy=REMEDY,
        damping=1.0,
        memory=0,
        scale=1e-200,
        max_iterations=300,
    ).value
