"""Networks: the heuristics against convolution, and every analysis against simulation."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

import qtools as qt
from benchmarks.trust import CoverageCase, Error, error, values
from qtools._models.network.deadlock_proof import can_deadlock
from qtools._models.network.layout import lay_out
from qtools._models.network.limits import binding, limited

TRIALS = 518

_HEURISTICS = ("linearizer", "reduced", "thesis_first", "thesis_second")
_METRICS = ("circuits.throughput", "circuits.delay")
_WAITS = ("circuits.admission_delay", "circuits.access_delay")
_NOISE = 0.05  # a simulated metric counts if every circuit's interval is narrower
_SCHEMES: dict[str, Callable[[qt.Network], object]] = {
    "acknowledgements on the links": lambda model: model.acknowledgements != "delay",
    "access queue": lambda model: model.access_rate,
    "admission queue or local pools": lambda model: model.admission_queue or model.local_windows,
    "time-outs or copies": lambda model: model.timeout or model.hop_ack_delay,
    "kept lengths": lambda model: model.packet_lengths != "redrawn",
}


def random_network(rng: np.random.Generator) -> qt.Network:
    """A tree of 3 to 8 nodes with a few more links, and 2 to 8 circuits on shortest paths."""
    nodes = int(rng.integers(3, 9))
    ends = {(int(rng.integers(node)), node) for node in range(1, nodes)}
    for _ in range(nodes // 3):
        low, high = sorted(rng.choice(nodes, 2, replace=False).tolist())
        ends.add((low, high))
    load = 10 ** rng.uniform(0.2, 1.3)
    circuits = []
    for _ in range(rng.integers(2, 9)):
        source, destination = rng.choice(nodes, 2, replace=False).tolist()
        window, rate = int(rng.integers(1, 6)), load * rng.uniform(0.5, 1.5)
        circuits.append({"from": source, "to": destination, "window": window, "arrival_rate": rate})
    links = [
        {"from": a, "to": b, "duplex": True, "rate": rng.uniform(5, 20)} for a, b in sorted(ends)
    ]
    return qt.Network(links=links, circuits=circuits, exit_rate=15)


def congested_network(rng: np.random.Generator) -> qt.Network:
    """`random_network` with 4 to 10 buffers and an input limit."""
    ample, buffers = random_network(rng), int(rng.integers(4, 11))
    return ample.replace(buffers=buffers, input_limit=int(rng.integers(1, buffers)))


def varied_network(rng: np.random.Generator) -> qt.Network:
    """`random_network` or one link, with its windows, limits, distances and scheme drawn apart."""

    def pick(**chances: float) -> str:
        return str(rng.choice([*chances], p=[*chances.values()]))

    def between(low: int, high: int) -> int:
        return int(np.exp(rng.uniform(np.log(low), np.log(high + 1))))

    fields = random_network(rng).to_dict()
    circuits, links = fields["circuits"], fields["links"]
    if rng.random() < 0.08:
        fields["links"] = links = [{"from": "0", "to": "1", "duplex": True, "rate": 10.0}]
        fields["circuits"] = circuits = [c | {"from": "0", "to": "1"} for c in circuits[::3]]
    if rng.random() < 0.15:
        for link in links:
            link["rate"] *= 10 ** rng.uniform(0, 2)
    fields |= {"exit_rate": 15 if rng.random() < 0.6 else None, "multipath": rng.random() < 0.15}

    windows = pick(small=0.45, one=0.1, medium=0.17, thousands=0.05, none=0.17, mixed=0.06)
    sizes = {"one": (1, 1), "medium": (5, 40), "thousands": (500, 5000)}
    for circuit in circuits:
        if windows in sizes:
            circuit["window"] = between(*sizes[windows])
        elif windows == "none" or (windows == "mixed" and rng.random() < 0.5):
            del circuit["window"]
    windowed = all("window" in circuit for circuit in circuits)

    sizes = {"tiny": (1, 3), "small": (4, 10), "medium": (11, 60), "thousands": (500, 3000)}
    size = between(*sizes[pick(tiny=0.22, small=0.48, medium=0.23, thousands=0.07)])
    limits = pick(none=0.22, buffers=0.18, input=0.33, queues=0.2, both=0.07)
    if limits in ("buffers", "input", "both"):
        fields["buffers"] = size
    if limits == "input":
        fields["input_limit"] = int(rng.integers(1, max(size, 2)))
    if limits in ("queues", "both"):
        fields["queue_limit"] = size if limits == "queues" else (2 * size + 2) // 3

    distance = pick(none=0.6, ack_delay=0.15, propagation_delay=0.25)
    if distance != "none":
        fields[distance] = 10 ** rng.uniform(-2, 0.7)

    schemes: dict[str, dict[str, Any]] = {
        "standalone": {"acknowledgements": "standalone", "ack_length": rng.uniform(0.02, 0.5)},
        "piggybacked": {"acknowledgements": "piggybacked", "ack_length": rng.uniform(0.02, 0.5)},
        "kept lengths": {"packet_lengths": "exponential"},
        "timeout": {"timeout": rng.uniform(0.05, 1)},
        "hop acknowledgements": {"hop_ack_delay": rng.uniform(0.01, 0.3)},
    }
    if windowed:
        access = {"access_rate": 10 ** rng.uniform(0.5, 2)}
        priority = {"priority_share": rng.uniform(0.1, 0.5)}
        schemes["access queue"] = access
        schemes["admission queue"] = {"admission_queue": True}
        schemes["preemption"] = access | priority | {"preemptive": True}
        schemes["local pools"] = priority | {"local_windows": [between(1, 5), between(1, 5)]}
    scheme = schemes[rng.choice([*schemes])] if rng.random() < 0.35 else {}

    # Offer the busiest link 0.2 to 4 times its capacity; less where nothing would hold it back.
    idle = [{key: c[key] for key in ("from", "to")} | {"arrival_rate": 1e-6} for c in circuits]
    free = {key: fields[key] for key in ("links", "exit_rate", "multipath")}
    busiest = qt.Network(circuits=idle, **free).solve("open").links["utilisation"].max() / 1e-6
    held_back = (windowed or limits != "none") and "admission_queue" not in scheme
    load = np.exp(rng.uniform(np.log(0.2), np.log(4 if held_back else 0.9)))
    saturated = windowed and not scheme and rng.random() < 0.1
    for circuit in circuits:
        rate = load / busiest * rng.uniform(0.5, 1.5)
        circuit["arrival_rate"] = "saturated" if saturated else rate
    return qt.Network(**fields | scheme)


def network(rng: np.random.Generator) -> qt.Network:
    """A `varied_network` that cannot deadlock, so that a simulation can judge it."""
    while can_deadlock(lay_out(drawn := varied_network(rng))):
        pass
    return drawn


def trial(rng: np.random.Generator) -> Iterator[Error]:
    """The heuristics on a network without limits; then a congested network, or a varied one."""
    ample = random_network(rng)
    yield from _compare(ample, _HEURISTICS, ample.solve("convolution"), "unlimited buffers")
    with suppress(qt.UnstableError, qt.ConvergenceError):  # an overload has no true value
        yield from _congested(rng) if rng.random() < 0.4 else _varied(rng)


def _congested(rng: np.random.Generator) -> Iterator[Error]:
    model = congested_network(rng)
    if not can_deadlock(lay_out(model)):
        methods = ("finite_buffer", "convolution", "reduced", "thesis_first")
        metrics = (*_METRICS, "throughput", "delay")
        yield from _compare(model, methods, _simulate(model, rng), "congested", metrics)


def _varied(rng: np.random.Generator) -> Iterator[Error]:
    model = network(rng)
    layout = binding(lay_out(model))
    older = "linearizer" if layout.windowed.any() else "open"
    methods: tuple[str, ...]
    schemes = [regime for regime, used in _SCHEMES.items() if used(model)]
    if schemes:
        methods, regime = (
            ("finite_buffer" if model.packet_lengths != "redrawn" else older,),
            schemes[0],
        )
    elif limited(layout):
        room = min(layout.input_limit.min(), layout.queue_limit.min())
        size = "1 to 3" if room <= 3 else "4 to 60" if room <= 60 else "above 60"
        methods, regime = ("finite_buffer",), f"smallest limit {size}"
    else:
        return  # the default is exact
    true = _simulate(model, rng)
    metrics = tuple(name for name in (*_METRICS, *_WAITS) if name in true._measures())
    yield from _compare(model, methods, true, regime, metrics)


def _simulate(model: qt.Network, rng: np.random.Generator) -> qt.Result:
    seed = int(rng.integers(2**31))
    return model.solve("simulation", seed=seed, precision=0.01, max_events=5_000_000, workers=1)


def _compare(
    model: qt.Network,
    methods: tuple[str, ...],
    true: qt.Result,
    regime: str,
    metrics: tuple[str, ...] = _METRICS,
) -> Iterator[Error]:
    if not true.exact:
        metrics = tuple(
            m for m in metrics if (values(true, f"{m}_ci") < _NOISE * values(true, m)).all()
        )
    for method in methods if metrics else ():
        try:
            result = model.solve(method)
        except (qt.UnstableError, qt.UnsupportedError, qt.TooLargeError, qt.ConvergenceError):
            continue  # a refusal is no answer, so it has no error
        for metric in metrics:
            yield error(result, true, metric, regime)._replace(warned=bool(result._doubts))


_AMPLE = qt.load("five_node").replace(buffers=None, input_limit=None)
_ONE_NODE = qt.Network(
    link_rate=10,
    arrival_rate=12,
    buffers=8,
    circuits=[{"route": ["A", "B"]}, {"route": ["A", "C"], "arrival_rate": 6}],
)

COVERAGE = [
    CoverageCase("windows, moderate load", _AMPLE.replace(arrival_rate=3), "convolution", _METRICS),
    CoverageCase("windows, saturated", _AMPLE.replace(arrival_rate=30), "convolution", _METRICS),
    CoverageCase(
        "no windows, bottleneck at 0.85",
        _AMPLE.replace(window=None, arrival_rate=4.25),
        "open",
        ("delay", "circuits.throughput"),
        precision=0.05,
    ),
    CoverageCase("one overloaded node", _ONE_NODE, "open", _METRICS),
]
