"""The event loop, and what happens to a packet from its entry node until its token is back.

An event is the end of a transmission, a gate's try, the end of a fixed delay, or a source's switch.
Each may hand on one packet, which then arrives at its hop.
"""

from typing import Any

import numpy as np

from qtools._models.network.simulation.operations import (
    append,
    delay,
    discard,
    new_packet,
    pop,
    pop_due,
    rebase,
    set_clock,
)
from qtools._models.network.simulation.room import claim, has_room, release
from qtools._models.network.simulation.sources import (
    draw_route,
    flip_switch,
    schedule,
    stir_circuit,
    try_gate,
)
from qtools._models.network.simulation.tables import (
    ACK,
    BURST,
    COPY,
    DATA,
    EXPONENTIAL,
    FLIGHT,
    GATE,
    HYPEREXPONENTIAL,
    NONE,
    NOTHING,
    REDRAWN,
    State,
)
from qtools._numerics.compiled import kernel, light_subroutine
from qtools._numerics.histograms import bin_of

# Two phases with balanced means, and Lam and Hsieh's coefficient of variation, 1.40.
_SHORT_PHASE = (1 + ((1.4**2 - 1) / (1.4**2 + 1)) ** 0.5) / 2
# Packets of equal length would finish at the same instant, and the links' order would settle
# which finds a buffer. This relative jitter settles it at random.
JITTER = 1e-6


@kernel
def run_events(state: State, rng: np.random.Generator, events: int, until: float) -> int:
    """Run up to `events` events, and return how many.

    They are fewer if the packets' table is full, or if `until` seconds from the start have passed.
    """
    run = state.run[0]
    done, ended = 0, False
    while done < events and run.free != NONE and not ended:
        now, last = 0.0, min(until - run.epoch, run.horizon)
        while done < events and run.free != NONE:
            if state.times[1] > last:
                ended = run.epoch + state.times[1] > until
                now = until - run.epoch if ended else state.times[1]
                break
            now = next_event(state, rng)
            done += 1
        rebase(state, now)
    return done


@light_subroutine
def next_event(state: State, rng: np.random.Generator) -> float:
    """Run the earliest event, and return its time.

    The packets' table must not be full, and the event must not lie beyond the `horizon`.
    """
    now = state.times[1]
    winner = np.uint32(state.winners[1])
    clock = state.clocks[winner]
    packet = np.uint32(NONE)
    if winner < len(state.queues):
        packet = np.uint32(_end_transmission(state, rng, winner, now))  # type: ignore[arg-type]
    elif clock.kind == GATE:
        packet = np.uint32(_use_gate(state, rng, clock.subject, now))
    elif clock.kind == FLIGHT:
        packet = np.uint32(pop_due(state, state.lines[clock.subject]))
    elif clock.kind == COPY:
        _forget_copy(state, rng, pop_due(state, state.lines[clock.subject]), now)
    else:
        flip_switch(state, rng, state.switches[clock.subject], now)
    if packet != NONE:
        _arrive(state, rng, packet, now)  # type: ignore[arg-type]
    return now


@light_subroutine
def _use_gate(state: State, rng: np.random.Generator, index: int, now: float) -> int:
    """A packet that the try lets in gets its route, its length and its room at the entry node."""
    gate = state.gates[index]
    circuit = state.circuits[gate.circuit]
    entering = try_gate(state, rng, index, now)
    if entering != NONE:
        packet = state.packets[entering]
        packet.hop, packet.entered_at = circuit.next_hop, now
        packet.length = circuit.packet_length * _draw_length(state.run[0], rng)
        circuit.inside += 1
        circuit.inside_time -= now
        if state.run[0].counts_room:
            claim(state, state.hops[packet.hop], now)
        draw_route(state, rng, circuit)
    schedule(state, rng, gate, now)
    if circuit.queues or circuit.has_access:
        stir_circuit(state, rng, circuit, now)
    return entering


@light_subroutine
def _draw_length(run: Any, rng: np.random.Generator) -> float:
    """A length of mean 1. A burst law is uniform between its two extreme lengths."""
    if run.lengths == REDRAWN or run.short_length == 1:
        return 1.0
    if run.lengths == BURST:
        spread = (rng.random() - run.extreme_share) / (1 - 2 * run.extreme_share)
        return run.short_length + 2 * (1 - run.short_length) * min(max(spread, 0.0), 1.0)
    length = rng.standard_exponential()
    if run.lengths == HYPEREXPONENTIAL:
        length /= 2 * (_SHORT_PHASE if rng.random() < _SHORT_PHASE else 1 - _SHORT_PHASE)
    return length


@light_subroutine
def _arrive(state: State, rng: np.random.Generator, index: int, now: float) -> None:
    """The packet joins the queue of its hop, is dropped there, or gives back its token."""
    packet = state.packets[index]
    hop = state.hops[packet.hop]
    if hop.looks:
        if has_room(state, hop):
            claim(state, hop, now)
        elif _drop(state, index, now):
            return
        else:
            hop = state.hops[packet.hop]
    if hop.carries == NOTHING:
        circuit = state.circuits[hop.circuit]
        circuit.free_tokens += 1
        circuit.returning -= hop.acknowledged
        circuit.return_time += now * hop.acknowledged
        discard(state, index)
        if circuit.free_tokens == 1:
            stir_circuit(state, rng, circuit, now)
        return
    queue = state.queues[hop.queue]
    if hop.carries == DATA:
        queue.length += 1
        queue.length_time -= now
        append(state, queue, index)
    else:
        append(state, state.lines[queue.acks], index)
    if queue.sending == NOTHING:
        queue.busy_time -= now
        _send_next(state, rng, hop.queue, now)


@light_subroutine
def _drop(state: State, index: int, now: float) -> bool:
    """Lose the packet, and send its token home. Return whether that takes a time-out."""
    packet, timeouts = state.packets[index], state.run[0].timeouts
    hop = state.hops[packet.hop - 1]
    circuit = state.circuits[hop.circuit]
    hop.refused += 1
    state.gates[packet.source].dropped += 1
    circuit.inside -= 1
    circuit.inside_time += packet.entered_at  # as if it had never entered
    packet.hop = circuit.home
    if timeouts != NONE:
        delay(state, state.lines[timeouts], index, now)
    return timeouts != NONE


@light_subroutine
def _send_next(state: State, rng: np.random.Generator, link: int, now: float) -> None:
    """Start the link's next transmission. Acknowledgements go first, or ride on the data."""
    run, queue = state.run[0], state.queues[link]
    packet, length = queue.head, 1.0
    queue.sending = NOTHING if packet == NONE else DATA
    if run.has_acks and state.lines[queue.acks].head != NONE:
        acks = state.lines[queue.acks]
        if run.piggybacked and packet != NONE:
            state.lines[queue.riders].head = acks.head
            acks.head = NONE
        else:
            queue.sending, packet, length = ACK, acks.head, run.ack_length
    end = np.inf
    if packet == NONE:
        queue.busy_time += now
    else:
        if run.lengths == REDRAWN:
            length *= rng.standard_exponential()
        elif run.lengths != EXPONENTIAL or queue.sending == ACK:
            length *= 1 + JITTER * (rng.random() - 0.5)
        queue.hop = state.packets[packet].hop
        end = now + queue.mean * length * state.packets[packet].length
    set_clock(state, link, end)


@light_subroutine
def _end_transmission(state: State, rng: np.random.Generator, link: int, now: float) -> int:
    """Return the packet that reaches its next hop at once, if there is one."""
    queue = state.queues[link]
    if queue.sending == DATA:
        leaving = _offer(state, rng, queue, now)
    else:
        leaving = pop(state, state.lines[queue.acks])
    if leaving != NONE:
        leaving = _depart(state, leaving, now)
    if state.run[0].piggybacked:
        riders = state.lines[queue.riders]
        while riders.head != NONE:
            _depart(state, pop(state, riders), now)  # each has a flight, if only of no time
    _send_next(state, rng, link, now)
    return leaving


@light_subroutine
def _depart(state: State, index: int, now: float) -> int:
    """Send the packet on to its next hop. Return it if it is there already, or else `NONE`."""
    packet = state.packets[index]
    flight = state.hops[packet.hop].flight
    packet.hop += 1
    if flight == NONE:
        return index
    delay(state, state.lines[flight], index, now)
    return NONE


@light_subroutine
def _offer(state: State, rng: np.random.Generator, queue: Any, now: float) -> int:
    """Return the packet just sent if it leaves. If it is refused, it will be sent again."""
    run, index = state.run[0], queue.head
    packet = state.packets[index]
    hop, following = state.hops[queue.hop], state.hops[queue.hop + 1]
    refused = hop.asks != 0 and not has_room(state, following)
    hop.refused += refused
    if refused and run.timeouts == NONE:
        return NONE
    pop(state, queue)
    queue.length -= 1
    queue.length_time += now
    if refused:
        delay(state, state.lines[run.timeouts], index, now)
        return NONE
    hop.crossed += 1
    if run.counts_room:
        release(state, rng, hop, True, not queue.keeps_copy, now)
    if queue.keeps_copy:
        _keep_copy(state, packet, state.nodes[queue.node], now)
    if hop.asks:
        claim(state, following, now)
    elif hop.delivers:
        _deliver(state, packet, hop, now)
    return index


@light_subroutine
def _deliver(state: State, packet: Any, hop: Any, now: float) -> None:
    """Count the packet now, with the time of its last flight: nothing can befall it there."""
    run, circuit, arrival = state.run[0], state.circuits[hop.circuit], now + hop.last_flight
    state.gates[packet.source].delivered += 1
    circuit.inside -= 1
    circuit.inside_time += arrival
    circuit.returning += hop.acknowledged
    circuit.return_time -= arrival * hop.acknowledged
    units = (arrival - packet.entered_at - circuit.least_delay) * circuit.per_unit
    state.delays[np.uint64(circuit.first_bin + bin_of(units, run.bin_shift))] += run.original
    packet.length = circuit.packet_length  # of which an acknowledgement's is a fixed share


@light_subroutine
def _keep_copy(state: State, packet: Any, node: Any, now: float) -> None:
    copy = new_packet(state, packet.source)
    state.packets[copy].hop = packet.hop
    node.copies += 1
    node.copy_time -= now
    delay(state, state.lines[state.run[0].copies], copy, now)


@light_subroutine
def _forget_copy(state: State, rng: np.random.Generator, copy: int, now: float) -> None:
    hop = state.hops[state.packets[copy].hop]
    node = state.nodes[state.queues[hop.queue].node]
    node.copies -= 1
    node.copy_time += now
    discard(state, copy)
    release(state, rng, hop, False, True, now)
