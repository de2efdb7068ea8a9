"""Quick solutions of a network without its limits, under other windows or link rates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qtools._errors import TooLargeError
from qtools._models.network.layout import UNLIMITED, Layout
from qtools._models.network.visits import data_visits, total
from qtools._numerics import product_form
from qtools._numerics.arrays import Floats, Floats2, Ints

_MOST_CELLS = 20_000_000  # stations times circuits
OVERHEAD = 4e4  # what a call from Python costs, in operations


class Bounded(NamedTuple):
    """The figures that bounds on the mean delay and on its 99th percentile are held against."""

    delay: float
    delay_p99: float


class Performance(NamedTuple):
    """Each circuit's throughput and mean delay. Only a simulation tells the `bounded` figures."""

    throughputs: Floats
    delays: Floats
    sure: bool = False  # exact, or of product form, where the approximations are close
    bounded: Bounded | None = None

    @property
    def throughput(self) -> float:
        return float(self.throughputs.sum())

    @property
    def delay(self) -> float:
        return float(self.throughputs @ self.delays / self.throughputs.sum())


def offered_rates(layout: Layout) -> Floats:
    """The arrival rates, with a saturated source at the most that its links could carry."""
    visits = data_visits(layout)
    most = np.full(len(layout.window), np.inf)
    np.minimum.at(most, visits.circuit, layout.queue_rate[visits.queue] / visits.ratio)
    return np.where(layout.saturated, most / layout.packet_length, layout.arrival_rate)


def with_mean_lengths(layout: Layout, throughputs: Floats) -> Layout:
    """A network of equal packets, whose links send as many as these do at `throughputs`."""
    visits, queues = data_visits(layout), len(layout.queue_names)
    flow = throughputs[visits.circuit] * visits.ratio
    packets = total(visits.queue, flow, queues)
    work = total(visits.queue, flow * layout.packet_length[visits.circuit], queues)
    rates = layout.queue_rate * np.divide(packets, work, out=np.ones(queues), where=work > 0)
    return replace(layout, queue_rate=rates, packet_length=np.ones(len(throughputs)))


class Unblocked:
    """Lam and Hsieh's closed model: unlimited buffers, plain sources, fixed delays on the way.

    Circuits without a window take their rate from the links' capacity, which must suffice.
    `operations` is a rough measure of the work of one solution.
    """

    def __init__(self, layout: Layout) -> None:
        self._visits = visits = data_visits(layout)
        queues, circuits = len(layout.queue_names), len(layout.circuit_names)
        self._shape = (queues + circuits, circuits)
        if (queues + circuits) * circuits > _MOST_CELLS:
            raise TooLargeError(f"circuits: {circuits:,} are too many to search over. Use fewer.")
        self.operations = OVERHEAD + 50.0 * len(visits.queue) + (queues + circuits) * circuits
        self._length = layout.packet_length
        self._flight = layout.over_routes(layout.route_flight)
        self._away = self._flight + layout.over_routes(layout.route_return)
        self._plans: dict[bytes, product_form.ExactPlan] = {}

    def flow(self, rates: Floats) -> Floats:
        """The traffic at each queue, in the unit of its rate, when the circuits carry `rates`."""
        visits = self._visits
        queues = self._shape[0] - self._shape[1]
        return total(visits.queue, (rates * self._length)[visits.circuit] * visits.ratio, queues)

    def can_be_exact(self, layout: Layout, operations: float) -> bool:
        """Whether an exact solution takes no more than so many operations."""
        try:
            return self._plan(layout.population).operations <= operations
        except TooLargeError:
            return False

    def solve(self, layout: Layout, *, exact: bool = False) -> Performance:
        """By convolution if `exact`, and otherwise by Schweitzer's approximation."""
        visits, populations = self._visits, layout.population
        demands, spare = self._demands(layout)
        if exact:
            closed = self._plan(populations).solve(demands, self._away)
        else:
            closed = product_form.schweitzer(demands, populations, self._away)
        packets = closed.queue_lengths[: len(spare)]
        stays = visits.ratio * ((1 + packets.sum(axis=1)) / spare)[visits.queue]
        delays = total(visits.circuit, stays, len(populations))
        throughputs = np.where(populations, closed.throughputs, layout.arrival_rate)
        np.divide(packets.sum(axis=0), throughputs, out=delays, where=populations > 0)
        return Performance(throughputs, delays + self._flight)

    def gradient(self, layout: Layout) -> Floats:
        """The exact derivative of total throughput by each queue's rate (Lam and Hsieh, eq. 10).

        It is the sum over circuits of T_k [q(N) - q(N - 1_k)] / C, with `ack_delay` held fixed.
        """
        populations = layout.population
        demands, spare = self._demands(layout)
        full = self._plan(populations).solve(demands, self._away)
        slopes = np.zeros(len(demands))
        for circuit in np.flatnonzero(populations):
            fewer = populations - (np.arange(len(populations)) == circuit)
            without = self._plan(fewer).solve(demands, self._away)
            change = (full.queue_lengths - without.queue_lengths).sum(axis=1)
            slopes += full.throughputs[circuit] * change
        return slopes[: len(spare)] / spare

    def _demands(self, layout: Layout) -> tuple[Floats2, Floats]:
        """The demands at the queues and then the sources, and the rate left to the windows."""
        visits = self._visits
        spare = layout.queue_rate - self.flow(layout.arrival_rate * (layout.window >= UNLIMITED))
        demands = np.zeros(self._shape)
        demands[visits.queue, visits.circuit] = visits.ratio / spare[visits.queue]
        np.fill_diagonal(demands[len(spare) :], 1 / layout.arrival_rate)
        return demands, spare

    def _plan(self, populations: Ints) -> product_form.ExactPlan:
        key = populations.tobytes()
        if key not in self._plans:
            visited = np.eye(*self._shape, k=self._shape[1] - self._shape[0], dtype=bool)
            visited[self._visits.queue, self._visits.circuit] = True
            self._plans[key] = product_form.plan_exact(visited, populations)
        return self._plans[key]
