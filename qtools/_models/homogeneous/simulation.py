"""A simulator of a whole homogeneous network: a circle of nodes, each sending to those ahead.

A packet picks its link at random, and after each hop stays with probability 1 / mean_hops. Service
times are exponential; time-outs and acknowledgement delays are constant.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from qtools._errors import DeadlockError, TooLargeError
from qtools._models.homogeneous.description import HomogeneousNetworkDescription
from qtools._models.homogeneous.measures import Measures
from qtools._numerics.arrays import Floats, Ints, Ints2
from qtools._numerics.compiled import kernel, subroutine
from qtools._numerics.linked_queues import NONE, empty_queues, pop, push

_MOST_BUFFERS = 100_000  # each has a slot in every replication
_TOTALS = 9
_TIME, _OFFERED, _LOST, _TRIED, _REFUSED, _DELIVERED, _DELAY, _HELD, _SENDING = range(_TOTALS)
# A node's queues. Its links follow these, and the two timer queues follow the last node's.
_FREE, _PROCESSOR, _SINK, _LINK = range(4)
_TIMED_OUT, _ACKNOWLEDGED = -2, -1


class _Circle(NamedTuple):
    nodes: int
    channels: int
    buffers: int
    input_limit: int
    arrival_rate: float
    rates: Floats  # of a _PROCESSOR, a _SINK and a _LINK; 0 if it takes no time
    staying: float
    error_probability: float
    timeout: float
    hop_ack_delay: float


class _State(NamedTuple):
    """A slot is a buffer; node n owns those from n * buffers."""

    ends: Ints2
    behind: Ints
    goals: Ints  # [slot]: _SINK or a link of its node; _FREE once the packet has moved on
    is_input: Ints  # [slot]
    entered: Floats  # [slot]
    due: Floats  # [slot]: when its timer ends
    inputs: Ints  # [node]
    counts: Ints  # the buffers in use (at _FREE), and the busy servers of each sort
    clock: Floats


@dataclass(frozen=True)
class CircleSimulator:
    circle: _Circle
    watched = ("throughput", "delay")

    @classmethod
    def of(cls, network: HomogeneousNetworkDescription) -> Self:
        if network.nodes * network.buffers > _MOST_BUFFERS:
            raise TooLargeError(
                f"buffers = {network.buffers:,} at {network.nodes} nodes: the simulator holds "
                f"{_MOST_BUFFERS:,} in all. Use fewer."
            )
        rates = [0, network.processor_rate or 0, network.exit_rate or 0, network.link_rate]
        return cls(
            _Circle(
                network.nodes,
                network.channels,
                network.buffers,
                network.input_limit or network.buffers,
                network.arrival_rate,
                np.array(rates, dtype=float),
                1 / network.mean_hops,
                network.error_probability,
                network.timeout,
                network.hop_ack_delay,
            )
        )

    @property
    def warm_up(self) -> int:
        """Enough events to refill every buffer many times over."""
        return int(20 * self.circle.nodes * self.circle.buffers / self.circle.staying)

    def start(self, rng: np.random.Generator) -> _State:
        nodes, channels, buffers = self.circle[:3]
        slots = nodes * buffers
        ends, behind = empty_queues(nodes * (_LINK + channels) + 2, slots)
        for slot in range(slots):
            push(ends, behind, slot // buffers * (_LINK + channels) + _FREE, slot)
        goals, is_input, inputs, counts = (np.zeros(n, np.int64) for n in (slots, slots, nodes, 4))
        entered, due, clock = (np.zeros(n) for n in (slots, slots, 1))
        return _State(ends, behind, goals, is_input, entered, due, inputs, counts, clock)

    def advance(self, state: _State, rng: np.random.Generator, events: int) -> Floats:
        totals = np.zeros(_TOTALS)
        _run(self.circle, state, totals, rng, events)
        if locked := self._locked_nodes(state):
            raise DeadlockError(
                f"the network had deadlocked by {state.clock[0]:.4g} s: {len(locked)} full nodes "
                "wait for each other. Lower arrival_rate or input_limit, or add buffers.",
                float(state.clock[0]),
                locked,
            )
        return totals

    def _locked_nodes(self, state: _State) -> tuple[str, ...]:
        """The largest set of full nodes whose packets all need a node of the set."""
        goals = state.goals.reshape(self.circle.nodes, -1)
        nodes = np.arange(len(goals))
        targets = (nodes[:, None] + goals - _LINK + 1) % len(nodes)
        locked = np.asarray((goals >= _LINK).all(axis=1))
        while (locked != (still := locked & locked[targets].all(axis=1))).any():
            locked = still
        return tuple(str(node + 1) for node in nodes[locked])

    def measure(self, totals: Floats) -> dict[str, ArrayLike]:
        node_time = totals[_TIME] * self.circle.nodes
        return Measures(
            throughput=totals[_DELIVERED] / node_time,
            delay=totals[_DELAY] / totals[_DELIVERED],
            transit_blocking=totals[_REFUSED] / totals[_TRIED],
            external_blocking=totals[_LOST] / totals[_OFFERED],
            occupancy=totals[_HELD] / node_time,
            utilisation=totals[_SENDING] / (node_time * self.circle.channels),
        )._asdict()


@subroutine
def _join(ends: Ints2, behind: Ints, counts: Ints, first: int, place: int, slot: int) -> None:
    """Queue `slot` at a server of the node whose queues start at `first`."""
    counts[min(place, _LINK)] += ends[first + place, 0] == NONE
    push(ends, behind, first + place, slot)


@kernel
def _run(
    circle: _Circle, state: _State, totals: Floats, rng: np.random.Generator, events: int
) -> None:
    nodes, channels, buffers, input_limit, arrival_rate, rates = circle[:6]
    staying, error_probability, timeout, hop_ack_delay = circle[6:]
    ends, behind, goals, is_input, entered, due, inputs, counts, clock = state
    stride, now = _LINK + channels, clock[0]
    for _ in range(events):
        # The exponential clocks race the first timer of each sort; timers end in order.
        pace = nodes * arrival_rate
        for sort in range(_PROCESSOR, _LINK + 1):
            pace += counts[sort] * rates[sort]
        then, timer = now + rng.standard_exponential() / pace, 0
        for queue in (_TIMED_OUT, _ACKNOWLEDGED):
            if ends[queue, 0] != NONE and due[ends[queue, 0]] <= then:
                then, timer = due[ends[queue, 0]], queue
        totals[_TIME] += then - now
        totals[_HELD] += (then - now) * counts[_FREE]
        totals[_SENDING] += (then - now) * counts[_LINK]
        now = then

        admitted = ready = released = NONE  # the slots that this event fills, routes and frees
        draw, sort = rng.random() * pace - nodes * arrival_rate, _FREE
        for candidate in range(_PROCESSOR, _LINK + 1):
            if draw >= 0 and counts[candidate] > 0:
                draw, sort = draw - counts[candidate] * rates[candidate], candidate
        if timer == _TIMED_OUT:
            ready = pop(ends, behind, timer)
        elif timer == _ACKNOWLEDGED:
            released = pop(ends, behind, timer)
        elif sort == _FREE:
            node = int(rng.random() * nodes)
            totals[_OFFERED] += 1
            if ends[node * stride + _FREE, 0] == NONE or inputs[node] == input_limit:
                totals[_LOST] += 1
            else:
                admitted = pop(ends, behind, node * stride + _FREE)
                is_input[admitted], entered[admitted] = 1, now
                inputs[node] += 1
        else:
            while True:  # any busy server of this sort is as likely to finish
                node, channel = divmod(int(rng.random() * nodes * channels), channels)
                queue = node * stride + sort + channel * (sort == _LINK)
                if ends[queue, 0] != NONE:
                    break
            slot = pop(ends, behind, queue)
            counts[sort] -= ends[queue, 0] == NONE
            if sort == _PROCESSOR:
                ready = slot
            elif sort == _SINK:
                released = slot
            else:
                spare = (node + channel + 1) % nodes * stride + _FREE
                sound = rng.random() >= error_probability
                totals[_TRIED] += sound
                if sound and ends[spare, 0] != NONE:
                    admitted = pop(ends, behind, spare)
                    is_input[admitted], entered[admitted] = 0, entered[slot]
                    goals[slot], due[slot] = _FREE, now + hop_ack_delay
                    push(ends, behind, _ACKNOWLEDGED, slot)
                else:
                    totals[_REFUSED] += sound
                    due[slot] = now + timeout
                    push(ends, behind, _TIMED_OUT, slot)

        if admitted != NONE:
            counts[_FREE] += 1
            stays = not is_input[admitted] and rng.random() < staying
            goals[admitted] = _SINK if stays else _LINK + int(rng.random() * channels)
            if rates[_PROCESSOR] > 0:
                _join(ends, behind, counts, admitted // buffers * stride, _PROCESSOR, admitted)
            else:
                ready = admitted
        if ready != NONE:
            if goals[ready] == _SINK and rates[_SINK] == 0:
                released = ready
            else:
                _join(ends, behind, counts, ready // buffers * stride, goals[ready], ready)
        if released != NONE:
            if goals[released] == _SINK:
                totals[_DELIVERED] += 1
                totals[_DELAY] += now - entered[released]
            goals[released] = _FREE
            counts[_FREE] -= 1
            inputs[released // buffers] -= is_input[released]
            push(ends, behind, released // buffers * stride + _FREE, released)
    clock[0] = now
