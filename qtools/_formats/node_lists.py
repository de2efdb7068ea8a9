"""GML and node-link JSON: two ways to write a list of nodes and a list of edges.

networkx's GML reader does not serve. It refuses parallel edges unless the file announces them,
which the Topology Zoo's files do not, and it reads 1e+06, as igraph writes a million, as 1.
"""

import html
import re
from typing import Any

import networkx as nx

from qtools._errors import InputError
from qtools._formats.loading import parse_json
from qtools._formats.recognition import IMPORTED, Format, not_imported

_MOST_NESTING = 20
_GAP = r"(?:\s|\#[^\n]*)*+"
_ITEM = re.compile(
    rf"""{_GAP}(?:(?P<close>\])|(?P<end>\Z)|(?P<key>[A-Za-z_]\w*+){_GAP}(?:
        (?P<open>\[) | "(?P<text>[^"]*)" |
        (?P<number>[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|(?i:inf|nan)))(?![^\s\]])
    ))""",
    re.VERBOSE,
)

_Block = list[tuple[str, Any]]


def read_gml(text: str) -> Any:
    """The graph in GML text, as a multigraph."""
    graphs = [value for key, value in _parse_gml(text) if key == "graph"]
    if len(graphs) != 1 or not isinstance(graphs[0], list):
        raise InputError(f"holds {len(graphs)} graphs. Keep one.")
    nodes, edges = (
        [_attributes(block) for key, block in graphs[0] if key == kind] for kind in ("node", "edge")
    )
    return _graph(nodes, edges, directed=("directed", 1) in graphs[0])


def read_node_link(text: str) -> Any:
    """The graph in node-link JSON, as networkx, D3 and topohub write it."""
    data = parse_json(text)
    if "kind" in data:
        raise InputError(not_imported(Format.TOML))
    nodes, edges = data.get("nodes"), data.get("edges", data.get("links"))
    if not all(isinstance(x, list) and all(isinstance(e, dict) for e in x) for x in (nodes, edges)):
        raise InputError(f'is JSON without lists of "nodes" and of "edges" or "links". {IMPORTED}')
    if not isinstance(directed := data.get("directed", False), int):
        raise InputError(f"directed = {str(directed)[:60]!r}: should be true or false.")
    graph = _graph([{"id": i, **node} for i, node in enumerate(nodes)], edges, bool(directed))
    if isinstance(data.get("graph"), dict):
        graph.graph.update(data["graph"])
    return graph


def _parse_gml(text: str) -> _Block:
    blocks: list[_Block] = [[]]
    position = 0
    while item := _ITEM.match(text, position):
        if item["end"] is not None and len(blocks) == 1:
            return blocks[0]
        if item["end"] is not None or (item["close"] and len(blocks) == 1):
            break
        position = item.end()
        if item["close"]:
            blocks.pop()
        elif item["open"]:
            blocks.append([])
            blocks[-2].append((item["key"], blocks[-1]))
            if len(blocks) > _MOST_NESTING:
                raise InputError(f"is nested more than {_MOST_NESTING} deep, so it is no graph.")
        elif number := item["number"]:
            is_whole = re.fullmatch(r"[+-]?\d{1,30}", number)
            blocks[-1].append((item["key"], int(number) if is_whole else float(number)))
        else:
            value = re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), item["text"])
            blocks[-1].append((item["key"], value))
    rest = text[position:].lstrip()
    line = text.count("\n", 0, len(text) - len(rest)) + 1
    problem = f"cannot read {rest[:40].splitlines()[0]!r}" if rest else "a ] is missing"
    raise InputError(f"is not valid GML: at line {line}, {problem}.")


def _attributes(block: Any) -> dict[str, Any]:
    """A node's or edge's values. A key that repeats gives a list, as networkx writes one."""
    if not isinstance(block, list):
        raise InputError(f"is not valid GML: a node or edge is {block!r}, and not a list in [ ].")
    values: dict[str, list[Any]] = {}
    for key, value in block:
        if key == "graphics" and isinstance(value, list):  # where yEd and Gephi keep the place
            values.update({axis: [at] for axis, at in value if axis in ("x", "y")})
        elif not isinstance(value, list):
            values.setdefault(key, []).append(value)
    return {key: found[0] if len(found) == 1 else tuple(found) for key, found in values.items()}


def _graph(nodes: list[dict[str, Any]], edges: list[dict[str, Any]], directed: bool) -> Any:
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    for number, node in enumerate(nodes, start=1):
        key = _key(node, "id", f"node {number}")
        if key in graph:
            raise InputError(f"two nodes have the id {key!r}. Give each its own.")
        graph.add_nodes_from([(key, node)])
    for number, edge in enumerate(edges, start=1):
        ends = [_key(edge, end, f"edge {number}") for end in ("source", "target")]
        for end in ends:
            if end not in graph:
                raise InputError(f"edge {number} ends at {end!r}, which is no node's id.")
        graph.edges[*ends, graph.add_edge(*ends)].update(edge)
    return graph


def _key(attributes: dict[str, Any], name: str, owner: str) -> Any:
    value = attributes.get(name)
    parts = value if isinstance(value, list) else [value]  # JSON has lists for a grid's tuples
    if not all(isinstance(part, str | int | float) for part in parts):
        raise InputError(f"{owner} needs one {name}, a name or a number.")
    return tuple(value) if isinstance(value, list) else value
