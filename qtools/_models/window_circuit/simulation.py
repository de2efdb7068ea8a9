"""The go-back-N protocol itself, with a sequence number on every packet.

The queues before the last never lose or reorder a packet, so each holds a run of consecutive
numbers and is described by the number at its head. The last queue stores the numbers it admits.
"""

from typing import NamedTuple

import numpy as np

from qtools._models.window_circuit.description import WindowCircuitDescription
from qtools._models.window_circuit.measures import measures
from qtools._numerics.arrays import Floats, Ints
from qtools._numerics.compiled import kernel

_RESTARTS = 100  # in a warm-up, even if every queue were always busy


class _State(NamedTuple):
    heads: Ints  # the number that each queue before the last sends next
    stored: Ints  # a ring of the numbers in the last queue
    receiver: Ints  # the number that it expects, and the ring's start and length


class CircuitSimulator:
    watched = ("throughput",)

    def __init__(self, circuit: WindowCircuitDescription, restart_rate: float) -> None:
        """Each restart forgets the past, so a rough `restart_rate` can shorten the warm-up."""
        self._circuit = circuit
        self._rates = 1 / np.array(circuit.service_times)
        self.warm_up = 200 + len(self._rates) * circuit.window * min(circuit.window, 25)
        if restart_rate * self.warm_up > _RESTARTS * self._rates.sum():
            self.warm_up = 200 + int(_RESTARTS * self._rates.sum() / restart_rate)

    def start(self, rng: np.random.Generator) -> _State:
        sizes = len(self._rates) - 1, self._circuit._room, 3
        return _State(*(np.zeros(size, dtype=np.int64) for size in sizes))

    def advance(self, state: _State, rng: np.random.Generator, events: int) -> Floats:
        immediate = self._circuit.detection == "immediate"
        return np.array(_run(*state, self._rates, self._circuit.window, immediate, rng, events))

    def measure(self, totals: Floats) -> dict[str, float]:
        time, delivered, restarts = totals
        throughput = delivered / time if delivered else np.nan
        return measures(throughput, restarts / time)


@kernel
def _run(
    heads: Ints,
    stored: Ints,
    receiver: Ints,
    rates: Floats,
    window: int,
    immediate: bool,
    rng: np.random.Generator,
    events: int,
) -> tuple[float, int, int]:
    """The time that the events took, the packets delivered in order, and the restarts."""
    last, room = len(heads), len(stored)
    expected, front, length = receiver[0], receiver[1], receiver[2]
    time, delivered, restarts = 0.0, 0, 0
    cumulative = np.zeros(last)
    for _ in range(events):
        total, unsent = 0.0, expected + window
        for queue in range(last):
            total += rates[queue] * (heads[queue] < unsent)
            cumulative[queue], unsent = total, heads[queue]
        total += rates[last] * (length > 0)
        time += rng.standard_exponential() / total
        pick, finished = rng.random() * total, 0
        for queue in range(last):
            finished += cumulative[queue] <= pick

        resend = -1
        if finished == last:
            number = stored[front]
            front, length = (front + 1) % room, length - 1
            if number == expected:
                expected, delivered = expected + 1, delivered + 1
            else:
                resend, length = expected, 0
        else:
            number = heads[finished]
            heads[finished] += 1
            if finished == last - 1 and length < room:
                stored[(front + length) % room] = number
                length += 1
            elif finished == last - 1 and immediate:
                resend = number
        if resend >= 0:
            restarts += 1
            for queue in range(last):
                heads[queue] = resend
    receiver[0], receiver[1], receiver[2] = expected, front, length
    return time, delivered, restarts
