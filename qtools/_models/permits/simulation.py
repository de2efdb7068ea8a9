"""A simulator of a permit network that follows each packet through first-in-first-out links."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qtools._errors import TooLargeError
from qtools._models.permits.layout import Layout
from qtools._models.permits.measures import measures
from qtools._numerics.arrays import Floats, Floats2, Ints, Ints2
from qtools._numerics.compiled import kernel
from qtools._numerics.linked_queues import NONE, empty_queues, pop, push

_MOST_PERMITS = 100_000  # each has a slot in every replication
_ARRIVED, _LOST, _DELIVERED, _DELAY = range(4)
_BUSY_TIME, _PACKET_TIME = range(2)


class _State(NamedTuple):
    """A slot is one of the network's permits. The queue after the links holds the free ones."""

    ends: Ints2
    behind: Ints
    circuits: Ints  # [slot]
    positions: Ints  # [slot], in `Layout.hops`
    entered: Floats  # [slot], on a clock that restarts at each call
    lengths: Ints  # [link]
    taken: Ints  # [group]


@dataclass(frozen=True)
class PermitSimulator:
    layout: Layout
    watched = ("circuits.throughput", "circuits.delay")

    @property
    def warm_up(self) -> int:
        """Near balance the packets wander among the links, and lost arrivals are events too."""
        layout = self.layout
        hops = np.diff(layout.first_hops)
        offered = np.bincount(layout.hops, np.repeat(layout.arrival_rates, hops))
        used = np.flatnonzero(offered)
        pace = layout.arrival_rates @ (hops + 1)
        loads = np.minimum(offered[used] / layout.link_rates[used], 1 - 1e-6)
        services = np.minimum(layout.permits**2 / 2, 2 / (1 - np.sqrt(loads)) ** 2)
        return int(min(1e9, 500 + pace * np.max(services / layout.link_rates[used])))

    def start(self, rng: np.random.Generator) -> _State:
        permits, links = self.layout.permits, len(self.layout.link_rates)
        if permits > _MOST_PERMITS:
            raise TooLargeError(
                f"permits = {permits:,}: the simulator holds {_MOST_PERMITS:,}. Use fewer."
            )
        ends, behind = empty_queues(links + 1, permits)
        for slot in range(permits):
            push(ends, behind, links, slot)
        counts = [np.zeros(size, np.int64) for size in (permits, permits, links)]
        circuits, positions, lengths = counts
        taken = np.zeros_like(self.layout.limits)
        return _State(ends, behind, circuits, positions, np.zeros(permits), lengths, taken)

    def advance(self, state: _State, rng: np.random.Generator, events: int) -> Floats:
        by_circuit = np.zeros((4, len(self.layout.groups)))
        by_link = np.zeros((2, len(state.lengths)))
        elapsed = _run(self.layout, state, by_circuit, by_link, rng, events)
        state.entered[:] -= elapsed
        return np.r_[elapsed, by_circuit.ravel(), by_link.ravel()]

    def measure(self, totals: Floats) -> dict[str, ArrayLike]:
        elapsed, by_circuit, by_link = np.split(totals, [1, 1 + 4 * len(self.layout.groups)])
        arrived, lost, delivered, delay = by_circuit.reshape(4, -1)
        busy_time, packet_time = by_link.reshape(2, -1)
        means = (total / elapsed for total in (delivered, delay, busy_time, packet_time))
        return measures(arrived, lost / arrived, *means)


@kernel
def _run(
    layout: Layout,
    state: _State,
    by_circuit: Floats2,
    by_link: Floats2,
    rng: np.random.Generator,
    events: int,
) -> float:
    arrival_rates, groups, first_hops, hops, link_rates, limits, _ = layout
    ends, behind, circuits, positions, entered, lengths, taken = state
    free = len(lengths)
    offered = 0.0
    for rate in arrival_rates:
        offered += rate
    now = 0.0
    for _event in range(events):
        sending = 0.0
        for link in range(free):
            sending += link_rates[link] * (lengths[link] > 0)
        step = rng.standard_exponential() / (offered + sending)
        now += step
        for link in range(free):
            by_link[_BUSY_TIME, link] += step * (lengths[link] > 0)
            by_link[_PACKET_TIME, link] += step * lengths[link]

        draw = rng.random() * (offered + sending)
        if draw < offered or sending == 0.0:
            circuit = 0
            while circuit < len(groups) - 1 and draw >= arrival_rates[circuit]:
                draw -= arrival_rates[circuit]
                circuit += 1
            by_circuit[_ARRIVED, circuit] += 1
            if ends[free, 0] == NONE or taken[groups[circuit]] == limits[groups[circuit]]:
                by_circuit[_LOST, circuit] += 1
                continue
            slot = pop(ends, behind, free)
            taken[groups[circuit]] += 1
            circuits[slot], positions[slot], entered[slot] = circuit, first_hops[circuit], now
        else:
            draw -= offered
            sender = 0
            for link in range(free):
                if lengths[link] > 0 and draw >= 0:
                    sender = link
                    draw -= link_rates[link]
            slot = pop(ends, behind, sender)
            lengths[sender] -= 1
            positions[slot] += 1
            circuit = circuits[slot]

        if positions[slot] == first_hops[circuit + 1]:
            by_circuit[_DELIVERED, circuit] += 1
            by_circuit[_DELAY, circuit] += now - entered[slot]
            taken[groups[circuit]] -= 1
            push(ends, behind, free, slot)
        else:
            push(ends, behind, hops[positions[slot]], slot)
            lengths[hops[positions[slot]]] += 1
    return now
