"""A drawing of a network: its links coloured by load, or its circuits' routes."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qtools._errors import InputError
from qtools._numerics.arrays import Floats
from qtools.study._plot import COLOURS, add_to_legend, colours_for, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qtools._models.network import Network
    from qtools._models.network.description.topology import Topology
    from qtools._models.result import Result

_MOST_NODES = 500
_MOST_LABELS = 60
_MOST_ROUTES = 20
_IDLE = "#A0A6AD"
_ALARM = COLOURS[1]

_Places = dict[str, Floats]


def draw(
    network: Network,
    result: Result | None = None,
    *,
    positions: Mapping[str, Sequence[float]] | None = None,
    routes: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw `network`, and ring the nodes of a deadlock if it can have one.

    With a `result`, links are coloured by utilisation and the busiest is marked. With `routes`,
    each circuit is drawn instead of the links. Short dashed arrows are exit links. Nodes stand
    at `positions`, else at their own `position` if all have one, else where they cross least.
    """
    from qtools._models.network.layout import lay_out

    if getattr(network, "kind", None) != "network":
        raise InputError("only a model of kind 'network' can be drawn.")
    topology, layout = network._topology, lay_out(network)
    if len(topology.nodes) > _MOST_NODES:
        raise InputError(f"{len(topology.nodes)} nodes are too many to draw ({_MOST_NODES}).")
    own = {node.name: node.position for node in network.nodes if node.position}
    places = _places(topology, {**own, **(positions or {})})

    ax = ax or panels()[0]
    ax.set_axis_off()
    ax.set_aspect("equal", adjustable="datalim")
    edge = 0.15 if len(layout.queue_names) > len(topology.links) else 0.06  # room for exit links
    ax.update_datalim([point + margin for point in places.values() for margin in (-edge, edge)])
    ax.margins(0.02)
    boxes = _draw_nodes(ax, places, network)
    if routes:
        _draw_routes(ax, topology, places, boxes)
    else:
        names = layout.node_names
        ends = zip(layout.queue_node, layout.queue_target, strict=True)
        queues = [(names[a], names[b] if b >= 0 else None) for a, b in ends]
        _draw_links(ax, dict(zip(layout.queue_names, queues, strict=True)), places, boxes, result)
    if legend := ax.get_legend():
        legend.set_loc("upper center")
        legend.set_bbox_to_anchor((0.5, 0.02))
    ax.autoscale_view()
    return ax


def _places(topology: Topology, given: Mapping[str, Sequence[float]]) -> _Places:
    """Each node's place, centred, and scaled so that the drawing's longer side is 1."""
    if not given.keys() >= set(topology.nodes):
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(topology.nodes)
        graph.add_edges_from(topology.links)
        anchors = [min(part) for part in nx.connected_components(graph)]
        graph.add_edges_from(itertools.pairwise(anchors))  # keeps separate parts near each other
        found = nx.kamada_kawai_layout(graph)
        points = np.array([found[node] for node in topology.nodes])
        if len(points) > 1:  # lay the longest axis across the page
            points = points @ np.linalg.svd(points - points.mean(axis=0))[2].T
    else:
        points = np.array([given[node] for node in topology.nodes], dtype=float)
    points = (points - points.mean(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    return dict(zip(topology.nodes, _spread(points), strict=True))


def _spread(points: Floats) -> Floats:
    """Push apart nodes whose boxes would touch, as neighbouring cities on a map do."""
    room = min(0.2, 0.7 / np.sqrt(len(points))) * np.array([1.0, 0.8])
    points = points / room + 1e-6 * np.arange(len(points))[:, None]  # no two coincide
    for _ in range(60):
        apart = points[:, None] - points[None]
        distance = np.linalg.norm(apart, axis=2, keepdims=True) + np.eye(len(points))[..., None]
        points = points + 0.25 * (apart / distance * np.maximum(1 - distance, 0)).sum(axis=1)
    return points * room


def _draw_nodes(ax: Axes, places: _Places, network: Network) -> dict[str, Any]:
    """Draw each node as a box around its name, and return the boxes, at which arrows stop."""
    from matplotlib.patches import Patch

    verdict = network.deadlock()
    size = 10 if len(places) <= 10 else 7 if len(places) <= _MOST_LABELS else 2
    boxes = {}
    for name, point in places.items():
        locked = name in verdict.nodes
        box = {
            "boxstyle": "round,pad=0.45,rounding_size=0.7",
            "facecolor": "#FCE9DB" if locked else "white",
            "edgecolor": _ALARM if locked else "#333333",
            "linewidth": 2.2 if locked else 1.0,
        }
        label = " " if len(places) > _MOST_LABELS else name if len(name) <= 16 else f"{name[:15]}…"
        text = ax.text(
            point[0], point[1], label, size=size, ha="center", va="center", bbox=box, zorder=1.5,
            parse_math=False,
        )  # fmt: skip
        boxes[name] = text.get_bbox_patch()
    if verdict.deadlock_possible:
        ring = Patch(facecolor="#FCE9DB", edgecolor=_ALARM, linewidth=2)
        add_to_legend(ax, [(ring, "full nodes of a possible deadlock")])
    return boxes


def _draw_links(
    ax: Axes,
    queues: dict[str, tuple[str, str | None]],
    places: _Places,
    boxes: dict[str, Any],
    result: Result | None,
) -> None:
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize
    from matplotlib.lines import Line2D

    shades = ListedColormap(colormaps["viridis"](np.linspace(0.92, 0, 256)))
    load: dict[Any, float] = result.links["utilisation"].to_dict() if result else {}
    if result and load.keys() != queues.keys():
        raise InputError("the result is of another network. Pass the one that was solved.")
    busiest = max(load, key=lambda name: round(load[name], 9), default=None)
    pairs = set(queues.values())
    for name, (source, target) in queues.items():
        style = {
            "color": shades(load[name]) if load else _IDLE,
            "linewidth": 4.0 if name == busiest else 1.7,
            "patchA": boxes[source],
        }
        if target is None:
            tip = places[source] + 0.15 * _free_direction(source, pairs, places)
            _arrow(ax, places[source], tip, 0.0, linestyle=(0, (1.5, 1)), **style)
        else:
            bend = 0.11 if (target, source) in pairs else 0.0
            _arrow(ax, places[source], places[target], bend, patchB=boxes[target], **style)
    if busiest:
        scale = ScalarMappable(Normalize(0, 1), shades)
        ax.figure.colorbar(scale, ax=ax, label="Utilisation (share of time busy)", shrink=0.75)
        line = Line2D([], [], color=shades(load[busiest]), linewidth=4)
        add_to_legend(ax, [(line, f"bottleneck: {busiest}, {load[busiest]:.0%} busy")])


def _free_direction(node: str, pairs: set[tuple[str, str | None]], places: _Places) -> Floats:
    """A unit vector into the widest gap between a node's links."""
    others = [b if a == node else a for a, b in pairs if b is not None and node in (a, b)]
    angles = np.sort([np.arctan2(*(places[o] - places[node])[::-1]) for o in others] or [np.pi])
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    middle = angles[gaps.argmax()] + gaps.max() / 2
    return np.array([np.cos(middle), np.sin(middle)])


def _draw_routes(ax: Axes, topology: Topology, places: _Places, boxes: dict[str, Any]) -> None:
    from matplotlib.lines import Line2D

    if len(topology.circuits) > _MOST_ROUTES:
        raise InputError(f"routes = True draws at most {_MOST_ROUTES} circuits. Leave it out.")
    drawn: Counter[tuple[str, str]] = Counter()
    tints = colours_for(len(topology.circuits))
    for name, choices, tint in zip(topology.circuits, topology.routes, tints, strict=True):
        for a, b in dict.fromkeys(hop for route, _ in choices for hop in itertools.pairwise(route)):
            drawn[a, b] += 1
            bend = 0.17 * drawn[a, b] - 0.06
            style = {"color": tint, "linewidth": 2, "patchA": boxes[a], "patchB": boxes[b]}
            _arrow(ax, places[a], places[b], bend, **style)
        path = " or ".join(" → ".join(route) for route, _ in choices)
        add_to_legend(ax, [(Line2D([], [], color=tint, linewidth=2), f"{name}: {path}")])


def _arrow(ax: Axes, start: Floats, stop: Floats, bend: float, **style: Any) -> None:
    from matplotlib.patches import FancyArrowPatch

    arrow = FancyArrowPatch(
        (start[0], start[1]),
        (stop[0], stop[1]),
        arrowstyle="-|>",
        mutation_scale=11,
        connectionstyle=f"arc3,rad={bend}",
        zorder=2,
        **style,
    )
    ax.add_artist(arrow)
