"""The routes of circuits that give only their ends."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from qtools._errors import unknown

Ends = tuple[str, str]
Routes = list[tuple[tuple[str, ...], float]]  # each route of a circuit, with its probability

MOST_HOPS = 3_000_000  # of all routes together: all pairs of 200 nodes, even in one line
_MOST_SEARCH = 20_000_000  # destinations times links: about ten seconds
_TIE = 1e-12  # weights such as 0.1 + 0.2 and 0.3 differ by round-off only


def shortest_routes(
    links: Collection[Ends],
    weights: Mapping[Ends, float] | None,
    circuits: Mapping[str, Ends],
    multipath: bool,
) -> dict[str, Routes]:
    """The routes of least weight, or without `weights` of fewest hops, for the named circuits.

    With `multipath`, each node splits a circuit evenly among its next hops on such routes.
    Without, it takes the first in order of names.
    """
    import networkx as nx

    by_destination: dict[str, dict[str, str]] = {}
    for name, (source, destination) in circuits.items():
        by_destination.setdefault(destination, {})[name] = source
    if len(by_destination) * len(links) > _MOST_SEARCH:
        raise ValueError("circuits: too many shortest paths to search for. Give their routes.")
    graph = nx.DiGraph()
    graph.add_weighted_edges_from((*ends, weights[ends] if weights else 1) for ends in links)
    backwards = graph.reverse()
    routes: dict[str, Routes] = {}
    hops = 0
    for destination, sources in by_destination.items():
        for name, source in sources.items():
            for end in (source, destination):
                if end not in graph:
                    problem = unknown("node", end, sorted(graph, key=natural))
                    raise ValueError(f"circuits.{name}: no link has this node: {problem}")
        distance = _distances(backwards, destination, set(sources.values()), bool(weights))
        next_hops = _NextHops(graph, distance, multipath)
        for name, source in sources.items():
            if source not in distance:
                raise ValueError(
                    f"circuits.{name}: no path leads from {source!r} to {destination!r}. Add a "
                    "link, or make one-way links duplex."
                )
            routes[name] = []
            for route in _walks(source, next_hops):
                routes[name].append(route)
                hops += len(route[0])
                check_size(hops, multipath)
    return routes


def check_size(hops: int, multipath: bool = False) -> None:
    """Refuse routes that are too many to hold."""
    if hops > MOST_HOPS:
        remedy = "Use fewer circuits" + ", or turn multipath off" * multipath
        raise ValueError(f"circuits: the routes have over {MOST_HOPS:,} hops. {remedy}.")


def natural(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts N2 before N10."""
    pieces = re.split(r"([0-9]+)", name)
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)], name


def _distances(
    backwards: Any, destination: str, sources: set[str], weighted: bool
) -> dict[str, float]:
    """How far each node is from `destination`, nearest first, at least as far as the sources."""
    import networkx as nx

    if weighted:
        return nx.single_source_dijkstra_path_length(backwards, destination)
    distance: dict[str, float] = {}
    for away, layer in enumerate(nx.bfs_layers(backwards, [destination])):
        distance.update(dict.fromkeys(layer, away))
        sources.difference_update(layer)
        if not sources:
            break
    return distance


class _NextHops(dict[str, list[str]]):
    """Each node's neighbours on its shortest paths to one destination, found when first asked."""

    def __init__(self, graph: Any, distance: dict[str, float], multipath: bool) -> None:
        self._graph, self._distance, self._most = graph, distance, None if multipath else 1
        # A weight that is lost in round-off must not lead in a circle.
        self._rank = {node: rank for rank, node in enumerate(distance)}

    def __missing__(self, node: str) -> list[str]:
        distance, rank = self._distance, self._rank
        nearer = [
            other
            for other, link in self._graph[node].items()
            if rank.get(other, math.inf) < rank[node]
            and math.isclose(distance[other] + link["weight"], distance[node], rel_tol=_TIE)
        ]
        self[node] = sorted(nearer, key=natural)[: self._most]
        return self[node]


def _walks(source: str, next_hops: _NextHops) -> Iterator[tuple[tuple[str, ...], float]]:
    """Each route from `source`, with the share of the packets that the even splits give it."""
    route: list[str] = []
    pending = [(source, 0, 1.0)]
    while pending:
        node, depth, share = pending.pop()
        route[depth:] = [node]
        onward = next_hops[node]
        if not onward:
            yield tuple(route), share
        pending += [(other, depth + 1, share / len(onward)) for other in reversed(onward)]
