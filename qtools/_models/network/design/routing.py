"""The best route for one more circuit (Lam and Wong, section 2.7).

The present traffic is taken as open flows at the rates that the network carries, and the new
circuit as a closed chain of one packet. A link with capacity c and spare capacity s delays that
packet by 1 / s, and weighs c / s^2 in eq. 2.34, the increase in the network's mean delay. Its
propagation delay adds to both, and counts again in the token's way back.
"""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Generic, NamedTuple

import networkx as nx

from qtools._errors import InputError, TooLargeError, UnstableError, UnsupportedError, unknown
from qtools._models.arguments import positive
from qtools._models.network.description import AnyNetwork, NetworkDescription
from qtools._models.network.description.entries import SATURATED
from qtools._models.network.description.topology import link_name
from qtools._models.network.design.support import ROUTE_CIRCUIT
from qtools._models.network.layout import UNLIMITED, lay_out
from qtools._models.network.methods import METHODS

_MOST_STEPS = 1_000_000


@dataclass(frozen=True)
class NewRoute(Generic[AnyNetwork]):
    """A route, what the mixed model predicts for it, and the `network` with the circuit added.

    `delay` (s) and `throughput` (packets/s) are the new circuit's. `increase` (s) is what it adds
    to the mean delay of all packets; a quick circuit can make that negative.
    """

    route: tuple[str, ...]
    delay: float
    throughput: float
    increase: float
    warnings: tuple[str, ...]
    network: AnyNetwork = field(repr=False)


class _Path(NamedTuple):
    """`trip` is the `delay`, and the propagation delay of the way back."""

    nodes: tuple[str, ...]
    delay: float
    weight: float
    trip: float

    def extended(self, node: str, link: dict[str, float]) -> "_Path":
        sums = (self.delay + link["delay"], self.weight + link["weight"], self.trip + link["trip"])
        return _Path((*self.nodes, node), *sums)


class _Traffic(NamedTuple):
    """The present throughput and mean delay, and the new token's time off the links."""

    throughput: float
    delay: float
    away: float

    def increase(self, path: _Path) -> float:
        """Eq. 2.34."""
        return (path.weight - self.delay) / (self.throughput * (self.away + path.trip) + 1)


def route_circuit(
    network: NetworkDescription,
    source: str,
    destination: str,
    arrival_rate: float | str,
    *,
    ack_delay: float | str = 0.0,
    max_delay: float | str | None = None,
    max_increase: float | str | None = None,
) -> NewRoute[Any]:
    """Solve problem 2.35 (with `max_delay`, or no bound) or 2.36 (with `max_increase`)."""
    ROUTE_CIRCUIT.require_support(network)
    max_delay, max_increase = _bound("max_delay", max_delay), _bound("max_increase", max_increase)
    if max_delay is not None and max_increase is not None:
        raise InputError(
            "max_delay and max_increase each bound what the other minimizes. Give one."
        )
    topology = network._topology
    source, destination = str(source), str(destination)
    for end in (source, destination):
        if end not in topology.nodes:
            raise InputError(unknown("node", end, topology.nodes))
    if source == destination:
        raise InputError(f"source and destination are both {source!r}. Give two different nodes.")
    fields = network.to_dict()
    label = next(n for i in range(20_002) if (n := f"new{i or ''}") not in topology.circuits)
    circuit = {"name": label, "window": 1, "arrival_rate": arrival_rate, "ack_delay": ack_delay}
    packet_bits = lay_out(network).packet_bits
    if packet_bits != network.packet_bits:  # the circuits state their common length themselves
        circuit["packet_bits"] = packet_bits
    alone = [{**circuit, "route": ["a", "b"]}]
    checked = NetworkDescription(link_rate=1, packet_bits=packet_bits, circuits=alone).circuits[0]

    graph, start, throughput, delay, warnings = _present_load(network, source, destination)
    if not nx.has_path(graph, source, destination):
        raise InputError(f"no path leads from {source!r} to {destination!r}. Links are one-way.")
    offered = network._setting(checked, "arrival_rate")
    away = (0 if offered == SATURATED else 1 / offered) + network._setting(checked, "ack_delay")
    traffic = _Traffic(throughput, delay, away)
    best = _Search(graph, destination, traffic, max_delay, max_increase).best(start)
    if best is None:
        quickest = start.delay + nx.shortest_path_length(graph, source, destination, "delay")
        raise InputError(
            f"max_delay = {max_delay:g}: no route is that quick; the best takes {quickest:.6g} s. "
            "Raise it."
            if max_delay is not None
            else f"max_increase = {max_increase:g}: every route adds more. Raise it, or leave it "
            "out to find the least."
        )
    fields["circuits"].append({**circuit, "route": best.nodes})
    return NewRoute(
        route=best.nodes,
        delay=best.delay,
        throughput=1 / (away + best.trip),
        increase=traffic.increase(best),
        warnings=warnings,
        network=type(network)(**fields),
    )


def _bound(name: str, bound: float | str | None) -> float | None:
    """A bound in seconds. Unlike other times it may be negative, as an increase can be."""
    if isinstance(bound, str):
        sign = -1 if bound.lstrip().startswith("-") else 1
        return sign * positive(name, bound.lstrip().removeprefix("-"), "seconds")
    if bound is not None and not (isinstance(bound, Real) and math.isfinite(bound)):
        raise InputError(f"{name} = {bound!r}: should be a finite number of seconds.")
    return bound


def _present_load(
    network: NetworkDescription, source: str, destination: str
) -> tuple[nx.DiGraph, _Path, float, float, tuple[str, ...]]:
    """The weighted links, the path of no links, the traffic's rate and open delay, and warnings."""
    topology, layout = network._topology, lay_out(network)
    try:
        result = METHODS.analyse(network)
    except UnsupportedError:
        result = METHODS.solve(network)
    utilisations = result.links["utilisation"].to_dict()
    for name, utilisation in utilisations.items():
        if utilisation >= 1 - 1e-9:
            raise UnstableError(
                f"links.{name} is always busy, so its traffic cannot be taken as open. "
                "Lower the windows or arrival rates, or raise its rate."
            )

    def terms(name: str, capacity: float, out: float = 0, back: float = 0) -> dict[str, float]:
        spare = capacity * (1 - utilisations.get(name, 0.0))
        delay = 1 / spare + out
        return {"delay": delay, "weight": capacity / spare / spare + out, "trip": delay + back}

    graph = nx.DiGraph()
    graph.add_nodes_from(topology.nodes)
    flight = dict(zip(topology.links, layout.propagation_delay.tolist(), strict=False))
    for ends, capacity in zip(topology.links, layout.queue_rate.tolist(), strict=False):
        way_back = ends if network.acknowledgements == "delay" else ends[::-1]
        back = flight.get(way_back, network.propagation_delay)
        graph.add_edge(*ends, **terms(link_name(ends), capacity, flight[ends], back))
    start = _Path((source,), 0.0, 0.0, 0.0)
    entry = next((node for node in network.nodes if node.name == destination), None)
    if exit_rate := network._setting(entry, "exit_rate"):
        capacity = exit_rate / (layout.packet_bits or 1.0)
        start = _Path((source,), **terms(f"{destination} exit", capacity))

    throughput = result.summary["throughput"]
    in_flight = float(result.links["throughput"].to_numpy() @ layout.propagation_delay)
    delay = (sum(busy / (1 - busy) for busy in utilisations.values()) + in_flight) / throughput
    warnings = result.warnings
    if min(layout.buffers.min(), layout.queue_limit.min()) < UNLIMITED:
        warnings += (
            "The route allows for the present refusals, but not for the blocking that the "
            "new circuit meets or causes. Solve the new network to see those.",
        )
    return graph, start, throughput, delay, warnings


class _Search:
    """Depth-first branch and bound over the routes without loops.

    Eq. 2.34 is a ratio, but "increase < limit" is a bound on the sum over the links of
    weight - limit * throughput * trip. Where that is negative, a detour pays, by slowing the new
    circuit; so no shortest-path algorithm solves the problem alone, but they bound the search.
    """

    def __init__(
        self,
        graph: nx.DiGraph,
        destination: str,
        traffic: _Traffic,
        max_delay: float | None,
        max_increase: float | None,
    ) -> None:
        self._graph, self._destination, self._traffic = graph, destination, traffic
        self._backward = graph.reverse(copy=False)
        self._least_delay = self._distances("delay")
        self._least_weight = self._distances("weight")
        self._trip_per_delay = max(
            link["trip"] / link["delay"] for _, _, link in graph.edges(data=True)
        )
        self._minimize_delay = max_increase is not None
        self._delay_limit = math.inf if max_delay is None else max_delay
        self._increase_limit = math.inf
        if max_increase is not None:
            self._limit_increase(max_increase)

    def best(self, start: _Path) -> _Path | None:
        best, pending, steps = None, [start], 0
        guide = self._least_delay if self._minimize_delay else self._least_weight
        key = "delay" if self._minimize_delay else "weight"
        while pending:
            path = pending.pop()
            if not self._promising(path):
                continue
            if path.nodes[-1] == self._destination:
                if self._traffic.increase(path) < self._increase_limit:
                    best = path
                    if self._minimize_delay:
                        self._delay_limit = path.delay
                    else:
                        self._limit_increase(self._traffic.increase(path))
                        steps += len(self._graph.edges)
                continue
            longer = [
                path.extended(node, link)
                for node, link in self._graph[path.nodes[-1]].items()
                if node in guide and node not in path.nodes
            ]
            pending += sorted(longer, key=lambda p: -getattr(p, key) - guide[p.nodes[-1]])
            steps += 1 + len(longer) * (1 + len(path.nodes) // 20)
            if steps > _MOST_STEPS:
                raise TooLargeError(
                    f"the search for a route passed {_MOST_STEPS:,} steps: very many detours "
                    "slow the new circuit enough to qualify. Give a small max_delay."
                )
        return best

    def _promising(self, path: _Path) -> bool:
        """Whether some continuation of `path` might be within both limits."""
        node, traffic = path.nodes[-1], self._traffic
        if path.delay + self._least_delay[node] >= self._delay_limit:
            return False
        if self._increase_limit == math.inf:
            return True
        price = self._increase_limit * traffic.throughput
        rest = self._least_net[node] + self._detours
        if price > 0:
            longest = self._trip_per_delay * (self._delay_limit - path.delay)
            rest = max(rest, self._least_weight[node] - price * longest)
        allowed = traffic.delay + price * traffic.away + self._increase_limit
        return path.weight - price * path.trip + rest < allowed

    def _limit_increase(self, limit: float) -> None:
        price = limit * self._traffic.throughput

        def net(link: dict[str, float]) -> float:
            return link["weight"] - price * link["trip"]

        self._increase_limit = limit
        self._least_net = self._distances(lambda _, __, link: max(net(link), 0.0))
        self._detours = sum(min([0.0, *map(net, out.values())]) for out in self._graph.adj.values())

    def _distances(self, weight: object) -> dict[str, float]:
        return nx.shortest_path_length(self._backward, self._destination, weight=weight)
