"""How near `tune` comes to exhaustive search: `python benchmarks/tuning.py [NETWORKS] [SEED]`.

On small networks with 2 or 3 buffers, `finite_buffer` ranks a grid of every safe setting, and the
best of them are simulated beside the advice. On long paths, the grid is solved exactly.
"""

import itertools
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import qtools as qt
from qtools._models.network.deadlock_proof import can_deadlock
from qtools._models.network.layout import lay_out

WINDOWS = (1, 2, 3, 5, 16)
SIMULATED = 12  # of the best settings that perform unlike each other
ROUTES = ("AB", "BA", "ABC", "CBA", "BC", "CB", "ABD", "DBC", "BD", "DBA")


def small_network(rng: np.random.Generator) -> qt.Network:
    """Three circuits on a star of four nodes."""
    routes = rng.choice(ROUTES, 3, replace=False)
    return qt.Network(
        circuits=[{"route": list(r), "arrival_rate": round(rng.uniform(3, 15))} for r in routes],
        link_rate=10,
        exit_rate=rng.choice([10, 20]),
        buffers=rng.choice([2, 3]),
        ack_delay=rng.choice([0, 0.1, 0.4]),
    )


def long_path(rng: np.random.Generator) -> qt.Network:
    """Two circuits of unequal length that share a link."""
    delays = rng.uniform(0.002, 0.02, 3)
    return qt.Network(
        links=[
            {"from": a, "to": b, "propagation_delay": delay}
            for (a, b), delay in zip(("AB", "DB", "BC"), delays, strict=True)
        ],
        circuits=[
            {"route": list(r), "arrival_rate": rng.uniform(1e3, 5e3)} for r in ("ABC", "DBC")
        ],
        link_rate=4000,
    )


def safe_settings(network: qt.Network, windows: Any) -> Iterator[qt.Network]:
    """The network with each of the `windows` and input limits that cannot deadlock."""
    axes = {f"circuits.{c + 1}.window": windows for c in range(len(network.circuits))}
    for circuit in network.circuits if network.buffers else ():
        assert circuit.route
        axes[f"nodes.{circuit.route[0]}.input_limit"] = range(1, (network.buffers or 0) + 1)
    for values in itertools.product(*axes.values()):
        model = network.replace(**dict(zip(axes, values, strict=True)))
        if not can_deadlock(lay_out(model)):
            yield model


def totals(model: qt.Network, method: str) -> dict[str, float]:
    """The summary, with zeros if there is no steady state."""
    options: Any = {"seed": 99, "precision": 0.005, "max_events": 4e6, "metrics": ["power"]}
    try:
        return model.solve(method, **options).summary
    except qt.QtoolsError:
        return {"power": 0.0, "throughput": 0.0, "delay": np.inf}


def report(label: str, found: float, best: float, seconds: float) -> None:
    """One line of the outcome."""
    print(f"{label:28} {100 * (found / best - 1):+6.1f}%   {seconds:5.1f} s", flush=True)


def advice(network: qt.Network, **goal: Any) -> tuple[qt.Network, float]:
    """The tuned network, and the CPU seconds that it took."""
    began = time.process_time()
    return network.tune(**goal).model, time.process_time() - began


def main(count: int = 6, seed: int = 1) -> None:
    """Print each case's gap to the best of the grid; a positive one beats the grid."""
    rng = np.random.default_rng(seed)
    for number in range(count):
        network, goal = small_network(rng), ("power", "power", "throughput")[number % 3]
        grid = [(totals(m, "finite_buffer"), m) for m in safe_settings(network, WINDOWS)]
        unlike = {
            tuple(np.round(np.log([found["throughput"], found["delay"]]) / 0.02)): model
            for found, model in sorted(grid, key=lambda pair: -pair[0][goal])
            if found[goal]
        }
        tuned, seconds = advice(network, goal=goal)
        if unlike:
            best = max(totals(m, "simulation")[goal] for m in [*unlike.values()][:SIMULATED])
            report(f"small {number + 1}, {goal}", totals(tuned, "simulation")[goal], best, seconds)
    for number in range(count // 2):
        network = long_path(rng)
        windows = np.unique(np.geomspace(1, 400, 22).round().astype(int)).tolist()
        solved = [totals(model, "convolution") for model in safe_settings(network, windows)]
        tuned, seconds = advice(network)
        best = max(found["power"] for found in solved)
        report(f"long {number + 1}, power", totals(tuned, "convolution")["power"], best, seconds)
        bound = float(np.median([found["delay"] for found in solved]))
        tuned, seconds = advice(network, max_delay=bound)
        best = max(found["throughput"] for found in solved if found["delay"] <= bound)
        found = totals(tuned, "convolution")["throughput"]
        report(f"long {number + 1}, bounded", found, best, seconds)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
