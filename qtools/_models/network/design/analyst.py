"""The best quick analysis of one network under other windows, input limits or link rates."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from qtools._errors import TooLargeError, UnsupportedError
from qtools._models.method import Method
from qtools._models.network.analysis.closed.chain_solvers import Convolution, Linearizer
from qtools._models.network.analysis.closed.solver import ClosedModel
from qtools._models.network.analysis.finite.exchange import FiniteModel
from qtools._models.network.analysis.finite.solver import solve_finite
from qtools._models.network.analysis.results import delays
from qtools._models.network.analysis.steady_state import SteadyState
from qtools._models.network.description import NetworkDescription
from qtools._models.network.design import support
from qtools._models.network.design.estimates import (
    OVERHEAD,
    Performance,
    Unblocked,
    offered_rates,
    with_mean_lengths,
)
from qtools._models.network.features import UNEQUAL_LENGTHS
from qtools._models.network.layout import UNLIMITED, Layout, lay_out
from qtools._models.network.limits import binding, limited, without_slack_windows
from qtools._models.network.methods import METHODS
from qtools._models.network.visits import data_visits

MOST_WINDOW = 1_000_000  # that a network may have
_QUICK_EXACT = 3e5  # operations of one pass; beyond it, Linearizer is quicker
_AFFORDABLE = 1e7  # operations of one solution, so that a search can try a hundred or more
_TYPICAL_WINDOW, _TYPICAL_PASSES = 4, 10  # at which that cost is judged
_LENGTH_PASSES = 3  # each link's mean length depends on the throughputs, but only weakly


class Analyst:
    """Solves a network by the first method of the table that takes it and is quick enough.

    If none does, it leaves options out until one does, and `left_out` names them. A delay includes
    any wait outside the network. `operations` is a rough measure of the work of the last solution.
    """

    def __init__(self, network: NetworkDescription) -> None:
        layout = lay_out(network)
        self._visits = data_visits(layout)
        typical = replace(layout, window=np.full_like(layout.window, _TYPICAL_WINDOW))
        pairs = replace(layout, window=np.full_like(layout.window, 2))
        self._convolves = Unblocked(layout).can_be_exact(pairs, _QUICK_EXACT)
        self.operations = 0.0
        solvers = {"finite_buffer": self._finite, "convolution": self._closed}

        def attempt(row: Method[NetworkDescription]) -> Callable[[Layout], SteadyState]:
            if row.name == "finite_buffer" and limited(bound := binding(self._stand_in(typical))):
                model = FiniteModel(without_slack_windows(bound))
                if _finite_work(model.operations, _TYPICAL_PASSES) > _AFFORDABLE:
                    raise TooLargeError("it is too slow for a search.")
            return solvers[row.name]

        # With the widest windows every limit binds, so the network shows all its features.
        wide = network.replace(**{"circuits.*.window": MOST_WINDOW})
        for simpler in _simplifications(wide):
            self._simpler = lay_out(simpler)
            try:
                self._with_limits = METHODS.choose(simpler, attempt, names=solvers).answer
                break
            except (UnsupportedError, TooLargeError):
                continue
        used, kept = support.features(wide), support.features(simpler)
        missing = [feature for feature in used if feature not in kept]
        self.left_out = ", ".join(used[feature] for feature in missing)
        self._plain_traffic = not _TRAFFIC.intersection(used)

    def solve(self, layout: Layout) -> Performance:
        """Solve with the windows, input limits and rates of `layout`. Raises as analyses do."""
        self.operations = 0.0
        with np.errstate(all="ignore"):
            if (layout.packet_length == 1).all():
                return self._solve(layout)
            throughputs = offered_rates(layout)
            for _ in range(_LENGTH_PASSES):
                found = self._solve(with_mean_lengths(layout, throughputs))
                throughputs = found.throughputs
            return found

    def _solve(self, layout: Layout) -> Performance:
        simpler = self._stand_in(layout)
        bound = binding(simpler)
        state = self._with_limits(bound) if limited(bound) else self._closed(bound)
        waits = sum(state.columns.get(f"{place}_delay", 0) for place in ("admission", "access"))
        sure = state.exact or state.details.get("product_form", False)
        sure &= self._plain_traffic and not (self.left_out and limited(binding(layout)))
        return Performance(state.throughput, delays(simpler, self._visits, state) + waits, sure)

    def _stand_in(self, layout: Layout) -> Layout:
        """The simpler network, with what a search changes taken from `layout`."""
        simpler = self._simpler
        limits = np.where(simpler.input_limit < UNLIMITED, layout.input_limit, UNLIMITED)
        return replace(
            simpler, window=layout.window, input_limit=limits, queue_rate=layout.queue_rate
        )

    def _closed(self, layout: Layout) -> SteadyState:
        model, exact = self._closed_model(layout)
        state = model.solve()
        passes = state.details["iterations"]
        linearized = 0 if exact else len(layout.window) * (0.5 + passes / 20)
        self.operations += OVERHEAD * (4 + passes + linearized)
        self.operations += state.details["operations"] * passes
        return state._replace(details={"product_form": not model.coupled})

    def _closed_model(self, layout: Layout) -> tuple[ClosedModel, bool]:
        """By convolution while the windows that share a link have few states between them."""
        at_queue = np.log1p(layout.population)[self._visits.circuit]
        states = np.bincount(self._visits.queue, at_queue).max()
        if self._convolves and states < np.log(_QUICK_EXACT / 10):
            try:
                return ClosedModel(layout, Convolution), True
            except TooLargeError:
                pass
        return ClosedModel(layout, Linearizer), False

    def _finite(self, layout: Layout) -> SteadyState:
        state = solve_finite(layout)
        self.operations += _finite_work(state.details["operations"], state.details["iterations"])
        return state


def _finite_work(of_one_pass: float, passes: int) -> float:
    """Twice that of the iteration, since the method repeats it without limits to correct it."""
    return 2 * (OVERHEAD * (4 + passes) + of_one_pass * passes)


_TRAFFIC = {*support.BURSTS, *support.LENGTH_LAWS, UNEQUAL_LENGTHS}


def _simplifications(network: NetworkDescription) -> Iterator[NetworkDescription]:
    """The network, and then with more and more left out, until every analysis takes it."""
    traffic: dict[str, Any] = {"packet_lengths": None, "packet_bits": lay_out(network).packet_bits}
    traffic |= {f"circuits.*.{field}": None for field in ("packet_bits", "on_time", "off_time")}
    traffic |= {"on_time": None, "off_time": None}
    ports = {"queue_limit": None, "links.*.queue_limit": None}
    nodes = {
        f"{at}{field}": None for at in ("", "nodes.*.") for field in ("buffers", "input_limit")
    }
    steps = [traffic, {"timeout": None, "hop_ack_delay": None}, ports, nodes]
    yield network
    for changes in steps:
        yield (network := network.replace(**changes))
