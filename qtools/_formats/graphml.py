"""GraphML files. networkx reads them, once what it would lose or refuse is put in a plain form."""

import copy
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import networkx as nx

from qtools._errors import InputError
from qtools._formats.reading import Reading
from qtools._formats.safe_xml import local_name, parse_xml

_NS = "{http://graphml.graphdrawing.org/xmlns}"
_MOST_NESTING = 200  # yEd's groups within groups take two levels each
_MOST_DEFAULTS = 1_000_000


def read_graphml(text: str, reading: Reading) -> Any:
    """The file's first graph, as a multigraph with its nested graphs flattened."""
    root = parse_xml(text, _MOST_NESTING)
    namespace = root.tag.removesuffix(local_name(root))
    for element in root.iter():
        if element.tag == namespace + local_name(element):
            element.tag = _NS + local_name(element)
    graphs = root.findall(f"{_NS}graph")
    if not graphs:
        raise InputError("is not valid GraphML: it holds no <graph>.")
    if len(graphs) > 1:
        reading.notice(f"holds {len(graphs)} graphs. Only the first is read.")
    keys, graph = root.findall(f"{_NS}key"), _flattened(graphs[0])
    _apply_keys(keys, graph)
    root[:] = [*keys, graph]
    try:
        return nx.parse_graphml(tostring(root, encoding="unicode"), force_multigraph=True)
    except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"is not valid GraphML: {error}.") from None


def _flattened(top: Element) -> Element:
    """One graph of all the nodes and edges. If some edges are directed, all become so."""
    if top.find(f".//{_NS}hyperedge") is not None:
        raise InputError("has a hyperedge. A link joins two nodes: replace it by a node and edges.")
    nodes = [_plain(node, "id") for node in top.iter(f"{_NS}node")]
    one_way: list[Element] = []
    two_way: list[Element] = []
    for graph in top.iter(f"{_NS}graph"):
        default = graph.get("edgedefault", top.get("edgedefault")) == "directed"
        for edge in graph.findall(f"{_NS}edge"):
            directed = edge.get("directed", str(default)).lower() in ("true", "1")
            (one_way if directed else two_way).append(_plain(edge, "source", "target"))
    returns = [copy.copy(edge) for edge in two_way] if one_way else []
    for edge in returns:
        edge.attrib = {"source": edge.attrib["target"], "target": edge.attrib["source"]}
    flat = Element(top.tag, edgedefault="directed" if one_way else "undirected")
    flat.extend([*nodes, *one_way, *two_way, *returns])
    return flat


def _plain(element: Element, *attributes: str) -> Element:
    """A node or edge with only these attributes and its data. Edges of one id would collapse."""
    for name in attributes:
        if name not in element.attrib:
            raise InputError(f"is not valid GraphML: a <{local_name(element)}> has no {name}.")
    plain = Element(element.tag, {name: element.attrib[name] for name in attributes})
    plain.extend(element.findall(f"{_NS}data"))
    return plain


def _apply_keys(keys: list[Element], graph: Element) -> None:
    """Write each key's default into the nodes and edges that it is for and that lack a value."""
    defaults = []
    for key in keys:
        if key.get("attr.name", "key") == "key":  # networkx would merge edges of the same "key"
            key.set("attr.name", f"key {key.get('id')}")
        key.attrib.setdefault("attr.type", "string")
        if (default := key.findtext(f"{_NS}default", "")).strip():
            defaults.append((key.get("id", ""), key.get("for", "all"), default))
        key[:] = []
    if len(defaults) * len(graph) > _MOST_DEFAULTS:
        raise InputError(f"its keys' defaults come to more than {_MOST_DEFAULTS:,} values.")
    for element in graph:
        given = {data.get("key") for data in element}
        for name, domain, default in defaults:
            if name not in given and domain in ("all", local_name(element)):
                SubElement(element, f"{_NS}data", key=name).text = default
