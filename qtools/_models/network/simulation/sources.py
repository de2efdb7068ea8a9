"""How packets reach their entry node: sources, tokens, admission queues and buffer access queues.

A gate whose try fails sleeps until the obstacle may have gone. Its tries are a Poisson stream,
so skipping those that must fail changes nothing, and a saturated source costs no events.
"""

from typing import Any

import numpy as np

from qtools._models.network.simulation.state import (
    ACCESS,
    ARRIVAL,
    AWAITS_BUFFER,
    AWAITS_CIRCUIT,
    AWAKE,
    HANDOVER,
    NONE,
    State,
    append,
    is_closed,
    new_packet,
    pop,
    set_clock,
)
from qtools._numerics.compiled import light_subroutine


@light_subroutine
def try_gate(state: State, rng: np.random.Generator, index: int, now: float) -> int:
    """Make one try. Return the packet that enters the network by it, or `NONE`."""
    gate = state.gates[index]
    circuit = state.circuits[gate.circuit]
    entering = NONE
    if gate.kind == ARRIVAL and circuit.queues:
        _join_admission_queue(state, circuit, index, now)
    elif gate.kind == ACCESS:
        entering = _leave_access_queue(state, circuit, gate, now)
    else:
        entering = _take_token(state, circuit, index, now)

    if gate.status == AWAKE:
        set_clock(state, gate.clock, now + gate.mean * rng.standard_exponential())
        if circuit.queues or circuit.has_access:
            stir_circuit(state, rng, circuit, now)
    else:
        set_clock(state, gate.clock, np.inf)
    return entering


@light_subroutine
def stir_circuit(state: State, rng: np.random.Generator, circuit: Any, now: float) -> None:
    """Wake the circuit's gates that lacked a token or a packet."""
    for index in range(circuit.first_gate, circuit.end_gate):
        gate = state.gates[index]
        if gate.status == AWAITS_CIRCUIT:
            gate.status = AWAKE
            gate.circuit_time += now
            set_clock(state, gate.clock, now + gate.mean * rng.standard_exponential())


@light_subroutine
def stir_node(state: State, rng: np.random.Generator, node: Any, now: float) -> None:
    """Wake the gates that can use a freed buffer. They race for it."""
    for index in range(node.first_gate, node.end_gate):
        gate = state.gates[index]
        if gate.status == AWAITS_BUFFER and _admits(node, state.circuits[gate.circuit]):
            gate.status = AWAKE
            gate.buffer_time += now
            node.sleepers -= 1
            set_clock(state, gate.clock, now + gate.mean * rng.standard_exponential())


@light_subroutine
def _join_admission_queue(state: State, circuit: Any, index: int, now: float) -> None:
    """Sections 5.2 and 6.4.2. Only where two sources share the queue is its order kept."""
    gate = state.gates[index]
    if gate.waiting >= gate.pool:
        _await_circuit(gate, now)
    else:
        gate.waiting += 1
        circuit.waiting += 1
        circuit.waiting_time -= now
        if circuit.admission_line != NONE:
            append(state, state.lines[circuit.admission_line], new_packet(state, index))


@light_subroutine
def _take_token(state: State, circuit: Any, index: int, now: float) -> int:
    """A new packet, or the head of the admission queue, asks for a token."""
    gate, node = state.gates[index], state.nodes[circuit.node]
    packet = NONE
    if circuit.tokens == 0 or (gate.kind == HANDOVER and circuit.waiting == 0):
        if not (gate.preempts and _preempt(state, circuit, index)):
            _await_circuit(gate, now)
    elif not (circuit.has_access or _admits(node, circuit)):
        _await_buffer(node, gate, now)
    else:
        circuit.tokens -= 1
        if gate.kind == HANDOVER:
            packet = _leave_admission_queue(state, circuit, now)
        else:
            packet = new_packet(state, index)
        if circuit.has_access:
            circuit.accessing += 1
            circuit.access_time -= now
            append(state, state.lines[circuit.access_line], packet)
            packet = NONE
        else:
            gate.entered += 1
    return packet


@light_subroutine
def _leave_admission_queue(state: State, circuit: Any, now: float) -> int:
    if circuit.admission_line == NONE:
        packet = new_packet(state, circuit.first_gate)
    else:
        packet = pop(state, state.lines[circuit.admission_line])
    state.gates[state.packets[packet].source].waiting -= 1
    circuit.waiting -= 1
    circuit.waiting_time += now
    return packet


@light_subroutine
def _leave_access_queue(state: State, circuit: Any, gate: Any, now: float) -> int:
    """Section 6.2."""
    node = state.nodes[circuit.node]
    packet = NONE
    if circuit.accessing == 0:
        _await_circuit(gate, now)
    elif not _admits(node, circuit):
        _await_buffer(node, gate, now)
    else:
        gate.entered += 1
        circuit.accessing -= 1
        circuit.access_time += now
        packet = pop(state, state.lines[circuit.access_line])
    return packet


@light_subroutine
def _preempt(state: State, circuit: Any, source: int) -> bool:
    """Section 6.4.1: take the place of the first ordinary packet in the buffer access queue."""
    packet = state.lines[circuit.access_line].head
    while packet != NONE and state.packets[packet].source == source:
        packet = state.packets[packet].next
    if packet != NONE:
        state.gates[state.packets[packet].source].lost += 1
        state.packets[packet].source = source
    return packet != NONE


@light_subroutine
def _admits(node: Any, circuit: Any) -> bool:
    return node.held < node.buffers if circuit.exempt else not is_closed(node)


@light_subroutine
def _await_circuit(gate: Any, now: float) -> None:
    gate.status = AWAITS_CIRCUIT
    gate.lost += 1
    gate.circuit_time -= now


@light_subroutine
def _await_buffer(node: Any, gate: Any, now: float) -> None:
    gate.status = AWAITS_BUFFER
    gate.refused += 1
    gate.buffer_time -= now
    node.sleepers += 1
