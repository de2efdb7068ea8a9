"""A network resolved to arrays, with every default applied and every rate in packets per second."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from qtools._models.network.description import NetworkDescription
from qtools._models.network.description.entries import SATURATED
from qtools._models.network.description.topology import link_name
from qtools._numerics.arrays import Flags, Floats, Ints, Ints2

UNLIMITED = 2**40  # buffers, input limit or window that was omitted
NOWHERE = -1
# A saturated source is one this many times faster than the fastest link, which no result can tell
# from an infinite rate. So the analyses need no case for it.
_SATURATION = 1e13


@dataclass(frozen=True)
class Layout:
    """Nodes, queues, circuits and routes, each numbered from 0.

    The queues are the one-way links, then the exit links. A packet in queue q holds a buffer at
    `queue_node[q]`, and needs one at `queue_target[q]` to move on. The target is `NOWHERE` for an
    exit link. A packet on the last hop of its route needs no further buffer, whatever the target.

    Circuit c has the routes `route_start[c]:route_start[c + 1]`. Route r crosses the queues
    `hop_queue[hop_start[r]:hop_start[r + 1]]`, and its acknowledgements cross
    `ack_queue[ack_start[r]:ack_start[r + 1]]`, which is empty unless they use the links.

    Rates count packets of `packet_bits`, which is the circuits' common length if they have one.
    Each circuit's own `packet_length` is relative to it.
    """

    node_names: tuple[str, ...]
    buffers: Ints
    input_limit: Ints

    queue_names: tuple[str, ...]
    queue_node: Ints
    queue_target: Ints
    queue_rate: Floats
    queue_limit: Ints
    propagation_delay: Floats  # 0 for an exit link

    circuit_names: tuple[str, ...]
    entry: Ints
    window: Ints
    arrival_rate: Floats
    saturated: Flags
    on_time: Floats
    off_time: Floats  # 0: always on
    packet_length: Floats
    ack_delay: Floats
    admission_queue: Flags
    access_rate: Floats  # 0: no buffer access queue
    priority_share: Floats
    preemptive: Flags
    local_windows: Ints2  # (priority, ordinary); 0: no local pools
    exempt: Flags

    route_start: Ints
    route_circuit: Ints
    route_probability: Floats
    hop_start: Ints
    hop_queue: Ints
    ack_start: Ints
    ack_queue: Ints

    # The options of the whole network, as the description has them.
    packet_bits: float | None
    packet_lengths: str
    acknowledgements: str
    ack_length: float
    hop_ack_delay: float
    timeout: float
    when_full: str
    allow_overload: bool
    handover_rate: float | None

    @property
    def rows(self) -> dict[str, tuple[str, ...]]:
        """The row names of a result's tables."""
        return {"circuits": self.circuit_names, "links": self.queue_names, "nodes": self.node_names}

    @property
    def finite(self) -> bool:
        """Whether any node limits its packets."""
        return bool((self.input_limit < UNLIMITED).any())

    @property
    def windowed(self) -> Flags:
        """Whether each circuit has a window."""
        return self.window < UNLIMITED

    @property
    def population(self) -> Ints:
        """The tokens of each circuit's closed chain: its window, or none if it has no window."""
        return np.where(self.windowed, self.window, 0)

    @property
    def hop_circuit(self) -> Ints:
        """The circuit of each hop."""
        return self.route_circuit[self.hop_route]

    @property
    def hop_route(self) -> Ints:
        """The route of each hop."""
        return np.repeat(np.arange(len(self.route_circuit)), np.diff(self.hop_start))

    @property
    def hop_target(self) -> Ints:
        """The node at which each hop needs a buffer: `NOWHERE` for the last of a route."""
        target = self.queue_target[self.hop_queue]
        target[self.hop_start[1:] - 1] = NOWHERE
        return target

    @property
    def hop_next(self) -> Ints:
        """The queue that each hop leads to: `NOWHERE` for the last of a route."""
        following = np.roll(self.hop_queue, -1)
        following[self.hop_start[1:] - 1] = NOWHERE
        return following

    @property
    def route_flight(self) -> Floats:
        """The propagation delay of each route."""
        return np.add.reduceat(self.propagation_delay[self.hop_queue], self.hop_start[:-1])

    @property
    def route_sending(self) -> Floats:
        """The time in which each route's links send a packet of length 1, from end to end."""
        return np.add.reduceat(1 / self.queue_rate[self.hop_queue], self.hop_start[:-1])

    @property
    def route_return(self) -> Floats:
        """The fixed part of each route's way back: `ack_delay`, and the propagation delay."""
        flight = self.route_flight
        if self.acknowledgements != "delay":
            route = np.repeat(np.arange(len(flight)), np.diff(self.ack_start))
            back = np.bincount(route, self.propagation_delay[self.ack_queue], len(flight))
            flight = back.astype(float)
        return self.ack_delay[self.route_circuit] + flight

    def over_routes(self, of_routes: Floats) -> Floats:
        """Each circuit's mean of a value of its routes."""
        return np.bincount(self.route_circuit, self.route_probability * of_routes).astype(float)


@lru_cache(maxsize=4)  # choosing a method, solving and cautioning each ask for it
def lay_out(network: NetworkDescription) -> Layout:
    """Resolve `network` to arrays, which are shared and must not be changed."""
    topology = network._topology
    number = {name: index for index, name in enumerate(topology.nodes)}
    entries = {node.name: node for node in network.nodes}

    def of_nodes(field: str, omitted: Any) -> Any:
        return np.array([network._setting(entries.get(name), field) or omitted for name in number])

    def of_circuits(field: str, omitted: Any) -> Any:
        return np.array([network._setting(entry, field) or omitted for entry in network.circuits])

    exit_rate, ends_here = of_nodes("exit_rate", 0.0), topology.exits
    exits = [name for name in number if name in ends_here and exit_rate[number[name]]]
    link_queue = {ends: index for index, ends in enumerate(topology.links)}
    exit_queue = {name: [len(link_queue) + index] for index, name in enumerate(exits)}
    links = list(topology.links.values())
    rates = [(link and link.rate) or network.link_rate for link in links]
    rates += [exit_rate[number[name]] for name in exits]
    queue_limits = [network._setting(link, "queue_limit") for link in links + [None] * len(exits)]
    delays = [network._setting(link, "propagation_delay") for link in links] + [0.0] * len(exits)

    lengths = of_circuits("packet_bits", 0.0)
    packet_bits = float(lengths[0]) or None
    if np.ptp(lengths):
        packet_bits = network.packet_bits or float(lengths.mean())
    queue_rate = np.array(rates, dtype=float) / (packet_bits or 1.0)
    offered = [network._setting(circuit, "arrival_rate") for circuit in network.circuits]
    endless = _SATURATION * queue_rate.max()

    routes = [route for choices in topology.routes for route, _ in choices]
    hops = [[link_queue[ends] for ends in pairwise(r)] + exit_queue.get(r[-1], []) for r in routes]
    returns = [() if network.acknowledgements == "delay" else route[::-1] for route in routes]
    acks = [[link_queue[ends] for ends in pairwise(route)] for route in returns]
    route_start = _starts(topology.routes)
    buffers = of_nodes("buffers", UNLIMITED)
    return Layout(
        node_names=tuple(number),
        buffers=buffers,
        input_limit=np.minimum(of_nodes("input_limit", UNLIMITED), buffers),
        queue_names=(*map(link_name, link_queue), *(f"{name} exit" for name in exits)),
        queue_node=np.array([number[name] for name in [*(a for a, _ in link_queue), *exits]]),
        queue_target=np.array([number[b] for _, b in link_queue] + [NOWHERE] * len(exits)),
        queue_rate=queue_rate,
        queue_limit=np.array([limit or UNLIMITED for limit in queue_limits]),
        propagation_delay=np.array(delays, dtype=float),
        circuit_names=tuple(topology.circuits),
        entry=np.array([number[choices[0][0][0]] for choices in topology.routes]),
        window=of_circuits("window", UNLIMITED),
        arrival_rate=np.array([endless if rate == SATURATED else rate for rate in offered]),
        saturated=np.array([rate == SATURATED for rate in offered]),
        on_time=of_circuits("on_time", 0.0),
        off_time=of_circuits("off_time", 0.0),
        packet_length=lengths / packet_bits if packet_bits else np.ones(len(lengths)),
        ack_delay=of_circuits("ack_delay", 0.0),
        admission_queue=of_circuits("admission_queue", False),
        access_rate=of_circuits("access_rate", 0.0),
        priority_share=of_circuits("priority_share", 0.0),
        preemptive=of_circuits("preemptive", False),
        local_windows=of_circuits("local_windows", (0, 0)),
        exempt=np.array([circuit.exempt for circuit in network.circuits]),
        route_start=route_start,
        route_circuit=np.repeat(np.arange(len(network.circuits)), np.diff(route_start)),
        route_probability=np.array([share for choices in topology.routes for _, share in choices]),
        hop_start=_starts(hops),
        hop_queue=np.array([queue for route in hops for queue in route], dtype=np.int64),
        ack_start=_starts(acks),
        ack_queue=np.array([queue for route in acks for queue in route], dtype=np.int64),
        packet_bits=packet_bits,
        packet_lengths=network.packet_lengths,
        acknowledgements=network.acknowledgements,
        ack_length=network.ack_length,
        hop_ack_delay=network.hop_ack_delay,
        timeout=network.timeout,
        when_full=network.when_full,
        allow_overload=network.allow_overload,
        handover_rate=network.handover_rate,
    )


def _starts(groups: list[Any]) -> Ints:
    return np.cumsum([0, *map(len, groups)])
