"""Typical and large jobs, in CPU time, with the compiled code loaded and planning included."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import qtools as qt
from benchmarks.speed.timing import duration, require, timed
from qtools.study.lam_wong import random_network


def curve(model: qt.Model, **parameters: object) -> None:
    statuses = qt.sweep(model, workers=1, **parameters)["status"]
    require((statuses == "ok").all(), f"a point of {model.kind} was not solved")


def sparse(circuits: int, seed: int, **fields: object) -> qt.Network:
    """A network with as many nodes as circuits, and routes of at most five hops."""
    links = round(1.4 * circuits)
    return random_network(circuits, links, circuits, seed, max_hops=5).replace(**fields)


def fat_tree(ports: int, **fields: object) -> qt.Network:
    """Three layers of switches with ports^3 / 4 hosts. Each sends to its peer in the next pod."""
    half, pods = range(ports // 2), range(ports)
    hosts = [(pod, edge, host) for pod in pods for edge in half for host in half]
    cables = [(f"host{p}.{e}.{h}", f"edge{p}.{e}") for p, e, h in hosts]
    cables += [(f"edge{p}.{e}", f"middle{p}.{m}") for p, e, m in hosts]
    cables += [(f"middle{p}.{m}", f"core{m}.{c}") for p, m, c in hosts]
    return qt.Network(
        links=[{"from": a, "to": b, "duplex": True} for a, b in cables],
        circuits=[
            {"from": f"host{p}.{e}.{h}", "to": f"host{(p + 1) % ports}.{e}.{h}"}
            for p, e, h in hosts
        ],
        link_rate="10 Gbit/s",
        packet_bits="1500 B",
        arrival_rate="6 Gbit/s",
        propagation_delay="1 us",
        multipath=True,
        **fields,
    )


def rare_drop(seed: int) -> None:
    """An M/M/1/35 queue at load 0.7, behind another link."""
    limited = [{"from": "B", "to": "C", "queue_limit": 35}]
    route = [{"route": ["A", "B", "C"]}]
    network = qt.Network(
        link_rate=1, arrival_rate=0.7, when_full="drop", links=limited, circuits=route
    )
    result = network.solve("simulation", metrics=["loss"], precision=0.1, seed=seed, workers=1)
    exact = 0.3 * 0.7**35 / (1 - 0.7**36)
    require(not result.warnings and abs(result.summary["loss"] / exact - 1) < 0.2, "the rare drop")


def measure() -> Iterator[dict[str, object]]:
    """Each job takes a seed, so that a timed call finds no plan or verdict of an earlier one."""
    seeds = (1, 2)
    few = {seed: random_network(26, 32, 32, seed) for seed in seeds}
    many, most = ({seed: sparse(count, seed) for seed in seeds} for count in (100, 1000))
    limits = {"buffers": 12, "input_limit": 6, "arrival_rate": 2}
    finite, unjudged = (
        {seed: sparse(100, seed + shift, **limits) for seed in seeds} for shift in (0, 2)
    )
    jobs: dict[str, Callable[[int], object]] = {
        "Five-node load curve, 50 points, `convolution`": lambda _: curve(
            qt.load("five_node"), arrival_rate=np.linspace(1, 50, 50), method="convolution"
        ),
        "`convolution`, 32 sparse circuits": lambda seed: few[seed].solve("convolution"),
        "`convolution`, 100 sparse circuits": lambda seed: many[seed].solve("convolution"),
        "`reduced`, 100 circuits, finite buffers": lambda seed: finite[seed].solve("reduced"),
        "`linearizer`, 1,000 circuits": lambda seed: most[seed].solve("linearizer"),
        "Deadlock verdict, 100 circuits": lambda seed: unjudged[seed].deadlock(),
        "Policy iteration, 40 buffers": lambda _: (
            qt.load("dynamic_control").replace(buffers=40).solve()
        ),
        "Two-layer LAN, Model 5, 20 windows": lambda _: curve(
            qt.load("lan_ack_priority"), window=range(2, 41, 2), method="mva"
        ),
        "Bridge, `exact`, 8 terminals, 20 loads": lambda _: curve(
            qt.load("bridge_ring"), bridge_rate=np.linspace(0.05, 0.9, 20), method="exact"
        ),
        "Two rings, `simplified`, 20 points": lambda _: curve(
            qt.load("two_rings"), external_fraction=np.linspace(0.05, 1, 20), method="simplified"
        ),
        "Two rings, `detailed`, 20 points": lambda _: curve(
            qt.load("two_rings"), external_fraction=np.linspace(0.05, 1, 20), method="detailed"
        ),
        "Fat tree of 128 hosts, multipath, `solve()`": lambda _: fat_tree(8).solve(workers=1),
        "The same with 8 places a port, `solve()`": lambda _: fat_tree(8, queue_limit=8).solve(
            workers=1
        ),
        "A drop probability of 1.1e-6, simulated to 10%": rare_drop,
        "Tuning Abilene, 132 circuits, simulations included": lambda seed: qt.load("abilene").tune(
            seed=seed, workers=1
        ),
    }
    for name, job in jobs.items():
        job(1)
        yield {"Job": name, "Time": duration(timed(partial(job, 2))[0])}
