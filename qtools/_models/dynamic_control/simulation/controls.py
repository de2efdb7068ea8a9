"""Control variates from the time spent in each state.

In the steady state no function of the state drifts, so the drift that a run shows in one is pure
noise, and any multiple of it may be taken off a measure. The functions here are the products of up
to three of the queue lengths. The multiples come from the run itself, by Galerkin's method for
Poisson's equation (Henderson and Glynn, "Approximating martingales for variance reduction in
Markov process simulation"). Nothing is taken from the analysis.
"""

from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike

from qtools._models.dynamic_control.description import DynamicControlDescription
from qtools._numerics.arrays import Flags, Floats, Floats2, Ints2

_DEGREE = 3
# With few states the whole correction would leave only round-off, which no interval describes.
_APPLIED = 0.98


class Controls:
    """`states` are the rows [external, transit, downstream]; `admits` is the policy in each."""

    def __init__(self, model: DynamicControlDescription, states: Ints2, admits: Flags) -> None:
        def functions(*change: int) -> Floats2:
            lengths = (states + change) / model.buffers
            factors = (
                combinations_with_replacement(range(3), degree) for degree in range(1, _DEGREE + 1)
            )
            return np.column_stack([lengths[:, f].prod(axis=1) for each in factors for f in each])

        self._functions = here = functions(0, 0, 0)

        def drift(rates: ArrayLike, *change: int) -> Floats2:
            return np.asarray(rates, dtype=float)[:, None] * (functions(*change) - here)

        external, transit, downstream = states.T
        held, onward = external + transit, int(model.downstream_blocking)
        room = held < model.buffers
        accepted = model.transit_rate * room, model.external_rate * admits
        sending = model.link_rate * ((held > 0) & (downstream < model.buffers))
        sends_transit = drift(sending, 0, -1, onward)
        self._drifts = drift(accepted[0], 0, 1, 0) + drift(accepted[1], 1, 0, 0) + sends_transit
        self._drifts += drift(model.link_rate * (downstream > 0), 0, 0, -1)
        self._if_external = drift(sending, -1, 0, onward) - sends_transit
        blame = model.transit_rate * ~room * external
        self._rates = np.column_stack([*accepted, transit, external, blame])

    def noise(self, times: Floats, sending_external: Floats) -> Floats:
        """What to take off the simulator's five totals that follow the time.

        `sending_external` is the part of each state's time in which an external message is sent.
        """
        drifts = times[:, None] * self._drifts + sending_external[:, None] * self._if_external
        centred = (self._functions - times @ self._functions / times.sum()).T
        targets = centred @ (times[:, None] * self._rates)
        multiples = np.linalg.lstsq(centred @ drifts, targets, rcond=1e-10)[0]
        return _APPLIED * drifts.sum(axis=0) @ multiples
