"""The homogeneous model: one node, whose neighbours block as often as it does.

Flow is conserved: a node accepts `mean_hops` transit packets for each new packet that it admits,
so transit packets are offered at that rate divided by their chance of finding a buffer. Damaged
packets ask for no buffer, so they are not counted there. One in `mean_hops` of the transit
packets leaves by the sink; all others are sent 1/A times, with A = (1 - E)(1 - beta).
"""

import math
from functools import cache

import numpy as np
from scipy.optimize import brentq

from qtools._errors import UnstableError
from qtools._models.homogeneous.description import HomogeneousNetworkDescription
from qtools._models.homogeneous.measures import Measures
from qtools._numerics.arrays import Floats, Floats2
from qtools._numerics.buffer_node import INPUT, TRANSIT, solve_nodes
from qtools._numerics.population_limits import Occupancy

_COLLAPSED = math.log(1e-6)  # of the transit acceptance
_LONGEST_STEP = 0.5  # in its logarithm: a longer one could pass over a pair of solutions


def decompose(network: HomogeneousNetworkDescription) -> Measures:
    """Solve eq. 3.15 for the least blocking that reproduces itself."""
    acceptance = _least_blocked_solution(network)
    rates = _offered_rates(network, acceptance)
    node = _solve_node(network, rates, acceptance)
    throughput = network.arrival_rate * node.acceptance[0, INPUT]
    sendings = network.mean_hops / (acceptance * (1 - network.error_probability))
    timeouts = network.timeout * (sendings - network.mean_hops)
    return Measures(
        throughput=throughput,
        delay=node.queues.sum() / throughput + timeouts,
        transit_blocking=node.blocking[0, TRANSIT],
        external_blocking=node.blocking[0, INPUT],
        occupancy=node.queues.sum() + node.held.sum(),
        utilisation=throughput * sendings / (network.channels * network.link_rate),
    )


def _least_blocked_solution(network: HomogeneousNetworkDescription) -> float:
    """The largest transit acceptance that a node shows when its neighbours show it.

    There may be an unstable solution below it, and zero, the deadlock, always is one. So this
    walks down from 1 to the first change of sign, where an iteration could land on any of them.
    """

    @cache
    def excess(log_acceptance: float) -> float:
        acceptance = math.exp(log_acceptance)
        node = _solve_node(network, _offered_rates(network, acceptance), acceptance)
        return math.log(max(node.acceptance[0, TRANSIT], 1e-300)) - log_acceptance

    high, step = 0.0, max(-excess(0.0), 1e-9)
    while high > _COLLAPSED:
        low = high - min(step, _LONGEST_STEP)
        if excess(low) >= 0:
            return math.exp(brentq(excess, low, high, xtol=1e-13))
        high, step = low, 1.3 * step
    raise UnstableError(
        f"arrival_rate = {network.arrival_rate:g}: throughput collapses, as the nodes fill and "
        "refuse each other's packets. Lower the rate or input_limit, or add buffers."
    )


def _offered_rates(network: HomogeneousNetworkDescription, acceptance: float) -> Floats:
    """The rates at which input and transit packets ask for a buffer, given that acceptance."""

    def rates(log_admitted: float) -> Floats:
        transit = network.mean_hops * math.exp(log_admitted) / acceptance
        return network.arrival_rate * np.array([1, transit])

    @cache
    def excess(log_admitted: float) -> float:
        admitted = _solve_node(network, rates(log_admitted), acceptance).acceptance[0, INPUT]
        return math.log(max(admitted, 1e-300)) - log_admitted

    low = excess(0.0) - 1e-9
    while excess(low) < 0:
        low = 2 * low - 1
    return rates(brentq(excess, low, 0.0, xtol=1e-14))


def _solve_node(
    network: HomogeneousNetworkDescription, rates: Floats, acceptance: float
) -> Occupancy:
    """The node of the paper's figure 6, when its neighbours accept this share of sound packets."""
    sendings = 1 / (acceptance * (1 - network.error_probability))
    leaving = rates * [0, 1 / network.mean_hops]
    forwarded = rates - leaving
    servers = [forwarded * sendings / (network.channels * network.link_rate)] * network.channels
    if network.processor_rate:
        servers.append(rates / network.processor_rate)
    if network.exit_rate:
        servers.append(leaving / network.exit_rate)
    loads: Floats2 = np.array(servers)
    holding = forwarded * (network.hop_ack_delay + network.timeout * (sendings - 1))
    return solve_nodes(
        np.array([network.buffers]),
        np.array([network.input_limit or network.buffers]),
        np.zeros(len(loads), dtype=np.int64),
        loads,
        holding[None, :],
    )
