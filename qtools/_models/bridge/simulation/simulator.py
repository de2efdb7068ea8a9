"""The simulator of one token ring or two: its start, and its measures."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from qtools._models.bridge.layout import Ring
from qtools._models.bridge.measures import Performance, measures
from qtools._models.bridge.simulation.events import TALLIES, Rings, State, Totals, run
from qtools._numerics.arrays import Floats, Floats2, Ints, Ints2
from qtools._numerics.splitting import Paths

# With constant times, two rings would keep for ever the phase at which they started, which real
# clocks do not. One walk in each cycle therefore varies by up to this share, with mean zero.
_JITTER = 0.02
_CLOCK_SPAN = 1e6  # the clocks restart from zero after this many of the shortest time

_Run = tuple[Rings, Ints, Paths]  # the words in the middle are those of a `State`


@dataclass(frozen=True)
class RingSimulator:
    """An event is a poll, the end of a transmission, or an arrival from outside.

    With `rungs`, as in `Rings`, paths split, and there are `dilution` events for each real one.
    """

    rings: tuple[Ring, ...]
    rungs: Ints2 = field(default_factory=lambda: np.zeros((2, 1), dtype=np.int64))
    dilution: float = 1.0
    foresight: bool = False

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
        return int(events * self.dilution)

    def start(self, rng: np.random.Generator) -> _Run:
        rings, count = self.rings, len(self.rings)
        think = np.full((count, max(len(ring.rates) for ring in rings)), np.inf)
        for row, ring in zip(think, rings, strict=True):
            row[: len(ring.rates)] = 1 / np.array(ring.rates)
        times = [(r.transmission_time, r.walk_time, r.bridge_transmission_time) for r in rings]
        transmission, walk, bridge_transmission = np.array(times).T.copy()
        rate = rings[0].bridge_rate
        system = Rings(
            np.array([len(ring.rates) for ring in rings]),
            think,
            transmission,
            walk,
            bridge_transmission,
            np.array([ring.bridge_buffer for ring in rings]),
            np.array([ring.external_fraction for ring in rings]),
            self.rungs,
            self.foresight,
            rate,
            _JITTER if count == 2 else 0.0,
            _CLOCK_SPAN * float(np.min(times)),
        )
        state = State.of(np.zeros(5 * count + 1 + think.size, dtype=np.int64), count)
        state.ready[:] = think * rng.standard_exponential(think.shape)
        state.arrival[0] = rng.exponential(1 / rate) if rate else np.inf
        state.clock[:] = walk * rng.random(count)
        return system, state.words, Paths.real(len(state.words), self.rungs.max())

    def advance(self, state: _Run, rng: np.random.Generator, events: int) -> Floats:
        return np.hstack(self.tally(state, rng, events)[0]).ravel()

    def tally(self, state: _Run, rng: np.random.Generator, events: int) -> tuple[Totals, Floats2]:
        """Advance, and return the real path's totals and the visits to each level."""
        rings, words, paths = state
        count, shape = len(self.rings), rings.think_times.shape
        real, copies = (
            Totals(np.zeros((count, TALLIES)), np.zeros(shape), np.zeros(shape)) for _ in range(2)
        )
        visits = np.zeros(self.rungs.shape)
        run(rings, State.of(words, count), paths, real, copies, visits, rng, events)
        return real, visits

    def measure(self, totals: Floats) -> Mapping[str, ArrayLike]:
        return measures(self.rings, self.performances(totals))

    def performances(self, totals: Floats) -> list[Performance]:
        """Each ring's measures, as ratios of `totals`."""
        states = []
        for ring, row in zip(self.rings, totals.reshape(len(self.rings), -1), strict=True):
            elapsed, cycles, admitted, lost, sent, area = row[:TALLIES]
            delivered, waited = row[TALLIES:].reshape(2, -1)[:, : len(ring.rates)]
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
