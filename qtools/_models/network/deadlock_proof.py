"""Can a network deadlock? The answer follows from its structure, whatever its rates.

A packet holds two *stores*, its node's buffers and its link's queue, and needs room in two more
to move on. Stop the sources, and let every packet move that can. If any are left, that is a
deadlock: a set of full stores, whose packets all wait for stores of that set. Whether the windows
and limits leave room for one is an integer program. If it has no solution, the network cannot
deadlock. A solution may still be unreachable, since packets keep their order.
"""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from qtools._models.network.layout import NOWHERE, UNLIMITED, Layout
from qtools._numerics.arrays import Flags, Floats, Ints

_MOST_SECONDS = 20.0  # for the integer program; after that, deadlock is not excluded
_STORES_TO_SHRINK = 12  # among so few candidates, the smallest witness is quickly found
_LOCAL_TRIES = 8  # small programs, of milliseconds each, that may spare the large one
_REDIRECTING = threading.Lock()


def can_deadlock(layout: Layout) -> bool:
    """False if the network is proved free of deadlock."""
    return find_witness(layout) is not None


def find_witness(layout: Layout) -> Ints | None:
    """The packets at each hop in one deadlock; None if there is none, and zeros if undecided."""
    limited = min(layout.buffers.min(), layout.queue_limit.min()) < UNLIMITED
    return _witness(_Structure(layout)) if limited and layout.when_full == "resend" else None


class _Structure:
    """All that deadlock depends on. Equal structures share one answer.

    The stores are the nodes, then the queues, then one that never fills and answers to `NOWHERE`.
    A packet at a hop `holds` two of them and `needs` two, each pair a node and a queue. A *turn*
    is the hops of one queue that need the same stores. A *line* is the hops that one refused
    packet stops: its whole queue, or with a time-out only its turn, as it then leaves the head.
    """

    def __init__(self, layout: Layout) -> None:
        nodes, queue = len(layout.buffers), layout.hop_queue
        self.size = np.r_[layout.buffers, layout.queue_limit, UNLIMITED]
        self.input_limit = np.r_[layout.input_limit, layout.input_limit[layout.queue_node], 0]
        self.window, self.circuit = layout.window, layout.hop_circuit
        self.holds = np.array([layout.queue_node[queue], nodes + queue])
        needs = np.array([layout.hop_target, nodes + layout.hop_next])
        limited = (layout.hop_next != NOWHERE) & (self.size[needs] < UNLIMITED)
        self.needs = np.where(limited, needs, NOWHERE)
        self.external = (self.holds[0] == layout.entry[self.circuit]) & ~layout.exempt[self.circuit]
        self.turn = _classes(queue, *self.needs)
        self.line = self.turn if layout.timeout else queue
        self._key = tuple(array.tobytes() for array in vars(self).values())

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Structure) and self._key == other._key

    def stuck(self, hops: Ints, full: Flags) -> Ints:
        """Those of `hops` that lie in a `full` store, in a line that waits for one."""
        hops = hops[full[self.holds[:, hops]].any(axis=0)]
        refused = hops[full[self.needs[:, hops]].any(axis=0)]
        return hops[np.isin(self.line[hops], self.line[refused])]


def _classes(*columns: Any) -> Ints:
    """Number the distinct rows of some columns of small whole numbers, from 0."""
    number = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        number = np.unique(number * (column.max() + 2) + column, return_inverse=True)[1]
    return number


def _one_of_each(hops: Ints, *columns: Any) -> Ints:
    return hops[np.unique(_classes(*(column[hops] for column in columns)), return_index=True)[1]]


@functools.lru_cache(maxsize=256)
def _witness(s: _Structure) -> Ints | None:
    # Where a circuit's routes share a turn, its packets there are alike.
    hops = _one_of_each(np.arange(len(s.circuit)), s.circuit, s.turn)
    hops, fillable = _candidates(s, hops, s.size < UNLIMITED)
    if not len(hops):
        return None
    if fillable.sum() > _STORES_TO_SHRINK:
        for stores in _short_cycles(s, hops, fillable):
            near, few = _candidates(s, hops, stores)
            if len(near) and (found := _solve_program(s, near, few)) is not None and found.any():
                return _core(s, found)
    packets = _solve_program(s, hops, fillable)
    return packets if packets is None or not packets.any() else _core(s, packets)


def _candidates(s: _Structure, hops: Ints, fillable: Flags) -> tuple[Ints, Flags]:
    """Drop, again and again, the stores that packets waiting for the others cannot fill."""
    while len(hops := s.stuck(hops, fillable)):
        still = fillable & (_most_packets(s, hops) >= s.size)
        if (still == fillable).all():
            break
        fillable = still
    return hops, fillable


def _most_packets(s: _Structure, hops: Ints) -> Floats:
    """A bound on the packets that `hops` can put in each store."""
    count = len(s.size)
    most = np.zeros(count)
    for store in s.holds:
        visits = _one_of_each(hops, s.circuit, store)  # a circuit's routes share its window
        window, external = s.window[s.circuit[visits]], s.external[visits]
        most += np.minimum(np.bincount(store[visits], window * external, count), s.input_limit)
        most += np.bincount(store[visits], window * ~external, count)
    node, queue = s.holds[:, _one_of_each(hops, s.holds[1])]
    most[queue] = np.minimum(most[queue], s.size[node])
    in_queues = np.bincount(node, np.minimum(most[queue], s.size[queue]), count)
    most[node] = np.minimum(most[node], in_queues[node])
    return most


def _short_cycles(s: _Structure, hops: Ints, fillable: Flags) -> Iterator[Flags]:
    """The stores of a few short cycles of waiting, spread over the network."""
    import networkx as nx

    turns = _one_of_each(hops, s.turn)
    waits = nx.DiGraph(
        (int(held), int(needed))
        for holds in s.holds[:, turns]
        for needs in s.needs[:, turns]
        for held, needed in zip(holds, needs, strict=True)
        if fillable[held] and fillable[needed]
    )
    cyclic = sorted(
        set().union(*(p for p in nx.strongly_connected_components(waits) if len(p) > 1))
    )
    for store in cyclic[:: -(-len(cyclic) // _LOCAL_TRIES) or 1]:
        paths = nx.single_source_shortest_path(waits, store)
        cycle = min((paths[last] for last in waits.pred[store] if last in paths), key=len)
        yield np.isin(np.arange(len(fillable)), cycle)


def _solve_program(s: _Structure, hops: Ints, fillable: Flags) -> Ints | None:
    """Find the packets at each of `hops`, which stores are full, and which turns are refused."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    # Circuits differ only by their windows, so those whose windows cannot bind are one.
    holdable = s.size[fillable].sum()
    owner = np.where(s.window[s.circuit] < holdable, s.circuit, NOWHERE)
    hops = _one_of_each(hops, owner, s.turn, s.external)
    window = np.minimum(s.window[s.circuit[hops]], holdable)
    external, stores = s.external[hops], np.flatnonzero(fillable)
    most = np.where(external, s.input_limit[s.holds[0, hops]], UNLIMITED)
    most = np.minimum.reduce([most, window, *s.size[s.holds[:, hops]]])
    turns = _one_of_each(hops, s.turn)

    def among(rows: Ints, *columns: Ints) -> Any:
        """A matrix with 1 where a row's number is among those that the `columns` give."""
        shape = (max(rows.max(), *map(np.max, columns)) + 2, len(columns[0]))
        place = np.arange(shape[1])
        ones = [sparse.csr_array((np.ones(shape[1]), (c + 1, place)), shape) for c in columns]
        return sum(ones[1:], ones[0])[rows + 1]

    def scaled(factors: Any, matrix: Any) -> Any:
        return sparse.diags_array(np.asarray(factors, dtype=float)) @ matrix

    each_hop, each_store, each_turn = (sparse.eye_array(len(a)) for a in (hops, stores, turns))
    used = np.unique(s.holds[:, hops])
    in_used, in_stores = among(used, *s.holds[:, hops]), among(stores, *s.holds[:, hops])
    new_in_stores = in_stores @ scaled(external, each_hop)
    circuits = np.unique(owner[hops][owner[hops] != NOWHERE])
    # Each row of blocks is an inequality in the packets, the full stores and the refused turns.
    rows: list[tuple[list[Any], Any]] = [
        # The stores of the set are full, there is such a store, and each packet lies in one.
        ([-in_stores, scaled(s.size[stores], each_store), None], 0),
        ([None, -np.ones((1, len(stores))), None], -1),
        ([each_hop, -scaled(most, in_stores.T), None], 0),
        # Each packet's line has a refused turn, which has a packet and needs a store of the set.
        ([each_hop, None, -scaled(most, among(s.line[hops], s.line[turns]))], 0),
        ([-among(s.turn[turns], s.turn[hops]), None, each_turn], 0),
        ([None, -among(stores, *s.needs[:, turns]).T, each_turn], 0),
        # The sizes, the input limits and the windows hold.
        ([in_used, None, None], np.minimum(s.size[used], holdable)),
        ([in_used @ scaled(external, each_hop), None, None], s.input_limit[used].clip(0, holdable)),
    ]
    if len(circuits):
        rows.append(([among(circuits, owner[hops]), None, None], s.window[circuits]))
    # Implied by the rest, but it shortens proofs: a store that overlaps no other is full or empty.
    overlap = (in_stores @ in_stores.T).sign()
    for matrix, limit in ((in_stores, s.size), (new_in_stores, s.input_limit)):
        rows.append(([matrix, -scaled(np.minimum(limit, s.size)[stores], overlap), None], 0))

    heights = [next(block for block in blocks if block is not None).shape[0] for blocks, _ in rows]
    bounds = [np.broadcast_to(bound, n) for (_, bound), n in zip(rows, heights, strict=True)]
    # The fewest stores, and of those the last, so that the witness is not the solver's whim.
    prices = np.linspace(1 + 1 / len(stores), 1, len(stores)) * (len(stores) <= _STORES_TO_SHRINK)
    with _output_to_stderr():
        solution = milp(
            np.r_[np.zeros(len(hops)), prices, np.zeros(len(turns))],
            constraints=LinearConstraint(
                sparse.block_array([blocks for blocks, _ in rows]), -np.inf, np.concatenate(bounds)
            ),
            integrality=1,
            bounds=Bounds(0, np.r_[most, np.ones(len(stores) + len(turns))]),
            options={"time_limit": _MOST_SECONDS},
        )
    if solution.status == 2:  # infeasible
        return None
    packets = np.zeros(len(s.circuit), dtype=np.int64)
    if solution.x is not None:
        packets[hops] = np.rint(solution.x[: len(hops)])
    return packets


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """HiGHS prints some lines whatever its options, and they would spoil a command's JSON."""
    with _REDIRECTING, ExitStack() as undo:
        with suppress(OSError):  # a program may have no standard streams
            undo.callback(os.close, saved := os.dup(1))
            os.dup2(2, 1)
            undo.callback(os.dup2, saved, 1)
        yield


def _core(s: _Structure, packets: Ints) -> Ints:
    """Keep a part of a deadlock that is one by itself, and from which no store can be spared."""

    def settled(hops: Ints, full: Flags) -> tuple[Ints, Flags]:
        while True:
            held = np.bincount(s.holds[:, hops].ravel(), np.tile(packets[hops], 2), len(s.size))
            full = full & (held >= s.size)
            if len(stuck := s.stuck(hops, full)) == len(hops):
                return hops, full
            hops = stuck

    hops, full = settled(np.flatnonzero(packets), s.size < UNLIMITED)
    for store in np.flatnonzero(full)[::-1]:
        if full[store]:
            fewer, rest = settled(hops, full & (np.arange(len(full)) != store))
            if len(fewer):
                hops, full = fewer, rest
    return packets * np.isin(np.arange(len(packets)), hops)
