"""Try to drive a network into deadlock, to show that one can be reached.

Which states a network with exponential times can reach does not depend on its rates. So each try
simulates it with rates that favour a suspected deadlock: its circuits busy, its links slow.
Where packets keep their length, only the Poisson sources are changed.
"""

import numpy as np

from qtools._models.network.layout import Layout
from qtools._models.network.simulation.lockup import find_lockup
from qtools._models.network.simulation.simulator import NetworkSimulator
from qtools._models.network.simulation.tables import HANDOVER
from qtools._numerics.arrays import Ints

_MOST_TRIES = 60
_MOST_EVENTS = 6_000_000


def reach_deadlock(layout: Layout, suspected: Ints) -> Ints | None:
    """The packets at each hop of the layout in a deadlock that was reached, if one was.

    `suspected` gives, in the same form, the deadlock to aim for.
    """
    simulator = NetworkSimulator(layout)
    empty, rng = simulator.empty, np.random.default_rng(0)
    involved = np.isin(
        empty.gates["circuit"], layout.route_circuit[layout.hop_route[suspected > 0]]
    )
    slow = np.isin(np.arange(len(empty.queues)), layout.hop_queue[suspected > 0])
    empty.switches["on_time"] = 1e300  # a source may stay on for any time
    instant = (empty.gates["kind"] == HANDOVER) & (layout.handover_rate is None)
    unit = empty.queues["mean"][slow].max() if slow.any() else empty.queues["mean"].max()
    events = min(5000 + 200 * int(suspected.sum()), _MOST_EVENTS)
    for attempt in range(min(_MOST_TRIES, _MOST_EVENTS // events)):
        spread = attempt / _MOST_TRIES + 0.3  # in decades; later tries stray further
        means = np.where(involved, 0.1, 1.0 if attempt % 2 or not slow.any() else 1e9)
        means *= unit * 10 ** rng.normal(0, spread, len(means))
        empty.gates["mean"] = np.where(instant, empty.gates["mean"], means)
        if layout.packet_lengths == "redrawn":
            means = np.where(slow, 1.0, 0.1)
            empty.queues["mean"] = unit * means * 10 ** rng.normal(0, spread / 2, len(means))
            empty.lines["delay"] = unit / 10 * (empty.lines["delay"] > 0)
        replication = simulator.start(rng, empty=True)
        simulator.run(replication, rng, events)
        if lockup := find_lockup(replication.state):
            hops = replication.state.hops
            first = replication.state.routes["first_hop"].astype(int) - layout.hop_start[:-1]
            packets = hops["packets"][np.arange(len(suspected)) + first[layout.hop_route]]
            return packets * np.isin(layout.hop_queue, lockup.queues)
    return None
