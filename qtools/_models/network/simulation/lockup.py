"""Recognise a deadlock in a simulated network, even while the rest of it keeps running."""

from typing import NamedTuple

import numpy as np

from qtools._models.network.simulation.tables import NONE, State
from qtools._numerics.arrays import Flags, Ints


class Lockup(NamedTuple):
    """The first set of full nodes and queues that waited only for each other, and when it formed.

    `nodes` includes those of the `full_queues`. `queues` are all that hold its packets.
    """

    nodes: Ints
    full_queues: Ints
    queues: Ints
    time: float


def find_lockup(state: State) -> Lockup | None:
    """The deadlock that `state` is in, if any.

    A *room* is a node's buffers or a link's places. No packet has left a deadlocked room since it
    filled, so the last to fill gives the time, however much later this is asked.
    """
    nodes, hops, queues = state.nodes, state.hops, state.queues
    full = np.append(nodes["held"] >= nodes["buffers"], queues["held"] >= queues["queue_limit"])
    if np.count_nonzero(full) < 2:
        return None

    def rooms(of_queues: Ints) -> Ints:
        return np.array([queues["node"][of_queues], len(nodes) + of_queues], dtype=np.int64)

    full[: len(nodes)] &= nodes["copies"] == 0
    if state.run["timeouts"][0] == NONE:
        waiting = state.packets["hop"][queues["head"][queues["head"] != NONE]]
        full[rooms(np.flatnonzero((queues["head"] == NONE) & (queues["held"] > 0)))] = False
    else:  # a refused packet goes to the tail, so each has its turn
        waiting = np.flatnonzero(hops["packets"] > 0)
    holders, needed = rooms(hops["queue"][waiting]), rooms(hops["queue"][waiting + 1])
    full[holders[:, hops["asks"][waiting] == 0]] = False
    filled_at = np.r_[nodes["filled_at"], queues["filled_at"]]

    def stuck_by(time: float) -> Flags:
        stuck = full & (filled_at <= time)
        while stuck[moving := holders[:, ~stuck[needed].any(axis=0)]].any():
            stuck[moving] = False
        return stuck

    for time in np.sort(filled_at[stuck_by(np.inf)]):
        if (stuck := stuck_by(time)).any():
            while True:  # leave out the rooms that merely queue behind it
                awaited = np.isin(np.arange(len(stuck)), needed[:, stuck[holders].any(axis=0)])
                if awaited[stuck].all():
                    break
                stuck &= awaited
            held = np.flatnonzero(stuck[rooms(np.arange(len(queues)))].any(axis=0))
            full_queues = np.flatnonzero(stuck[len(nodes) :])
            return Lockup(np.unique(queues["node"][held]), full_queues, held, float(time))
    return None
