"""The nodes, links and routes that a description states or implies, by name."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import pairwise
from typing import NamedTuple

from qtools._errors import unknown
from qtools._models.fields import require_distinct
from qtools._models.network.description.entries import Circuit, Link, Node
from qtools._models.network.description.shortest_paths import (
    Ends,
    Routes,
    check_size,
    natural,
    shortest_routes,
)


class Topology(NamedTuple):
    """`links` holds each one-way link's entry (None if implied); `routes` those of each circuit."""

    nodes: list[str]
    links: dict[Ends, Link | None]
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
    by_weight: bool,
    multipath: bool,
) -> Topology:
    """The topology of these entries, or a `ValueError` that says what does not fit together.

    If packets are `acknowledged` over the links, each route also needs its reverse.
    """
    names = [circuit.name or str(i + 1) for i, circuit in enumerate(circuits)]
    require_distinct("circuits", names)
    routes = [circuit.stated_routes for circuit in circuits]
    check_size(sum(len(route) for choices in routes for route, _ in choices))
    links = _listed_links(listed_links, link_rate)
    listed = len(links)
    for name, choices in zip(names, routes, strict=True):
        for route, _ in choices:
            _imply(link_rate, links, route, f"circuits.{name}: its route needs")
    implied = len(links) > listed
    unrouted = {
        name: (str(circuit.source), str(circuit.destination))
        for name, circuit, choices in zip(names, circuits, routes, strict=True)
        if not choices
    }
    if unrouted:
        weights = {ends: (link and link.weight) or 1.0 for ends, link in links.items()}
        found = shortest_routes(links, weights if by_weight else None, unrouted, multipath)
        routes = [choices or found[name] for name, choices in zip(names, routes, strict=True)]

    visited = {node for choices in routes for route, _ in choices for node in route}
    entries = [node.name for node in listed_nodes]
    if implied:
        _check_link_ends(links, visited.union(entries))
    nodes = sorted(visited.union(*links), key=natural)
    for name in sorted(set(entries).difference(nodes)):
        raise ValueError(f"nodes: no link or route has this node: {unknown('node', name, nodes)}")

    if acknowledged:
        for name, choices in zip(names, routes, strict=True):
            for route, _ in choices:
                _imply(link_rate, links, route[::-1], f"circuits.{name}: its acknowledgements need")
    return Topology(nodes, links, names, routes)


def _listed_links(listed: Sequence[Link], link_rate: float | None) -> dict[Ends, Link | None]:
    links: dict[Ends, Link | None] = {}
    for link in listed:
        for ends in link.directions:
            if ends in links:
                raise ValueError(
                    f"links: {link_name(ends)} appears twice (a duplex link counts both ways). "
                    "Keep one."
                )
            if link.rate is None and link_rate is None:
                raise ValueError(f"links.{link_name(ends)}.rate is missing. Add it, or link_rate.")
            links[ends] = link
    return links


def _imply(
    link_rate: float | None, links: dict[Ends, Link | None], route: Iterable[str], who: str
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
