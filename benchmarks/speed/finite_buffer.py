"""`finite_buffer` against simulating the same network to 1%, and its growth with the circuits."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import qtools as qt
from benchmarks.speed.timing import duration, require, timed


def sparse(circuits: int) -> qt.Network:
    """A circuit from each node of a line, over two to five hops that each go 1 or 7 nodes on."""
    rng = np.random.default_rng(1)
    steps = [[start, *rng.choice([1, 7], rng.integers(2, 6))] for start in range(circuits)]
    routes = [{"route": np.cumsum(route).tolist()} for route in steps]
    return qt.Network(
        link_rate=10, arrival_rate=2, window=3, buffers=8, input_limit=3, circuits=routes
    )


def measure() -> Iterator[dict[str, object]]:
    """CPU time, with the compiled code loaded and the verdict on deadlock known to both."""
    networks = {
        "Five nodes": qt.load("five_node"),
        "Abilene": qt.load("abilene"),
        **{f"{count:,} sparse circuits": sparse(count) for count in (20, 200, 2000)},
    }
    for name, network in networks.items():
        analyse = partial(network.solve, "finite_buffer")
        analyse()
        seconds, analysed = timed(analyse, repeats=9)
        row = {"Network": name, "`finite_buffer`": duration(seconds)}
        row["Per circuit"] = duration(seconds / len(network.circuits))
        row |= {"Simulation": "", "Ratio": ""}
        if len(network.circuits) <= 200:
            simulate = partial(network.solve, "simulation", workers=1)
            simulate(precision=0.2)
            slow, simulated = timed(partial(simulate, precision=0.01), repeats=3)
            ratio = analysed.summary["throughput"] / simulated.summary["throughput"]
            require(abs(ratio - 1) < 0.05, f"the throughput of {name}")
            row |= {"Simulation": duration(slow), "Ratio": f"{slow / seconds:.0f}"}
        yield dict(row)
