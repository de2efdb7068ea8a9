"""The best route for one more circuit (Lam and Wong, section 2.7).

The present traffic is taken as open flows at the rates that the network carries, and the new
circuit as a closed chain of one packet. A link with capacity c and spare capacity s delays that
packet by 1 / s, and weighs c / s^2 in eq. 2.34, the increase in the network's mean delay.
"""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Generic, NamedTuple

import networkx as nx

from qtools._errors import InputError, TooLargeError, UnstableError, unknown
from qtools._models.network.description import AnyNetwork, NetworkDescription
from qtools._models.network.description.topology import link_name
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
    nodes: tuple[str, ...]
    delay: float
    weight: float


class _Traffic(NamedTuple):
    """The present throughput and mean delay, and the new token's time off the links."""

    throughput: float
    delay: float
    away: float

    def increase(self, path: _Path) -> float:
        """Eq. 2.34."""
        return (path.weight - self.delay) / (self.throughput * (self.away + path.delay) + 1)


def route_circuit(
    network: NetworkDescription,
    source: str,
    destination: str,
    arrival_rate: float,
    *,
    ack_delay: float = 0.0,
    max_delay: float | None = None,
    max_increase: float | None = None,
) -> NewRoute[Any]:
    """Solve problem 2.35 (with `max_delay`, or no bound) or 2.36 (with `max_increase`)."""
    for name, bound in [("max_delay", max_delay), ("max_increase", max_increase)]:
        if bound is not None and not (isinstance(bound, Real) and math.isfinite(bound)):
            raise InputError(f"{name} = {bound!r}: should be a finite number of seconds.")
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
    checked = NetworkDescription(link_rate=1, circuits=[{**circuit, "route": ["a", "b"]}]).circuits[
        0
    ]

    graph, start, throughput, delay, warnings = _present_load(network, source, destination)
    if not nx.has_path(graph, source, destination):
        raise InputError(f"no path leads from {source!r} to {destination!r}. Links are one-way.")
    away = 1 / network._setting(checked, "arrival_rate") + network._setting(checked, "ack_delay")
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
        throughput=1 / (away + best.delay),
        increase=traffic.increase(best),
        warnings=warnings,
        network=type(network)(**fields),
    )


def _present_load(
    network: NetworkDescription, source: str, destination: str
) -> tuple[nx.DiGraph, _Path, float, float, tuple[str, ...]]:
    """The weighted links, the path of no links, the traffic's rate and open delay, and warnings."""
    topology, result = network._topology, METHODS.solve(network)
    utilisations = result.links["utilisation"].to_dict()
    for name, utilisation in utilisations.items():
        if utilisation >= 1 - 1e-9:
            raise UnstableError(
                f"links.{name} is always busy, so its traffic cannot be taken as open. "
                "Lower the windows or arrival rates, or raise its rate."
            )

    def terms(name: str, rate: float) -> dict[str, float]:
        capacity = rate / (network.packet_bits or 1.0)
        spare = capacity * (1 - utilisations.get(name, 0.0))
        return {"delay": 1 / spare, "weight": capacity / spare / spare}

    graph = nx.DiGraph()
    graph.add_nodes_from(topology.nodes)
    for ends, link in topology.links.items():
        rate = (link and link.rate) or network.link_rate or math.nan
        graph.add_edge(*ends, **terms(link_name(ends), rate))
    start = _Path((source,), 0.0, 0.0)
    entry = next((node for node in network.nodes if node.name == destination), None)
    if exit_rate := network._setting(entry, "exit_rate"):
        start = _Path((source,), **terms(f"{destination} exit", exit_rate))

    throughput = result.summary["throughput"]
    delay = sum(busy / (1 - busy) for busy in utilisations.values()) / throughput
    warnings = result.warnings
    if any(network._setting(node, "buffers") for node in [None, *network.nodes]):
        warnings += (
            "The route allows for the present retransmissions, but not for the blocking that the "
            "new circuit meets or causes. Solve the new network to see those.",
        )
    return graph, start, throughput, delay, warnings


class _Search:
    """Depth-first branch and bound over the routes without loops.

    Eq. 2.34 is a ratio, but "increase < limit" is a bound on the sum over the links of
    weight - limit * throughput * delay. Where that is negative, a detour pays, by slowing the new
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
                _Path((*path.nodes, node), path.delay + link["delay"], path.weight + link["weight"])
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
            rest = max(rest, self._least_weight[node] - price * (self._delay_limit - path.delay))
        allowed = traffic.delay + price * traffic.away + self._increase_limit
        return path.weight - price * path.delay + rest < allowed

    def _limit_increase(self, limit: float) -> None:
        price = limit * self._traffic.throughput

        def net(link: dict[str, float]) -> float:
            return link["weight"] - price * link["delay"]

        self._increase_limit = limit
        self._least_net = self._distances(lambda _, __, link: max(net(link), 0.0))
        self._detours = sum(min([0.0, *map(net, out.values())]) for out in self._graph.adj.values())

    def _distances(self, weight: object) -> dict[str, float]:
        return nx.shortest_path_length(self._backward, self._destination, weight=weight)
