"""What happens before a circuit's packets enter the network (Ramamurthy, 5.2, 6.3 and 6.4).

The thesis treats a queue for tokens as a server with one mean service time. The default analyses
replace the rest of the circuit by a flow-equivalent server, whose `rates[n]` is its throughput
when it holds n tokens, and solve the access scheme as a Markov chain around it.
"""

import math
from typing import NamedTuple

import numpy as np

from qtools._errors import TooLargeError
from qtools._numerics.arrays import Floats, Floats2, Ints
from qtools._numerics.product_form.single_chain import solve_single_chain

_MOST_LOCAL_STATES = 250_000  # summed in every pass, in some milliseconds
_MOST_PREEMPTIVE_WINDOW = 50  # a Markov chain of 23,000 states for each circuit


class Alone(NamedTuple):
    """One circuit on the capacity that the others leave it, scaled to its true throughput."""

    demands: Floats
    return_time: float
    window: int

    def through(self, demands: Floats) -> tuple[Floats, Floats2]:
        """The rates and queue lengths, by number of tokens, with these `demands` instead."""
        return solve_single_chain(demands, self.return_time, self.window)


class Pools(NamedTuple):
    """The throughputs of the priority and the ordinary source, and the mean wait for a token."""

    throughputs: Floats
    delay: float


def admission_delay(arrival_rate: float, rates: Floats, lengths: Floats2, handover: int) -> float:
    """The mean wait in an unbounded admission queue; `handover` is a column of `lengths`.

    A backlogged circuit returns its tokens more regularly than an exponential server. The wait
    is scaled by (1 + c²)/2, with c² the sum over the stations of the squared elasticities of the
    throughput. With one token, that is exactly the squared variation of its cycle.
    """
    load = min(arrival_rate / rates[-1], 1 - 1e-12)
    weights = _weights(arrival_rate, rates)
    weights[-1] /= 1 - load
    chances = weights / weights.sum()
    variation = float(((lengths[-1] - lengths[-2]) ** 2).sum())
    waiting = chances[-1] * load / (1 - load) * (1 + variation) / 2
    return float(waiting + chances @ lengths[:, handover]) / arrival_rate


def local_pools(offered: Floats, pools: Ints, service_time: float, backlog: float = 1.0) -> Pools:
    """Two sources, each with its pool of local tokens, at one queue for the circuit's tokens.

    That queue serves in `service_time`. `backlog` is the share of its empty state in which the
    circuit has no token to spare, so that an arrival has to wait; the thesis's is 1.
    """
    if (pools[0] + 1) * (pools[1] + 1) > _MOST_LOCAL_STATES:
        raise TooLargeError(
            f"local_windows = {pools.tolist()}: too many states. Use smaller pools."
        )
    first, second = np.ogrid[: pools[0] + 1, : pools[1] + 1]
    factorial = np.concatenate([[0.0], np.log(np.arange(1, pools.sum() + 1)).cumsum()])
    loads = np.log(np.maximum(offered * service_time, 1e-300))
    logs = factorial[first + second] - factorial[first] - factorial[second]
    logs += first * loads[0] + second * loads[1]
    logs[0, 0] = -math.log(max(backlog, 1e-300))
    chances = np.exp(logs - logs.max())
    chances /= chances.sum()
    throughputs = offered * np.array([chances[:-1].sum(), chances[:, :-1].sum()])
    return Pools(throughputs, float((chances * (first + second)).sum() / throughputs.sum()))


def local_pools_around(offered: Floats, pools: Ints, rates: Floats) -> Pools:
    """`local_pools` in front of a flow-equivalent server."""
    weights = _weights(float(offered.sum()), rates)
    return local_pools(offered, pools, 1 / rates[-1], weights[-1] / weights.sum())


def preemption_success(
    share: float, arrival_rate: float, access_rate: float, rates: Floats
) -> float:
    """The chance that a priority packet which finds no token can replace an ordinary one.

    It always replaces the first. So the access queue is a run of packets known to have priority,
    followed by packets that each have it with probability `share`. A state is (free tokens,
    packets in the access queue, length of that run), and `rates` serves the remaining tokens.
    """
    from scipy import sparse

    from qtools._numerics.markov import stationary

    window = len(rates) - 1
    if window > _MOST_PREEMPTIVE_WINDOW:
        raise TooLargeError(
            f"window = {window}: preemptive access is analysed up to a window of "
            f"{_MOST_PREEMPTIVE_WINDOW}."
        )
    states = [
        (free, queued, run)
        for free in range(window + 1)
        for queued in range(window - free + 1)
        for run in range(queued + 1)
    ]
    number = {state: index for index, state in enumerate(states)}
    moves = []
    for index, (free, queued, run) in enumerate(states):
        if free:
            moves.append((arrival_rate, index, number[free - 1, queued + 1, run]))
        if queued:
            moves.append((access_rate, index, number[free, queued - 1, max(run - 1, 0)]))
        if free + queued < window:
            moves.append((rates[window - free - queued], index, number[free + 1, queued, run]))
        for longer in range(run + 1, queued + 1) if not free else ():
            chance = share ** (longer - run - 1) * (1 - share if longer < queued else 1)
            moves.append((share * arrival_rate * chance, index, number[0, queued, longer]))
    weights, sources, targets = zip(*moves, strict=True)
    generator = sparse.coo_array((weights, (sources, targets)), shape=(len(states),) * 2)
    chances = stationary(
        generator, what="the preemptive access queue", remedy="Use a smaller window."
    )
    free_tokens, queue, runs = np.array(states).T
    refused = chances * (free_tokens == 0)
    return float(refused @ (1 - share ** (queue - runs)) / max(refused.sum(), 1e-300))


def _weights(arrival_rate: float, rates: Floats) -> Floats:
    """The relative chances that 0, 1, ... tokens are in use, while no packet waits."""
    logs = np.concatenate([[0.0], np.log(arrival_rate / rates[1:]).cumsum()])
    return np.exp(logs - logs.max())
