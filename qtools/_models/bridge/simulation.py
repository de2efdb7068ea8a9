"""Simulate one token ring or two, poll by poll.

Only the number of messages in a bridge is kept; their wait comes from the area under it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qtools._models.bridge.layout import Ring
from qtools._models.bridge.measures import Performance, measures
from qtools._numerics.arrays import Floats, Floats2, Ints
from qtools._numerics.compiled import kernel, subroutine

# With constant times, two rings would keep for ever the phase at which they started, which real
# clocks do not. One walk in each cycle therefore varies by up to this share, with mean zero.
_JITTER = 0.02
_FORGOTTEN = 1e9  # after this many idle cycles, the token is equally likely to be anywhere
_CLOCK_SPAN = 1e6  # the clocks restart from zero after this many of the shortest time

_ELAPSED, _CYCLES, _ADMITTED, _LOST, _SENT, _AREA = range(6)
_TALLIES = 6


class _Rings(NamedTuple):
    """One entry per ring; `think` is [ring, terminal], padded with infinity."""

    terminals: Ints
    think: Floats2
    transmission: Floats
    walk: Floats
    bridge_transmission: Floats
    buffer: Ints
    external: Floats
    bridge_rate: float
    jitter: float
    span: float


class _State(NamedTuple):
    """At `clock`, a ring's token reaches the station `token`, or it ends `sending` there.

    `ready` is when each terminal has, or will have, its message. A bridge has held `queue`
    messages since `changed`. `arrival` is the next of the Poisson stream of a lone ring.
    """

    clock: Floats
    token: Ints
    sending: Ints
    ready: Floats2
    queue: Ints
    changed: Floats
    arrival: Floats


@dataclass(frozen=True)
class RingSimulator:
    """An event is a poll, the end of a transmission, or an arrival from outside."""

    rings: tuple[Ring, ...]

    @property
    def watched(self) -> tuple[str, ...]:
        if len(self.rings) == 2:
            return "rings.terminal_wait", "bridges.wait", "bridge_loss"
        bridge = ("bridge_wait", "bridge_loss") if self.rings[0].bridge_rate else ()
        return "terminal_wait", *bridge

    @property
    def warm_up(self) -> int:
        """Some hundred cycles, and the time that a nearly saturated buffer takes to fill."""
        events = 0.0
        for ring in self.rings:
            spare = abs(1 - ring.bridge_rate * ring.bridge_transmission_time)
            filling = min(ring.bridge_buffer, 1 / max(spare, 1e-6)) ** 2
            events += 200 * (len(ring.rates) + 2) + 10 * filling
        return int(events)

    def start(self, rng: np.random.Generator) -> tuple[_Rings, _State]:
        rings, count = self.rings, len(self.rings)
        think = np.full((count, max(len(ring.rates) for ring in rings)), np.inf)
        for row, ring in zip(think, rings, strict=True):
            row[: len(ring.rates)] = 1 / np.array(ring.rates)
        times = [(r.transmission_time, r.walk_time, r.bridge_transmission_time) for r in rings]
        transmission, walk, bridge_transmission = np.array(times).T.copy()
        rate = rings[0].bridge_rate
        system = _Rings(
            np.array([len(ring.rates) for ring in rings]),
            think,
            transmission,
            walk,
            bridge_transmission,
            np.array([ring.bridge_buffer for ring in rings]),
            np.array([ring.external_fraction for ring in rings]),
            rate,
            _JITTER if count == 2 else 0.0,
            _CLOCK_SPAN * float(np.min(times)),
        )
        token, sending, queue = np.zeros((3, count), dtype=np.int64)
        ready = think * rng.standard_exponential(think.shape)
        arrival = np.array([rng.exponential(1 / rate) if rate else np.inf])
        clock = walk * rng.random(count)
        return system, _State(clock, token, sending, ready, queue, np.zeros(count), arrival)

    def advance(
        self, state: tuple[_Rings, _State], rng: np.random.Generator, events: int
    ) -> Floats:
        tallies = np.zeros((len(self.rings), _TALLIES))
        delivered, waited = np.zeros((2, *state[0].think.shape))
        _run(*state, tallies, delivered, waited, rng, events)
        return np.hstack([tallies, delivered, waited]).ravel()

    def measure(self, totals: Floats) -> Mapping[str, ArrayLike]:
        return measures(self.rings, self.performances(totals))

    def elapsed(self, totals: Floats) -> float:
        """The simulated time that `totals` cover."""
        return totals[_ELAPSED]

    def performances(self, totals: Floats) -> list[Performance]:
        """Each ring's measures, as ratios of `totals`."""
        states = []
        for ring, row in zip(self.rings, totals.reshape(len(self.rings), -1), strict=True):
            elapsed, cycles, admitted, lost, sent, area = row[:_TALLIES]
            delivered, waited = row[_TALLIES:].reshape(2, -1)[:, : len(ring.rates)]
            states.append(
                Performance(
                    throughputs=delivered / elapsed,
                    waits=waited / delivered,
                    cycle_time=elapsed / cycles,
                    bridge_offered=(admitted + lost) / elapsed,
                    bridge_throughput=sent / elapsed,
                    bridge_loss=lost / (admitted + lost),
                    bridge_wait=area / sent,
                )
            )
        return states


@kernel
def _run(
    rings: _Rings,
    state: _State,
    tallies: Floats2,
    delivered: Floats2,
    waited: Floats2,
    rng: np.random.Generator,
    events: int,
) -> None:
    clock, token, sending, ready, queue, changed, arrival = state
    terminals, think, transmission, walk, bridge_transmission, buffer, external = rings[:7]
    last = len(clock) - 1
    for n in range(last + 1):
        tallies[n, _ELAPSED] -= clock[n]
    while events > 0:
        events -= 1
        n = last if clock[last] < clock[0] else 0
        now, station, bridge = clock[n], token[n], terminals[n]

        if arrival[0] <= now:
            _offer(0, arrival[0], buffer, queue, changed, tallies)
            arrival[0] += rng.standard_exponential() / rings.bridge_rate
        elif station < bridge:
            if sending[n]:
                crossing = external[n] > 0 and rng.random() < external[n]
                if not crossing or _offer(last - n, now, buffer, queue, changed, tallies):
                    delivered[n, station] += 1
                    waited[n, station] += now - ready[n, station]
                    ready[n, station] = now + think[n, station] * rng.standard_exponential()
                now, station = now + walk[n], station + 1
            while station < bridge and ready[n, station] > now:
                now, station, events = now + walk[n], station + 1, events - 1
            sending[n], token[n] = station < bridge, station
            clock[n] = now + transmission[n] if station < bridge else now
        else:
            if sending[n]:
                tallies[n, _AREA] += queue[n] * (now - changed[n])
                tallies[n, _SENT] += 1
                queue[n], changed[n] = queue[n] - 1, now
            sending[n] = queue[n] > 0
            if sending[n]:
                clock[n] = now + bridge_transmission[n]
                continue

            # Whole idle cycles are skipped, until either ring may next have something to do.
            lap = (bridge + 1) * walk[n]
            horizon = min(arrival[0], _earliest(ready, n, now + lap))
            if last and horizon > now + lap:
                other = last - n
                stirs = now if queue[other] else _earliest(ready, other, now + lap)
                horizon = min(horizon, max(clock[other], stirs))
            before = 0.0
            if horizon > now + lap:
                laps = (horizon - now) / lap
                part = rng.random() if laps > _FORGOTTEN else laps - np.floor(laps)
                tallies[n, _CYCLES] += laps - part
                now, before = horizon, part * lap
            if abs(now) > rings.span:
                _restart_clocks(now, clock, ready, changed, arrival, tallies)
                now = 0.0
            wobble = rings.jitter * (2 * rng.random() - 1) if last else 0.0
            clock[n], token[n] = now - before + walk[n] * (1 + wobble), 0
            tallies[n, _CYCLES] += 1
    for n in range(last + 1):
        tallies[n, _ELAPSED] += clock[n]


@subroutine
def _offer(
    n: int, now: float, buffer: Ints, queue: Ints, changed: Floats, tallies: Floats2
) -> bool:
    """Offer a message to the bridge on ring `n`, and say whether there was room."""
    room = queue[n] < buffer[n]
    tallies[n, _AREA] += queue[n] * (now - changed[n])
    tallies[n, _ADMITTED if room else _LOST] += 1
    queue[n], changed[n] = queue[n] + room, now
    return room


@subroutine
def _earliest(ready: Floats2, n: int, soon: float) -> float:
    """When the first terminal of ring `n` is ready; any time before `soon` will do if one is."""
    earliest = np.inf
    for station in range(ready.shape[1]):
        earliest = min(earliest, ready[n, station])
        if earliest <= soon:
            break
    return earliest


@subroutine
def _restart_clocks(
    origin: float, clock: Floats, ready: Floats2, changed: Floats, arrival: Floats, tallies: Floats2
) -> None:
    """Count time from `origin`, so that short times are not lost in the rounding of long ones."""
    arrival[0] -= origin
    for n in range(len(clock)):
        tallies[n, _ELAPSED] += origin
        clock[n] -= origin
        changed[n] -= origin
        for station in range(ready.shape[1]):
            ready[n, station] -= origin
