"""The event loop, and what happens to a packet from its entry node until its token is back."""

from typing import Any

import numpy as np

from qtools._models.network.simulation.sources import stir_circuit, stir_node, try_gate
from qtools._models.network.simulation.state import (
    ACK,
    BURST,
    DATA,
    EXPONENTIAL,
    GATE,
    HOP_ACK,
    HYPEREXPONENTIAL,
    IDLE,
    LINK,
    NONE,
    REDRAWN,
    TIMEOUT,
    State,
    append,
    delay,
    discard,
    is_closed,
    new_packet,
    pop,
    pop_due,
    rebase,
    set_clock,
)
from qtools._numerics.compiled import kernel, light_subroutine

# Two phases with balanced means, and Lam and Hsieh's coefficient of variation, 1.40.
_SHORT_PHASE = (1 + ((1.4**2 - 1) / (1.4**2 + 1)) ** 0.5) / 2
# Packets of equal length would finish at the same instant, and the links' order would settle
# which finds a buffer. This relative jitter settles it at random.
_JITTER = 1e-6


@kernel
def run_events(state: State, rng: np.random.Generator, events: int) -> int:
    """Run up to `events` events, and return how many: fewer if the packets' table is full."""
    run = state.run[0]
    now, done = 0.0, 0
    while done < events and run.free != NONE:
        done += 1
        now = state.times[1]
        if now > run.horizon:  # beyond it, a short transmission would be lost in round-off
            rebase(state, now)
            now = 0.0
        clock = state.clocks[state.winners[1]]
        if clock.kind == LINK:
            _end_transmission(state, rng, clock.subject, now)
        elif clock.kind == GATE:
            packet = try_gate(state, rng, clock.subject, now)
            if packet != NONE:
                _enter(state, rng, packet, now)
        else:
            _end_delay(state, rng, clock, now)
    rebase(state, now)
    return done


@light_subroutine
def _enter(state: State, rng: np.random.Generator, index: int, now: float) -> None:
    """Give a new packet its route and its length, and a buffer at the entry node."""
    packet = state.packets[index]
    circuit = state.circuits[state.gates[packet.source].circuit]
    route = circuit.first_route
    if route < circuit.last_route:
        draw = rng.random()
        while route < circuit.last_route and draw > state.routes[route].cumulative:
            route += 1
    packet.hop = state.routes[route].first_hop
    if state.run[0].lengths != REDRAWN:
        packet.length = _draw_length(state.run[0], rng)
    _store(state, rng, index, now)


@light_subroutine
def _draw_length(run: Any, rng: np.random.Generator) -> float:
    """A length of mean 1. A burst law is uniform between its two extreme lengths."""
    if run.lengths == BURST:
        spread = (rng.random() - run.extreme_share) / (1 - 2 * run.extreme_share)
        return run.short_length + 2 * (1 - run.short_length) * min(max(spread, 0.0), 1.0)
    length = rng.standard_exponential()
    if run.lengths == HYPEREXPONENTIAL:
        length /= 2 * (_SHORT_PHASE if rng.random() < _SHORT_PHASE else 1 - _SHORT_PHASE)
    return length


@light_subroutine
def _store(state: State, rng: np.random.Generator, packet: int, now: float) -> None:
    """The packet takes a buffer, and joins the queue of its hop."""
    hop = state.hops[state.packets[packet].hop]
    queue = state.queues[hop.queue]
    node = state.nodes[queue.node]
    was_closed = is_closed(node)
    node.held += 1
    node.external += hop.external
    if is_closed(node):
        node.closed_time -= now * (not was_closed)
        if node.held == node.buffers:
            node.full_time -= now
            node.filled_at = state.run[0].epoch + now
    hop.packets += 1
    hop.packet_time -= now
    _join(state, rng, hop.queue, queue.data, packet, now)


@light_subroutine
def _release(state: State, rng: np.random.Generator, hop: Any, now: float) -> None:
    """Free the buffer that a packet held for `hop`."""
    node = state.nodes[state.queues[hop.queue].node]
    was_closed = is_closed(node)
    node.held -= 1
    node.external -= hop.external
    if was_closed:
        node.closed_time += now * (not is_closed(node))
        node.full_time += now * (node.held + 1 == node.buffers)
        if node.sleepers:
            stir_node(state, rng, node, now)


@light_subroutine
def _join(
    state: State, rng: np.random.Generator, link: int, line: int, packet: int, now: float
) -> None:
    append(state, state.lines[line], packet)
    if state.queues[link].sending == IDLE:
        state.queues[link].busy_time -= now
        _send_next(state, rng, link, now)


@light_subroutine
def _send_next(state: State, rng: np.random.Generator, link: int, now: float) -> None:
    """Start the link's next transmission. Acknowledgements go first, or ride on the data."""
    run, queue = state.run[0], state.queues[link]
    data, acks = state.lines[queue.data], state.lines[queue.acks]
    if acks.head != NONE and run.piggybacked and data.head != NONE:
        state.lines[queue.riders].head = acks.head
        acks.head = NONE
    if acks.head == NONE and data.head == NONE:
        queue.sending = IDLE
        queue.busy_time += now
        end = np.inf
    else:
        queue.sending = DATA if acks.head == NONE else ACK
        length = 1.0 if queue.sending == DATA else run.ack_length
        if run.lengths == REDRAWN:
            length *= rng.standard_exponential()
        else:
            if queue.sending == DATA:
                length = state.packets[data.head].length
            if run.lengths != EXPONENTIAL or queue.sending == ACK:
                length *= 1 + _JITTER * (rng.random() - 0.5)
        end = now + queue.mean * length
    set_clock(state, link, end)


@light_subroutine
def _end_transmission(state: State, rng: np.random.Generator, link: int, now: float) -> None:
    queue = state.queues[link]
    riders = state.lines[queue.riders]
    if queue.sending == DATA:
        _offer(state, rng, queue, now)
    else:
        append(state, riders, pop(state, state.lines[queue.acks]))
    while riders.head != NONE:
        ack = pop(state, riders)
        _pass_back(state, rng, ack, not state.hops[state.packets[ack].hop].last, now)
    _send_next(state, rng, link, now)


@light_subroutine
def _offer(state: State, rng: np.random.Generator, queue: Any, now: float) -> None:
    """The packet just sent moves on if the next node has a buffer. If not, it is sent again."""
    run, line = state.run[0], state.lines[queue.data]
    index = line.head
    packet = state.packets[index]
    hop = state.hops[packet.hop]
    if not hop.last and state.nodes[hop.target].held >= state.nodes[hop.target].buffers:
        hop.refused += 1
        if run.timeouts != NONE:
            hop.timed_out += 1
            hop.timed_out_time -= now
            delay(state, state.lines[run.timeouts], pop(state, line), now)
        return
    pop(state, line)
    hop.crossed += 1
    hop.packets -= 1
    hop.packet_time += now
    if queue.holds_copy:
        copy = new_packet(state, packet.source)
        state.packets[copy].hop = packet.hop
        hop.copies += 1
        hop.copy_time -= now
        delay(state, state.lines[run.hop_acks], copy, now)
    else:
        _release(state, rng, hop, now)
    if hop.last:
        state.gates[packet.source].delivered += 1
        state.circuits[hop.circuit].returning += 1
        state.circuits[hop.circuit].return_time -= now
        _pass_back(state, rng, index, hop.acked != 0, now)
    else:
        packet.hop += 1
        _store(state, rng, index, now)


@light_subroutine
def _pass_back(state: State, rng: np.random.Generator, ack: int, onward: bool, now: float) -> None:
    """Send an acknowledgement over its next link if `onward`, or else on to its source."""
    packet = state.packets[ack]
    circuit = state.circuits[state.hops[packet.hop].circuit]
    if onward:
        packet.hop += 1
        link = state.hops[packet.hop].queue
        _join(state, rng, link, state.queues[link].acks, ack, now)
    elif circuit.return_line != NONE:
        delay(state, state.lines[circuit.return_line], ack, now)
    else:
        _return_token(state, rng, ack, now)


@light_subroutine
def _return_token(state: State, rng: np.random.Generator, ack: int, now: float) -> None:
    circuit = state.circuits[state.hops[state.packets[ack].hop].circuit]
    circuit.returning -= 1
    circuit.return_time += now
    circuit.tokens += 1
    discard(state, ack)
    stir_circuit(state, rng, circuit, now)


@light_subroutine
def _end_delay(state: State, rng: np.random.Generator, clock: Any, now: float) -> None:
    packet = pop_due(state, state.lines[clock.subject])
    hop = state.hops[state.packets[packet].hop]
    if clock.kind == HOP_ACK:
        hop.copies -= 1
        hop.copy_time += now
        discard(state, packet)
        _release(state, rng, hop, now)
    elif clock.kind == TIMEOUT:
        hop.timed_out -= 1
        hop.timed_out_time += now
        _join(state, rng, hop.queue, state.queues[hop.queue].data, packet, now)
    else:
        _return_token(state, rng, packet, now)
