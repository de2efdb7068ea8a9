"""Start a replication: empty, or with its tokens spread as in the steady state."""

import numpy as np

from qtools._models.network.layout import Layout
from qtools._models.network.simulation.building import with_more_packets
from qtools._models.network.simulation.operations import set_clock
from qtools._models.network.simulation.sources import draw_route, flip_switch, schedule
from qtools._models.network.simulation.stability import fixed_round_trip, passage, top_throughput
from qtools._models.network.simulation.tables import ARRIVAL, NONE, OFF, State
from qtools._numerics.arrays import Floats, Ints
from qtools._numerics.compiled import kernel, light_subroutine

_FIRST_PACKETS = 64  # the table grows when it is full
_AMPLE = 4  # a window of this many times the packets of a round trip is seldom or never used up


def spread_tokens(layout: Layout) -> tuple[Ints, Floats]:
    """The tokens of each circuit that start away from home, and the time that they spread over.

    Tokens that start together stay together on a fixed delay, and that burst would circulate for
    far longer than any warm-up. In the steady state each is at a random place on its round trip.
    """
    fixed = fixed_round_trip(layout)
    trip = fixed + passage(layout) + 1 / layout.arrival_rate
    scarce = layout.window < _AMPLE * top_throughput(layout) * fixed
    return layout.window * (scarce & layout.windowed), trip


def start(empty: State, rng: np.random.Generator, away: tuple[Ints, Floats] | None = None) -> State:
    """A copy of `empty` with its clocks set, and with the tokens of `spread_tokens` coming home."""
    state = State._make(table.copy() for table in empty)
    if away is not None and away[0].any():
        state = _send_home(state, rng, *away)
    state = with_more_packets(state, 2 * len(state.packets) + _FIRST_PACKETS)
    _set_clocks(state, rng)
    return state


def _send_home(state: State, rng: np.random.Generator, tokens: Ints, trip: Floats) -> State:
    circuit = np.repeat(np.arange(len(tokens)), tokens)
    due = rng.random(len(circuit)) * trip[circuit]
    order = np.argsort(due)
    state = with_more_packets(state, len(circuit) + 1)
    state.run["free"] = NONE  # the new packets, linked in order, become the spare line
    state.packets["hop"][1:] = state.circuits["home"][circuit[order]]
    state.packets["due"][1:] = due[order]
    state.circuits["free_tokens"] -= tokens
    spare = state.lines[-1]
    spare["head"], spare["tail"] = 1, len(circuit)
    set_clock(state, int(spare["clock"]), due.min())
    return state


@kernel
def _set_clocks(state: State, rng: np.random.Generator) -> None:
    _draw_first_events(state, rng)


@light_subroutine  # so that what it calls is compiled once, for this and for the event loop
def _draw_first_events(state: State, rng: np.random.Generator) -> None:
    for index in range(len(state.circuits)):
        draw_route(state, rng, state.circuits[index])
    for index in range(len(state.switches)):
        switch = state.switches[index]
        circuit = state.circuits[switch.circuit]
        for source in range(circuit.first_gate, circuit.end_gate):
            if state.gates[source].kind == ARRIVAL:
                state.gates[source].status = OFF
    for index in range(len(state.gates)):
        if state.gates[index].status != OFF:
            schedule(state, rng, state.gates[index], 0.0)
    for index in range(len(state.switches)):
        switch = state.switches[index]
        switch.on = rng.random() * (switch.on_time + switch.off_time) > switch.on_time
        flip_switch(state, rng, switch, 0.0)
