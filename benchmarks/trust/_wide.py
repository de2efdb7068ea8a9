"""Random models of each kind that has an approximation, drawn from its corners too."""

from collections.abc import Callable

import numpy as np

import qtools as qt
from benchmarks.trust.network import network

_Rng = np.random.Generator


def polling_ring(rng: _Rng) -> qt.Model:
    """2 to 12 stations at 2% to 90% of capacity; rates and times each span up to 300 to 1."""
    count = int(rng.integers(2, 13))
    rates, means = (rng.choice([1.0, 1.5, 10, 300]) ** -rng.random(count) for _ in range(2))
    rates[0] *= 0.9  # equal stations have an exact answer
    hop = _between(rng, 1e-3, 3) * means.mean()
    rates *= _between(rng, 0.02, 0.9) / (rates @ means + rates.max() * count * hop)
    return qt.PollingRing(
        arrival_rates=rates,
        service=[_duration(rng, mean) for mean in means],
        switchover=_duration(rng, hop),
    )


def two_layer_lan(rng: _Rng) -> qt.Model:
    """1 to 9 connections with windows of 1 to 100, whose stations take 0.03 to 100 frame times.

    Each scheme of acknowledgement, priority and service appears.
    """
    slowness, widest = _between(rng, 0.05, 60), rng.choice([1, 2, 4, 12, 100])
    priorities = rng.random() < 0.25
    stations, connections = [], []
    for _ in range(rng.integers(1, 4)):
        group = np.arange(rng.integers(2, 4)) + len(stations)
        for name in group:
            station = {"name": name, "transport_time": slowness * _between(rng, 0.6, 1.7)}
            station["server"] = rng.random() < 0.2
            if priorities:
                station["ack_priority"] = rng.choice(["none", "preemptive", "nonpreemptive"])
                station["ack_transport_time"] = station["transport_time"] * rng.uniform(0.1, 1)
            stations.append(station)
        for _ in range(rng.integers(1, 3 if widest > 12 else 4)):
            source, destination = rng.choice(group, 2, replace=False)
            connections.append(
                {
                    "name": len(connections),
                    "from": source,
                    "to": destination,
                    "window": rng.integers(1, widest + 1),
                    "acknowledgement": rng.choice(["explicit", "piggybacked"], p=[0.6, 0.4]),
                    "application_time": slowness * _between(rng, 0.1, 100),
                    "transmission_time": _duration(rng, _between(rng, 0.2, 5)),
                }
            )
    return qt.TwoLayerLan(
        stations=stations,
        connections=connections,
        llc_time=rng.choice([0, 0.2 * slowness]),
        ack_transmission_time=_duration(rng, _between(rng, 0.02, 1)),
        switchover=_duration(rng, _between(rng, 1e-3, 1)),
    )


def bridge_ring(rng: _Rng) -> qt.Model:
    """13 to 60 equal terminals, too many for the exact chain, and a bridge load of 0.01 to 1.2."""
    ring = _ring(rng, int(rng.integers(13, 61)))
    load = _between(rng, 0.01, 1.2 if ring["bridge_buffer"] < 8 else 0.9)
    return qt.BridgeRing(**ring, bridge_rate=load / ring["bridge_transmission_time"])


def two_rings(rng: _Rng) -> qt.Model:
    """Equal or unequal rings of 1 to 12 terminals, with 2% to all of their traffic crossing."""
    first, second = (
        {**_ring(rng, int(rng.integers(1, 13))), "external_fraction": _between(rng, 0.02, 1)}
        for _ in range(2)
    )
    return qt.TwoRings(**first, second_ring=second if rng.random() < 0.5 else {})


def _ring(rng: _Rng, terminals: int) -> dict[str, float]:
    """Terminals that offer a load of 0.03 to 2, a round trip of 0.01 to 10, 1 to 1,000 buffers."""
    return {
        "terminals": terminals,
        "terminal_rates": _between(rng, 0.03, 2) / terminals,
        "transmission_time": 1.0,
        "walk_time": _between(rng, 0.01, 10) / (terminals + 1),
        "bridge_transmission_time": _between(rng, 0.1, 5),
        "bridge_buffer": int(rng.choice([1, 2, 3, 5, 10, 50, 1000])),
    }


def window_circuit(rng: _Rng) -> qt.Model:
    """8 to 30 queues and windows of 20 to 2,000, mostly too large for the exact chain."""
    window = int(_between(rng, 20, 2000))
    return qt.WindowCircuit(
        service_times=rng.choice([1.05, 2, 5, 30]) ** rng.uniform(-1, 1, rng.integers(8, 31)),
        window=window,
        buffer=int(_between(rng, 1, min(window, 200))),
        detection=str(rng.choice(["nack", "immediate"])),
    )


def homogeneous_network(rng: _Rng) -> qt.Model:
    """2 to 200 buffers, link loads of 0.05 to 1.2, and timers of up to 30 transmission times."""
    channels, hops = int(rng.integers(1, 5)), _between(rng, 1, 8)
    buffers = int(_between(rng, 2, 200))
    rate = rng.uniform(0.05, 1.2) * channels / hops
    return qt.HomogeneousNetwork(
        arrival_rate=rate,
        link_rate=1,
        channels=channels,
        mean_hops=hops,
        buffers=buffers,
        input_limit=int(_between(rng, 1, buffers)) if rng.random() < 0.7 else None,
        processor_rate=rate * (1 + hops) * _between(rng, 1, 10) if rng.random() < 0.3 else None,
        timeout=_between(rng, 0.03, 30),
        hop_ack_delay=_between(rng, 0.01, 10),
        error_probability=rng.choice([0, 0.01, 0.2]),
        nodes=int(rng.integers(channels + 1, 13)),
    )


def product_form(rng: _Rng, chains: int = 14) -> qt.Model:
    """Chains of 3 to 30 that share 2 to 8 stations, too many for an exact method.

    Demands span up to 100 to 1, and a third of the models have several servers at a station.
    """
    stations, spread = int(rng.integers(2, 9)), rng.choice([1.5, 10, 100])
    servers = rng.choice([1, 2, 4, 16], stations) if rng.random() < 1 / 3 else [1] * stations
    think_time, largest = _between(rng, 0.1, 30) * chains, rng.choice([5, 10, 30])
    return qt.ProductForm(
        stations=[{"servers": count} for count in servers],
        chains=[
            {
                "population": rng.integers(3 if chains > 4 else 1, largest + 1),
                "think_time": think_time * rng.uniform(0.3, 1.7),
                "demands": {m + 1: servers[m] * spread ** -rng.random() for m in range(stations)},
            }
            for _ in range(chains)
        ],
    )


def _between(rng: _Rng, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return float(low * (high / low) ** rng.random())


def _duration(rng: _Rng, mean: float) -> dict[str, object]:
    shape = str(rng.choice(["constant", "exponential", "erlang"]))
    return {"distribution": shape, "mean": mean, **({"stages": 3} if shape == "erlang" else {})}


DRAWS: dict[str, Callable[[_Rng], qt.Model]] = {
    draw.__name__: draw
    for draw in [
        network,
        polling_ring,
        two_layer_lan,
        bridge_ring,
        two_rings,
        window_circuit,
        homogeneous_network,
        product_form,
    ]
}
