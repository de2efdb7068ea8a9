"""Can a network deadlock? The answer follows from its structure, whatever its rates.

A deadlock is a set of full nodes whose packets all wait for nodes of that set. Whether the
windows and input limits leave room for one is a small integer program. If it has no solution,
the network cannot deadlock. A solution may still be unreachable, since packets keep their order.
"""

import functools
from typing import Any

import numpy as np

from qtools._models.network.layout import NOWHERE, UNLIMITED, Layout
from qtools._numerics.arrays import Flags, Ints

_MOST_SECONDS = 20.0  # for the integer program; after that, deadlock is not excluded
_NODES_TO_SHRINK = 12  # among so few candidates, the smallest witness is quickly found


def can_deadlock(layout: Layout) -> bool:
    """False if the network is proved free of deadlock."""
    return find_witness(layout) is not None


def find_witness(layout: Layout) -> Ints | None:
    """The packets at each hop in one deadlock; None if there is none, and zeros if undecided."""
    return _witness(_Structure(layout)) if (layout.buffers < UNLIMITED).any() else None


class _Structure:
    """All that deadlock depends on, by hop and by node. Equal structures share one answer.

    A packet on its last hop is never refused, but it is stuck if one ahead of it on that link is.
    With a time-out it is not, because a refused packet then leaves the head.
    """

    def __init__(self, layout: Layout) -> None:
        self.buffers, self.input_limit = layout.buffers, layout.input_limit
        self.window = layout.window
        self.queue = layout.hop_queue
        self.circuit = layout.route_circuit[layout.hop_route]
        self.holder, self.target = layout.queue_node[self.queue], layout.queue_target[self.queue]
        self.refusable = layout.hop_target != NOWHERE
        self.external = (self.holder == layout.entry[self.circuit]) & ~layout.exempt[self.circuit]
        behind = np.isin(self.queue, self.queue[self.refusable]) & (layout.timeout == 0)
        self.can_stick = self.refusable | behind
        self._key = tuple(array.tobytes() for array in vars(self).values())

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Structure) and self._key == other._key


@functools.lru_cache(maxsize=256)
def _witness(structure: _Structure) -> Ints | None:
    candidates = _candidate_hops(structure)
    if not candidates.any():
        return None
    packets = _solve_program(structure, np.flatnonzero(candidates))
    return packets if packets is None or not packets.any() else _core(structure, packets)


def _candidate_hops(structure: _Structure) -> Flags:
    """Drop, again and again, the nodes that packets waiting for the others cannot fill."""
    s, count = structure, len(structure.buffers)
    fillable = s.buffers < UNLIMITED
    while True:
        hops = s.can_stick & fillable[s.holder] & fillable[s.target]
        _, once = np.unique(s.circuit[hops] * count + s.holder[hops], return_index=True)
        visits = np.flatnonzero(hops)[once]  # a circuit's routes share its window
        node, window, external = s.holder[visits], s.window[s.circuit[visits]], s.external[visits]
        room = np.minimum(np.bincount(node, window * external, count), s.input_limit)
        room += np.bincount(node, window * ~external, count)
        if (room >= s.buffers)[fillable].all():
            return hops
        fillable &= room >= s.buffers


def _solve_program(structure: _Structure, hops: Ints) -> Ints | None:
    """Find the packets x at each of `hops`, and whether each node is in the deadlock, y."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    s = structure
    nodes = np.union1d(s.holder[hops], s.target[hops])
    holder, target = (np.searchsorted(nodes, end[hops]) for end in (s.holder, s.target))
    _, queue = np.unique(s.queue[hops], return_inverse=True)
    circuits, circuit = np.unique(s.circuit[hops], return_inverse=True)
    buffers, limit, external = s.buffers[nodes], s.input_limit[nodes], s.external[hops]
    most = np.minimum(
        s.window[circuits][circuit], np.where(external, limit[holder], buffers[holder])
    )
    each_hop, each_node = np.arange(len(hops)), np.arange(len(nodes))

    def of_x(rows: Ints, weights: Any, count: int) -> Any:
        entries = (np.broadcast_to(weights, rows.shape).astype(float), (rows, each_hop))
        return sparse.csr_array(entries, shape=(count, len(hops) + len(nodes)))

    def of_y(rows: Ints, chosen: Ints, weights: Any) -> Any:
        entries = (np.broadcast_to(weights, rows.shape).astype(float), (rows, len(hops) + chosen))
        return sparse.csr_array(entries, shape=(rows.max() + 1, len(hops) + len(nodes)))

    def at_most(matrix: Any, bound: Any) -> Any:
        return LinearConstraint(matrix, -np.inf, bound)

    behind = np.where(s.refusable[hops], -buffers[holder], 1)
    constraints = [
        # The nodes of the set are full, and there is such a node.
        LinearConstraint(of_x(holder, 1, len(nodes)) - of_y(each_node, each_node, buffers), 0, 0),
        at_most(of_y(0 * each_node, each_node, -1), -1),
        # Their packets wait for nodes of the set, or behind a packet that does.
        at_most(of_x(each_hop, 1, len(hops)) - of_y(each_hop, target, most), 0),
        at_most(of_x(queue, behind, queue.max() + 1), 0),
        # The windows and the input limits hold.
        at_most(of_x(circuit, 1, len(circuits)), np.minimum(s.window[circuits], buffers.sum())),
        at_most(of_x(holder, external, len(nodes)) - of_y(each_node, each_node, limit), 0),
    ]
    solution = milp(
        np.r_[np.zeros(len(hops)), np.full(len(nodes), len(nodes) <= _NODES_TO_SHRINK)],
        constraints=constraints,
        integrality=1,
        bounds=Bounds(0, np.r_[most, np.ones(len(nodes))]),
        options={"time_limit": _MOST_SECONDS},
    )
    if solution.status == 2:  # infeasible
        return None
    packets = np.zeros(len(s.queue), dtype=np.int64)
    if solution.x is not None:
        packets[hops] = np.rint(solution.x[: len(hops)])
    return packets


def _core(structure: _Structure, packets: Ints) -> Ints:
    """Keep the smallest part of a deadlock that is one by itself."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    holder, target = structure.holder[packets > 0], structure.target[packets > 0]
    count = len(structure.buffers)
    waits = csr_array((np.ones(len(holder)), (holder, target)), shape=(count, count))
    _, part = connected_components(waits, connection="strong")
    closed = np.setdiff1d(part[holder], part[holder][part[holder] != part[target]])
    smallest = min(closed, key=np.bincount(part).__getitem__, default=NOWHERE)
    return packets * (part[structure.holder] == smallest)
