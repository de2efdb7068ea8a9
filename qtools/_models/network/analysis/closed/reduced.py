"""A queue's occupancy from its equivalent reduced network (Ramamurthy, sections 3.4.2 and 3.5).

The reduced network keeps the chains that visit the queue. Every other chain only takes capacity
from the links that it shares with them. Further aggregation gives each kept chain its own copy of
every other queue, so that the cost grows with the sum of the windows and not with their product.
"""

import math

import numpy as np

from qtools._models.network.analysis.closed.chains import Chains, Service
from qtools._models.network.analysis.closed.heuristic import LEAST_RESIDUAL
from qtools._models.network.visits import EXTERNAL, TRANSIT
from qtools._numerics.arrays import Flags, Floats, Floats2, Floats3, Ints, Ints2
from qtools._numerics.compiled import kernel, subroutine
from qtools._numerics.product_form.single_chain import single_chain

MOST_POPULATION = 300  # of a whole reduced network: its scaled weights then fit in a double


@kernel
def reduced_laws(
    chains: Chains,
    service: Service,
    throughput: Floats,
    queues: Ints,
    whole: Flags,
    limits: Ints2,
    laws: Floats3,
) -> None:
    """Add P(external packets, all packets) of each of `queues` to `laws`.

    The counts stop at the queue's row of `limits`: its node's input limit and buffers.
    Where `whole` is false, the reduced network is further aggregated.
    """
    population, start, chain, station = (
        chains.population,
        chains.start,
        chains.chain,
        chains.station,
    )
    demand, share, return_time = service
    stations = len(chains.station_start)
    load, kept_load = np.zeros(stations), np.zeros(stations)
    sharers = np.zeros(stations, dtype=np.int64)
    for stop in range(len(chain)):
        load[station[stop]] += throughput[chain[stop]] * share[stop]

    for row in range(len(queues)):
        queue = queues[row]
        here = chains.by_station[chains.station_start[queue] : chains.station_start[queue + 1]]
        longest, largest = 0, 0
        for own in here:
            c = chain[own]
            longest, largest = max(longest, start[c + 1] - start[c]), max(largest, population[c])
            for stop in range(start[c], start[c + 1]):
                sharers[station[stop]] += 1
                kept_load[station[stop]] += throughput[c] * share[stop]

        # Per kept chain: its demands, scaled so that the largest is 1, and the logarithms of the
        # normalising constants of the stations that it has to itself.
        slowed, private = np.zeros((len(here), longest)), np.empty(longest)
        constants, local = np.zeros((len(here), largest + 1)), np.empty(len(here))
        alone, lengths = np.empty(largest + 1), np.empty((largest + 1, longest))
        for k in range(len(here)):
            c = chain[here[k]]
            first, count = start[c], start[c + 1] - start[c]
            scale = return_time[c] / population[c]
            for stop in range(first, first + count):
                s = station[stop]
                kept = kept_load[s] if whole[row] else throughput[c] * share[stop]
                residual = 1.0 if s == queue else max(1.0 - (load[s] - kept), LEAST_RESIDUAL)
                slowed[k, stop - first] = demand[stop] / residual
                scale = max(scale, slowed[k, stop - first])
            for stop in range(first, first + count):
                slowed[k, stop - first] /= scale
                shared = station[stop] == queue or (whole[row] and sharers[station[stop]] > 1)
                private[stop - first] = 0.0 if shared else slowed[k, stop - first]
            local[k] = slowed[k, here[k] - first]
            single_chain(private[:count], return_time[c] / scale, population[c], alone, lengths)
            for n in range(1, population[c] + 1):
                constants[k, n] = constants[k, n - 1] - math.log(alone[n])

        if whole[row]:
            _whole_law(chains, here, slowed, local, constants, sharers, limits[row], laws[row])
        else:
            _aggregated_law(chains, here, local, constants, limits[row], laws[row])
        for own in here:
            for stop in range(start[chain[own]], start[chain[own] + 1]):
                sharers[station[stop]], kept_load[station[stop]] = 0, 0.0


@subroutine
def _whole_law(
    chains: Chains,
    here: Ints,
    slowed: Floats2,
    local: Floats,
    constants: Floats2,
    sharers: Ints,
    limits: Ints,
    law: Floats2,
) -> None:
    """Convolve the rest of the reduced network over all population vectors, then add the queue."""
    kept = len(here)
    strides = np.ones(kept + 1, dtype=np.int64)
    for k in range(kept):
        strides[k + 1] = strides[k] * (chains.population[chains.chain[here[k]]] + 1)
    size = strides[kept]
    rest, weight = np.ones(size), np.zeros(size)
    external, packets = np.zeros(size, dtype=np.int64), np.zeros(size, dtype=np.int64)
    present = np.zeros(size, dtype=np.int64)  # bit k: the vector holds a packet of chain k
    for k in range(kept):
        for n in range(1, strides[k + 1] // strides[k]):
            constant, counted = math.exp(constants[k, n]), n if chains.external[here[k]] else 0
            for below in range(strides[k]):
                index = n * strides[k] + below
                rest[index], present[index] = rest[below] * constant, present[below] | (1 << k)
                external[index], packets[index] = external[below] + counted, packets[below] + n

    members, demands = np.empty(kept, dtype=np.int64), np.empty(kept)
    sharers[chains.station[here[0]]] = 0
    for own in here:
        for stop in range(chains.start[chains.chain[own]], chains.start[chains.chain[own] + 1]):
            if sharers[chains.station[stop]] < 2:
                continue
            sharers[chains.station[stop]], count = 0, 0
            for k in range(kept):
                first = chains.start[chains.chain[here[k]]]
                for other in range(first, chains.start[chains.chain[here[k]] + 1]):
                    if chains.station[other] == chains.station[stop]:
                        members[count], demands[count] = k, slowed[k, other - first]
                        count += 1
            _add_station(rest, present, strides, members, demands, count)

    weight[0] = 1.0
    for k in range(kept):
        members[k] = k
    _add_station(weight, present, strides, members, local, kept)
    total = 0.0
    for index in range(size):
        total += weight[index] * rest[size - 1 - index]
    for index in range(size):
        probability = weight[index] * rest[size - 1 - index] / total
        law[min(external[index], limits[EXTERNAL]), min(packets[index], limits[TRANSIT])] += (
            probability
        )


@subroutine
def _add_station(
    constants: Floats, present: Ints, strides: Ints, members: Ints, demands: Floats, count: int
) -> None:
    for index in range(1, len(constants)):
        value = constants[index]
        for m in range(count):
            if present[index] >> members[m] & 1:
                value += demands[m] * constants[index - strides[members[m]]]
        constants[index] = value


@subroutine
def _aggregated_law(
    chains: Chains, here: Ints, local: Floats, constants: Floats2, limits: Ints, law: Floats2
) -> None:
    """P(e external, t transit) is (e + t)! E(e) T(t), where E and T convolve their chains."""
    packets = 0
    for own in here:
        packets += chains.population[chains.chain[own]]
    factorial = np.zeros(packets + 1)  # this and the weights are logarithms
    for n in range(2, packets + 1):
        factorial[n] = factorial[n - 1] + math.log(n)
    weights, terms = np.zeros((2, packets + 1)), np.empty(packets + 1)
    most = np.zeros(2, dtype=np.int64)
    for k in range(len(here)):
        window, kind = chains.population[chains.chain[here[k]]], int(chains.external[here[k]])
        step = math.log(local[k])
        for n in range(most[kind] + window, -1, -1):
            low, high, peak = max(0, n - most[kind]), min(n, window), -math.inf
            for j in range(low, high + 1):
                terms[j] = weights[kind, n - j] + j * step - factorial[j] + constants[k, window - j]
                peak = max(peak, terms[j])
            total = 0.0
            for j in range(low, high + 1):
                total += math.exp(terms[j] - peak)
            weights[kind, n] = peak + math.log(total)
        most[kind] += window

    peak, total = -math.inf, 0.0
    for e in range(most[1] + 1):
        for t in range(most[0] + 1):
            peak = max(peak, factorial[e + t] + weights[1, e] + weights[0, t])
    for e in range(most[1] + 1):
        for t in range(most[0] + 1):
            weight = math.exp(factorial[e + t] + weights[1, e] + weights[0, t] - peak)
            law[min(e, limits[EXTERNAL]), min(e + t, limits[TRANSIT])] += weight
            total += weight
    for e in range(limits[EXTERNAL] + 1):
        for n in range(limits[TRANSIT] + 1):
            law[e, n] /= total
