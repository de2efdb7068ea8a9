"""Simulate the reserved priority queue, one service at a time.

Each class is served in order of arrival, so it is enough to know when its oldest unserved message
arrived, or will arrive. The next one is drawn when that one is served: no queue is stored.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qtools._models.reserved_priority.description import ReservedPriorityDescription
from qtools._models.reserved_priority.measures import from_waits
from qtools._numerics.arrays import Floats, Ints
from qtools._numerics.compiled import kernel, subroutine
from qtools._numerics.draws import draw_time

_NOBODY = -1
_FORGOTTEN = 1e9  # after this many switchovers, the phase of the one in progress is uniform


class _Server(NamedTuple):
    service: float
    service_shape: int
    switchover: float
    switchover_shape: int
    reserves_at_start: bool
    reserves_at_end: bool


@dataclass(frozen=True)
class PrioritySimulator:
    """An event is one service. `load` includes the switchovers."""

    model: ReservedPriorityDescription
    load: float
    watched: tuple[str, ...] = ("classes.wait",)

    @property
    def warm_up(self) -> int:
        return int(500 + 40 / (1 - self.load) ** 2)

    def start(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        return rng.exponential(1 / np.array(self.model.arrival_rates)), np.array([_NOBODY])

    def advance(self, state: tuple[Floats, Ints], rng: np.random.Generator, events: int) -> Floats:
        model = self.model
        server = _Server(
            model.service.mean,
            model.service.shape,
            model.switchover.mean,
            model.switchover.shape,
            model.reservation == "service_start",
            model.reservation == "service_end",
        )
        gaps = 1 / np.array(model.arrival_rates)
        served, waited = np.zeros((2, len(gaps)))
        times = _serve(server, gaps, *state, served, waited, rng, events)
        return np.concatenate([times, served, waited])

    def measure(self, totals: Floats) -> Mapping[str, ArrayLike]:
        elapsed, busy = totals[:2]
        served, waited = totals[2:].reshape(2, -1)
        return from_waits(served / elapsed, waited / served, busy / elapsed)


@kernel
def _serve(
    server: _Server,
    gaps: Floats,
    oldest: Floats,
    reserved: Ints,
    served: Floats,
    waited: Floats,
    rng: np.random.Generator,
    services: int,
) -> tuple[float, float]:
    """Run `services` services; return the time that passed, and the part of it spent serving.

    `oldest` holds arrival times relative to the instant at which the server is next ready.
    """
    elapsed = busy = 0.0
    chosen = reserved[0]
    for _ in range(services):
        if chosen == _NOBODY:
            chosen = _highest_waiting(oldest, 0.0)
        if chosen == _NOBODY:
            idle = oldest[0]
            for arrival in oldest:
                idle = min(idle, arrival)
            late = _rest_of_switchover(rng, server.switchover, server.switchover_shape, idle)
            for p in range(len(oldest)):
                oldest[p] = (oldest[p] - idle) - late
            elapsed += idle + late
            chosen = _highest_waiting(oldest, 0.0)

        served[chosen] += 1
        waited[chosen] -= oldest[chosen]
        oldest[chosen] += gaps[chosen] * rng.standard_exponential()
        service = draw_time(rng, server.service, server.service_shape)
        turn = service + draw_time(rng, server.switchover, server.switchover_shape)
        chosen = _NOBODY
        if server.reserves_at_start:
            chosen = _highest_waiting(oldest, 0.0)
        elif server.reserves_at_end:
            chosen = _highest_waiting(oldest, service)
        for p in range(len(oldest)):
            oldest[p] -= turn
        elapsed += turn
        busy += service
    reserved[0] = chosen
    return elapsed, busy


@subroutine
def _highest_waiting(oldest: Floats, now: float) -> int:
    for p in range(len(oldest)):
        if oldest[p] <= now:
            return p
    return _NOBODY


@subroutine
def _rest_of_switchover(rng: np.random.Generator, mean: float, shape: int, idle: float) -> float:
    """What is left of the switchover in progress, after they have repeated for a time `idle`.

    Drawing them one by one would take for ever at light load. The stages of Erlang switchovers
    end as a Poisson stream, so their count gives the stage that is in progress.
    """
    if mean == 0:
        return 0.0
    forgotten = idle > _FORGOTTEN * mean
    if shape == 0:
        return mean * rng.random() if forgotten else mean - idle % mean
    done = 0
    if shape > 1:
        done = int(shape * rng.random()) if forgotten else rng.poisson(idle / mean * shape) % shape
    return draw_time(rng, mean * (shape - done) / shape, shape - done)
