"""Simulate a whole LAN: every message, every queue and the token.

Nothing is taken from the analysis. Frames reach the ring as the Transport layer releases them,
and wait there for a token that moves hop by hop.
"""

from typing import NamedTuple

import numpy as np

from qtools._errors import TooLargeError, UnsupportedError
from qtools._models.lan.layout import BACK, MAC, NO_QUEUE, STAGES, Layout
from qtools._models.lan.measures import measures
from qtools._numerics.arrays import Floats, Floats2, Ints, Ints2
from qtools._numerics.compiled import kernel, light_subroutine
from qtools._numerics.draws import draw_time
from qtools._numerics.idle_token import spin_token
from qtools._numerics.timers import set_timer

_MOST_MESSAGES = 100_000  # each has a timer in every replication
_WIDEST_SPAN = 1e11  # of the longest time over the shortest that matters, for one clock
_NONE = -1
_AT, _SENDING, _FRAMES = range(3)  # the token's station, the message it sends, all that wait


class _State(NamedTuple):
    """Times are on a clock that reads 0 at the start of a call.

    Each queue has a timer for its service, and each message one for a pure delay. They are the
    leaves of a tournament: `due[1]` is the earliest time and `winner[1]` its timer.
    """

    due: Floats
    winner: Ints
    connection: Ints  # by message, like the next three
    stage: Ints
    entered: Floats
    behind: Ints
    first: Ints2  # by [queue, rank]: the two ends of a linked list of waiting messages
    last: Ints2
    serving: Ints  # by queue, like the next
    started: Floats
    token: Ints
    token_time: Floats  # its next move, or, while no frame waits, when it was last seen


class LanSimulator:
    """An event is a message leaving a stage. The token's hops are not counted."""

    watched = ("throughput", "response_time", "transport_delay", "mac_delay")

    def __init__(self, layout: Layout) -> None:
        messages = int(layout.windows.sum())
        if messages > _MOST_MESSAGES:
            raise TooLargeError(
                f"window: the connections keep {messages:,} messages in circulation, and the "
                f"simulator holds {_MOST_MESSAGES:,}. Use smaller windows."
            )
        longest = max(layout.times.max(), layout.propagation)
        frames = layout.times[:, MAC::BACK].max()
        if longest > _WIDEST_SPAN * frames:
            raise UnsupportedError(
                f"transmission_time = {frames:g} is lost on a clock that also counts a time of "
                f"{longest:g}. Keep them within a factor of {_WIDEST_SPAN:g}."
            )
        self._layout = layout
        self.warm_up = STAGES * messages * _settling_round_trips(layout) + 1000

    def start(self, rng: np.random.Generator) -> _State:
        """Every message is in an application: its source's, unless the ring will be full.

        A full ring serves both ends of a connection once a round, so a backlog hardly moves
        between them. Each split of the window is then about as likely, and one is drawn.
        """
        layout = self._layout
        connection = np.repeat(np.arange(len(layout.windows)), layout.windows)
        messages, queues = len(connection), len(layout.preemptive)
        stage = np.zeros(messages, dtype=np.int64)
        if _offered_loads(layout).sum() > 1:
            stage[rng.random(messages) < rng.random(len(layout.windows))[connection]] = BACK
        leaves = 1 << (queues + messages - 1).bit_length()
        due, winner = np.full(2 * leaves, np.inf), np.tile(np.arange(leaves), 2)
        due[leaves + queues :][:messages] = rng.exponential(layout.times[connection, stage])
        while leaves := leaves // 2:
            left = np.arange(2 * leaves, 4 * leaves, 2)
            earlier = left + (due[left + 1] < due[left])
            due[left // 2], winner[left // 2] = due[earlier], winner[earlier]
        return _State(
            due=due,
            winner=winner,
            connection=connection,
            stage=stage,
            entered=np.zeros(messages),
            behind=np.full(messages, _NONE),
            first=np.full((queues, 2), _NONE),
            last=np.full((queues, 2), _NONE),
            serving=np.full(queues, _NONE),
            started=np.zeros(queues),
            token=np.array([0, _NONE, 0]),
            token_time=np.zeros(1),
        )

    def advance(self, state: _State, rng: np.random.Generator, events: int) -> Floats:
        layout = self._layout
        passed, stayed = np.zeros_like(layout.times), np.zeros_like(layout.times)
        busy = np.zeros(len(layout.preemptive))
        elapsed = _run(layout, state, rng, events, passed, stayed, busy)
        return np.concatenate([passed.ravel(), stayed.ravel(), busy, [elapsed]])

    def measure(self, totals: Floats) -> dict[str, Floats]:
        cells = self._layout.times.size
        passed, stayed = totals[: 2 * cells].reshape(2, -1, STAGES)
        busy, elapsed = totals[2 * cells : -1], totals[-1]
        return measures(passed[:, -1] / elapsed, stayed / passed, busy / elapsed)


def _offered_loads(layout: Layout) -> Floats:
    """The share of the ring that each station would ask for if no frame ever waited."""
    slowest = layout.times.max(axis=1, where=layout.queues != NO_QUEUE, initial=0.0)
    fastest = 1 / np.maximum(layout.times.sum(axis=1) / layout.windows, slowest)
    turns = fastest[:, None] * (layout.times[:, MAC::BACK] + layout.hop_mean)
    return np.bincount(layout.senders.ravel(), turns.ravel()).astype(float)


def _settling_round_trips(layout: Layout) -> int:
    """How often the messages must go round before they have forgotten where they started.

    They drift between equally slow queues as a random walk, which takes longer with a wider
    window. A full ring is slower still, which shifts the means only if the stations differ.
    """
    loads = _offered_loads(layout)
    uneven = not np.allclose(loads[loads > 0], loads.max(), atol=0)
    return max(20 if uneven and loads.sum() > 1 else 3, int(layout.windows.max()) // 5)


@light_subroutine
def _turn_back(times: Floats, by: float) -> None:
    for index in range(len(times)):
        times[index] -= by


@kernel
def _run(
    layout: Layout,
    state: _State,
    rng: np.random.Generator,
    events: int,
    passed: Floats2,
    stayed: Floats2,
    busy: Floats,
) -> float:
    """Run `events` events, add to the totals, and return the time that they took."""
    queue_of, times, shapes, ranks, _, preemptive, stations, hop_mean, hop_shape = layout
    due, winner, connection, stage, entered, behind, first, last, serving, started = state[:10]
    at, sending, frames = state.token[_AT], state.token[_SENDING], state.token[_FRAMES]
    token_time, queues, elapsed = state.token_time[0], len(serving), 0.0
    while events > 0:
        now, batch = 0.0, min(events, len(due))
        events -= batch
        for _ in range(batch):
            while frames and token_time <= due[1]:
                queue = at * BACK + MAC
                if sending != _NONE:  # the frame is out, and reaches its receiver half a round on
                    set_timer(due, winner, queues + sending, token_time + stations * hop_mean / 2)
                    sending, frames = _NONE, frames - 1
                    if not frames:
                        break
                elif first[queue, 0] != _NONE:
                    sending = first[queue, 0]
                    first[queue, 0] = behind[sending]
                    c, s = connection[sending], stage[sending]
                    frame = draw_time(rng, times[c, s], shapes[c, s])
                    busy[queue] += frame
                    token_time += frame
                    continue
                token_time += draw_time(rng, hop_mean, hop_shape)
                at = at + 1 if at + 1 < stations else 0

            now, timer = due[1], winner[1]
            message, next_time = timer - queues, np.inf
            if timer < queues:  # a service ends, and the first in line of the top rank is next
                message = serving[timer]
                busy[timer] += now - started[timer]
                rank = 1 if first[timer, 1] != _NONE else 0
                follower = first[timer, rank]
                serving[timer], started[timer] = follower, now
                if follower != _NONE:
                    first[timer, rank] = behind[follower]
                    mean = times[connection[follower], stage[follower]]
                    next_time = now + mean * rng.standard_exponential()
            set_timer(due, winner, timer, next_time)

            c, s = connection[message], stage[message]
            passed[c, s] += 1
            stayed[c, s] += now - entered[message]
            s = s + 1 if s + 1 < STAGES else 0
            stage[message], entered[message] = s, now
            queue, rank = queue_of[c, s], ranks[c, s]

            if queue == NO_QUEUE:
                timer = queues + message
            else:
                timer, holder = queue, serving[queue]
                if s % BACK == MAC:
                    timer = _NONE
                    if not frames:
                        hops, left = spin_token(
                            rng, now - token_time, stations, hop_mean, hop_shape
                        )
                        at, token_time = (at + hops) % stations, now + left
                    frames += 1
                elif holder == _NONE:
                    serving[queue], started[queue] = message, now
                elif preemptive[queue] and rank > ranks[connection[holder], stage[holder]]:
                    # The holder returns to the head of its line. Its exponential service has no
                    # memory, so what is left of it is drawn when it resumes.
                    if first[queue, 0] == _NONE:
                        last[queue, 0] = holder
                    behind[holder], first[queue, 0] = first[queue, 0], holder
                    serving[queue] = message
                else:
                    timer = _NONE

            if timer != _NONE:
                set_timer(due, winner, timer, now + times[c, s] * rng.standard_exponential())
            else:
                if first[queue, rank] == _NONE:
                    first[queue, rank] = message
                else:
                    behind[last[queue, rank]] = message
                last[queue, rank], behind[message] = message, _NONE

        # Restart the clock, which would otherwise grow until it swallowed the short times.
        _turn_back(due, now)
        _turn_back(entered, now)
        _turn_back(started, now)
        token_time -= now
        elapsed += now
    state.token[_AT], state.token[_SENDING], state.token[_FRAMES] = at, sending, frames
    state.token_time[0] = token_time
    return elapsed
