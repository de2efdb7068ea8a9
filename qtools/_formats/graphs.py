"""The links, nodes and demands of a networkx graph, or of one from topohub."""

import math
import re
from collections.abc import Mapping
from typing import Any

import networkx as nx

from qtools._errors import InputError
from qtools._formats.columns import NODES
from qtools._formats.notices import counted
from qtools._formats.reading import Entry, Reading, quantity
from qtools._formats.sndlib import mirror_triangle

_NODE_SETTINGS = ("buffers", "input_limit", "exit_rate")
_LABELS = ("name", "label")
_NO_LABELS = ("", "None", "?")  # the Topology Zoo's junctions and unknown sites


def read_topohub(key: str, reading: Reading) -> Any:
    """The graph that topohub has under `key`, such as "sndlib/abilene"."""
    try:
        import topohub
    except ImportError:
        raise InputError("needs topohub. Install qtools with its topohub extra.") from None
    try:
        if not re.fullmatch(r"[\w-]+(/\w[\w.-]*)+", key):
            raise KeyError(key)
        graph = nx.node_link_graph(topohub.get(key), edges="edges")
    except KeyError:
        raise InputError("is not in topohub. Its names look like sndlib/abilene.") from None
    if key.startswith("sndlib/"):
        mirror_triangle(graph, reading)
    return graph


def node_names(graph: Any) -> dict[Any, str]:
    """Nodes go by their name or label where each has its own, and else by their keys.

    One blank label among them is replaced by its key.
    """
    labels = (dict(graph.nodes(data=key)) for key in _LABELS)
    for labelled in [*labels, {node: node for node in graph}]:
        texts = {node: str(label).strip() for node, label in labelled.items()}
        names = {node: text or str(node).strip() for node, text in texts.items()}
        if all(label is not None for label in labelled.values()) and all(
            len(set(found.values())) == len(graph) for found in (texts, names)
        ):
            return names
    raise InputError("two nodes have the same name as text, such as 1 and '1'. Rename one.")


def read_nodes(graph: Any, names: Mapping[Any, str], reading: Reading) -> list[Entry]:
    """An entry for every node: its settings, its place, and a label if that is not its name."""
    nodes = []
    for node, attributes in graph.nodes(data=True):
        known = {NODES.named(str(key)): value for key, value in attributes.items()}
        entry = {key: known[key] for key in _NODE_SETTINGS if known.get(key) not in (None, "")}
        label = next(filter(None, (_label(attributes.get(key)) for key in _LABELS)), "")
        if label and all(names[node] != str(attributes.get(key)).strip() for key in _LABELS):
            entry["label"] = label
        nodes.append({"name": names[node], **entry, **_place(known)})
    if labelled := sum("label" in node for node in nodes):
        reading.notice(
            "labels repeat or are missing, so nodes are named by their ids. Drawings show the "
            f"{counted(labelled, 'label')} that it has."
        )
    return nodes


def _label(value: Any) -> str:
    text = "".join(filter(str.isprintable, " ".join(str(value).split())))[:200].strip()
    return "" if text in _NO_LABELS else text


def _place(attributes: Mapping[str, Any]) -> Entry:
    """`x` and `y` for drawings, and `longitude` and `latitude` where the place may be on Earth."""
    places: Entry = {}
    globe, plane = ("longitude", "latitude"), ("x", "y")
    candidates: list[tuple[tuple[str, ...], Any]] = [
        (plane, [attributes.get(axis) for axis in plane]),
        (globe + plane, [attributes.get(axis) for axis in globe]),
        (globe + plane, attributes.get("pos")),
    ]
    for axes, place in candidates:
        try:
            x, y = map(float, place.strip("()[]!").split(",") if isinstance(place, str) else place)
        except (TypeError, ValueError, OverflowError):
            continue
        if math.isfinite(x + y):
            found = dict(zip(axes, (x, y, x, y), strict=False))
            places = {**found, **places, "x": x, "y": y}  # `pos` never displaces a true latitude
    return places


def read_demands(graph: Any, names: Mapping[Any, str], reading: Reading) -> list[Entry]:
    """A circuit for each of `graph.graph["demands"][source][target]`."""
    by_key = {**{str(node): name for node, name in names.items()}, **names}  # JSON's keys are text
    unit = reading.units.get("arrival_rate", "")
    try:
        demands = [
            (by_key[source], by_key[target], demand)
            for source, row in graph.graph.get("demands", {}).items()
            for target, demand in row.items()
        ]
    except (AttributeError, KeyError, TypeError):
        raise InputError("demands should be {source: {target: rate}} over its nodes.") from None
    circuits = []
    for source, target, demand in demands:
        place = f"the demand from {source} to {target}"
        rate = reading.convert("arrival_rate", quantity(demand, place, unit), place)
        circuits.append({"from": source, "to": target, "arrival_rate": rate})
    return circuits
