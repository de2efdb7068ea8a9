"""A birth-and-death model of the circuit, which guides the simulator but cannot bias it.

The level is the number of messages, waiting or in transit, and the links act as one server. That
says how rare each level is, and so where to split. It also says what one more message adds to each
total in the long run, and so how much of a total is due to a lucky or unlucky event.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from qtools._models.admission.description import AdmissionDescription
from qtools._models.admission.layout import link_throughputs
from qtools._numerics.arrays import Floats, Floats2

_NEVER = 200.0  # no run meets a level that is exp(-200) times as likely as the likeliest
_MOST_ROWS = 1000  # of `shares`, which hardly change at higher levels


class Guide(NamedTuple):
    """Levels run from 0 to the window, or as far as a run can get. Those past it count with it."""

    tails: Floats  # the chance of each level or a higher one
    values: Floats2  # [level, total]: its messages in transit, those waiting, whether it is full
    effects: Floats2  # [level, total]: what one more message adds to the area under each value
    slope: float  # by which each waiting message raises the effect on the number waiting
    shares: Floats2  # [level, link]: the part of a departure that a service there is worth


def guide(model: AdmissionDescription) -> Guide:
    rate, window, carried = model.arrival_rate, model.window, link_throughputs(model)
    waits = model.when_blocked == "wait"
    logs = np.append(0.0, np.cumsum(np.log(rate) - np.log(carried[1:])))
    window = min(window, int(np.flatnonzero(logs > logs.max() - _NEVER)[-1]) + 1)
    logs, carried = logs[: window + 1], carried[: window + 1]
    slope = 1 / (carried[-1] - rate) if waits else 0.0
    logs[-1] += np.log1p(rate * slope)  # with the geometric tail of the admission queue
    chances = softmax(logs)

    values = np.zeros((window + 1, 3))
    values[:, 0], values[-1, 2] = np.arange(window + 1), 1.0
    excess = values - chances @ values
    excess[:, 1] = -chances[-1] * rate * slope
    # The balance of each level, solved from both ends towards the likeliest, to damp round-off.
    effects, mode = np.zeros_like(values), int(chances.argmax())
    effects[-1] = slope * (excess[-1] + [0, 1 + rate * slope, 0])
    for level in range(window, mode, -1):
        effects[level - 1] = (excess[level] + rate * effects[level]) / carried[level]
    for level in range(mode):
        effects[level] = (carried[level] * effects[level - 1] - excess[level]) / rate

    # A link's share is the elasticity of the throughput to its rate: the growth of its mean queue.
    queues = np.zeros((min(window, _MOST_ROWS) + 1, len(model.link_rates)))
    for level in range(1, len(queues)):
        queues[level] = carried[level] / np.array(model.link_rates) * (1 + queues[level - 1])
    shares = np.diff(queues, axis=0, prepend=0.0)
    return Guide(np.cumsum(chances[::-1])[::-1], values, effects, slope, shares)
