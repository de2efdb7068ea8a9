"""The circuits as closed chains of tokens (Ramamurthy, sections 2.2.3 and 6.2)."""

from typing import NamedTuple

import numpy as np

from qtools._models.network.layout import Layout
from qtools._models.network.visits import Visits
from qtools._numerics.arrays import Flags, Floats, Ints


class Chains(NamedTuple):
    """Sparse closed chains, as stops of a chain at a station.

    The stations are the layout's queues, then the token queues, then the buffer access queues.
    Chain c has the stops `start[c]:start[c + 1]`, and station s has the stops
    `by_station[station_start[s]:station_start[s + 1]]`. Packets at an `external` stop count
    against an input limit. A circuit without a window has no population.
    """

    population: Ints
    start: Ints
    chain: Ints
    station: Ints
    external: Flags
    station_start: Ints
    by_station: Ints


class Stops(NamedTuple):
    """Which stop is each of the `Visits`, each circuit's token queue, and each access queue."""

    visit: Ints
    token: Ints
    access: Ints


class Service(NamedTuple):
    """Each stop's `demand` in seconds per packet, and each chain's time at no station.

    `share` is the part of a station's capacity that one packet per second takes from the others.
    """

    demand: Floats
    share: Floats
    return_time: Floats


class Flows(NamedTuple):
    """Each chain's throughput, and the mean number of its tokens at each stop."""

    throughput: Floats
    tokens: Floats


def close_chains(layout: Layout, visits: Visits, external: Flags) -> tuple[Chains, Stops]:
    """Close each circuit with its token queue. `external` marks visits."""
    circuits, queues = len(layout.circuit_names), len(layout.queue_names)
    private = np.concatenate([np.arange(circuits), np.flatnonzero(layout.access_rate)])
    chain = np.concatenate([visits.circuit, private])
    order = np.argsort(chain, kind="stable")
    station = np.concatenate([visits.queue, queues + np.arange(len(private))])[order]
    by_station = np.argsort(station, kind="stable")
    chains = Chains(
        population=layout.population,
        start=np.searchsorted(chain[order], np.arange(circuits + 1)),
        chain=chain[order],
        station=station,
        external=np.concatenate([external, np.zeros(len(private), dtype=bool)])[order],
        station_start=np.searchsorted(station[by_station], np.arange(queues + len(private) + 1)),
        by_station=by_station,
    )
    return chains, Stops(*np.split(np.argsort(order), [len(external), len(external) + circuits]))
