"""The ways to solve the closed chains once their service demands are given."""

from typing import Any, Literal, Protocol

import numpy as np

from qtools._errors import TooLargeError
from qtools._models.network.analysis.closed.blocking import Overflow
from qtools._models.network.analysis.closed.chains import Chains, Flows, Service
from qtools._models.network.analysis.closed.heuristic import sweep_chains
from qtools._models.network.analysis.closed.reduced import MOST_POPULATION, reduced_laws
from qtools._models.network.visits import total
from qtools._numerics import product_form
from qtools._numerics.arrays import Floats, Floats2, Floats3

Aggregate = Literal["never", "if dear", "always"]

_SWEEPS = 7  # of the heuristic in one pass; odd, so that a cycle of two is no fixed point
_MOST_CELLS = 50_000_000  # stations times chains: a dense matrix of 400 MB

# An iteration takes tens of passes, so each limit keeps one pass to about half a second. They
# differ as their operations do.
_MOST_SWEEP = 4e6  # each has a division, and is repeated `_SWEEPS` times
_MOST_AGGREGATED = 3e7  # each has an exponential
_MOST_WHOLE = 3e8  # multiply-adds, scattered over a lattice
_MOST_ITERATED = 5e8  # multiply-adds, in the exact solver's regular loops
_AFFORDABLE_WHOLE = 4e7  # where aggregating is allowed, a pass is kept several times shorter


class ChainSolver(Protocol):
    """`details` counts the work of one pass; `iterative` solvers improve a guess."""

    iterative: bool
    details: dict[str, Any]

    def solve(self, service: Service, guess: Flows) -> tuple[Flows, Floats3]:
        """The flows, and the laws of the queues that `Overflow` asks for."""


class Convolution:
    """The exact product-form solution (section 2.3), planned once."""

    iterative = False

    def __init__(self, chains: Chains, overflow: Overflow, repeated: bool) -> None:
        self._chains, self._overflow = chains, overflow
        _check_cells(chains)
        marked = _dense(chains, chains.external) if len(overflow.queues) else None
        remedy = "Smaller windows would cost less."
        self._plan = product_form.plan_exact(
            _dense(chains, np.ones_like(chains.external)),
            chains.population,
            marked=marked,
            remedy=remedy,
        )
        if repeated and self._plan.operations > _MOST_ITERATED:
            raise TooLargeError(
                f"each of the many passes of the iteration would take {self._plan.operations:.1e} "
                f"operations, above the limit of {_MOST_ITERATED:.0e}. {remedy}"
            )
        self._cells = np.zeros(0, dtype=np.int64)
        self.details = {
            "algorithm": self._plan.algorithm,
            "operations": float(self._plan.operations) + overflow.operations,
            "storage": float(self._plan.entries) + overflow.entries,
        }

    def solve(self, service: Service, guess: Flows) -> tuple[Flows, Floats3]:
        chains, laws = self._chains, self._overflow.empty_laws()
        solution = self._plan.solve(_dense(chains, service.demand), service.return_time)
        if laws.size:
            found = [solution.distributions[queue] for queue in self._overflow.queues]
            if not len(self._cells):
                self._locate(found, laws)
            flat = np.concatenate([law.ravel() for law in found])
            laws = total(self._cells, flat, laws.size).reshape(laws.shape)
        tokens = solution.queue_lengths[chains.station, chains.chain]
        return Flows(solution.throughputs, tokens), laws

    def _locate(self, found: list[Floats2], laws: Floats3) -> None:
        """Find where in `laws` each P(external packets, transit packets) belongs."""
        cells = []
        for row, law in enumerate(found):
            input_limit, buffers = self._overflow.limits_at_queues[row]
            external, transit = np.indices(law.shape).reshape(2, -1)
            place = (
                row,
                np.minimum(external, input_limit),
                np.minimum(external + transit, buffers),
            )
            cells.append(np.ravel_multi_index(place, laws.shape))
        self._cells = np.concatenate(cells)


class Heuristic:
    """The heuristic throughputs, and the laws from the reduced networks (chapter 3).

    `as_printed` applies eq. 3.3's correction to every chain, and not only to the arriving one.
    """

    iterative = True

    def __init__(
        self,
        chains: Chains,
        overflow: Overflow,
        repeated: bool,
        *,
        aggregate: Aggregate = "if dear",
        as_printed: bool = False,
    ) -> None:
        self._chains, self._as_printed = chains, as_printed
        # A sweep solves each chain alone, at every stop and population, and passes twice more
        # over the stops. The longest of those solutions is stored.
        sweep = float((chains.population[chains.chain] + 2.0).sum())
        longest = float(chains.population.max() * np.diff(chains.start).max())
        if sweep > _MOST_SWEEP or longest > _MOST_CELLS:
            raise TooLargeError(
                f"window = {chains.population.max()}: the windows and routes together need "
                f"{max(sweep, longest):.1e} steps a pass."
            )
        self._laws = _ReducedLaws(chains, overflow, aggregate)
        self.details = self._laws.details(sweep, len(chains.chain))

    def solve(self, service: Service, guess: Flows) -> tuple[Flows, Floats3]:
        flows = Flows(guess.throughput.copy(), guess.tokens.copy())
        sweep_chains(self._chains, service, self._as_printed, _SWEEPS, *flows)
        return flows, self._laws(service, flows)


class Linearizer:
    """Linearizer's throughputs, and the laws from the further aggregated reduced networks.

    Linearizer is too dear to run in each of `repeated` passes. One run shows how far the queue
    that an arrival finds departs from Schweitzer's guess; the passes keep those corrections until
    `renew` is called.
    """

    def __init__(self, chains: Chains, overflow: Overflow, repeated: bool) -> None:
        _check_cells(chains)
        self._chains, self._laws = chains, _ReducedLaws(chains, overflow, "always")
        self._corrections: Floats | None = None
        self.iterative = repeated
        stops = float(len(chains.chain))  # solved in full, and with each chain one token short
        self.details = self._laws.details(stops * (len(chains.population) + 1), stops)

    def renew(self) -> None:
        """Run Linearizer again in the next pass."""
        self._corrections = None

    def solve(self, service: Service, guess: Flows) -> tuple[Flows, Floats3]:
        chains, demand = self._chains, service.demand
        if self._corrections is None:
            demands = _dense(chains, demand)
            solution = product_form.linearizer(demands, chains.population, service.return_time)
            throughput = solution.throughputs
            tokens = solution.queue_lengths[chains.station, chains.chain]
            busy = throughput[chains.chain] * demand
            self._corrections = tokens / np.where(busy > 0, busy, 1) - self._stretch(tokens)
        else:
            throughput, tokens = guess
            for _ in range(_SWEEPS):
                stays = demand * np.maximum(self._stretch(tokens) + self._corrections, 1.0)
                cycle = total(chains.chain, stays, len(throughput)) + service.return_time
                throughput = chains.population / cycle
                tokens = throughput[chains.chain] * stays
        flows = Flows(throughput, tokens)
        # The other chains take a link's time with their retransmissions too.
        return flows, self._laws(service._replace(share=demand * (service.share > 0)), flows)

    def _stretch(self, tokens: Floats) -> Floats:
        """Schweitzer's stay at each stop, per unit of demand."""
        chains = self._chains
        closed = chains.population[chains.chain]
        everyone = total(chains.station, tokens * (closed > 0), len(chains.station_start))
        return 1 + everyone[chains.station] - tokens / np.maximum(closed, 1)


class _ReducedLaws:
    """Solves whole reduced networks unless they are to be aggregated further (section 3.5)."""

    def __init__(self, chains: Chains, overflow: Overflow, aggregate: Aggregate) -> None:
        self._chains, self._overflow = chains, overflow

        def per_queue(of_chain: Any) -> Any:
            stations = len(chains.station_start)
            return total(chains.station, of_chain[chains.chain], stations)[overflow.queues]

        windows, stops = chains.population.astype(float), np.diff(chains.start).astype(float)
        external, packets = overflow.windows.T
        # A whole reduced network has a weight for each vector of its chains' populations, and
        # each stop of those chains passes over them once.
        vectors = np.rint(np.exp(np.minimum(per_queue(np.log1p(windows)), 100)))
        whole = vectors * per_queue(stops)
        # An aggregated one solves each chain alone, fills the law, and convolves the chains'
        # weights, which takes the product of the windows of each pair.
        aggregated = per_queue(windows * stops) + (packets + 1) * (external + 1)
        aggregated += (packets**2 - per_queue(windows**2)) / 2
        several = per_queue(np.ones(len(windows))) > 1  # one chain is its own aggregate

        self._whole = several & (aggregate != "always")
        if aggregate == "if dear":  # keep the cheapest ones whole, as far as the budget goes
            costs = np.sort(whole[several])
            too_dear = costs[np.cumsum(costs) > _AFFORDABLE_WHOLE].min(initial=np.inf)
            self._whole &= (whole < too_dear) & (packets <= MOST_POPULATION)
        cost = whole[self._whole].sum()
        if cost > _MOST_WHOLE or (packets[self._whole] > MOST_POPULATION).any():
            raise TooLargeError(
                f"the reduced networks hold up to {packets.max():.0f} packets, and would take "
                f"{cost:.1e} operations a pass."
            )
        if aggregated.sum() > _MOST_AGGREGATED:
            raise TooLargeError(
                f"window = {chains.population.max()}: a link may hold {packets.max():.0f} packets, "
                "too many to count. Use smaller windows."
            )
        self._operations = float(np.where(self._whole, whole, aggregated).sum())
        self._storage = float(2 * np.where(self._whole, vectors, packets + 1).max(initial=0))
        self._aggregated = int((several & ~self._whole).sum())

    def details(self, sweep: float, storage: float) -> dict[str, Any]:
        marginals = self._operations + self._overflow.operations
        return {
            "operations": sweep + marginals,
            "throughput_operations": sweep,
            "marginal_operations": marginals,
            "storage": storage + self._storage + self._overflow.entries,
            "aggregated_queues": self._aggregated,
        }

    def __call__(self, service: Service, flows: Flows) -> Floats3:
        overflow, laws = self._overflow, self._overflow.empty_laws()
        if laws.size:
            throughput, queues = flows.throughput, overflow.queues
            reduced_laws(
                self._chains,
                service,
                throughput,
                queues,
                self._whole,
                overflow.limits_at_queues,
                laws,
            )
        return laws


def _check_cells(chains: Chains) -> None:
    if len(chains.station_start) * len(chains.population) > _MOST_CELLS:
        raise TooLargeError(f"circuits: {len(chains.population):,} are too many.")


def _dense(chains: Chains, values: Any) -> Any:
    """The values of the stops as a matrix of stations by chains."""
    matrix = np.zeros((len(chains.station_start) - 1, len(chains.population)), dtype=values.dtype)
    matrix[chains.station, chains.chain] = values
    return matrix
