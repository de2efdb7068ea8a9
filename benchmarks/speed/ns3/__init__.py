"""The same networks in qtools and in ns-3, on one core. A gap is the largest over the circuits."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import qtools as qt
from benchmarks.speed.timing import in_turn, require
from qtools._models.network.layout import lay_out

METRICS = ["throughput", "loss", "delay", "delay_p50", "delay_p95", "delay_p99"]
LIBRARIES = ["core", "network", "internet", "point-to-point"]
PACKETS = 1_000_000  # offered in ns-3's run, which then knows a loss of 0.1 to about 1%
EVENTS = 81_920_000  # of ours


def star(links: list[tuple[float, float]], circuits: list[dict], **fields: object) -> qt.Network:
    """Nodes 0, 2 and 3 around node 1. A link is (Mbit/s, milliseconds)."""
    entries = [
        {
            "from": leaf,
            "to": 1,
            "duplex": True,
            "rate": 1e6 * rate,
            "propagation_delay": delay / 1e3,
        }
        for leaf, (rate, delay) in zip([0, 2, 3], links, strict=True)
    ]
    ends = [{"from": a, "to": b} for a, b in [(0, 2), (3, 2), (0, 3)]]
    circuits = [pair | circuit for pair, circuit in zip(ends, circuits, strict=False)]
    return qt.Network(links=entries, circuits=circuits, packet_lengths="constant", **fields)


NETWORKS = {
    "Two windows and an open circuit": star(
        [(20, 0), (10, 0), (20, 0)],
        [{"window": 4}, {"window": 6}, {}],
        packet_bits=8000,
        arrival_rate=600,
    ),
    "Drop tail": star(
        [(20, 1), (10, 5), (20, 2)],
        [{"packet_bits": 12000, "arrival_rate": 600}, {"packet_bits": 3200, "arrival_rate": 1100}],
        when_full="drop",
        queue_limit=12,
    ),
    "Long-haul windows": star(
        [(20, 4), (10, 12), (20, 2)],
        [
            {"packet_bits": 12000, "arrival_rate": 600, "window": 20},
            {"packet_bits": 4000, "arrival_rate": 700, "window": 30},
        ],
    ),
    "On and off": star(
        [(50, 1), (10, 3), (50, 1)],
        [{"packet_bits": 9600, "on_time": 0.01, "off_time": 0.03}, {"packet_bits": 1600}],
        arrival_rate=500,
        when_full="drop",
        queue_limit=40,
    ),
}


def build(folder: Path) -> Path | None:
    """The compiled program, or None if ns-3 is not installed."""
    program, source = folder / "network", Path(__file__).with_name("network.cc")
    command = ["g++", "-O2", "-std=c++17", source, "-o", program]
    command += [f"-lns3-{name}" for name in LIBRARIES]
    if shutil.which("g++") and subprocess.run(command, capture_output=True).returncode == 0:
        return program
    print("ns-3 is not installed; docs/performance.md lists its packages.", file=sys.stderr)
    return None


def in_ns3(program: Path, network: qt.Network) -> tuple[pd.DataFrame, float]:
    """The circuits' metrics, and the number of transmissions."""
    layout = lay_out(network)
    seconds = PACKETS / layout.arrival_rate.sum()
    rows = [[len(layout.node_names), len(network.links), len(network.circuits), 1, seconds, 1]]
    for link in network.links:
        limit = network.queue_limit or 10**6
        rows.append([link.source, link.destination, link.rate, link.propagation_delay, limit])
    for c, circuit in enumerate(network.circuits):
        size = round(layout.packet_bits * layout.packet_length[c] / 8)
        source = [size, layout.arrival_rate[c], layout.population[c], layout.route_return[c]]
        bursts = [layout.on_time[c], layout.off_time[c]]
        rows.append([circuit.source, circuit.destination, *source, *bursts])
    text = "\n".join(" ".join(map(str, row)) for row in rows)
    printed = subprocess.run([program], input=text, capture_output=True, text=True, check=True)
    found = pd.DataFrame(np.loadtxt(printed.stdout.splitlines(), ndmin=2), columns=METRICS)
    # A packet that is dropped has crossed the first of its two links.
    sent = found["throughput"] * (2 + found["loss"] / (1 - found["loss"]) * ~layout.windowed)
    return found, sent.sum() * (1 + seconds)


def measure() -> Iterator[dict[str, object]]:
    with tempfile.TemporaryDirectory() as folder:
        program = build(Path(folder))
        for name, network in NETWORKS.items() if program else ():
            simulate = partial(network.solve, "simulation", precision=1e-9, workers=1)
            simulate(max_events=1e6)  # loads or compiles the kernel
            jobs = [partial(simulate, max_events=EVENTS), partial(in_ns3, program, network)]
            (seconds, ours), (their_seconds, (theirs, sent)) = in_turn(jobs, rounds=3)
            gaps = ours.circuits[METRICS].reset_index(drop=True) - theirs
            relative = (gaps / theirs).drop(columns="loss").abs().max()
            require(relative.max() < 0.05, f"{name}: {relative.idxmax()} differs")
            speed = ours.details["transmissions"] / seconds
            yield {
                "Network": name,
                "Throughput": f"{relative['throughput']:.1%}",
                "Loss (points)": f"{100 * gaps['loss'].abs().max():.2f}",
                "Delay": f"{relative['delay']:.1%}",
                "Percentiles": f"{relative.filter(like='delay_p').max():.1%}",
                "Transmissions per CPU second": f"{speed / 1e6:.1f} million",
                "In ns-3": f"{round(sent / their_seconds, -3):,.0f}",
                "Times faster": f"{speed / (sent / their_seconds):.0f}",
            }
