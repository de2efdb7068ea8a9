"""The circuit as a Markov chain.

A state gives the packets in each queue before the last, the packets lost since an overflow (which
keep their place in the window), and the good packets in the last queue. Once a packet that was
sent after the lost one joins g good packets there, only the last queue matters: the NACK follows
after g + 1 services. Those countdown states come after the others.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from qtools._errors import TooLargeError
from qtools._models.window_circuit.description import WindowCircuitDescription
from qtools._models.window_circuit.measures import measures
from qtools._numerics.arrays import Ints, Ints2
from qtools._numerics.markov import stationary
from qtools._numerics.tandem import (
    count_placements,
    count_text,
    moved,
    placement_index,
    placements,
)

_MOST_STATES = 300_000  # a few seconds of the sparse solver
_MOST_CELLS = 4_000_000  # states x queues
_REMEDY = "Use less unequal service_times."


class _States:
    """Every state outside the countdown: `lengths` of the other queues and the lost, by `good`."""

    def __init__(self, circuit: WindowCircuitDescription) -> None:
        queues, window, room = len(circuit.service_times), circuit.window, circuit._room
        columns = queues - (circuit.detection == "immediate")  # which leaves nothing lost
        self.count = count_placements(window, columns + 1)
        self.count -= count_placements(window - room - 1, columns + 1)
        if self.count > (limit := min(_MOST_STATES, _MOST_CELLS // queues)):
            raise TooLargeError(
                f"window = {window:,} and buffer = {room:,} over {queues} queues make a chain of "
                f"{count_text(self.count)} states, and the limit is {limit:,}."
            )
        blocks = [placements(window - good, columns) for good in range(room + 1)]
        sizes = [len(block) for block in blocks]
        self.lengths = np.concatenate(blocks)
        self.good = np.repeat(np.arange(room + 1), sizes)
        self.first = np.cumsum([0, *sizes])  # first[g] has all the other packets at the sender
        self.in_order = self.lengths[:, queues - 1 :].sum(axis=1) == 0
        self.arriving = self.lengths[:, queues - 2] > 0
        self.full = self.good == room

    def index(self, lengths: Ints2, good: Ints) -> Ints:
        return self.first[good] + placement_index(lengths)


def solve_chain(circuit: WindowCircuitDescription) -> tuple[dict[str, float], int]:
    """The exact measures, for a buffer smaller than the window, and the number of states."""
    states = _States(circuit)
    size = states.count + circuit._room * (circuit.detection == "nack")
    moves = [np.broadcast_arrays(*move) for move in _transitions(circuit, states)]
    sources, targets, times = map(np.concatenate, zip(*moves, strict=True))
    rates = sparse.coo_array((1 / times, (sources, targets)), shape=(size, size))
    probabilities = stationary(rates, start=0, what="the circuit's chain", remedy=_REMEDY)
    arrivals = probabilities[: states.count] * (states.arriving & states.in_order)
    arrivals /= circuit.service_times[-2]
    return measures(arrivals[~states.full].sum(), arrivals[states.full].sum()), size


def _transitions(
    circuit: WindowCircuitDescription, states: _States
) -> Iterator[tuple[Ints, Any, float]]:
    """Each kind of move: the states that make it, where they go, and its mean time."""
    *upstream, last = circuit.service_times
    feeder = len(upstream) - 1

    def move(where: Any, source: int | None, target: int | None, gain: int) -> tuple[Ints, Ints]:
        after = moved(states.lengths[where], source, target)
        return np.flatnonzero(where), states.index(after, states.good[where] + gain)

    for queue in range(feeder):
        yield *move(states.lengths[:, queue] > 0, queue, queue + 1, 0), upstream[queue]
    accepted = states.arriving & states.in_order & ~states.full
    yield *move(accepted, feeder, None, +1), upstream[feeder]
    yield *move(states.good > 0, None, 0, -1), last

    overflowing = states.arriving & states.full
    if circuit.detection == "immediate":
        yield np.flatnonzero(overflowing), states.first[circuit._room], upstream[feeder]
        return
    yield *move(overflowing, feeder, feeder + 1, 0), upstream[feeder]
    telltale = states.arriving & ~states.in_order & ~states.full
    yield np.flatnonzero(telltale), states.count + states.good[telltale], upstream[feeder]
    countdown = states.count + np.arange(circuit._room)
    yield countdown, np.append(0, countdown[:-1]), last
