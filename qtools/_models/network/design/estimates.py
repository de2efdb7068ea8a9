"""Quick solutions of one network under other windows, input limits or link rates, for searches."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qtools._errors import TooLargeError
from qtools._models.network.analysis.closed.chain_solvers import Convolution, Linearizer
from qtools._models.network.analysis.closed.solver import ClosedModel
from qtools._models.network.features import unbounded_waits
from qtools._models.network.layout import UNLIMITED, Layout
from qtools._models.network.visits import data_visits, total
from qtools._numerics import product_form
from qtools._numerics.arrays import Floats, Floats2, Ints

_MOST_CELLS = 20_000_000  # stations times circuits
_QUICK_EXACT = 3e5  # operations of one pass
_OVERHEAD = 4e4  # what a call from Python costs, in operations


class Performance(NamedTuple):
    """Each circuit's throughput and mean delay."""

    throughputs: Floats
    delays: Floats

    @property
    def throughput(self) -> float:
        return float(self.throughputs.sum())

    @property
    def delay(self) -> float:
        return float(self.throughputs @ self.delays / self.throughputs.sum())


class Unblocked:
    """Lam and Hsieh's closed model: unlimited buffers, plain sources, fixed `ack_delay`.

    Circuits without a window take their rate from the links' capacity, which must suffice.
    `operations` is a rough measure of the work of one solution.
    """

    def __init__(self, layout: Layout) -> None:
        self._visits = visits = data_visits(layout)
        queues, circuits = len(layout.queue_names), len(layout.circuit_names)
        self._shape = (queues + circuits, circuits)
        if (queues + circuits) * circuits > _MOST_CELLS:
            raise TooLargeError(f"circuits: {circuits:,} are too many to search over. Use fewer.")
        self.operations = _OVERHEAD + 50.0 * len(visits.queue) + (queues + circuits) * circuits
        self._plans: dict[bytes, product_form.ExactPlan] = {}

    def flow(self, rates: Floats) -> Floats:
        """The packets per second at each queue when the circuits carry `rates`."""
        visits = self._visits
        queues = self._shape[0] - self._shape[1]
        return total(visits.queue, rates[visits.circuit] * visits.ratio, queues)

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
            closed = self._plan(populations).solve(demands, layout.ack_delay)
        else:
            closed = product_form.schweitzer(demands, populations, layout.ack_delay)
        packets = closed.queue_lengths[: len(spare)]
        stays = visits.ratio * ((1 + packets.sum(axis=1)) / spare)[visits.queue]
        delays = total(visits.circuit, stays, len(populations))
        throughputs = np.where(populations, closed.throughputs, layout.arrival_rate)
        np.divide(packets.sum(axis=0), throughputs, out=delays, where=populations > 0)
        return Performance(throughputs, delays)

    def gradient(self, layout: Layout) -> Floats:
        """The exact derivative of total throughput by each queue's rate (Lam and Hsieh, eq. 10).

        It is the sum over circuits of T_k [q(N) - q(N - 1_k)] / C, with `ack_delay` held fixed.
        """
        populations = layout.population
        demands, spare = self._demands(layout)
        full = self._plan(populations).solve(demands, layout.ack_delay)
        slopes = np.zeros(len(demands))
        for circuit in np.flatnonzero(populations):
            fewer = populations - (np.arange(len(populations)) == circuit)
            without = self._plan(fewer).solve(demands, layout.ack_delay)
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


class Analyst:
    """The network's own closed analysis, with blocking and access schemes.

    A delay includes any wait outside the network. Options that no analysis covers, such as
    time-outs, are ignored. `operations` is a rough measure of the work of the last solution.
    """

    def __init__(self, layout: Layout) -> None:
        self._visits = data_visits(layout)
        self._exact = Unblocked(layout).can_be_exact(layout, _QUICK_EXACT)
        self.operations = 0.0

    def solve(self, layout: Layout) -> Performance:
        """Raises as the analyses do where there is no steady state."""
        with np.errstate(all="ignore"):
            if unbounded_waits(layout):
                roomy = np.full_like(layout.buffers, UNLIMITED)
                layout = replace(layout, buffers=roomy, input_limit=roomy)
            state = self._model(layout).solve()
            packets = total(self._visits.circuit, state.packets, len(state.throughput))
            waits = sum(state.columns.get(f"{place}_delay", 0) for place in ("admission", "access"))
            delays = packets / state.throughput + waits
        passes = state.details["iterations"]
        linearized = 0 if self._exact else len(delays) * (0.5 + passes / 20)
        self.operations = (
            _OVERHEAD * (4 + passes + linearized) + state.details["operations"] * passes
        )
        return Performance(state.throughput, delays)

    def _model(self, layout: Layout) -> ClosedModel:
        at_queue = np.log1p(layout.population)[self._visits.circuit]
        if self._exact and np.bincount(self._visits.queue, at_queue).max() < np.log(
            _QUICK_EXACT / 10
        ):
            try:
                return ClosedModel(layout, Convolution)
            except TooLargeError:
                pass
        return ClosedModel(layout, Linearizer)
