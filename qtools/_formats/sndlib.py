"""SNDlib's native and XML files (Orlowski, Wessäly, Pióro and Tomaszewski), as graphs."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from qtools._errors import InputError, unknown
from qtools._formats.notices import counted
from qtools._formats.reading import Reading, quantity
from qtools._formats.safe_xml import local_name, parse_xml

_UNITS = {f"{prefix.upper()}BITPERSEC": f"{prefix}bit/s" for prefix in ("", "k", "M", "G")}
_WORD = r"([^\s()]+)"
_ENDS = rf"[^\s()]+ \( {_WORD} {_WORD} \)"
_LINES = {  # each section's line with single spaces between its words, and an example
    "NODES": (rf"{_WORD}(?: \((?: {_WORD} {_WORD})? \))?", "Ash ( 18.6 54.2 )"),
    "LINKS": (rf"{_ENDS} {_WORD} \S+ {_WORD} \S+ \(([^()]*)\)", "L1 ( Ash Oak ) 155 0 0 0 ( )"),
    "DEMANDS": (rf"{_ENDS} \S+ {_WORD} {_WORD}", "D1 ( Ash Oak ) 1 30 UNLIMITED"),
}
_SECTIONS = ("META", *_LINES, "ADMISSIBLE_PATHS")


@dataclass
class _Instance:
    """What both forms hold, as text. Each link and demand starts with where it stands."""

    unit: str = ""
    geographical: bool = True
    restricts_paths: bool = False
    nodes: list[tuple[str, str | None, str | None]] = field(default_factory=list)
    # Its ends, its installed capacity, its routing cost, and whether modules can be added.
    links: list[tuple[str, str, str, str, str, bool]] = field(default_factory=list)
    demands: list[tuple[str, str, str, str]] = field(default_factory=list)


def read_sndlib(text: str, reading: Reading) -> Any:
    """The graph in a native file."""
    instance, section, depth = _Instance(), "", 0
    for number, line in enumerate(text.split("\n"), start=1):
        line = " ".join(re.findall(r"[()]|[^\s()]+", re.sub(r"(^|\s)#.*", "", line)))
        if not line or line.startswith("?"):
            continue
        if not depth:
            section = line.removesuffix(" )").removesuffix(" (")
            if section not in _SECTIONS or section == line:
                raise InputError(f"line {number}: {unknown('section', line[:60], _SECTIONS)}")
            depth = int(line.endswith("("))
        elif line == ")":
            depth -= 1
        elif section == "META":
            instance.unit = line.partition("=")[2] if re.match("unit ?=", line) else instance.unit
        elif section == "ADMISSIBLE_PATHS":
            instance.restricts_paths = True
            depth += line.count("(") - line.count(")")
        else:
            _add_line(instance, section, line, f"line {number}")
    if depth:
        raise InputError(
            f"its {section} section has no closing bracket. The file may be cut short."
        )
    return _graph(instance, reading)


def _add_line(instance: _Instance, section: str, line: str, place: str) -> None:
    pattern, example = _LINES[section]
    if not (match := re.fullmatch(pattern, line)):
        raise InputError(f"{place}: cannot read {line[:80]!r}. {section} has lines like {example}.")
    if section == "NODES":
        instance.nodes.append((match[1], match[2], match[3]))
    elif section == "LINKS":
        instance.links.append((place, match[1], match[2], match[3], match[4], match[5] != " "))
    else:
        instance.demands.append((place, match[1], match[2], match[3]))
        instance.restricts_paths |= match[4] != "UNLIMITED"


def read_sndlib_xml(text: str, reading: Reading) -> Any:
    """The graph in an XML file."""
    root = parse_xml(text, most_nesting=20)
    for element in root.iter():
        element.tag, element.text = local_name(element), (element.text or "").strip()
    nodes = root.find("networkStructure/nodes")
    if nodes is None:
        raise InputError("has no <networkStructure> with <nodes>, so it is no SNDlib network.")
    instance = _Instance(root.findtext("meta/unit", ""), nodes.get("coordinatesType") != "pixel")
    for node in nodes.findall("node"):
        x, y = (node.findtext(f"coordinates/{axis}") for axis in "xy")
        instance.nodes.append((node.get("id", "").strip(), x, y))
    for link in root.findall("networkStructure/links/link"):
        source, target = link.findtext("source", ""), link.findtext("target", "")
        capacity = link.findtext("preInstalledModule/capacity", "0")
        cost, modules = link.findtext("routingCost", "0"), link.findall("additionalModules/*")
        place = f"link {link.get('id', '')[:60]!r}"
        instance.links.append((place, source, target, capacity, cost, bool(modules)))
    for demand in root.findall("demands/demand"):
        source, target, value = (
            demand.findtext(t, "") for t in ("source", "target", "demandValue")
        )
        instance.demands.append((f"demand {demand.get('id', '')[:60]!r}", source, target, value))
        instance.restricts_paths |= bool(
            demand.findall("admissiblePaths/*") or demand.findall("maxPathLength")
        )
    return _graph(instance, reading)


def mirror_triangle(graph: Any, reading: Reading) -> None:
    """Demands that give no pair in both directions are undirected: each flows both ways."""
    demands = graph.graph.get("demands", {})
    pairs = {(a, b): value for a, row in demands.items() for b, value in row.items() if a != b}
    if pairs and not graph.is_directed() and not any((b, a) in pairs for a, b in pairs):
        for (a, b), value in pairs.items():
            demands.setdefault(b, {})[a] = value
        reading.notice("its demands give each pair of nodes once, so each is sent both ways.")


def _graph(instance: _Instance, reading: Reading) -> Any:
    ends = Counter((source, target) for _, source, target, *_ in instance.links)
    is_directed = bool(ends) and all(ends[b, a] == count for (a, b), count in ends.items())
    graph = nx.MultiDiGraph() if is_directed else nx.MultiGraph()
    axes = ("longitude", "latitude") if instance.geographical else ("x", "y")
    for name, *place in instance.nodes:
        if name in graph:
            raise InputError(f"the node {name[:200]!r} is listed twice. Keep one.")
        graph.add_node(name, **dict(zip(axes, place, strict=True)))
    for where, source, target in [link[:3] for link in instance.links] + [
        d[:3] for d in instance.demands
    ]:
        for end in {source, target}.difference(graph):
            raise InputError(f"{where}: {unknown('node', end[:200], graph)}")

    unit, unbuilt = _unit(instance, reading), 0
    for where, source, target, capacity, cost, has_modules in instance.links:
        rate, weight = _number(capacity, f"{where}, capacity"), _number(cost, f"{where}, cost")
        graph.add_edge(source, target, rate=f"{rate!r} {unit}" if rate else "", weight=weight or "")
        unbuilt += has_modules and not rate
    totals: dict[str, dict[str, float]] = {}
    for where, source, target, value in instance.demands:
        row = totals.setdefault(source, {})
        row[target] = row.get(target, 0.0) + _number(value, f"{where}, demand")
    graph.graph["demands"] = {
        source: {target: f"{total!r} {unit}" for target, total in row.items()}
        for source, row in totals.items()
    }
    if repeats := len(instance.demands) - sum(map(len, totals.values())):
        reading.notice(f"added {counted(repeats, 'demand')} to an earlier one of the same ends.")
    mirror_triangle(graph, reading)
    if unbuilt:
        reading.notice(
            f"{unbuilt} of its links have no capacity installed, and run at link_rate. The modules "
            "that could be bought for them are not used."
        )
    if instance.restricts_paths:
        reading.notice("its limits on paths are not used: circuits take shortest paths.")
    return graph


def _unit(instance: _Instance, reading: Reading) -> str:
    """Capacities and demands share one unit, so a link's load is the same whatever that is."""
    if unit := reading.units.get("rate") or reading.units.get("arrival_rate"):
        return unit
    stated = instance.unit.strip()
    if not reading.default("packet_bits"):
        if stated:
            reading.notice(
                f"its numbers are in {_UNITS.get(stated, repr(stated[:40]))}, but are read as "
                "packets/s. Set packet_bits to have them converted."
            )
        return ""
    if stated and stated not in _UNITS:
        raise InputError(f"{unknown('unit', stated[:40], _UNITS)} Or give --unit rate=Mbit/s.")
    if not stated:
        reading.notice(
            "states no unit, so its numbers are read as Mbit/s. --unit rate=... sets it."
        )
    return _UNITS.get(stated, "Mbit/s")


def _number(text: str, place: str) -> float:
    value, dimension = quantity(text, place)
    if value < 0 or dimension != "none":
        raise InputError(f"{place} = {text!r}: should be a plain number, 0 or more.")
    return value
