"""Simulate a polling ring, one visit of the token at a time.

A station keeps only the arrival time of its oldest unsent message, which may lie in the future.
The next one is drawn when that message is sent, so a long queue takes no memory.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qtools._models.polling.description import PollingRingDescription
from qtools._models.polling.layout import lay_out
from qtools._models.polling.measures import measures
from qtools._numerics.arrays import Floats, Floats2, Ints
from qtools._numerics.compiled import kernel
from qtools._numerics.draws import draw_time
from qtools._numerics.idle_token import spin_token

_SENT, _WAITED, _BUSY, _CLOCKS = range(4)  # the rows of the totals
_ELAPSED, _SWITCHING = range(2)  # the columns of the last row
_EMPTY_VISITS = 8  # in one event, which then costs about what one of another kind does


class _State(NamedTuple):
    oldest: Floats  # arrival times, on a clock that reads 0 as the token reaches `position`
    position: Ints


class PollingSimulator:
    """An event is a message sent, or a few visits that find none. Idle rounds are skipped."""

    watched = ("stations.wait",)

    def __init__(self, model: PollingRingDescription) -> None:
        ring, traffic = lay_out(model)
        self._gaps = 1 / traffic.rates
        self._means = np.array([service.mean for service in model._services()])
        self._shapes = np.array([service.shape for service in model._services()], dtype=np.int64)
        self._hop = model.switchover.mean, model.switchover.shape
        self._latency = ring.latency
        # The fullest queue forgets its start in about 1 / (1 - saturation)^2 of its services,
        # and the token makes a round or more for each.
        slack = max(1 - ring.saturation(traffic), 1e-6)
        self.warm_up = int(len(self._gaps) * (100 + 10 / slack**2))

    def start(self, rng: np.random.Generator) -> _State:
        return _State(rng.exponential(self._gaps), np.zeros(1, dtype=np.int64))

    def advance(self, state: _State, rng: np.random.Generator, events: int) -> Floats:
        totals = np.zeros((4, len(self._gaps) + 1))
        _visit(state, self._gaps, self._means, self._shapes, *self._hop, rng, events, totals)
        return totals.ravel()

    def measure(self, totals: Floats) -> dict[str, ArrayLike]:
        table = totals.reshape(4, -1)
        sent, waited, busy = table[:_CLOCKS, :-1]
        elapsed, switching = table[_CLOCKS, :2]
        cycle_time = self._latency * elapsed / switching if self._latency else 0.0
        return measures(sent / elapsed, waited / sent, busy / elapsed, cycle_time)


@kernel
def _visit(
    state: _State,
    gaps: Floats,
    means: Floats,
    shapes: Ints,
    hop_mean: float,
    hop_shape: int,
    rng: np.random.Generator,
    events: int,
    totals: Floats2,
) -> None:
    oldest, stations = state.oldest, len(gaps)
    station, now, switching, empty_visits = state.position[0], 0.0, 0.0, 0
    visits = events * _EMPTY_VISITS
    while visits > 0:
        visits -= _EMPTY_VISITS if oldest[station] <= now else 1
        if oldest[station] <= now:
            service = draw_time(rng, means[station], shapes[station])
            totals[_SENT, station] += 1
            totals[_WAITED, station] += now - oldest[station]
            totals[_BUSY, station] += service
            oldest[station] += gaps[station] * rng.standard_exponential()
            now += service
            empty_visits = 0
        else:
            empty_visits += 1

        first = now
        if empty_visits >= stations:
            empty_visits, first = 0, np.inf
            for other in range(stations):
                first = min(first, oldest[other])
        if first > now:
            # The clock restarts at the next arrival, so a long silence costs a wait no digits.
            for other in range(stations):
                oldest[other] -= first
            totals[_CLOCKS, _ELAPSED] += first
            switching += first - now
            hops, now = spin_token(rng, first - now, stations, hop_mean, hop_shape)
            switching += now
            station = (station + hops) % stations
        else:
            hop = draw_time(rng, hop_mean, hop_shape)
            now += hop
            switching += hop
            station = station + 1 if station + 1 < stations else 0

    for other in range(stations):
        oldest[other] -= now
    state.position[0] = station
    totals[_CLOCKS, _ELAPSED] += now
    totals[_CLOCKS, _SWITCHING] += switching
