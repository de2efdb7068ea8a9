"""The mean waits of a polling ring: Murata's eq. 3.3, and eq. 3.4 as corrected."""

import numpy as np
from numpy.typing import ArrayLike

from qtools._models.polling.description import PollingRingDescription
from qtools._models.polling.layout import lay_out
from qtools._models.polling.measures import measures


def analyse(model: PollingRingDescription, *, symmetric: bool) -> dict[str, ArrayLike]:
    """Solve by the exact formula for `symmetric` stations, or else by Boxma and Meister's."""
    ring, traffic = lay_out(model)
    if symmetric:
        waits = np.full(len(traffic.rates), _symmetric_wait(model, 1 - ring.saturation(traffic)))
    else:
        waits = ring.waits(traffic)
    return measures(traffic.rates, waits, traffic.loads, ring.latency / (1 - traffic.loads.sum()))


def _symmetric_wait(model: PollingRingDescription, slack: float) -> float:
    """Eq. 3.3, where `slack` is 1 - N lambda (r + b)."""
    rate, service, hop = model.arrival_rates[0], model._services()[0], model.switchover
    work = rate * (service.second_moment + hop.variance) + hop.mean * (1 + rate * service.mean)
    spread = hop.variance / (2 * hop.mean) if hop.mean else 0.0
    return spread + len(model.arrival_rates) * work / (2 * slack)
