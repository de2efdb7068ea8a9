"""What every method reports about one ring or two."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qtools._models.bridge.layout import Ring, fed_rings
from qtools._numerics.arrays import Floats


class Performance(NamedTuple):
    """A ring's steady state. Throughputs count delivered messages; waits include transmission."""

    throughputs: Floats
    waits: Floats
    cycle_time: float
    bridge_offered: float
    bridge_throughput: float
    bridge_loss: float
    bridge_wait: float


def row_names(rings: Sequence[Ring]) -> dict[str, list[str]]:
    """The rows of the tables of two rings: terminal "2.5", and the bridge's direction "1->2"."""
    if len(rings) == 1:
        return {}
    return {
        "terminals": [f"{n + 1}.{i + 1}" for n in (0, 1) for i in range(len(rings[n].rates))],
        "bridges": [f"{2 - index}->{index + 1}" for index in fed_rings(rings)],
    }


def measures(rings: Sequence[Ring], states: Sequence[Performance]) -> dict[str, ArrayLike]:
    """The totals and tables of a result. A mean wait is over messages, not over terminals."""
    throughputs = np.concatenate([state.throughputs for state in states])
    waits = np.concatenate([state.waits for state in states])
    fed = [states[index] for index in fed_rings(rings)]
    carried = [state.bridge_throughput for state in fed]
    losses, bridge_waits = [s.bridge_loss for s in fed], [s.bridge_wait for s in fed]

    found: dict[str, ArrayLike] = {
        "terminal_throughput": throughputs.sum(),
        "terminal_wait": _mean(waits, throughputs),
        "bridge_throughput": sum(carried),
        "bridge_loss": _mean(losses, [state.bridge_offered for state in fed]) if fed else 0.0,
    }
    if fed:
        found["bridge_wait"] = _mean(bridge_waits, carried)
    if len(rings) == 1:
        found["cycle_time"] = states[0].cycle_time
    else:
        found["rings.terminal_throughput"] = [state.throughputs.sum() for state in states]
        found["rings.terminal_wait"] = [_mean(state.waits, state.throughputs) for state in states]
        found["rings.cycle_time"] = [state.cycle_time for state in states]
        found["bridges.throughput"] = carried
        found["bridges.loss"] = losses
        found["bridges.wait"] = bridge_waits
    return {**found, "terminals.throughput": throughputs, "terminals.wait": waits}


def _mean(values: ArrayLike, weights: ArrayLike) -> float:
    with np.errstate(all="ignore"):
        return np.dot(values, np.divide(weights, np.sum(weights)))
