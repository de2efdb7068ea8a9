"""Throughputs by the heuristic mean value analysis of Ramamurthy, section 3.4.1."""

import numpy as np

from qtools._models.network.analysis.closed.chains import Chains, Service
from qtools._numerics.arrays import Floats
from qtools._numerics.compiled import kernel
from qtools._numerics.product_form.single_chain import single_chain

LEAST_RESIDUAL = 1e-6  # of a link's capacity; the printed eq. 3.3 can leave less than nothing


@kernel
def sweep_chains(
    chains: Chains,
    service: Service,
    as_printed: bool,
    sweeps: int,
    throughput: Floats,
    tokens: Floats,
) -> None:
    """Improve `throughput` and `tokens` in place by `sweeps` passes of eqs. 3.2 to 3.9.

    An arriving packet finds a queue shorter by d, which a single-chain network on the capacity
    left by the other chains estimates. Eq. 3.3 `as_printed` subtracts every chain's d; eq. 3.1
    implies that only the arriving chain's should be.
    """
    population, start, chain, station = (
        chains.population,
        chains.start,
        chains.chain,
        chains.station,
    )
    demand, share, return_time = service
    longest, largest = 0, 0
    for c in range(len(population)):
        longest, largest = max(longest, start[c + 1] - start[c]), max(largest, population[c])
    slowed, correction = np.empty(longest), np.empty(len(chain))
    alone, lengths = np.empty(largest + 1), np.empty((largest + 1, longest))
    load, found = np.empty(len(chains.station_start)), np.empty(len(chains.station_start))

    for _ in range(sweeps):
        for s in range(len(load)):
            load[s] = found[s] = 0.0
        for stop in range(len(chain)):
            load[station[stop]] += throughput[chain[stop]] * share[stop]
        for c in range(len(population)):
            if population[c] == 0:
                continue
            first, count = start[c], start[c + 1] - start[c]
            for stop in range(first, first + count):
                residual = 1.0 - (load[station[stop]] - throughput[c] * share[stop])
                slowed[stop - first] = demand[stop] / max(residual, LEAST_RESIDUAL)
            single_chain(slowed[:count], return_time[c], population[c], alone, lengths)
            for stop in range(first, first + count):
                fall = (
                    lengths[population[c], stop - first] - lengths[population[c] - 1, stop - first]
                )
                correction[stop] = min(max(fall, 0.0), 1.0, tokens[stop])
                found[station[stop]] += tokens[stop] - (correction[stop] if as_printed else 0.0)
        for c in range(len(population)):
            if population[c] == 0:
                continue
            cycle = return_time[c]
            for stop in range(start[c], start[c + 1]):
                ahead = found[station[stop]] - (0.0 if as_printed else correction[stop])
                tokens[stop] = demand[stop] * (1.0 + ahead)
                cycle += tokens[stop]
            throughput[c] = population[c] / cycle
            for stop in range(start[c], start[c + 1]):
                tokens[stop] *= throughput[c]
