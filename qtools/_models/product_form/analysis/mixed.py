"""Take the open chains out of a mixed network (Lam and Wong, section 2.3).

Summing the product form over the open customers leaves a closed network with slower stations.
For a single server that is eq. 2.21: the speed falls from 1 to 1 - rho.
"""

from typing import NamedTuple

import numpy as np

from qtools._errors import TooLargeError
from qtools._models.product_form.layout import Layout
from qtools._numerics.arrays import Floats, Floats2

_MOST_TERMS = 2e8  # a few seconds


class ClosedNetwork(NamedTuple):
    """What the closed chains see. Stations of constant speed are scaled by `paces`, 1 / speed."""

    demands: Floats2
    think_times: Floats
    speedups: dict[int, Floats]
    paces: Floats


def closed_network(layout: Layout) -> ClosedNetwork:
    """The closed chains' network, with every station where none can wait in the think times."""
    demands = layout.demands * (layout.populations > 0)
    customers = (demands > 0) @ layout.populations
    loads = zip(layout.speeds, layout.open_loads.tolist(), customers.tolist(), strict=True)
    terms = sum(len(speeds) * min(len(speeds), most + 2) for speeds, load, most in loads if load)
    if terms > _MOST_TERMS:
        raise TooLargeError(
            f"mixing open and closed chains at so many servers would take {terms:.1e} operations "
            f"(the limit is {_MOST_TERMS:.0e})."
        )
    speedups, paces = {}, np.zeros(len(demands))
    for station, speeds in enumerate(layout.speeds):
        if len(speeds):
            slowed = _slowed(speeds, layout.open_loads[station], customers[station] + 1)
            paces[station] = 1.0 if len(slowed) > 1 else 1 / slowed[0]
            if len(slowed) > 1:
                speedups[station] = slowed
    think_times = layout.think_times + demands[layout.delays].sum(axis=0)
    return ClosedNetwork(demands * paces[:, None], think_times, speedups, paces)


def _slowed(speeds: Floats, load: float, levels: int) -> Floats:
    """The speeds, for up to `levels` closed customers, of a station with this open `load`.

    With f(t) = 1 / (s_1 ... s_t), n closed customers have the weight
    f'(n) = sum_t C(t, n) load^(t - n) f(t), and the speed f'(n - 1) / f'(n). Summing the terms
    load^t f(t) from the tail, n + 1 times over, gives load^n f'(n) without a subtraction.
    """
    if not load or len(speeds) == 1:
        return speeds[:levels] - load
    terms = np.concatenate([[0.0], np.cumsum(np.log(load) - np.log(speeds[:-1]))])[::-1]
    sums = []
    for _ in range(min(levels + 1, len(speeds))):
        terms[0] -= np.log1p(-load / speeds[-1])  # the geometric tail, all at once
        terms = np.logaddexp.accumulate(terms)
        sums.append(terms[-1])
        terms = terms[:-1]
    return np.append(np.exp(np.log(load) - np.diff(sums)), speeds[-1] - load)[:levels]
