"""Permit control as a product-form network with population limits (Lam and Wong, eq. 3.10-3.14).

The circuits of a group merge into one class, whose load at a link is the sum of theirs. Eq. 3.12
gives the blocking once it is divided by G. A link's packets of one group divide among its
circuits in proportion to their loads there.
"""

import numpy as np
from numpy.typing import ArrayLike

from qtools._errors import TooLargeError
from qtools._models.permits.layout import Layout
from qtools._models.permits.measures import measures
from qtools._numerics.population_limits import count_steps, solve_pools

_MOST_STEPS = 200_000_000  # a few seconds
_MOST_ENTRIES = 50_000_000  # 400 MB


def solve_exactly(layout: Layout) -> dict[str, ArrayLike]:
    """The measures of the network, each circuit and each link."""
    links, groups = len(layout.link_rates), len(layout.limits)
    pool = np.array([layout.permits]), layout.limits[None, :], np.zeros(links, dtype=np.int64)
    steps = float(count_steps(*pool)[0])
    vectors = steps / (links + 1)
    if steps > _MOST_STEPS or max(vectors, links) * groups > _MOST_ENTRIES:
        raise TooLargeError(
            f"groups: {groups - 1} limits within {layout.permits:,} permits need {steps:.1e} steps "
            f"on {links:,} links. Use fewer groups or permits."
        )

    circuits = np.repeat(np.arange(len(layout.groups)), np.diff(layout.first_hops))
    places = layout.hops, layout.groups[circuits]
    hop_loads = layout.arrival_rates[circuits] / layout.link_rates[layout.hops]
    loads = np.zeros((links, groups))
    np.add.at(loads, places, hop_loads)
    state = solve_pools(*pool, loads, np.zeros((1, groups)))

    throughput = layout.arrival_rates * state.acceptance[0, layout.groups]
    blocking = state.blocking[0, layout.groups]
    with np.errstate(divide="ignore", invalid="ignore"):  # a Result refuses what underflowed
        packets = np.bincount(circuits, state.queues[places] * (hop_loads / loads[places]))
        busy, queues = loads @ state.acceptance[0], state.queues.sum(axis=1)
        return measures(
            layout.arrival_rates, blocking, throughput, packets.astype(float), busy, queues
        )
