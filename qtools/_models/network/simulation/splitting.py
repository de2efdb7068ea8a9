"""Estimate a network's rare losses by splitting its path, as `_numerics.splitting` describes.

A *room* is anything whose filling loses packets: a link's places, a node's buffers, its input limit
or a window. Its *levels* are the fillings that are each about half as likely as the one before, and
the network's rung is the highest level of any room. The copies, or *retrials*, add to the losses
only. All other measures come from the original run.
"""

from typing import NamedTuple

import numpy as np

from qtools._errors import ConvergenceError
from qtools._models.network.layout import Layout
from qtools._models.network.simulation.building import with_more_packets
from qtools._models.network.simulation.events import next_event
from qtools._models.network.simulation.operations import rebase, set_clock
from qtools._models.network.simulation.simulator import NetworkSimulator, Replication, backlog
from qtools._models.network.simulation.tables import AWAKE, DATA, NONE, REDRAWN, State
from qtools._numerics.arrays import Floats, Floats2, Floats3, Ints, Ints2
from qtools._numerics.compiled import kernel, light_subroutine
from qtools._numerics.splitting import Paths, change_rung

_PLACES, _BUFFERS, _INPUT_LIMIT, _WINDOW = range(4)  # the kinds of room
_LARGEST_ROOM = 4096  # a larger one is not split on
_LEVELS = 40  # they reach a probability of about 1e-13
_COMMON = 4  # halvings of probability before the first level: what is likelier needs no help
_PILOT_EVENTS = 400_000  # of each pilot run, which sees about a thousand times further
_MOST_PILOTS = 8
_ENOUGH_VISITS = 200  # to a filling, before its probability is believed
_MOST_BYTES = 100_000  # of a state; copying a larger one would cost more than splitting gains
_ENDLESS = 20_000_000  # events in the retrials of one climb
_GATE_TALLIES = ("lost", "refused", "dropped", "circuit_time", "room_time")


class _Rooms(NamedTuple):
    """Each room's kind and its row in that kind's table, and the filling that starts each level."""

    kind: Ints
    row: Ints
    size: Ints
    thresholds: Ints2


class _Weighted(NamedTuple):
    """The tallies of losses over all trials, and the [weight, number] of visits to each filling."""

    gates: Floats2
    hops: Floats
    nodes: Floats2
    visits: Floats3


class SplittingSimulator(NetworkSimulator):
    """The network's simulator, with levels that pilot runs have placed. It must not deadlock."""

    def __init__(self, layout: Layout, seed: int) -> None:
        super().__init__(layout)
        sizes = [layout.queue_limit, layout.buffers, layout.input_limit, layout.window]
        kind = np.repeat(np.arange(len(sizes)), [len(size) for size in sizes])
        row, size = np.concatenate([np.arange(len(s)) for s in sizes]), np.concatenate(sizes)
        small = size <= _LARGEST_ROOM
        never = np.full((small.sum(), _LEVELS + 1), _LARGEST_ROOM + 1)
        self.rooms = _Rooms(kind[small], row[small], size[small], never)
        self.packets = 0
        self._place_levels(np.random.default_rng([seed, 1]))

    def start(self, rng: np.random.Generator, empty: bool = False) -> Replication:
        replication = super().start(rng, empty)
        replication.state = with_more_packets(replication.state, self.packets)
        return replication

    def advance(self, replication: Replication, rng: np.random.Generator, events: int) -> Floats:
        if not len(self.rooms.kind):
            return super().advance(replication, rng, events)
        began, before = replication.state.run["epoch"][0], backlog(replication.state)
        weighted, _ = self._split(replication, rng, events, survey=False)
        totals = self.totals(replication.state, began, before, events)
        named = self.named(totals)
        for name, tally in zip(_GATE_TALLIES, weighted.gates.T, strict=True):
            named[f"gates.{name}"] += tally
        named["hops.refused"] += weighted.hops
        named["nodes.full_time"] += weighted.nodes[:, 0]
        named["nodes.closed_time"] += weighted.nodes[:, 1]
        return totals

    def _place_levels(self, rng: np.random.Generator) -> None:
        """Each pilot splits on the levels so far, and places the next. Keep the rooms that fill."""
        replication, rooms = self.start(rng), self.rooms
        self.run(replication, rng, min(self.warm_up, _PILOT_EVENTS))
        filled, originals = np.zeros(len(rooms.kind), dtype=bool), _PILOT_EVENTS
        fits = sum(table.nbytes for table in replication.state[:-1]) <= _MOST_BYTES
        for _ in range(_MOST_PILOTS if fits and len(filled) else 0):
            weighted, originals = self._split(replication, rng, _PILOT_EVENTS, survey=True)
            weight, number = np.cumsum(weighted.visits[:, :, ::-1], axis=2)[:, :, ::-1]
            seen = number >= _ENOUGH_VISITS
            with np.errstate(divide="ignore"):
                halvings = np.maximum.accumulate(np.log2(weight[:, :1] / weight), axis=1)
            for room, known in enumerate(seen):
                starts = np.searchsorted(halvings[room, known], _COMMON + np.arange(_LEVELS))
                rooms.thresholds[room, :-1] = np.where(starts < known.sum(), starts, 2**30)
            filled = seen[np.arange(len(seen)), rooms.size]
            if filled.all():
                break
        rare = filled & (rooms.thresholds[:, 0] <= rooms.size)
        self.rooms = _Rooms(*(column[rare] for column in rooms))
        self.packets = len(replication.state.packets)
        if len(self.rooms.kind):
            self.warm_up *= _PILOT_EVENTS // max(originals, _PILOT_EVENTS // 100)

    def _split(
        self, replication: Replication, rng: np.random.Generator, events: int, survey: bool
    ) -> tuple[_Weighted, int]:
        """Run about `events` events in all. Return the tallies, and the original run's events."""
        state, rooms, originals = replication.state, self.rooms, 0
        weighted = _Weighted(
            np.zeros((len(state.gates), len(_GATE_TALLIES))),
            np.zeros(len(state.hops)),
            np.zeros((len(state.nodes), 2)),
            np.zeros((2, len(rooms.kind) * survey, rooms.size.max() + 1)),
        )
        while events > 0:
            memory, state = _in_one_block(state)
            paths = Paths.real(len(memory), _LEVELS)
            done, own, outgrown = _run_trials(state, memory, paths, rooms, weighted, rng, events)
            if done > events + _ENDLESS:
                raise ConvergenceError(
                    "once this network is congested it stays so for too long to estimate a rare "
                    "loss by splitting. Leave out metrics."
                )
            events, originals = events - done, originals + own
            if outgrown:
                state = with_more_packets(state, 2 * len(state.packets))
                self.refuse_overflow(state)
        replication.state = state
        return weighted, originals


def _in_one_block(state: State) -> tuple[Ints, State]:
    """A block of memory, and `state` moved into it, but for its histograms."""
    words = np.cumsum([0, *(-(-table.nbytes // 8) for table in state[:-1])])
    memory = np.zeros(words[-1], dtype=np.int64)
    moved = []
    for table, begin in zip(state[:-1], words, strict=False):
        moved.append(np.ndarray(table.shape, table.dtype, memory, 8 * begin))
        moved[-1][:] = table
    return memory, State._make([*moved, state.delays])


@kernel
def _run_trials(
    state: State,
    memory: Ints,
    paths: Paths,
    rooms: _Rooms,
    weighted: _Weighted,
    rng: np.random.Generator,
    events: int,
) -> tuple[int, int, bool]:
    """Return the events of all trials, those of the original, and whether the packets ran out.

    `memory` is the block that holds `state`. A retrial runs to its end before its parent goes on.
    """
    done, own, now = 0, 0, 0.0
    level = paths.copied[0] = _level(state, rooms)
    while (done < events or paths.depth[0] > 0) and done <= events + _ENDLESS:
        if state.run[0].free == NONE:
            if paths.depth[0] > 0:
                for word in range(len(memory)):
                    memory[word] = paths.states[0, word]
            else:
                _weigh(state, weighted, level, now)
            return done, own, True
        for room in range(weighted.visits.shape[1]):
            filling = _filling(state, rooms, room)
            weighted.visits[0, room, filling] += 1 / (1 << level)
            weighted.visits[1, room, filling] += 1
        if state.times[1] > state.run[0].horizon:
            rebase(state, state.times[1])
        now = next_event(state, rng)
        done, own = done + 1, own + (paths.depth[0] == 0)
        reached = _level(state, rooms)
        if reached == level:
            continue
        _weigh(state, weighted, level, now)
        ends = reached < paths.born[paths.depth[0]]
        now, level = 0.0, change_rung(paths, memory, reached)
        state.run[0].original = paths.depth[0] == 0
        if ends:
            _draw_again(state, rng)
    _weigh(state, weighted, level, now)
    return done, own, False


@light_subroutine
def _draw_again(state: State, rng: np.random.Generator) -> None:
    """Redraw the times that have no memory, so that a parent does not repeat its retrial."""
    for index in range(len(state.gates)):
        gate = state.gates[index]
        if gate.status == AWAKE:
            set_clock(state, gate.clock, gate.mean * rng.standard_exponential())
    for link in range(len(state.queues) if state.run[0].lengths == REDRAWN else 0):
        queue = state.queues[link]
        if queue.sending == DATA:
            mean = queue.mean * state.packets[queue.head].length
            set_clock(state, link, mean * rng.standard_exponential())


@light_subroutine
def _filling(state: State, rooms: _Rooms, room: int) -> int:
    kind, row = rooms.kind[room], rooms.row[room]
    if kind == _PLACES:
        return state.queues[row].held
    if kind == _WINDOW:
        return rooms.size[room] - state.circuits[row].free_tokens
    return state.nodes[row].held if kind == _BUFFERS else state.nodes[row].external


@light_subroutine
def _level(state: State, rooms: _Rooms) -> int:
    """The highest level that any room is at."""
    level = 0
    for room in range(len(rooms.kind)):
        filling = _filling(state, rooms, room)
        while filling >= rooms.thresholds[room, level]:
            level += 1
    return level


@light_subroutine
def _weigh(state: State, weighted: _Weighted, level: int, now: float) -> None:
    """Move the losses since the last change of level out of `state`, at that level's weight."""
    rebase(state, now)
    weight = 1 / (1 << level)
    for index in range(len(state.gates)):
        gate = state.gates[index]
        weighted.gates[index, 0] += weight * gate.lost
        weighted.gates[index, 1] += weight * gate.refused
        weighted.gates[index, 2] += weight * gate.dropped
        weighted.gates[index, 3] += weight * gate.circuit_time
        weighted.gates[index, 4] += weight * gate.room_time
        gate.lost = gate.refused = gate.dropped = 0
        gate.circuit_time = gate.room_time = 0.0
    for index in range(len(state.hops)):
        weighted.hops[index] += weight * state.hops[index].refused
        state.hops[index].refused = 0
    for index in range(len(state.nodes)):
        node = state.nodes[index]
        weighted.nodes[index, 0] += weight * node.full_time
        weighted.nodes[index, 1] += weight * node.closed_time
        node.full_time = node.closed_time = 0.0
