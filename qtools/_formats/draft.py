"""A network while it is being read from its sources."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qtools._errors import InputError
from qtools._formats import traffic
from qtools._formats.notices import counted, listing, naming
from qtools._formats.reading import Entry, Reading
from qtools._formats.sources import Source
from qtools._models.fields import name_text


class Draft:
    """The links are read first, then the nodes, then the circuits, which refer to both."""

    def __init__(self, reading: Reading, links: Any, duplex: bool) -> None:
        self._reading = reading
        self._sources = [Source(links, "links")]
        self.nodes: dict[str, Entry] = {}  # in the order of a matrix without labels
        self._listed: list[str] = []  # in a table of nodes
        self._circuits: list[Entry] | None = None
        with self._within(self._sources[0]):
            self._graph = self._sources[0].open(reading)
            self.links = self._table_links(duplex) if self._graph is None else self._edges(duplex)
        self._ends = {link[end] for link in self.links for end in ("from", "to")}
        if all(name.isascii() and name.isdigit() and len(name) < 100 for name in self.nodes):
            self.nodes = {name: self.nodes[name] for name in sorted(self.nodes, key=int)}
        labels = Counter(node.get("label") for node in self.nodes.values())
        self._by_label = {
            node["label"]: name
            for name, node in self.nodes.items()
            if "label" in node and labels[node["label"]] == 1 and node["label"] not in self.nodes
        }

    @contextmanager
    def _within(self, source: Source) -> Iterator[None]:
        self._reading.source = source.name
        with naming(source.name):
            yield

    @contextmanager
    def whole(self) -> Iterator[None]:
        """Errors name all the files, and notices the first."""
        files = dict.fromkeys(source.name for source in self._sources if source.is_file)
        for source in self._sources:
            self._reading.source = source.name
            source.report_unread_sheets(self._reading)
        self._reading.source = self._sources[0].name
        with naming(" with ".join(files) or "the network"):
            yield

    def _table_links(self, duplex: bool) -> list[Entry]:
        reading = self._reading
        links = self._sources[0].entries("links", reading)
        for link in links:
            link.setdefault("duplex", duplex)
            for end in ("from", "to"):
                link[end] = _name(link[end])
                self.nodes.setdefault(link[end], {"name": link[end]})
        if any("weight" in link for link in links):
            reading.defaults.setdefault("routing", "weight")
        if (longest := max(link.get("propagation_delay", 0) for link in links)) >= 1:
            reading.notice(
                f"a link's delay is {longest:g} seconds. If it is in ms, head the column "
                "'delay (ms)'."
            )
        return links

    def _edges(self, duplex: bool) -> list[Entry]:
        from qtools._formats import edges, graphs

        names = graphs.node_names(self._graph)
        nodes = graphs.read_nodes(self._graph, names, self._reading)
        self.nodes = {node["name"]: node for node in nodes}
        return edges.read_links(self._graph, names, duplex, self._reading)

    def _source(self, given: Any, role: str) -> tuple[Source | None, Any]:
        """What was given for `role` and its graph, if any; or else the links' own workbook."""
        first = self._sources[0]
        if given is None:
            return first if first.has_sheet(role) else None, None
        source = Source(given, role)
        if source.is_file and source.name == first.name and self._graph is None:
            return first, None
        self._sources.append(source)
        with self._within(source):
            return source, source.open(self._reading)

    def _node(self, written: Any) -> str:
        """A node's name. A table may call it by its label, where no other node has that."""
        return self._by_label.get(_name(written), _name(written))

    def read_nodes(self, given: Any) -> None:
        """Add the settings in a table of nodes to those that a graph gave."""
        source, graph = self._source(given, "nodes")
        if source is None:
            return
        with self._within(source):
            if graph is not None:
                raise InputError("is a graph, not a table of nodes. Give it in place of the links.")
            listed: dict[str, Entry] = {}
            for entry in source.entries("nodes", self._reading, known=self.nodes):
                name = self._node(entry["name"])
                if name in listed:
                    raise InputError(f"nodes: {name!r} appears twice. Keep one row.")
                for axis, angle in [("x", "longitude"), ("y", "latitude")]:
                    if angle in entry:
                        entry.setdefault(axis, entry[angle])
                listed[name] = {**self.nodes.get(name, {}), **entry, "name": name}
        self._listed = list(listed)
        self._ends.update(listed.keys() - self.nodes.keys())  # routes may imply their links
        self.nodes = listed if listed.keys() >= self.nodes.keys() else {**self.nodes, **listed}

    def read_circuits(self, given: Any) -> None:
        """Read a table of circuits, a traffic matrix, or the demands in a graph."""
        reading = self._reading
        source, graph = self._source(given, "circuits")
        is_own = source is None
        if source is None:
            source, graph = self._sources[0], self._graph
            if graph is None or not graph.graph.get("demands"):
                return
        with self._within(source):
            if graph is None:
                known = {**self.nodes, **self._by_label}
                circuits = source.entries("circuits", reading, list(self.nodes), known)
            else:
                from qtools._formats import graphs

                circuits = graphs.read_demands(graph, graphs.node_names(graph), reading)
            for circuit in circuits:
                circuit.update({e: self._node(circuit[e]) for e in ("from", "to") if e in circuit})
                if isinstance(circuit.get("route"), str):
                    circuit["route"] = list(map(self._node, traffic.split_route(circuit["route"])))
            circuits = traffic.carried(circuits, self._exits(), reading)
            if is_own and not circuits:
                reading.notice("its demands are all zero, so they are not used.")
                return
            if is_own:
                circuits = traffic.routable(circuits, self.links, reading)
            if not circuits:
                raise InputError("has no traffic between nodes. Give at least one demand above 0.")
            if is_own and (mean := reading.default("arrival_rate")):
                traffic.scale_to_mean(circuits, mean)
                del reading.defaults["arrival_rate"]
        self._circuits = circuits

    def _exits(self) -> set[str]:
        default = self._reading.defaults.get("exit_rate")
        return {name for name, node in self.nodes.items() if node.get("exit_rate", default)}

    def fields(self, sample: int | None, seed: int) -> dict[str, Any]:
        """The fields of the network's model file."""
        reading, circuits = self._reading, self._circuits
        if circuits is None:
            circuits = traffic.pairs(self.links, sample and int(sample), int(seed), reading)
        elif sample is not None:
            raise InputError(
                "sample draws pairs for a network without circuits or demands. Omit it."
            )
        traffic.name_circuits(circuits)
        routed = {_name(node) for circuit in circuits for node in _route(circuit)}
        if alone := [name for name in self.nodes if name not in self._ends and name not in routed]:
            reading.notice(
                f"left out {counted(len(alone), 'node')} without a link: {listing(alone)}."
            )
        weights = {link.get("weight", 1) for link in self.links}
        if weights != {1} and reading.defaults.get("routing") != "weight":
            reading.notice(
                "its links' weights are not used: circuits take the fewest hops. Set "
                "routing = 'weight' to follow them."
            )
        kept, listed = self._ends | routed, set(self._listed)
        nodes = [
            _placed(self.nodes[n]) for n in dict.fromkeys([*self._listed, *self.nodes]) if n in kept
        ]
        nodes = [node for node in nodes if len(node) > 1 or node["name"] in listed]
        has_nodes = {"nodes": nodes} if nodes or self._graph is not None else {}
        return {**reading.defaults, "links": self.links, **has_nodes, "circuits": circuits}


def _name(written: Any) -> str:
    return str(name_text(written.item() if hasattr(written, "item") else written))


def _route(circuit: Entry) -> list[Any]:
    route = circuit.get("route")
    return list(route) if isinstance(route, list | tuple) else []


def _placed(node: Entry) -> Entry:
    """The node with its coordinates as a `position`."""
    entry = {k: v for k, v in node.items() if k not in ("x", "y", "longitude", "latitude")}
    return {**entry, "position": [node["x"], node["y"]]} if "x" in node and "y" in node else entry
