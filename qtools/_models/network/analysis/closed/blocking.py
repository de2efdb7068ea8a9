"""Blocking at the nodes from the occupancy of their queues (Ramamurthy, eqs. 2.27 to 2.30).

The queues are unbounded, so blocking is the probability of overflow, and the queues of one node
are taken as independent.
"""

import numpy as np

from qtools._errors import TooLargeError
from qtools._models.network.layout import Layout
from qtools._models.network.visits import EXTERNAL, TRANSIT, Visits, reachable_limits, total
from qtools._numerics.arrays import Flags, Floats, Floats2, Floats3, Ints, Ints2
from qtools._numerics.compiled import kernel

_MOST_OPERATIONS = 2e8  # of one pass: a fifth of a second, and an iteration takes tens
_MOST_ENTRIES = 2e7  # 160 MB


class Overflow:
    """The used `queues` of the nodes that can fill, and how far their packets must be counted.

    A queue's law is P(external packets, all packets), and each array here has those two columns.
    `limits` holds each node's input limit and buffers, or 0 for one that cannot be reached, and
    `limits_at_queues` the row of each queue's node. The counts stop there, since more changes
    nothing. `windows` holds the most packets that the circuits could put in each queue.
    """

    def __init__(self, layout: Layout, visits: Visits, external: Flags) -> None:
        count, window = len(layout.queue_names), layout.window[visits.circuit].astype(float)
        self.limits = reachable_limits(layout, visits, external)
        self.can_block: Flags = self.limits.sum(axis=1) > 0

        self.queues = np.unique(visits.queue[self.can_block[visits.node]])
        self._nodes = layout.queue_node[self.queues]
        self.limits_at_queues = self.limits[self._nodes]
        sums = [total(visits.queue, of_class, count) for of_class in (window * external, window)]
        self.windows = np.column_stack(sums)[self.queues]
        self._shape = (
            len(self.queues),
            *(self.limits_at_queues.max(axis=0, initial=0) + 1).tolist(),
        )
        self._most_packets = np.minimum(self.windows, self.limits_at_queues).astype(np.int64)
        filled = (self._most_packets + 1.0).prod(axis=1)
        self.operations = float(((self.limits_at_queues + 1.0).prod(axis=1) * filled).sum())
        self.entries = float(np.prod(self._shape, dtype=float))

    def check_size(self) -> None:
        """Refuse, before anything is allocated, laws that are too large."""
        if self.operations > _MOST_OPERATIONS or self.entries > _MOST_ENTRIES:
            raise TooLargeError(
                f"buffers = {self.limits.max()}: counting the packets at the nodes would take "
                f"{self.operations:.1e} operations a pass. Use smaller windows, or omit buffers "
                "that are ample."
            )

    def empty_laws(self) -> Floats3:
        """Zeros, with room for the law of each of `queues`."""
        return np.zeros(self._shape)

    def chances(self, laws: Floats3, in_flight: Floats) -> tuple[Floats2, Floats2]:
        """The acceptance and the blocking of each node and class, both accurate when tiny.

        The packets that hold a buffer while `in_flight` to a node are Poisson, with that mean.
        """
        chances = np.zeros((2, *self.limits.shape))
        flying = np.zeros((len(self.limits), self.limits[:, TRANSIT].max() + 1))
        flying[:, 0] = 1.0
        for node in np.flatnonzero(in_flight * self.limits[:, TRANSIT]):
            buffers = self.limits[node, TRANSIT]
            flying[node, : buffers + 1] = _poisson(in_flight[node], buffers)
        _convolve(laws, flying, self._nodes, self._most_packets, self.limits, chances)
        return chances[0], chances[1]


def _poisson(mean: float, buffers: int) -> Floats:
    """The chances of 0, 1, ..., and of `buffers` or more."""
    from scipy.special import gammaln, pdtrc

    counts = np.arange(buffers)
    below = np.exp(counts * np.log(mean) - mean - gammaln(counts + 1))
    return np.append(below, pdtrc(buffers - 1, mean))


@kernel
def _convolve(
    laws: Floats3, flying: Floats2, nodes: Ints, most: Ints2, limits: Ints2, chances: Floats3
) -> None:
    for node in range(len(limits)):
        limit, buffers = limits[node, EXTERNAL], limits[node, TRANSIT]
        law = np.zeros((limit + 1, buffers + 1))
        for n in range(buffers + 1):
            law[0, n] = flying[node, n]
        for row in range(len(nodes)):
            if nodes[row] != node:
                continue
            before, law = law, np.zeros((limit + 1, buffers + 1))
            for e in range(limit + 1):
                for n in range(buffers + 1):
                    if before[e, n] == 0.0:
                        continue
                    for more_e in range(most[row, EXTERNAL] + 1):
                        for more_n in range(most[row, TRANSIT] + 1):
                            joint = before[e, n] * laws[row, more_e, more_n]
                            law[min(e + more_e, limit), min(n + more_n, buffers)] += joint
        for e in range(limit + 1):
            for n in range(buffers + 1):
                full = 0 < buffers == n
                chances[int(full), node, TRANSIT] += law[e, n]
                chances[int(full or 0 < limit == e), node, EXTERNAL] += law[e, n]
