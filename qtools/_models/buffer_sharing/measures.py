"""What every method reports about a node and its channels."""

import numpy as np
from numpy.typing import ArrayLike

from qtools._numerics.arrays import Floats


def measures(
    offered: Floats, blocking: Floats, throughput: Floats, delay: Floats, utilisation: Floats
) -> dict[str, ArrayLike]:
    """The totals and the table, from arrays by channel. The queues follow by Little's law."""
    queue = throughput * delay
    return {
        "throughput": throughput.sum(),
        "blocking": np.sum(blocking * offered) / offered.sum(),
        "delay": queue.sum() / throughput.sum(),
        "channels.throughput": throughput,
        "channels.blocking": blocking,
        "channels.delay": delay,
        "channels.queue_length": queue,
        "channels.utilisation": utilisation,
    }
