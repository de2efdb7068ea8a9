"""The `finite_buffer` method: the exchange of weights, less its error without limits."""

from dataclasses import replace

import numpy as np

from qtools._errors import QtoolsError, TooLargeError
from qtools._models.network.analysis.closed.chain_solvers import Convolution, Linearizer
from qtools._models.network.analysis.closed.solver import ClosedModel
from qtools._models.network.analysis.finite.exchange import FiniteModel
from qtools._models.network.analysis.open import OpenModel
from qtools._models.network.analysis.steady_state import SteadyState
from qtools._models.network.layout import Layout
from qtools._models.network.limits import binding, limited, unlimited, without_slack_windows
from qtools._models.network.visits import data_visits, total

# The correction is about a percent, so it must not cost much more than the rest. Each of these
# is some milliseconds: the population vectors of an exact solution, the circuits of Linearizer,
# whose cost is cubic, and the terms of a pass without limits.
_MOST_VECTORS = 1e5
_MOST_LINEARIZED = 150
_CHEAP_PASS = 3e5
# A correction beyond this factor measures no such error, but a twin at the edge of overload.
_MOST_CORRECTION = 1.25


def solve_finite(layout: Layout) -> SteadyState:
    """The steady state, which is exact for one node or where no limit can bind."""
    layout = binding(layout)
    if limited(layout):
        layout = without_slack_windows(layout)
    elif not layout.windowed.any():
        return OpenModel(layout).solve()
    else:
        try:
            return ClosedModel(layout, Convolution).solve()
        except TooLargeError:
            pass
    model = FiniteModel(layout)
    state = model.solve()
    if state.exact or not 1 < layout.windowed.sum() <= _MOST_LINEARIZED:
        return state
    try:
        return _corrected(layout, state, max(model.operations, _CHEAP_PASS))
    except QtoolsError:  # the twin is too large, or its open circuits overload it
        return state


def _corrected(layout: Layout, state: SteadyState, most_operations: float) -> SteadyState:
    """Remove the error of taking a circuit's meetings with another at several links as unrelated.

    A twin without limits, whose links and sources are as slow as blocking makes them here, has
    much the same error, and an exact solution to measure it by.
    """
    visits, circuits = data_visits(layout), len(layout.window)
    flow = total(
        visits.queue, state.throughput[visits.circuit] * visits.ratio, len(state.utilisation)
    )
    twin = replace(
        unlimited(layout),
        queue_rate=np.where(flow > 0, flow / state.utilisation, layout.queue_rate),
        arrival_rate=layout.arrival_rate * state.admitted,
    )
    model = FiniteModel(twin)
    if model.operations > most_operations:
        return state
    small = np.log1p(twin.population).sum() <= np.log(_MOST_VECTORS)
    rough, true = model.solve(), ClosedModel(twin, Convolution if small else Linearizer).solve()
    faster = np.minimum(true.throughput / rough.throughput, layout.arrival_rate / state.throughput)
    fuller = np.divide(*(total(visits.circuit, s.packets, circuits) for s in (true, rough)))
    if np.abs(np.log([faster, fuller])).max() > np.log(_MOST_CORRECTION):
        return state
    throughput, packets = state.throughput * faster, state.packets * fuller[visits.circuit]
    carried = total(visits.queue, throughput[visits.circuit] * visits.ratio, len(flow))
    most_busy = np.minimum(total(visits.queue, packets, len(flow)), 1.0)
    utilisation = np.minimum(carried / twin.queue_rate, most_busy)
    return state._replace(throughput=throughput, packets=packets, utilisation=utilisation)
