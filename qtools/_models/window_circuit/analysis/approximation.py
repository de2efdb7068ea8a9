"""Equation 2.13 of van den Berg and Boxma, and its variant of remark 2.2.

The circuit starts afresh at each overflow. Packets are taken to reach the last queue as a Poisson
stream with mean spacing alpha, the inverse throughput of the other queues with the whole window.
If a cycle delivers B packets and wastes W seconds, the throughput is 1 / (alpha + W / B).

With a = alpha_M / alpha, the last queue takes s_k = 1 + 1/a + ... + 1/a^k arrivals to grow from k
packets to k + 1 (eq. 2.11). Summing these, in logarithms, replaces the printed closed form, which
cancels near a = 1 and overflows for long buffers.
"""

import numpy as np

from qtools._models.window_circuit.description import WindowCircuitDescription
from qtools._models.window_circuit.measures import measures
from qtools._numerics.arrays import Floats
from qtools._numerics.tandem import cyclic_throughputs


def approximate(circuit: WindowCircuitDescription) -> dict[str, float]:
    """The throughput and the overflow intensity (remark 2.5). Exact for two queues."""
    *upstream, last = circuit.service_times
    room = circuit._room
    spacing = 1 / cyclic_throughputs(upstream, circuit.window)[-1]
    load = last / spacing
    log_steps = np.logaddexp.accumulate(-np.log(load) * np.arange(room + 1))[1:]
    wasted = sum(upstream)  # eq. 2.5
    if circuit.detection == "nack":
        wasted += (room + 1) * last + spacing * np.exp((1 - room) * np.log1p(load))  # eq. 2.12
    else:
        with np.errstate(divide="ignore"):
            log_steps += np.log(_drained(upstream, last, room))[::-1]
    cycles_per_packet = np.exp(-np.logaddexp.reduce(log_steps))
    throughput = 1 / (spacing + wasted * cycles_per_packet)
    return measures(throughput, throughput * cycles_per_packet)


def _drained(upstream: list[float], last: float, room: int) -> Floats:
    """The chance that at least 1, ..., `room` packets leave before the resent one arrives."""
    from scipy.linalg import solve_banded

    at_least = np.zeros(room)
    for time in upstream:
        # With this hop added: new[n] = departure_first new[n - 1] + hop_first old[n], new[0] = 1.
        departure_first, hop_first = time / (time + last), last / (time + last)
        known = hop_first * at_least
        known[0] += departure_first
        at_least = solve_banded((1, 0), np.outer([1, -departure_first], np.ones(room)), known)
    return at_least
