"""The nodes, links and routes that a description states or implies, by name."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import pairwise
from typing import NamedTuple

from qtools._errors import unknown
from qtools._models.network.description.entries import Circuit, Link, Node

Ends = tuple[str, str]
Routes = list[tuple[tuple[str, ...], float]]

_MOST_HOPS = 500_000
_MOST_SEARCH = 20_000_000  # destinations times links, for shortest paths


class Topology(NamedTuple):
    """`links` holds each one-way link's own rate, if any; `routes` those of each circuit."""

    nodes: list[str]
    links: dict[Ends, float | None]
    circuits: list[str]
    routes: list[Routes]

    @property
    def exits(self) -> set[str]:
        """The nodes at which a circuit ends."""
        return {routes[0][0][-1] for routes in self.routes}


def link_name(ends: Ends) -> str:
    """What a link is called in results and in `replace`."""
    return "->".join(ends)


def resolve(
    circuits: Sequence[Circuit],
    listed_links: Sequence[Link],
    listed_nodes: Sequence[Node],
    link_rate: float | None,
    acknowledged: bool,
) -> Topology:
    """The topology of these entries, or a `ValueError` that says what does not fit together.

    If packets are `acknowledged` over the links, each route also needs its reverse.
    """
    names = [circuit.name or str(i + 1) for i, circuit in enumerate(circuits)]
    routes = [circuit.stated_routes for circuit in circuits]
    _check_size(sum(len(route) for choices in routes for route, _ in choices))
    links = _listed_links(listed_links, link_rate)
    listed = len(links)
    for name, choices in zip(names, routes, strict=True):
        for route, _ in choices:
            _imply(link_rate, links, route, f"circuits.{name}: its route needs")
    implied = len(links) > listed
    _add_shortest_routes(circuits, names, links, routes)

    visited = {node for choices in routes for route, _ in choices for node in route}
    entries = [node.name for node in listed_nodes]
    if implied:
        _check_link_ends(links, visited.union(entries))
    nodes = sorted(visited.union(*links), key=_natural)
    for name in sorted(set(entries).difference(nodes)):
        raise ValueError(f"nodes: no link or route has this node: {unknown('node', name, nodes)}")

    if acknowledged:
        for name, choices in zip(names, routes, strict=True):
            for route, _ in choices:
                _imply(link_rate, links, route[::-1], f"circuits.{name}: its acknowledgements need")
    return Topology(nodes, links, names, routes)


def _check_size(hops: int) -> None:
    if hops > _MOST_HOPS:
        raise ValueError(f"circuits: the routes have over {_MOST_HOPS:,} hops. Use fewer circuits.")


def _listed_links(listed: Sequence[Link], link_rate: float | None) -> dict[Ends, float | None]:
    links: dict[Ends, float | None] = {}
    for link in listed:
        for ends in link.directions:
            if ends in links:
                raise ValueError(
                    f"links: {link_name(ends)} appears twice (a duplex link counts both ways). "
                    "Keep one."
                )
            if link.rate is None and link_rate is None:
                raise ValueError(f"links.{link_name(ends)}.rate is missing. Add it, or link_rate.")
            links[ends] = link.rate
    return links


def _imply(
    link_rate: float | None, links: dict[Ends, float | None], route: Iterable[str], who: str
) -> None:
    """Add the links of `route` that are not listed, which only `link_rate` allows."""
    for ends in pairwise(route):
        if ends not in links and link_rate is None:
            remedy = (
                f"Make {link_name(ends[::-1])} duplex" if ends[::-1] in links else "Add it to links"
            )
            raise ValueError(
                f"{who} the link {link_name(ends)}, which is missing. {remedy}, or set link_rate."
            )
        links.setdefault(ends, None)


def _check_link_ends(links: Iterable[Ends], known: set[str]) -> None:
    """Where routes imply links, a misspelt link would otherwise silently change nothing."""
    for ends in links:
        for end in ends:
            if end not in known:
                nearest = get_close_matches(end, sorted(known), n=1)
                hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
                raise ValueError(
                    f"links.{link_name(ends)}: unknown node {end!r}, which is on no route.{hint} "
                    "Correct it, or list it under nodes."
                )


def _add_shortest_routes(
    circuits: Sequence[Circuit], names: list[str], links: Iterable[Ends], routes: list[Routes]
) -> None:
    """Route each circuit that gives only its ends: fewest hops, then first in order of names."""
    wanted: dict[str, list[int]] = {}
    for index, circuit in enumerate(circuits):
        if not routes[index]:
            wanted.setdefault(str(circuit.destination), []).append(index)
    if not wanted:
        return
    import networkx as nx

    graph = nx.DiGraph(list(links))
    if len(wanted) * graph.number_of_edges() > _MOST_SEARCH:
        raise ValueError("circuits: too many shortest paths to search for. Give their routes.")
    backwards = graph.reverse()
    hops = 0
    for destination, indices in wanted.items():
        distance: dict[str, int] = {}
        unreached = {str(circuits[index].source) for index in indices}
        layers = nx.bfs_layers(backwards, [destination] if destination in graph else [])
        for away, layer in enumerate(layers):
            distance.update(dict.fromkeys(layer, away))
            unreached.difference_update(layer)
            if not unreached:
                break
        for index in indices:
            route = [str(circuits[index].source)]
            for end in (route[0], destination):
                if end not in graph:
                    problem = unknown("node", end, sorted(graph, key=_natural))
                    raise ValueError(f"circuits.{names[index]}: no link has this node: {problem}")
            if route[0] not in distance:
                raise ValueError(
                    f"circuits.{names[index]}: no path leads from {route[0]!r} to "
                    f"{destination!r}. Add a link, or make one-way links duplex."
                )
            for left in reversed(range(distance[route[0]])):
                nearer = (node for node in graph[route[-1]] if distance.get(node) == left)
                route.append(min(nearer, key=_natural))
            routes[index] = [(tuple(route), 1.0)]
            hops += len(route)
            _check_size(hops)


def _natural(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts N2 before N10."""
    pieces = re.split(r"([0-9]+)", name)
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)], name
