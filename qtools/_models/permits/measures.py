"""What every method reports about a permit network."""

import numpy as np
from numpy.typing import ArrayLike

from qtools._models.permits.description import PermitNetworkDescription
from qtools._models.permits.layout import link_rates
from qtools._numerics.arrays import Floats


def row_names(model: PermitNetworkDescription) -> dict[str, list[str]]:
    """The rows of the result's tables."""
    links = [f"{source}->{target}" for source, target in link_rates(model)]
    return {"circuits": model._circuit_names(), "links": links}


def measures(
    offered: Floats,
    blocking: Floats,
    throughput: Floats,
    packets: Floats,
    utilisation: Floats,
    queue_length: Floats,
) -> dict[str, ArrayLike]:
    """Four arrays by circuit, of which `packets` is the mean in transit, and two by link."""
    return {
        "throughput": throughput.sum(),
        "blocking": np.sum(blocking * offered) / offered.sum(),
        "delay": packets.sum() / throughput.sum(),
        "circuits.throughput": throughput,
        "circuits.blocking": blocking,
        "circuits.delay": packets / throughput,
        "links.utilisation": utilisation,
        "links.queue_length": queue_length,
    }
