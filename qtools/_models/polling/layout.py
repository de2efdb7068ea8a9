"""A polling ring as the moments that its formulas take."""

import numpy as np

from qtools._errors import UnstableError
from qtools._models.polling.description import PollingRingDescription
from qtools._numerics.polling import Ring, Traffic


def lay_out(model: PollingRingDescription) -> tuple[Ring, Traffic]:
    """The ring and its traffic, or `UnstableError`."""
    rates = np.array(model.arrival_rates)
    moments = np.array([(time.mean, time.second_moment) for time in model._services()])
    traffic = Traffic(rates, rates * moments[:, 0], rates * moments[:, 1])
    ring = Ring.of(len(rates), model.switchover.mean, model.switchover.variance)
    if (saturation := ring.saturation(traffic)) >= 1:
        raise UnstableError(
            f"arrival_rates: the queue of station {rates.argmax() + 1} grows without bound. "
            f"The load, {traffic.loads.sum():.4g}, plus its rate times the switchover of a "
            f"round, {rates.max():.4g} x {ring.latency:.4g}, is {saturation:.4g} and must be "
            "below 1. Lower the rates, service or switchover."
        )
    return ring, traffic
