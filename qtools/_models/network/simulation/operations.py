"""The elementary operations on the simulator's clocks, lines and packets."""

from typing import Any

import numpy as np

from qtools._models.network.simulation.tables import (
    AWAITS_CIRCUIT,
    AWAITS_ROOM,
    NONE,
    NOTHING,
    State,
)
from qtools._numerics.compiled import light_subroutine
from qtools._numerics.timers import set_timer


@light_subroutine
def set_clock(state: State, clock: int, time: float) -> None:
    set_timer(state.times, state.winners, clock, time)


@light_subroutine
def append(state: State, line: Any, packet: int) -> None:
    state.packets[packet].next = NONE
    if line.head == NONE:
        line.head = packet
    else:
        state.packets[line.tail].next = packet
    line.tail = packet


@light_subroutine
def pop(state: State, line: Any) -> int:
    packet = line.head
    line.head = state.packets[packet].next
    return packet


@light_subroutine
def delay(state: State, line: Any, packet: int, now: float) -> None:
    """Put `packet` in a line that holds it for a fixed time."""
    state.packets[packet].due = now + line.delay
    if line.head == NONE:
        set_clock(state, line.clock, now + line.delay)
    append(state, line, packet)


@light_subroutine
def pop_due(state: State, line: Any) -> int:
    """Take the packet whose delay has ended."""
    packet = pop(state, line)
    set_clock(state, line.clock, np.inf if line.head == NONE else state.packets[line.head].due)
    return packet


@light_subroutine
def new_packet(state: State, source: int) -> int:
    packet = state.run[0].free
    state.run[0].free = state.packets[packet].next
    state.packets[packet].source = source
    return packet


@light_subroutine
def discard(state: State, packet: int) -> None:
    state.packets[packet].next = state.run[0].free
    state.run[0].free = packet


@light_subroutine
def is_closed(node: Any) -> bool:
    """Whether the node refuses new packets that are subject to its input limit."""
    return (node.held >= node.buffers) | (node.external >= node.input_limit)


@light_subroutine
def rebase(state: State, now: float) -> None:
    """Complete every integral up to `now`, and make that time zero."""
    state.run[0].epoch += now
    for index in range(len(state.times)):
        state.times[index] -= now
    for index in range(len(state.packets)):
        state.packets[index].due -= now
        state.packets[index].entered_at -= now
    for index in range(len(state.nodes)):
        node = state.nodes[index]
        node.full_time += now * (node.held >= node.buffers)
        node.closed_time += now * is_closed(node)
        node.copy_time += now * node.copies
    for index in range(len(state.queues)):
        queue = state.queues[index]
        queue.busy_time += now * (queue.sending != NOTHING)
        queue.held_time += now * queue.held
        queue.length_time += now * queue.length
        if not state.run[0].counts_room:
            queue.held_time = queue.length_time
    for index in range(len(state.circuits)):
        circuit = state.circuits[index]
        circuit.inside_time += now * circuit.inside
        circuit.waiting_time += now * circuit.waiting
        circuit.access_time += now * circuit.accessing
        circuit.return_time += now * circuit.returning
    for index in range(len(state.gates)):
        gate = state.gates[index]
        gate.circuit_time += now * (gate.status == AWAITS_CIRCUIT)
        gate.room_time += now * (gate.status == AWAITS_ROOM)
