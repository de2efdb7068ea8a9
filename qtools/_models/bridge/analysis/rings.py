"""Analyse one ring (sections 4.2 and 4.3), or two that feed each other's bridge (section 4.4)."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from qtools._models.bridge.analysis import detailed, simplified
from qtools._models.bridge.analysis.terminals import Polling
from qtools._models.bridge.analysis.vacation_queue import VacationQueue
from qtools._models.bridge.layout import Ring
from qtools._models.bridge.measures import Performance
from qtools._numerics.arrays import Floats
from qtools._numerics.fixed_point import fixed_point

# The most terminals on one ring, and on each of two, which are solved some twenty times over.
_MOST_DETAILED = (12, 10)  # 2^12 states make a transition matrix of 134 MB
_MOST_SIMPLIFIED = (400, 200)  # the sweep takes N^4 / 12 steps

_Chain = Callable[[Ring, VacationQueue, float], Polling]


def analyse(
    rings: Sequence[Ring], *, by_count: bool = False, as_printed: bool = False
) -> list[Performance]:
    """The steady state of each ring.

    The chain's state is the set of full terminals or, `by_count`, only their number.
    """
    for ring in rings:
        if by_count:
            simplified.check_size(ring, _MOST_SIMPLIFIED[len(rings) - 1])
        else:
            detailed.check_size(ring, _MOST_DETAILED[len(rings) - 1])
    chain = simplified.solve if by_count else partial(detailed.solve, independent=as_printed)
    with np.errstate(all="ignore"):  # the result refuses whatever is not finite
        return [_one_ring(rings[0], chain, 0.0)] if len(rings) == 1 else _two_rings(rings, chain)


def _one_ring(ring: Ring, chain: _Chain, retry: float) -> Performance:
    """Eqs. 4.12 to 4.21; with a chance `retry` that a transmission fails, 4.34 and 4.35."""
    bridge = VacationQueue(ring)
    counts, found_full, held = chain(ring, bridge, retry)
    sent, lost = np.sum(counts * bridge.sent), np.sum(counts * bridge.lost)
    cycle = np.sum(counts * bridge.vacations) + sent * bridge.service
    delivered = (1 - retry) * found_full
    return Performance(
        throughputs=delivered / cycle,
        waits=(held + found_full * ring.transmission_time) / delivered,
        cycle_time=cycle,
        bridge_offered=ring.bridge_rate,
        bridge_throughput=ring.bridge_rate * (sent / (sent + lost)),
        bridge_loss=lost / (sent + lost),
        bridge_wait=np.sum(counts * bridge.held) / sent,
    )


def _two_rings(rings: Sequence[Ring], chain: _Chain) -> list[Performance]:
    """Offer each bridge the other ring's external transmissions as a Poisson stream.

    The unknowns are those of eqs. 4.42 and 4.43: the rate offered to each bridge, retries
    included, and its loss. Equal rings are taken to be in the same state.
    """
    distinct = rings[:1] if rings[0] == rings[1] else rings
    fractions = np.array([ring.external_fraction for ring in distinct])

    def solved(unknowns: Floats) -> tuple[list[Performance], Floats]:
        offered, losses = unknowns.reshape(2, -1)
        retries = fractions * losses[::-1]
        states = [
            _one_ring(ring._replace(bridge_rate=rate), chain, retry)
            for ring, rate, retry in zip(distinct, offered, retries, strict=True)
        ]
        sending = np.array([state.throughputs.sum() for state in states]) / (1 - retries)
        return states, np.append((fractions * sending)[::-1], [s.bridge_loss for s in states])

    # Start below what either ring can carry: an overloaded bridge may never give up the token.
    slowest = max(ring.transmission_time + ring.bridge_transmission_time for ring in rings)
    paces = [1 / sum(ring.rates) + ring.round_trip / len(ring.rates) + slowest for ring in distinct]
    start = (fractions / paces)[::-1]
    ones = np.ones(len(distinct))
    unknowns = fixed_point(
        lambda unknowns: solved(unknowns)[1],
        np.append(start, 0 * ones),
        what="the exchange of traffic between the rings",
        remedy="A bridge may be close to saturation.",
        damping=0.8,
        lower=0.0,
        upper=np.append(np.inf * ones, (1 - 1e-12) * ones),
        tolerance=1e-10,
        scale=np.append(np.maximum(1e-3 * start, 1e-300), ones),
        max_iterations=400,
    ).value
    return (solved(unknowns)[0] * 2)[:2]
