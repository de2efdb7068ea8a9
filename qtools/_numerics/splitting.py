"""Reach rare states often, by splitting a path as it climbs towards them.

This is RESTART (Villén-Altamirano and Villén-Altamirano, "RESTART: a method for accelerating rare
event simulations"). Each state stands on a rung. A path that climbs onto a rung is copied, and
the copy ends when it falls below that rung. On rung r there are then 2^r paths for each real one,
so whatever happens there counts 2^-r. Any choice of rungs leaves the estimates unbiased; the best
halves the chance of a state at each rung.
"""

from typing import NamedTuple

import numpy as np

from qtools._numerics.arrays import Floats, Ints, Ints2
from qtools._numerics.compiled import light_subroutine

# Each rung gets about this share of the real path's events. More would starve the other measures.
EFFORT = 0.25


class Paths(NamedTuple):
    """A stack of paths, each a copy of the one below it. The top one runs; the others wait."""

    depth: Ints  # one entry: the running path's place, which is 0 for the real path
    states: Ints2  # of each waiting path, as the words that its simulator keeps
    rungs: Ints  # of each waiting path
    born: Ints  # the rung below which a path ends
    copied: Ints  # the rung up to which it has left copies

    @classmethod
    def real(cls, words: int, top_rung: int) -> "Paths":
        """Only the real path, whose state takes `words` whole numbers."""
        rungs, born, copied = np.zeros((3, top_rung + 1), dtype=np.int64)
        states = np.zeros((top_rung, words), dtype=np.int64)
        return cls(np.zeros(1, dtype=np.int64), states, rungs, born, copied)


def rungs_for(tails: Floats) -> Ints:
    """The rung of each level, from the chance of that level or a higher one, which is above 0."""
    return np.maximum(np.log2(EFFORT / tails), 0).astype(np.int64)


@light_subroutine
def change_rung(paths: Paths, state: Ints, rung: int) -> int:
    """The running path has moved to `rung`. Put the next to run in `state`, and return its rung."""
    depth = paths.depth[0]
    if rung < paths.born[depth]:
        depth -= 1
        rung = paths.rungs[depth]
        for word in range(len(state)):
            state[word] = paths.states[depth, word]
    paths.copied[depth] = min(paths.copied[depth], rung)
    while paths.copied[depth] < rung:
        paths.copied[depth] += 1
        paths.rungs[depth] = rung
        for word in range(len(state)):
            paths.states[depth, word] = state[word]
        paths.born[depth + 1] = paths.copied[depth + 1] = paths.copied[depth]
        depth += 1
    paths.depth[0] = depth
    return rung
