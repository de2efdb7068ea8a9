"""What every method reports about a polling ring."""

import numpy as np
from numpy.typing import ArrayLike

from qtools._numerics.arrays import Floats


def measures(
    rates: Floats, waits: Floats, loads: Floats, cycle_time: ArrayLike
) -> dict[str, ArrayLike]:
    """The totals and the stations' table, from each station's rate, mean wait and load."""
    return {
        "wait": np.sum(rates * waits) / rates.sum(),
        "load": loads.sum(),
        "cycle_time": cycle_time,
        "stations.wait": waits,
        "stations.queue_length": rates * waits + loads,
        "stations.load": loads,
    }
