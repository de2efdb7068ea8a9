"""How packets reach their entry node: sources, tokens, admission queues and buffer access queues.

A gate whose next try must fail sleeps until the obstacle may have gone. Its tries are a Poisson
stream, so skipping those changes nothing: their mean number is its rate times its sleep. That
spares events, and estimates a loss better than counting would.
"""

from typing import Any

import numpy as np

from qtools._models.network.simulation.operations import (
    append,
    is_closed,
    new_packet,
    pop,
    set_clock,
)
from qtools._models.network.simulation.tables import (
    ACCESS,
    ARRIVAL,
    AWAITS_CIRCUIT,
    AWAITS_ROOM,
    AWAKE,
    HANDOVER,
    NONE,
    OFF,
    State,
)
from qtools._numerics.compiled import light_subroutine


@light_subroutine
def try_gate(state: State, rng: np.random.Generator, index: int, now: float) -> int:
    """Make one try. Return the packet that enters the network by it, or `NONE`."""
    gate = state.gates[index]
    circuit = state.circuits[gate.circuit]
    obstacle = _obstacle(state, gate, circuit, True)
    packet = np.uint32(NONE)
    if obstacle == AWAITS_CIRCUIT:
        gate.lost += 1
    elif obstacle == AWAITS_ROOM:
        gate.refused += 1
        if gate.scatters:
            draw_route(state, rng, circuit)
    elif gate.kind == ARRIVAL and circuit.queues:
        _join_admission_queue(state, circuit, index, now)
    elif gate.kind == ACCESS:  # section 6.2
        circuit.accessing -= 1
        circuit.access_time += now
        packet = np.uint32(pop(state, state.lines[circuit.access_line]))
    elif circuit.free_tokens == 0:  # section 6.4.1
        replaced = state.packets[_first_ordinary(state, circuit)]
        state.gates[replaced.source].lost += 1
        replaced.source = index
    else:
        packet = np.uint32(_take_token(state, circuit, index, now))
    gate.entered += packet != NONE
    return packet  # type: ignore[return-value]


@light_subroutine
def schedule(state: State, rng: np.random.Generator, gate: Any, now: float) -> None:
    """Set the time of the gate's next try, or let it sleep. It must not be asleep already."""
    circuit = state.circuits[gate.circuit]
    gate.status = _obstacle(state, gate, circuit, not gate.scatters)
    due = np.inf
    if gate.status == AWAKE:
        due = now + gate.mean * rng.standard_exponential()
    elif gate.status == AWAITS_CIRCUIT:
        gate.circuit_time -= now
    else:
        gate.room_time -= now
        state.nodes[circuit.node].sleepers += 1
    set_clock(state, gate.clock, due)


@light_subroutine
def stir_circuit(state: State, rng: np.random.Generator, circuit: Any, now: float) -> None:
    """Wake the circuit's gates that lacked a token or a packet."""
    for index in range(circuit.first_gate, circuit.end_gate):
        gate = state.gates[index]
        if gate.status == AWAITS_CIRCUIT:
            gate.circuit_time += now
            schedule(state, rng, gate, now)


@light_subroutine
def stir_node(state: State, rng: np.random.Generator, node: Any, now: float) -> None:
    """Wake the gates that can use room that has come free. They race for it."""
    for index in range(node.first_gate, node.end_gate):
        gate = state.gates[index]
        if gate.status == AWAITS_ROOM and _admits(
            state, state.circuits[gate.circuit], not gate.scatters
        ):
            gate.status = AWAKE
            gate.room_time += now
            node.sleepers -= 1
            set_clock(state, gate.clock, now + gate.mean * rng.standard_exponential())


@light_subroutine
def flip_switch(state: State, rng: np.random.Generator, switch: Any, now: float) -> None:
    """Turn a circuit's sources on or off, for an exponential time."""
    switch.on = 1 - switch.on
    circuit = state.circuits[switch.circuit]
    for index in range(circuit.first_gate, circuit.end_gate):
        gate = state.gates[index]
        if gate.kind == ARRIVAL and switch.on:
            schedule(state, rng, gate, now)
        elif gate.kind == ARRIVAL:
            gate.circuit_time += now * (gate.status == AWAITS_CIRCUIT)
            gate.room_time += now * (gate.status == AWAITS_ROOM)
            state.nodes[circuit.node].sleepers -= gate.status == AWAITS_ROOM
            gate.status = OFF
            set_clock(state, gate.clock, np.inf)
    mean = switch.on_time if switch.on else switch.off_time
    set_clock(state, switch.clock, now + mean * rng.standard_exponential())


@light_subroutine
def draw_route(state: State, rng: np.random.Generator, circuit: Any) -> None:
    """Choose the route of the circuit's next packet, which needs room on its first link."""
    low, high = np.int64(circuit.first_route), np.int64(circuit.last_route)
    if low < high:
        draw = rng.random()
        while low < high:
            middle = (low + high) >> 1
            if draw > state.routes[middle].cumulative:
                low = middle + 1
            else:
                high = middle
        circuit.next_hop = state.routes[low].first_hop


@light_subroutine
def _obstacle(state: State, gate: Any, circuit: Any, on_link: bool) -> int:
    """What a try would lack now, or `AWAKE`. Room on the first link counts only if `on_link`."""
    enters = True
    if gate.kind == ACCESS:
        ready = circuit.accessing > 0
    elif gate.kind == ARRIVAL and circuit.queues:
        ready, enters = gate.waiting < gate.pool, False
    else:
        ready = circuit.free_tokens > 0 and (gate.kind != HANDOVER or circuit.waiting > 0)
        ready = ready or (gate.preempts != 0 and _first_ordinary(state, circuit) != NONE)
        enters = not circuit.has_access
    if not ready:
        return AWAITS_CIRCUIT
    return AWAITS_ROOM if enters and not _admits(state, circuit, on_link) else AWAKE


@light_subroutine
def _admits(state: State, circuit: Any, on_link: bool) -> bool:
    if not state.run[0].counts_room:
        return True
    queue = state.queues[state.hops[circuit.next_hop].queue]
    if on_link and queue.held >= queue.queue_limit:
        return False
    if not queue.node_limited:
        return True
    node = state.nodes[circuit.node]
    return node.held < node.buffers if circuit.exempt else not is_closed(node)


@light_subroutine
def _join_admission_queue(state: State, circuit: Any, source: int, now: float) -> None:
    """Sections 5.2 and 6.4.2."""
    state.gates[source].waiting += 1
    circuit.waiting += 1
    circuit.waiting_time -= now
    if circuit.admission_line != NONE:
        append(state, state.lines[circuit.admission_line], new_packet(state, source))


@light_subroutine
def _take_token(state: State, circuit: Any, index: int, now: float) -> int:
    """A new packet, or the head of the admission queue, takes a token. Return it if it enters."""
    circuit.free_tokens -= 1
    if state.gates[index].kind == ARRIVAL:
        packet = new_packet(state, index)
    else:
        if circuit.admission_line == NONE:
            packet = new_packet(state, circuit.first_gate)
        else:
            packet = pop(state, state.lines[circuit.admission_line])
        state.gates[state.packets[packet].source].waiting -= 1
        circuit.waiting -= 1
        circuit.waiting_time += now
    if not circuit.has_access:
        return packet
    circuit.accessing += 1
    circuit.access_time -= now
    append(state, state.lines[circuit.access_line], packet)
    return NONE


@light_subroutine
def _first_ordinary(state: State, circuit: Any) -> int:
    """The first packet in the buffer access queue that is not from the priority source."""
    packet = state.lines[circuit.access_line].head
    while packet != NONE and state.packets[packet].source == circuit.first_gate:
        packet = state.packets[packet].next
    return packet
