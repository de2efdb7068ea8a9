"""Build the tables of an empty network."""

from typing import Any

import numpy as np

from qtools._models.network.layout import NOWHERE, UNLIMITED, Layout
from qtools._models.network.limits import limited
from qtools._models.network.simulation import tables
from qtools._models.network.simulation.events import JITTER
from qtools._models.network.simulation.tables import NO_LIMIT, NONE, State, Table
from qtools._numerics.histograms import DOUBLINGS, Bins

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
_HORIZON = 1e6  # the clocks restart here, so that round-off stays far below an instant
_INSTANT = 1e-6  # a try without a rate; as it is a race, rivals have equal chances
# An admission queue that may be overloaded stops growing here. That costs its circuit at most
# about one part in this many of its throughput, and spares the events of the excess arrivals.
_ENDLESS_BACKLOG = 10_000

MOST_HISTOGRAMS = 2000  # more circuits share one, since each takes 50 kB over a whole run
_MOST_BINS = 2**17  # of all circuits, unless that leaves under 4 bins for each doubling
_UNITS_PER_PASSAGE = 64  # a histogram's unit, in parts of the time to send a packet end to end


def delay_bins(layout: Layout) -> Bins:
    """A histogram for each circuit, from the delay of its shortest packet in an empty network."""
    sending = layout.route_sending * layout.packet_length[layout.route_circuit]
    shortest = _LENGTHS[layout.packet_lengths][1] * (1 - JITTER)
    starts = layout.route_start[: -1 if len(layout.window) <= MOST_HISTOGRAMS else 1]
    least = np.minimum.reduceat(layout.route_flight + shortest * sending, starts)
    longest = np.maximum.reduceat(layout.route_flight + sending, starts)
    # Routes whose flights differ by far more than their transmissions must still fit the range.
    unit = np.maximum(np.minimum.reduceat(sending, starts), (longest - least) / 2**16)
    per_doubling = 2 ** int(np.log2(np.clip(_MOST_BINS / DOUBLINGS / len(starts), 4, 64)))
    return Bins(least, unit / _UNITS_PER_PASSAGE, DOUBLINGS * per_doubling)


def empty_network(layout: Layout) -> State:
    """The state before the first arrival, with no clock set and no room for packets yet.

    The last line is a spare one, for the tokens that `starting` sends home.
    """
    return _Builder(layout).state()


def with_more_packets(state: State, count: int) -> State:
    """`state` with a table of at least `count` packets. The new ones are unused."""
    used = len(state.packets)
    if count <= used:
        return state
    packets = np.zeros(count, tables.PACKET)
    packets[:used] = state.packets
    packets["next"][used:] = np.r_[used + 1 : count, state.run["free"]]
    state.run["free"] = used
    return state._replace(packets=packets)


def _table(record: np.dtype[np.void], rows: list[dict[str, Any]]) -> Table:
    table = np.zeros(len(rows), record)
    for name in record.names or ():
        table[name] = [row.get(name, 0) for row in rows]
    return table


class _Builder:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.bins = layout, delay_bins(layout)
        self.clocks = [{"kind": tables.LINK, "subject": q} for q in range(len(layout.queue_rate))]
        self.lines: list[dict[str, Any]] = [{}]
        self.hops: list[dict[str, Any]] = []
        self.gates: list[dict[str, Any]] = []
        self.switches: list[dict[str, Any]] = []
        self.flights: dict[float, int] = {}
        away = layout.hop_ack_delay or layout.propagation_delay.any()
        self.counts_room = bool(limited(layout) or away)
        bursts = np.divide(
            layout.off_time, layout.on_time, np.zeros(len(layout.window)), where=layout.on_time > 0
        )
        peak_rate = layout.arrival_rate * (1 + bursts)
        self.top_rate = max(
            layout.queue_rate.max() / layout.packet_length.min(),
            peak_rate[~layout.saturated].max(initial=0),
            layout.access_rate.max(),
            layout.handover_rate or 0.0,
        )
        self.source_rate = np.where(layout.saturated, self.top_rate / _INSTANT, peak_rate)

    def state(self) -> State:
        routes = self._routes()
        queues = self._queues()
        circuits = self._circuits(routes)
        run = self._run()
        self._timed_line(tables.FLIGHT, 0.0)
        leaves = 1 << (len(self.clocks) - 1).bit_length()
        return State(
            run=run,
            nodes=self._nodes(),
            queues=queues,
            hops=_table(tables.HOP, self.hops),
            routes=routes,
            circuits=circuits,
            gates=_table(tables.GATES, self.gates),
            switches=_table(tables.SWITCHES, self.switches),
            clocks=_table(tables.CLOCK, self.clocks),
            lines=_table(tables.LINE, self.lines),
            packets=np.zeros(NONE + 1, tables.PACKET),
            times=np.full(2 * leaves, np.inf),
            winners=np.tile(np.arange(leaves), 2),
            delays=np.zeros(len(self.bins.least) * self.bins.per_row, np.int32),
        )

    def _clock(self, kind: int, subject: int) -> int:
        self.clocks.append({"kind": kind, "subject": subject})
        return len(self.clocks) - 1

    def _line(self) -> int:
        self.lines.append({})
        return len(self.lines) - 1

    def _timed_line(self, kind: int, delay: float) -> int:
        line = self._line()
        self.lines[line].update(clock=self._clock(kind, line), delay=delay)
        return line

    def _flight(self, delay: float, always: bool = False) -> int:
        if not (delay or always):
            return NONE
        if delay not in self.flights:
            self.flights[delay] = self._timed_line(tables.FLIGHT, delay)
        return self.flights[delay]

    def _gate(self, kind: int, circuit: int, rate: float, **more: int) -> None:
        if rate > 0:
            clock = self._clock(tables.GATE, len(self.gates))
            gate = {"kind": kind, "circuit": circuit, "clock": clock, "mean": 1 / rate}
            self.gates.append(gate | more)

    def _run(self) -> Table:
        layout = self.layout
        lengths, short_length, extreme_share = _LENGTHS[layout.packet_lengths]
        run = {
            "counts_room": self.counts_room,
            "lengths": lengths,
            "short_length": short_length,
            "extreme_share": extreme_share,
            "has_acks": layout.acknowledgements != "delay",
            "piggybacked": layout.acknowledgements == "piggybacked",
            "ack_length": layout.ack_length,
            "timeouts": self._flight(layout.timeout),
            "horizon": _HORIZON / self.top_rate,
            "original": True,
            "bin_shift": self.bins.shift,
        }
        if layout.hop_ack_delay:
            run["copies"] = self._timed_line(tables.COPY, layout.hop_ack_delay)
        return _table(tables.RUN, [run])

    def _nodes(self) -> Table:
        layout = self.layout
        nodes = np.zeros(len(layout.buffers), tables.NODE)
        nodes["buffers"] = np.minimum(layout.buffers, NO_LIMIT)
        nodes["input_limit"] = np.minimum(layout.input_limit, NO_LIMIT)
        gate_node = layout.entry[[gate["circuit"] for gate in self.gates]]
        bounds = np.searchsorted(gate_node, np.arange(len(nodes) + 1))
        nodes["first_gate"], nodes["end_gate"] = bounds[:-1], bounds[1:]
        return nodes

    def _queues(self) -> Table:
        layout = self.layout
        queues = np.zeros(len(layout.queue_rate), tables.QUEUE)
        queues["node"] = layout.queue_node
        queues["node_limited"] = layout.input_limit[layout.queue_node] < UNLIMITED
        queues["queue_limit"] = np.minimum(layout.queue_limit, NO_LIMIT)
        queues["mean"] = 1 / layout.queue_rate
        queues["keeps_copy"] = (layout.queue_target != NOWHERE) & (layout.hop_ack_delay > 0)
        for name in ("acks", "riders") if layout.acknowledgements != "delay" else ():
            queues[name] = [self._line() for _ in queues]
        return queues

    def _routes(self) -> Table:
        layout = self.layout
        routes = np.zeros(len(layout.route_circuit), tables.ROUTE)
        shares = np.split(layout.route_probability, layout.route_start[1:-1])
        routes["cumulative"] = np.concatenate([np.cumsum(share) for share in shares])
        data = np.split(layout.hop_queue, layout.hop_start[1:-1])
        acks = np.split(layout.ack_queue, layout.ack_start[1:-1])
        for route, (circuit, way_back) in enumerate(
            zip(layout.route_circuit.tolist(), layout.route_return, strict=True)
        ):
            routes["first_hop"][route] = len(self.hops)
            if len(acks[route]):
                way_back = layout.ack_delay[circuit]  # the flights are those of its own hops
            way_back *= layout.window[circuit] < UNLIMITED
            self._add_hops(circuit, data[route].tolist(), acks[route].tolist(), way_back)
        return routes

    def _add_hops(self, circuit: int, data: list[int], acks: list[int], way_back: float) -> None:
        """The hops of one route. A token takes `way_back` seconds after the last of them."""
        layout, queues = self.layout, data + acks
        drops, riding = layout.when_full == "drop", layout.acknowledgements == "piggybacked"
        for step, queue in enumerate(queues):
            flight = layout.propagation_delay[queue]
            hop = {"queue": queue, "circuit": circuit, "carries": tables.ACK}
            if step < len(data):
                last = step == len(data) - 1
                hop |= {
                    "carries": tables.DATA,
                    "external": step == 0 and not layout.exempt[circuit],
                    "asks": self.counts_room and not (drops or last),
                    "looks": self.counts_room and drops and step > 0,
                    "delivers": last,
                    "acknowledged": last and bool(acks),
                    "last_flight": flight,
                }
            if step == len(queues) - 1:  # without a token to bring back, nothing need fly
                flight = (flight + way_back) * (layout.window[circuit] < UNLIMITED or bool(acks))
            self.hops.append(hop | {"flight": self._flight(flight, riding and step >= len(data))})
        self.hops.append({"circuit": circuit, "acknowledged": bool(acks)})

    def _circuits(self, routes: Table) -> Table:
        """The circuits, and their gates in the order of the entry nodes."""
        layout, bins = self.layout, self.bins
        rows: dict[int, dict[str, Any]] = {}
        for circuit in np.argsort(layout.entry, kind="stable").tolist():
            first_gate, first_route = len(self.gates), layout.route_start[circuit]
            has_pools = layout.local_windows[circuit].any()
            queues = has_pools or layout.admission_queue[circuit]
            self._sources(circuit, lossy=not (queues or layout.saturated[circuit]))
            if queues:
                rate = layout.handover_rate or self.top_rate / _INSTANT
                self._gate(tables.HANDOVER, circuit, rate)
            self._gate(tables.ACCESS, circuit, layout.access_rate[circuit])
            self.hops.append({"circuit": circuit})
            histogram = min(circuit, len(bins.least) - 1)
            rows[circuit] = {
                "node": layout.entry[circuit],
                "exempt": layout.exempt[circuit],
                "free_tokens": min(layout.window[circuit], NO_LIMIT),
                "first_route": first_route,
                "last_route": layout.route_start[circuit + 1] - 1,
                "next_hop": routes["first_hop"][first_route],
                "home": len(self.hops) - 1,
                "first_gate": first_gate,
                "end_gate": len(self.gates),
                "queues": queues,
                "has_access": layout.access_rate[circuit] > 0,
                "admission_line": self._line() if has_pools else NONE,
                "access_line": self._line() if layout.access_rate[circuit] else NONE,
                "first_bin": histogram * bins.per_row,
                "least_delay": bins.least[histogram],
                "per_unit": 1 / bins.unit[histogram],
                "packet_length": layout.packet_length[circuit],
            }
        return _table(tables.CIRCUIT, [rows[circuit] for circuit in sorted(rows)])

    def _sources(self, circuit: int, lossy: bool) -> None:
        """One source, or where they are treated differently the priority and the ordinary one."""
        layout = self.layout
        rate, share = self.source_rate[circuit], layout.priority_share[circuit]
        pools, preempts = layout.local_windows[circuit], layout.preemptive[circuit]
        if preempts or pools.any():
            self._gate(tables.ARRIVAL, circuit, rate * share, pool=pools[0], preempts=preempts)
            self._gate(tables.ARRIVAL, circuit, rate * (1 - share), pool=pools[1])
        else:
            routes = slice(*layout.route_start[circuit : circuit + 2])
            scatters = lossy and bool(np.ptp(layout.hop_queue[layout.hop_start[routes]]))
            pool = _ENDLESS_BACKLOG if layout.allow_overload else UNLIMITED
            self._gate(tables.ARRIVAL, circuit, rate, pool=pool, scatters=scatters)
        if layout.off_time[circuit]:
            clock = self._clock(tables.SWITCH, len(self.switches))
            times = {"on_time": layout.on_time[circuit], "off_time": layout.off_time[circuit]}
            self.switches.append({"circuit": circuit, "clock": clock, **times})
