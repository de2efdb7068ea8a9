"""A simulator of the shared pool, arrival by arrival and transmission by transmission."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qtools._models.buffer_sharing.layout import Pool
from qtools._models.buffer_sharing.measures import measures
from qtools._numerics.arrays import Floats, Floats2, Ints
from qtools._numerics.compiled import kernel

_ARRIVED, _LOST, _SENT, _PACKET_TIME, _BUSY_TIME = range(5)


@dataclass(frozen=True)
class PoolSimulator:
    """Its state is the number of packets that each channel holds."""

    pool: Pool
    watched = ("channels.throughput", "channels.delay")

    @property
    def warm_up(self) -> int:
        """The events in which the slowest queue drifts, or at load 1 wanders, to its level."""
        arrivals, links, _, limits, _ = self.pool
        pace = arrivals + links
        drift = np.maximum(np.abs(arrivals - links) / pace, 1e-6)
        moves = np.minimum(limits**2, limits * (arrivals > links) / drift + 4 / drift**2)
        return int(min(1e9, 500 + pace.sum() * np.max(moves / pace)))

    def start(self, rng: np.random.Generator) -> Ints:
        return np.zeros(len(self.pool.limits), dtype=np.int64)

    def advance(self, state: Ints, rng: np.random.Generator, events: int) -> Floats:
        totals = np.zeros((5, len(state)))
        elapsed = _run(self.pool, state, totals, rng, events)
        return np.r_[elapsed, totals.ravel()]

    def measure(self, totals: Floats) -> dict[str, ArrayLike]:
        elapsed = totals[0]
        arrived, lost, sent, packet_time, busy_time = totals[1:].reshape(5, -1)
        return measures(
            arrived, lost / arrived, sent / elapsed, packet_time / sent, busy_time / elapsed
        )


@kernel
def _run(pool: Pool, held: Ints, totals: Floats2, rng: np.random.Generator, events: int) -> float:
    """Every channel's two clocks race. A transmission clock runs only while there is a packet."""
    arrival_rates, link_rates, reserved, limits, free = pool
    for channel in range(len(held)):
        free -= max(held[channel] - reserved[channel], 0)
    elapsed = 0.0
    for _ in range(events):
        pace = 0.0
        for channel in range(len(held)):
            pace += arrival_rates[channel] + link_rates[channel] * (held[channel] > 0)
        step = rng.standard_exponential() / pace
        elapsed += step
        for channel in range(len(held)):
            totals[_PACKET_TIME, channel] += step * held[channel]
            totals[_BUSY_TIME, channel] += step * (held[channel] > 0)

        draw = rng.random() * pace
        for channel in range(len(held)):
            draw -= arrival_rates[channel]
            if draw < 0:
                totals[_ARRIVED, channel] += 1
                borrows = held[channel] >= reserved[channel]
                if held[channel] == limits[channel] or (borrows and free == 0):
                    totals[_LOST, channel] += 1
                else:
                    held[channel] += 1
                    free -= borrows
                break
            draw -= link_rates[channel] * (held[channel] > 0)
            if draw < 0:
                totals[_SENT, channel] += 1
                held[channel] -= 1
                free += held[channel] >= reserved[channel]
                break
    return elapsed
