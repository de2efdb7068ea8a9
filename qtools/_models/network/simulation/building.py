"""Build the tables of an empty network."""

from typing import Any

import numpy as np

from qtools._models.network.layout import NOWHERE, UNLIMITED, Layout
from qtools._models.network.simulation import state as tables
from qtools._models.network.simulation.state import NONE, State, Table

# The law of the lengths, and for a burst law the short length and the share of each extreme.
_LENGTHS = {
    "redrawn": (tables.REDRAWN, 0.0, 0.0),
    "exponential": (tables.EXPONENTIAL, 0.0, 0.0),
    "hyperexponential": (tables.HYPEREXPONENTIAL, 0.0, 0.0),
    "burst1": (tables.BURST, 0.1, 0.3),
    "burst2": (tables.BURST, 0.05, 0.4),
    "constant": (tables.BURST, 1.0, 0.0),
}
# These two are multiples of the network's shortest mean time.
_HORIZON = 1e5  # the clocks restart here, so that round-off stays far below an instant
_INSTANT = 1e-6  # a handover without a rate; as it is a race, rivals have equal chances
# An admission queue that may be overloaded stops growing here. That costs its circuit at most
# about one part in this many of its throughput, and spares the events of the excess arrivals.
_ENDLESS_BACKLOG = 10_000


def empty_network(layout: Layout) -> State:
    """The state before the first arrival, with no clock set and no room for packets yet."""
    return _Builder(layout).state()


def with_packets(state: State, count: int) -> State:
    """`state`, whose packets are all in use, with room for `count` of them."""
    used = len(state.packets)
    packets = np.zeros(count, tables.PACKET)
    packets[:used] = state.packets
    packets["next"][used:] = [*range(used + 1, count), NONE]
    state.run["free"] = used
    return state._replace(packets=packets)


def _table(record: np.dtype[np.void], rows: list[dict[str, Any]]) -> Table:
    table = np.zeros(len(rows), record)
    for name in record.names or ():
        table[name] = [row.get(name, 0) for row in rows]
    return table


class _Builder:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.clocks = [{"kind": tables.LINK, "subject": q} for q in range(len(layout.queue_rate))]
        self.lines: list[dict[str, Any]] = []
        self.gates: list[dict[str, Any]] = []
        rates = (layout.queue_rate, layout.arrival_rate, layout.access_rate)
        self.top_rate = max(*map(np.max, rates), layout.handover_rate or 0.0)

    def state(self) -> State:
        hops, routes = self._hops_and_routes()
        queues = self._queues()
        circuits = self._circuits()
        run = self._run()
        leaves = 1 << (len(self.clocks) - 1).bit_length()
        return State(
            run=run,
            nodes=self._nodes(),
            queues=queues,
            hops=hops,
            routes=routes,
            circuits=circuits,
            gates=_table(tables.GATES, self.gates),
            clocks=_table(tables.CLOCK, self.clocks),
            lines=_table(tables.LINE, self.lines),
            packets=_table(tables.PACKET, []),
            times=np.full(2 * leaves, np.inf),
            winners=np.tile(np.arange(leaves), 2),
        )

    def _clock(self, kind: int, subject: int) -> int:
        self.clocks.append({"kind": kind, "subject": subject})
        return len(self.clocks) - 1

    def _line(self) -> int:
        self.lines.append({"head": NONE, "tail": NONE, "clock": NONE})
        return len(self.lines) - 1

    def _delay_line(self, kind: int, delay: float) -> int:
        if not delay:
            return NONE
        line = self._line()
        self.lines[line].update(clock=self._clock(kind, line), delay=delay)
        return line

    def _gate(self, kind: int, circuit: int, rate: float, **more: int) -> None:
        if rate > 0:
            clock = self._clock(tables.GATE, len(self.gates))
            gate = {"kind": kind, "circuit": circuit, "clock": clock, "mean": 1 / rate}
            self.gates.append(gate | more)

    def _run(self) -> Table:
        layout = self.layout
        lengths, short_length, extreme_share = _LENGTHS[layout.packet_lengths]
        run = {
            "free": NONE,
            "lengths": lengths,
            "short_length": short_length,
            "extreme_share": extreme_share,
            "piggybacked": layout.acknowledgements == "piggybacked",
            "ack_length": layout.ack_length,
            "hop_acks": self._delay_line(tables.HOP_ACK, layout.hop_ack_delay),
            "timeouts": self._delay_line(tables.TIMEOUT, layout.timeout),
            "horizon": _HORIZON / self.top_rate,
        }
        return _table(tables.RUN, [run])

    def _nodes(self) -> Table:
        layout = self.layout
        nodes = np.zeros(len(layout.buffers), tables.NODE)
        nodes["buffers"], nodes["input_limit"] = layout.buffers, layout.input_limit
        gate_node = layout.entry[[gate["circuit"] for gate in self.gates]]
        bounds = np.searchsorted(gate_node, np.arange(len(nodes) + 1))
        nodes["first_gate"], nodes["end_gate"] = bounds[:-1], bounds[1:]
        return nodes

    def _queues(self) -> Table:
        layout = self.layout
        queues = np.zeros(len(layout.queue_rate), tables.QUEUE)
        queues["node"] = layout.queue_node
        queues["mean"] = 1 / layout.queue_rate
        queues["holds_copy"] = (layout.queue_target != NOWHERE) & (self.layout.hop_ack_delay > 0)
        for name in ("data", "acks", "riders"):
            queues[name] = [self._line() for _ in queues]
        return queues

    def _hops_and_routes(self) -> tuple[Table, Table]:
        layout = self.layout
        targets = layout.hop_target
        hops: list[dict[str, Any]] = []
        routes: list[dict[str, Any]] = []
        for route, circuit in enumerate(layout.route_circuit):
            shares = layout.route_probability[layout.route_start[circuit] : route + 1]
            routes.append({"first_hop": len(hops), "cumulative": shares.sum()})
            for hop in range(layout.hop_start[route], layout.hop_start[route + 1]):
                queue = layout.hop_queue[hop]
                hops.append({"queue": queue, "target": targets[hop], "circuit": circuit})
            hops[routes[-1]["first_hop"]]["external"] = not layout.exempt[circuit]
            hops[-1]["last"] = True
            back = layout.ack_queue[layout.ack_start[route] : layout.ack_start[route + 1]]
            if len(back) and layout.window[circuit] < UNLIMITED:
                hops[-1]["acked"] = True
                hops += [{"queue": queue, "target": NOWHERE, "circuit": circuit} for queue in back]
                hops[-1]["last"] = True
        return _table(tables.HOP, hops), _table(tables.ROUTE, routes)

    def _circuits(self) -> Table:
        """The circuits, and their gates in the order of the entry nodes."""
        layout = self.layout
        rows: dict[int, dict[str, Any]] = {}
        for circuit in np.argsort(layout.entry, kind="stable").tolist():
            first_gate = len(self.gates)
            has_pools = layout.local_windows[circuit].any()
            queues = has_pools or layout.admission_queue[circuit]
            self._sources(circuit)
            if queues:
                rate = self.layout.handover_rate or self.top_rate / _INSTANT
                self._gate(tables.HANDOVER, circuit, rate)
            self._gate(tables.ACCESS, circuit, layout.access_rate[circuit])
            ack_delay = layout.ack_delay[circuit] * (layout.window[circuit] < UNLIMITED)
            rows[circuit] = {
                "node": layout.entry[circuit],
                "exempt": layout.exempt[circuit],
                "tokens": layout.window[circuit],
                "first_route": layout.route_start[circuit],
                "last_route": layout.route_start[circuit + 1] - 1,
                "first_gate": first_gate,
                "end_gate": len(self.gates),
                "queues": queues,
                "has_access": layout.access_rate[circuit] > 0,
                "admission_line": self._line() if has_pools else NONE,
                "access_line": self._line(),
                "return_line": self._delay_line(tables.TOKEN_RETURN, ack_delay),
            }
        return _table(tables.CIRCUIT, [rows[circuit] for circuit in sorted(rows)])

    def _sources(self, circuit: int) -> None:
        """One source, or where they are treated differently the priority and the ordinary one."""
        layout = self.layout
        rate, share = layout.arrival_rate[circuit], layout.priority_share[circuit]
        pools, preempts = layout.local_windows[circuit], layout.preemptive[circuit]
        if preempts or pools.any():
            self._gate(tables.ARRIVAL, circuit, rate * share, pool=pools[0], preempts=preempts)
            self._gate(tables.ARRIVAL, circuit, rate * (1 - share), pool=pools[1])
        else:
            pool = _ENDLESS_BACKLOG if self.layout.allow_overload else UNLIMITED
            self._gate(tables.ARRIVAL, circuit, rate, pool=pool)
