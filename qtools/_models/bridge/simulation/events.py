"""The events of one token ring or two, poll by poll.

Only the number of messages in a bridge is kept; their wait comes from the area under it. Paths
split as a bridge fills (see `splitting`). The copies add to the losses only, and every other
measure comes from the real path.
"""

from typing import NamedTuple

import numpy as np

from qtools._numerics.arrays import Floats, Floats2, Ints, Ints2
from qtools._numerics.compiled import kernel, light_subroutine
from qtools._numerics.splitting import Paths, change_rung

_FORGOTTEN = 1e9  # after this many idle cycles, the token is equally likely to be anywhere

TALLIES = 6
ELAPSED, CYCLES, ADMITTED, LOST, SENT, AREA = range(TALLIES)


class Rings(NamedTuple):
    """The arrays have one entry per ring."""

    terminals: Ints
    think_times: Floats2  # [ring, terminal], padded with infinity
    transmission_times: Floats
    walk_times: Floats
    bridge_transmission_times: Floats
    bridge_buffers: Ints
    external_fractions: Floats
    rungs: Ints2  # [ring, level of its bridge]; the last column holds on
    foresight: bool  # whether a level counts the messages that are on their way
    bridge_rate: float  # of a lone ring
    jitter: float  # the share by which one walk in each cycle may vary
    span: float  # the time after which the clocks restart from zero


class State(NamedTuple):
    """Views of one array of `words`, which is what a split copies."""

    words: Ints
    token: Ints  # [ring]: the station that the token reaches at `clock`
    sending: Ints  # [ring]: 1 if instead a transmission ends there then
    queue: Ints  # [ring]: the messages in its bridge
    clock: Floats  # [ring]
    changed: Floats  # [ring]: since when `queue` has held
    arrival: Floats  # one entry: the next of the Poisson stream of a lone ring
    ready: Floats2  # [ring, terminal]: when it has, or will have, its message

    @classmethod
    def of(cls, words: Ints, rings: int) -> "State":
        """The state in `words`: five for each ring, one for the stream, one for each terminal."""
        token, sending, queue = words[: 3 * rings].reshape(3, rings)
        clock, changed, arrival, ready = np.split(
            words[3 * rings :].view(float), [rings, 2 * rings, 2 * rings + 1]
        )
        return cls(words, token, sending, queue, clock, changed, arrival, ready.reshape(rings, -1))


class Totals(NamedTuple):
    tallies: Floats2  # [ring, tally]
    delivered: Floats2  # [ring, terminal]
    waited: Floats2  # [ring, terminal]


@kernel
def run(
    rings: Rings,
    state: State,
    paths: Paths,
    real: Totals,
    copies: Totals,
    visits: Floats2,
    rng: np.random.Generator,
    events: int,
) -> None:
    """Add to the `real` totals; `copies` is scratch space.

    `visits`, shaped like the rungs, counts the changes to each level.
    """
    rung = _rung(rings, state, visits, 0.0)
    while events > 0:
        if paths.depth[0]:
            events = _stay_on_rung(rings, state, copies, real.tallies, visits, rung, rng, events)
        else:
            events = _stay_on_rung(rings, state, real, real.tallies, visits, rung, rng, events)
        rung = _rung(rings, state, visits, 0.0)
        ends = rung < paths.born[paths.depth[0]]
        rung = change_rung(paths, state.words, rung)
        if ends:
            _redraw_future(rings, state, rng)


@light_subroutine
def _stay_on_rung(
    rings: Rings,
    state: State,
    totals: Totals,
    losses: Floats2,
    visits: Floats2,
    rung: int,
    rng: np.random.Generator,
    events: int,
) -> int:
    """Run until the path leaves `rung`, and return the number of `events` that are left."""
    _, token, sending, queue, clock, changed, arrival, ready = state
    terminals, think, transmission, walk, bridge_transmission, buffer, external, rungs = rings[:8]
    tallies, delivered, waited = totals
    last, weight = len(clock) - 1, 0.5**rung
    splits, changes = rungs.shape[1] > 1, False
    for n in range(last + 1):
        tallies[n, ELAPSED] -= clock[n]
    while events > 0:
        if splits and changes and _rung(rings, state, visits, weight) != rung:
            break
        changes = False
        events -= 1
        n = last if clock[last] < clock[0] else 0
        now, station, bridge = clock[n], token[n], terminals[n]

        if arrival[0] <= now:
            if queue[0] < buffer[0]:
                _admit(0, arrival[0], queue, changed, tallies)
                changes = True
            arrival[0] += rng.standard_exponential() / rings.bridge_rate
        elif station < bridge:
            if sending[n]:
                crossing = external[n] > 0 and rng.random() < external[n]
                if crossing and queue[last - n] == buffer[last - n]:
                    losses[last - n, LOST] += weight
                else:
                    if crossing:
                        _admit(last - n, now, queue, changed, tallies)
                        changes = True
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
                tallies[n, AREA] += queue[n] * (now - changed[n])
                tallies[n, SENT] += 1
                if queue[n] == buffer[n]:  # a Poisson stream's mean loss, in place of its count
                    losses[n, LOST] += weight * rings.bridge_rate * (now - changed[n])
                queue[n], changed[n] = queue[n] - 1, now
                changes = True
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
                tallies[n, CYCLES] += laps - part
                now, before = horizon, part * lap
            if abs(now) > rings.span:
                _restart_clocks(now, clock, ready, changed, arrival, tallies)
                now = 0.0
            wobble = rings.jitter * (2 * rng.random() - 1) if last else 0.0
            clock[n], token[n] = now - before + walk[n] * (1 + wobble), 0
            tallies[n, CYCLES] += 1
    for n in range(last + 1):
        tallies[n, ELAPSED] += clock[n]
    return events


@light_subroutine
def _admit(n: int, now: float, queue: Ints, changed: Floats, tallies: Floats2) -> None:
    """Put a message in the bridge on ring `n`."""
    tallies[n, AREA] += queue[n] * (now - changed[n])
    tallies[n, ADMITTED] += 1
    queue[n], changed[n] = queue[n] + 1, now


@light_subroutine
def _rung(rings: Rings, state: State, visits: Floats2, weight: float) -> int:
    """The higher of the bridges' rungs. Their levels are counted in `visits`.

    A bridge's level is its queue. Between two rings, a loss takes many waiting terminals on
    both: on one to send, and on the other to keep the token from the bridge. So `foresight` adds
    the messages that would arrive, from those that wait, before the bridge next gets the token.
    """
    last, rung = len(state.queue) - 1, 0
    now = min(state.clock[0], state.clock[last])
    for n in range(last + 1):
        level = state.queue[n]
        if rings.foresight:
            at_bridge, other = state.token[n] == rings.terminals[n], last - n
            keeping = _waiting(rings, state, n, 0 if at_bridge else state.token[n], now)
            sending = _waiting(rings, state, other, 0, now)
            turns = keeping * rings.transmission_times[n] / rings.transmission_times[other]
            coming = int(min(turns, sending) * rings.external_fractions[other] + 0.5)
            level = max(level, coming) if at_bridge else level + coming
        level = min(level, visits.shape[1] - 1)
        visits[n, level] += weight
        rung = max(rung, rings.rungs[n, level])
    return rung


@light_subroutine
def _waiting(rings: Rings, state: State, n: int, first: int, now: float) -> int:
    """The terminals of ring `n`, from `first` on, that have a message."""
    count = 0
    for station in range(np.uint64(first), np.uint64(rings.terminals[n])):  # unsigned is quicker
        count += state.ready[n, station] <= now
    return count


@light_subroutine
def _redraw_future(rings: Rings, state: State, rng: np.random.Generator) -> None:
    """Give a path that resumes a future of its own: its copy has used the one that was drawn.

    The waits for messages have no memory. But the tokens have looked ahead by up to a lap, so only
    what lies beyond that is still unknown. A lone ring splits at an arrival, and has not yet
    looked at the next.
    """
    known = -np.inf
    for n in range(len(state.clock)):
        known = max(known, state.clock[n] + (rings.terminals[n] + 1) * rings.walk_times[n])
    for n in range(len(state.clock)):
        for station in range(rings.terminals[n]):
            if state.ready[n, station] > known:
                think_time = rings.think_times[n, station]
                state.ready[n, station] = known + think_time * rng.standard_exponential()
    if rings.bridge_rate:
        state.arrival[0] = state.changed[0] + rng.standard_exponential() / rings.bridge_rate


@light_subroutine
def _earliest(ready: Floats2, n: int, soon: float) -> float:
    """When the first terminal of ring `n` is ready; any time before `soon` will do if one is."""
    earliest = np.inf
    for station in range(ready.shape[1]):
        earliest = min(earliest, ready[n, station])
        if earliest <= soon:
            break
    return earliest


@light_subroutine
def _restart_clocks(
    origin: float, clock: Floats, ready: Floats2, changed: Floats, arrival: Floats, tallies: Floats2
) -> None:
    """Count time from `origin`, so that short times are not lost in the rounding of long ones."""
    arrival[0] -= origin
    for n in range(len(clock)):
        tallies[n, ELAPSED] += origin
        clock[n] -= origin
        changed[n] -= origin
        for station in range(ready.shape[1]):
            ready[n, station] -= origin
