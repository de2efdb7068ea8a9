"""The usual size and ten or more times it: CPU time, and the peak memory of a fresh process."""

import re
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import qtools as qt
from benchmarks.speed.jobs import curve, fat_tree, sparse
from benchmarks.speed.timing import duration, timed

EVENTS = 10_240_000


def simulate(network: qt.Network, events: int) -> partial:
    return partial(network.solve, "simulation", precision=1e-9, max_events=events, workers=1)


def long_run(events: int) -> partial:
    return simulate(qt.load("five_node"), events)


def sweep(points: int) -> partial:
    return partial(
        curve, qt.load("five_node"), arrival_rate=np.linspace(1, 20, points), method="convolution"
    )


def reduced(circuits: int) -> partial:
    return partial(sparse(circuits, seed=1, arrival_rate=2).solve, "reduced")


def linearizer(circuits: int) -> partial:
    return partial(sparse(circuits, seed=1, arrival_rate=2).solve, "linearizer")


def simulation(events: int, circuits: int) -> partial:
    return simulate(sparse(circuits, seed=1, arrival_rate=2), events)


def long_path(window: int) -> partial:
    """A saturated window that is half of what the path holds."""
    route = [{"route": ["A", "B", "C"]}]
    path = qt.Network(link_rate=1, arrival_rate="saturated", window=window, circuits=route)
    return simulate(path.replace(propagation_delay=window / 2), 4 * EVENTS)


def trace(seconds: int) -> partial:
    return partial(qt.load("five_node").trace, seconds)


def fabric(hosts: int) -> Callable[[], qt.Result]:
    return lambda: fat_tree(2 * round((hosts / 2) ** (1 / 3))).solve("open")


def peak_megabytes() -> float:
    """Linux only. `getrusage` would report the parent's peak, which a new process inherits."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


@cache
def loaded(prepare: Callable[[int], Callable[[], object]], size: int) -> Callable[[], object]:
    """The job, after a small run of it has loaded the compiled code."""
    prepare(size // 4)()
    return prepare(size)


def cost(prepare: Callable[[int], Callable[[], object]], size: int) -> tuple[float, float]:
    """The seconds of one run, and the process's megabytes so far.

    A simulation doubles in length, so it may stop short of its events. Its time is scaled to them.
    """
    job = loaded(prepare, size)
    seconds, result = timed(job)
    if events := getattr(job, "keywords", {}).get("max_events"):
        seconds *= events / result.details["events"]
    return seconds, peak_megabytes()


def measure() -> Iterator[dict[str, object]]:
    for name, prepare, sizes, expected in [
        ("Simulation, events", long_run, (EVENTS, 16 * EVENTS), "linear"),
        ("Sweep, points", sweep, (50, 500), "linear"),
        ("`reduced`, circuits", reduced, (100, 1000), "linear"),
        ("`linearizer`, circuits", linearizer, (100, 1000), "quadratic"),
        ("20 million events, circuits", partial(simulation, 2 * EVENTS), (100, 1000), "log"),
        ("The same, 164 million", partial(simulation, 16 * EVENTS), (100, 1000), "log"),
        ("41 million events, window in flight", long_path, (500, 5000), "constant"),
        ("Trace, seconds", trace, (20_000, 200_000), "linear"),
        ("Multipath fat tree, hosts", fabric, (128, 1024), "routes, 32-fold"),
    ]:
        fresh = partial(ProcessPoolExecutor, 1, get_context("spawn"))
        with fresh() as first, fresh() as second:  # one for each size, which take turns
            turns = list(zip((first, second), sizes, strict=True))
            rounds = [[own.submit(cost, prepare, n).result() for own, n in turns] for _ in range(5)]
        small, large = np.median(rounds, axis=0)
        yield {
            "Job": name,
            "Sizes": " and ".join(f"{size:,}" for size in sizes),
            "Time": f"{duration(small[0])} and {duration(large[0])}",
            "Growth": f"{large[0] / small[0]:.1f}",
            "The method's order": expected,
            "Memory": f"{small[1]:.0f} and {large[1]:.0f} MB",
        }
