"""A simulator's timers, as a tournament tree.

The second half of `due` holds each timer's time. Entry i of the first half holds the earlier of
entries 2i and 2i + 1, and `winner[i]` its timer, so `due[1]` and `winner[1]` are the next event.
`winner[0]` stays 0.
"""

import numpy as np

from qtools._numerics.arrays import Floats, Ints
from qtools._numerics.compiled import light_subroutine


@light_subroutine
def set_timer(due: Floats, winner: Ints, timer: int, time: float) -> None:
    """Set a leaf of the tournament, and replay its matches.

    A match is a toss-up, so its outcome is a mask rather than a branch, which the processor would
    guess wrongly half the time. The compiler would make it a branch again if it knew `zero`.
    Unsigned indices spare the tests for negative ones.
    """
    one = np.uint64(1)
    node = np.uint64(timer) + (np.uint64(len(due)) >> one)
    due[node] = time
    earliest, zero = np.int64(timer), winner[0]
    while node > one:
        rival_time = due[node ^ one]
        beaten = zero - (rival_time < time)
        earliest = (earliest & ~beaten) | (winner[node ^ one] & beaten)
        time = min(time, rival_time)
        node >>= one
        due[node], winner[node] = time, earliest
