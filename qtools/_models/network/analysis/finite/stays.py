"""The places where packets hold room, and the groups of packets that are counted together."""

from typing import NamedTuple

import numpy as np

from qtools._models.network.layout import NOWHERE, UNLIMITED, Layout
from qtools._models.network.limits import refusable_hops
from qtools._models.network.visits import EXTERNAL, TRANSIT, Visits, hop_visits
from qtools._numerics.arrays import Flags, Ints

FLYING = 2  # beside `EXTERNAL` and `TRANSIT`: in flight to a queue, with its room there claimed
POOLED = -1  # for a group's circuit: all those without a window


class Stays(NamedTuple):
    """The `Visits`, and after them each circuit's flights to a queue whose room is limited.

    A packet on hop h is in stay `of_hop[h]`, and moves on when stay `after_hop[h]` has room for
    it, or at once if that is `NOWHERE`. That stay is its flight, if `flies[h]`. Route r begins
    with stay `first[r]`. The packets of a `new` stay count against an input limit.

    A stay's packets are counted in its `group`. Those of circuits without a window share a group
    for each queue and kind; where nothing limits them they need no counting, and have `NOWHERE`.
    """

    circuit: Ints
    queue: Ints
    group: Ints
    new: Flags
    first: Ints
    of_hop: Ints
    after_hop: Ints
    flies: Flags


class Groups(NamedTuple):
    """Packets of one `circuit` and `kind` at one `queue`, counted from 0 to `most`.

    That is one more than the limits allow, if the window has it, for the packet that is refused.
    """

    circuit: Ints
    queue: Ints
    kind: Ints
    most: Ints


def find_stays(layout: Layout, visits: Visits) -> tuple[Stays, Groups]:
    """The stays of a network whose limits can all bind, and their groups in order of queues."""
    of_hop = hop_visits(layout)
    after_hop = np.where(layout.hop_next == NOWHERE, NOWHERE, np.roll(of_hop, -1))
    flies = refusable_hops(layout) & (layout.propagation_delay[layout.hop_queue] > 0)
    flown_to, flight = np.unique(after_hop[flies], return_inverse=True)
    after_hop[flies] = len(visits.queue) + flight
    circuit, queue = (np.append(of, of[flown_to]) for of in (visits.circuit, visits.queue))

    input_limit, buffers = layout.input_limit[visits.node], layout.buffers[visits.node]
    new = visits.at_entry & ~layout.exempt[visits.circuit] & (input_limit < buffers)
    kind = np.append(np.where(new, EXTERNAL, TRANSIT), np.full(len(flown_to), FLYING))
    room = np.minimum(layout.queue_limit, layout.buffers[layout.queue_node])[queue]
    room[: len(new)][new] = np.minimum(room[: len(new)], input_limit)[new]
    most = np.minimum(layout.window[circuit], room + 1)

    owner = np.where(layout.windowed[circuit], circuit, POOLED)
    counted = np.flatnonzero(most < UNLIMITED)
    keys = ((queue * 3 + kind) * (len(layout.window) + 1) + owner)[counted]
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    group = np.full(len(queue), NOWHERE)
    group[counted] = numbers
    groups = Groups(*(of[counted[first]] for of in (owner, queue, kind, most)))
    entering = of_hop[layout.hop_start[:-1]]
    return Stays(
        circuit, queue, group, kind == EXTERNAL, entering, of_hop, after_hop, flies
    ), groups
