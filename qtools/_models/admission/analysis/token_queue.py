"""The closed cycle of the links and a token queue: the loss model, and the thesis's wait model."""

from typing import NamedTuple

import numpy as np

from qtools._models.admission.description import AdmissionDescription
from qtools._models.admission.layout import link_throughputs
from qtools._models.admission.measures import measures
from qtools._numerics.arrays import Floats
from qtools._numerics.fixed_point import fixed_point


class _Cycle(NamedTuple):
    throughput: float
    in_transit: float
    no_token: float


def _cycle(throughputs: Floats, token_time: float) -> _Cycle:
    """Close the links, as one flow-equivalent server, with a token queue of this mean time."""
    # In steps down from a full window, so that a token time of 0 is no special case.
    with np.errstate(divide="ignore"):
        steps = np.log(token_time * throughputs[:0:-1])
    mode = np.count_nonzero(steps > 0)  # summing outward from it keeps long windows accurate
    logs = np.concatenate([-np.cumsum(steps[:mode][::-1])[::-1], [0.0], np.cumsum(steps[mode:])])
    weights = np.exp(logs[::-1])
    weights /= weights.sum()
    return _Cycle(weights @ throughputs, weights @ np.arange(len(weights)), weights[-1])


def solve_loss(model: AdmissionDescription) -> dict[str, float]:
    """The loss model, whose token queue is served by the source. It has product form."""
    cycle = _cycle(link_throughputs(model), 1 / model.arrival_rate)
    return measures(cycle.throughput, 0.0, cycle.in_transit, cycle.no_token)


def solve_thesis(model: AdmissionDescription) -> dict[str, float]:
    """The iteration of section 5.2.3, with token and admission links that take no time.

    It treats the time that a token waits for a message as exponential, and the admission queue as
    an M/M/1 queue whose server waits for a token.
    """
    throughputs, rate = link_throughputs(model), model.arrival_rate

    def update(nobody_waits: Floats) -> Floats:
        cycle = _cycle(throughputs, nobody_waits[0] / rate)  # eqs. 5.3 and 5.4
        return np.array([1 - rate * cycle.no_token / cycle.throughput])  # eqs. 5.7 and 5.8

    (nobody_waits,) = fixed_point(
        update,
        np.ones(1),
        what="the thesis's iteration",
        remedy="Lower arrival_rate.",
        damping=1.0,
        memory=1,
        lower=1e-300,
        upper=1.0,
        tolerance=1e-14,
    ).value
    cycle = _cycle(throughputs, nobody_waits / rate)
    waiting = cycle.no_token / nobody_waits  # eq. 5.9
    return measures(rate, waiting, cycle.in_transit, cycle.no_token)
