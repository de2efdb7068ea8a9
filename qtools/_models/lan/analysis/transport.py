"""The Transport layer: closed chains in which the ring is a pure delay (eqs. 3.6 to 3.21).

Connections that share no station meet only on the ring, so each group is solved by itself, and
groups that are copies of one another are solved once.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qtools._errors import TooLargeError
from qtools._models.lan.layout import BACK, MAC, NO_QUEUE, Layout
from qtools._numerics import product_form
from qtools._numerics.arrays import Flags2, Floats, Floats2, Ints, Ints2
from qtools._numerics.product_form.priority_mva import (
    PriorityQueues,
    priority_mva,
    priority_mva_cost,
)

# Of one solution of all groups. Coupling the layers takes about ten.
_MOST_OPERATIONS = 5e7

# From each chain's pure delay, its throughput and its stays by [chain, queue].
_Solver = Callable[[Floats], tuple[Floats, Floats2]]


class _Group(NamedTuple):
    copies: Ints2  # connections, by [copy, chain]
    queued: Flags2  # by [chain, stage]: whether the stage is a queue of this layer
    visits: tuple[Ints, Ints]  # the chain and the queue of each such stage
    solve: _Solver


class TransportLayer:
    """With `linearize`, groups that have product form are solved by Linearizer, not exactly."""

    def __init__(self, layout: Layout, names: Sequence[str], *, linearize: bool = False) -> None:
        self._times = layout.times.copy()
        self._times[:, MAC::BACK] += layout.propagation
        self._groups = []
        operations = 0.0
        for copies in _identical_groups(layout):
            chains = copies[0]
            windows = layout.windows[chains]
            queued, visits, queues = _queues(layout, chains)
            visited = queues.times > 0
            plain = not (_differ(queues.ranks, visited) or _differ(queues.times, visited))
            solver, cost = _solver(queues, windows, plain, linearize)
            operations += cost
            if solver is None or operations > _MOST_OPERATIONS:
                raise _too_large([names[chain] for chain in chains], windows, plain)
            self._groups.append(_Group(copies, queued, visits, solver))

    def solve(self, waits: Floats2) -> tuple[Floats, Floats2]:
        """The throughputs, and the stays by [connection, stage] without the `waits`.

        `waits[connection]` holds how long its data and its acknowledgements wait for the token.
        """
        throughputs, stays = np.empty(len(waits)), self._times.copy()
        for copies, queued, visits, solve in self._groups:
            own = stays[copies[0]]
            delays = own.sum(axis=1, where=~queued) + waits[copies[0]].sum(axis=1)
            throughputs[copies], found = solve(delays)
            own[queued] = found[visits]
            stays[copies] = own
        return throughputs, stays


def _identical_groups(layout: Layout) -> list[Ints2]:
    """The connections of each group, by [copy, chain], with the copies of a group together."""
    ends = layout.senders
    links = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(layout.stations,) * 2)
    labels = connected_components(links, directed=False)[1][ends[:, 0]]
    copies: dict[bytes, list[Ints]] = {}
    for label in np.unique(labels):
        chains = np.flatnonzero(labels == label)
        queues = layout.queues[chains]
        renumbered = np.unique(queues, return_inverse=True)[1]
        tables = [layout.times, layout.shapes, layout.ranks, layout.windows]
        parts = [renumbered, layout.preemptive[queues] & (queues != NO_QUEUE)]
        key = b"".join(part.tobytes() for part in parts + [table[chains] for table in tables])
        copies.setdefault(key, []).append(chains)
    return [np.array(found) for found in copies.values()]


def _queues(layout: Layout, chains: Ints) -> tuple[Flags2, tuple[Ints, Ints], PriorityQueues]:
    """A group's `queued` and `visits`, and the queues that its `chains` use."""
    queued = layout.queues[chains] != NO_QUEUE
    queued[:, MAC::BACK] = False
    used, columns = np.unique(layout.queues[chains][queued], return_inverse=True)
    visits = np.nonzero(queued)[0], columns
    times = np.zeros((len(chains), len(used)))
    ranks = np.zeros(times.shape, dtype=np.int64)
    times[visits], ranks[visits] = layout.times[chains][queued], layout.ranks[chains][queued]
    return queued, visits, PriorityQueues(times, ranks, layout.preemptive[used])


def _differ(values: Floats2 | Ints2, visited: Flags2) -> bool:
    """Whether two chains that visit one queue have different values there."""
    return bool(((values != values.max(axis=0)) & visited).any())


def _solver(
    queues: PriorityQueues, windows: Ints, plain: bool, linearize: bool
) -> tuple[_Solver | None, float]:
    """A group's solver, if there is one, and its cost in operations."""
    if not plain:
        cost = priority_mva_cost(len(queues.preemptive), windows)
        return partial(priority_mva, queues, windows), cost.operations
    demands = np.ascontiguousarray(queues.times.T)
    try:
        plan = None if linearize else product_form.plan_exact(demands > 0, windows)
    except TooLargeError:
        return None, 0.0

    def solve(delays: Floats) -> tuple[Floats, Floats2]:
        if plan is None:
            solution = product_form.linearizer(demands, windows, delays)
        else:
            solution = plan.solve(demands, delays)
        return solution.throughputs, (solution.queue_lengths / solution.throughputs).T

    return solve, plan.operations if plan else 0.0


def _too_large(names: list[str], windows: Ints, plain: bool) -> TooLargeError:
    listed = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
    reason = "" if plain else " They have priorities or unequal Transport times."
    return TooLargeError(
        f"window: the group of connections {listed}, with windows up to {windows.max():,}, takes "
        f"mean value analysis past its limit of {_MOST_OPERATIONS:.0e} operations a step.{reason}"
    )
