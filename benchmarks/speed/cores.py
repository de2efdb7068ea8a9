"""One core against two, in wall time, on the five-node network. The results are identical."""

import time
from collections.abc import Iterator
from functools import partial

import qtools as qt
from benchmarks.speed.timing import duration, in_turn, require


def measure() -> Iterator[dict[str, object]]:
    network = qt.load("five_node")
    network.solve("simulation", workers=2)
    simulate = partial(network.solve, "simulation", precision=1e-6, max_events=1e8)
    jobs = [partial(simulate, workers=workers) for workers in (1, 2)]
    (one, alone), (two, shared) = in_turn(jobs, rounds=5, clock=time.perf_counter)
    require(alone.to_dict() == shared.to_dict(), "one core and two")
    yield {
        "Events": f"{alone.details['events']:,}",
        "One core": duration(one),
        "Transmissions per second": f"{alone.details['transmissions'] / one / 1e6:.1f} million",
        "Two cores": duration(two),
        "Speed-up": f"{one / two:.2f}",
        "Target": 1.8,
    }
