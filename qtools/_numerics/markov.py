"""The one stationary solver for finite Markov chains, in discrete or continuous time.

A chain that is small, or that can be ordered into a narrow band, is solved by the elimination of
Grassmann, Taksar and Heyman (GTH). It never subtracts, so a probability of 1e-200 is as accurate
as one of 0.5. A larger chain is solved by sparse linear algebra, whose error is absolute: about
1e-12 in each probability.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from qtools._errors import ConvergenceError
from qtools._numerics.arrays import Floats, Floats2, Ints
from qtools._numerics.compiled import kernel
from qtools._numerics.sparse_systems import factorize, iterate

_GTH_WORK = 5e8  # multiplications: states x bandwidth^2, or states^3 / 3 if that is less
_GTH_CELLS = 3e7
_NARROW = 300  # the bandwidth up to which factorizing is quicker than iterating
_FACTORIZABLE = 1500  # the bandwidth up to which factorizing is affordable at all
_RESIDUAL = 1e-9
_SMALL = 200  # states; a dense chain with every transition then skips the sparse bookkeeping


def stationary(
    matrix: Any,
    *,
    start: int | None = None,
    what: str = "the Markov chain",
    remedy: str = "Less extreme parameters may help.",
) -> Floats:
    """The stationary distribution of a generator or a transition matrix, dense or sparse.

    Only the entries off the diagonal are read. Transient states get probability 0, and so do
    states that cannot be reached from `start`, if it is given. `ConvergenceError` names `what`
    if the distribution is not unique, or if the answer does not balance the flows.
    """
    if isinstance(matrix, np.ndarray) and 1 < len(matrix) <= _SMALL:
        rates = np.where(np.eye(len(matrix), dtype=bool), 0.0, matrix)
        if np.count_nonzero((rates > 0) & (rates < np.inf)) == rates.size - len(rates):
            return _irreducible(rates / rates.max(), what, remedy)
    rates = _off_diagonal(matrix, what, remedy)
    recurrent = _recurrent_states(rates, start, what, remedy)
    probabilities = np.zeros(rates.shape[0])
    if len(recurrent) == 1:
        probabilities[recurrent] = 1.0
        return probabilities
    if len(recurrent) < len(probabilities):
        rates = rates[recurrent][:, recurrent]
    probabilities[recurrent] = _irreducible(rates / rates.max(), what, remedy)
    return probabilities


def _off_diagonal(matrix: Any, what: str, remedy: str) -> Any:
    entries = sparse.coo_array(matrix, dtype=float)
    keep = (entries.row != entries.col) & (entries.data != 0)
    values = entries.data[keep]
    bad = ~np.isfinite(values) | (values < 0)
    if bad.any():
        raise ConvergenceError(f"{what} has a transition of weight {values[bad][0]:g}. {remedy}")
    return sparse.csr_array((values, (entries.row[keep], entries.col[keep])), shape=entries.shape)


def _recurrent_states(rates: Any, start: int | None, what: str, remedy: str) -> Ints:
    """The states of the one class that the chain never leaves."""
    count, labels = csgraph.connected_components(rates, connection="strong")
    sources, targets = (labels[states] for states in rates.nonzero())
    closed = np.setdiff1d(np.arange(count), sources[sources != targets])
    if start is not None and len(closed) > 1:
        reached = csgraph.breadth_first_order(rates, start, return_predecessors=False)
        closed = np.intersect1d(closed, labels[reached])
    if len(closed) > 1:
        raise ConvergenceError(
            f"{what} has {len(closed)} sets of states that it never leaves, so its steady state "
            f"depends on where it starts. {remedy}"
        )
    return np.flatnonzero(labels == closed[0])


def _irreducible(rates: Any, what: str, remedy: str) -> Floats:
    size = rates.shape[0]
    place, width = _narrow_order(rates)
    solvers = [_by_iteration]
    if min(width**2, size**2 / 3) * size <= _GTH_WORK and size * width * 2 <= _GTH_CELLS:
        solvers = [lambda rates: _by_elimination(rates, place, width)]
    elif width <= _NARROW:
        solvers = [_by_factors]
    elif width <= _FACTORIZABLE:
        solvers.append(_by_factors)
    for solver in solvers:
        with np.errstate(all="ignore"):
            weights = solver(rates)
            probabilities = np.maximum(weights / weights.sum(), 0.0)
            outflow = probabilities * rates.sum(axis=1)
            residual = np.abs(probabilities @ rates - outflow).sum() / max(outflow.sum(), 1e-290)
        if residual <= _RESIDUAL:
            return probabilities / probabilities.sum()
    raise ConvergenceError(
        f"{what}, with {size:,} states, was not solved (residual {residual:.1e}). {remedy}"
    )


def _narrow_order(rates: Any) -> tuple[Ints, int]:
    """Each state's place in an order that keeps transitions short, and the longest of them."""
    if isinstance(rates, np.ndarray):
        return np.arange(len(rates)), len(rates) - 1
    sources, targets = rates.nonzero()
    places = np.arange(rates.shape[0]), np.argsort(csgraph.reverse_cuthill_mckee(rates))
    widths = [int(np.abs(place[sources] - place[targets]).max()) for place in places]
    return places[int(np.argmin(widths))], min(widths)


def _by_elimination(rates: Any, place: Ints, width: int) -> Floats:
    if isinstance(rates, np.ndarray):
        (rows, columns), values = np.indices(rates.shape), rates
    else:
        entries = rates.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    sources, targets = place[rows], place[columns]
    band = np.zeros((len(place), 2 * width + 1))
    band[sources, targets - sources + width] = values
    mantissas, exponents = np.zeros(len(place)), np.zeros(len(place), dtype=np.int64)
    _gth(band, mantissas, exponents)
    return np.ldexp(mantissas, np.maximum(exponents - exponents.max(), -2000))[place]


@kernel
def _gth(band: Floats2, mantissas: Floats, exponents: Ints) -> None:
    """Weigh each state as mantissa x 2^exponent. The rate from i to j is band[i, j - i + width]."""
    size, width = len(band), band.shape[1] // 2
    for last in range(size - 1, 0, -1):
        reach = min(width, last)
        exits = band[last, width - reach : width]
        leaving = 1e-300  # an exit rate may underflow
        for j in range(reach):
            leaving += exits[j]
        band[last, width] = leaving
        for back in range(1, reach + 1):
            share = band[last - back, width + back] / leaving
            if share > 0:
                row = band[last - back, width + back - reach : width + back]
                for j in range(reach):
                    row[j] += share * exits[j]

    mantissas[0] = 1.0
    for state in range(1, size):
        total, scale = 0.0, -(2**40)
        for back in range(1, min(width, state) + 1):
            flow, power = math.frexp(mantissas[state - back] * band[state - back, width + back])
            if flow > 0:
                power += exponents[state - back]
                if power > scale:
                    total, scale = math.ldexp(total, max(scale - power, -2000)), power
                total += math.ldexp(flow, max(power - scale, -2000))
        mantissas[state], power = math.frexp(total / band[state, width])
        exponents[state] = scale + power


def _balance(rates: Any, shift: float) -> tuple[Any, Floats]:
    """The balance equations in the flow out of each state, and each state's total rate."""
    leaving = rates.sum(axis=1)
    jumps = sparse.diags_array(1 / leaving) @ rates
    return (1 + shift) * sparse.eye_array(len(leaving)) - jumps.T, leaving


def _by_factors(rates: Any) -> Floats:
    """Inverse iteration. Unlike fixing one probability, it needs no state known to be likely."""
    equations, leaving = _balance(rates, shift=1e-13)
    solve = factorize(equations)
    flows = np.ones(len(leaving))
    for _ in range(4):
        flows = solve(flows / flows.sum())
    return flows / leaving


def _by_iteration(rates: Any) -> Floats:
    equations, leaving = _balance(rates, shift=0.0)
    uniform = np.full(len(leaving), 1 / len(leaving))
    return iterate(equations, uniform, uniform, border=(uniform, np.ones(len(leaving)))) / leaving
