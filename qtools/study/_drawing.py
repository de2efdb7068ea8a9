"""A drawing of a network: its links coloured by load, or its circuits' routes."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qtools._errors import InputError
from qtools._numerics.arrays import Floats
from qtools.study._placing import Places, label_offsets, place_nodes
from qtools.study._plot import COLOURS, add_to_legend, colours_for, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qtools._models.network import Network
    from qtools._models.network.description.topology import Topology
    from qtools._models.network.design.deadlock import Deadlock
    from qtools._models.result import Result

_MOST_NODES = 1000
_MOST_BOXES = 20  # more nodes than this are drawn as dots, with their labels beside them
_MOST_LETTERS = 120  # in all the labels of over 12 nodes; more would crowd their boxes
_MOST_ARROWS = 300  # more links than this are drawn as lines
_LABEL_SIZE = 7  # points
_MOST_ROUTES = 20
_IDLE = "#A0A6AD"
_ALARM = COLOURS[1]


def draw(
    network: Network,
    result: Result | None = None,
    *,
    positions: Mapping[str, Sequence[float]] | None = None,
    routes: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw `network`, and mark the nodes and full links of a deadlock if it can have one.

    With a `result`, links are coloured by utilisation and the busiest is marked. With `routes`,
    each circuit is drawn instead of the links. Short dashed arrows are exit links. Nodes stand
    at `positions`, else at their own `position`, else among their neighbours. They show their
    `label` or their name; in a large network, where there is room.
    """
    from qtools._models.network.layout import lay_out

    if getattr(network, "kind", None) != "network":
        raise InputError("only a model of kind 'network' can be drawn.")
    topology, layout = network._topology, lay_out(network)
    if len(topology.nodes) > _MOST_NODES:
        raise InputError(f"{len(topology.nodes)} nodes are too many to draw ({_MOST_NODES}).")
    own = {node.name: node.position for node in network.nodes if node.position}
    labels = _labels(network)
    is_wordy = len(labels) > 12 and sum(map(len, labels.values())) > _MOST_LETTERS
    as_dots = is_wordy or len(labels) > _MOST_BOXES
    room = min(0.2, (0.25 if as_dots else 0.7) / np.sqrt(len(topology.nodes)))
    places = place_nodes(topology.nodes, topology.links, {**own, **(positions or {})}, room)

    if ax is None:
        ax = panels()[0]
        if as_dots:
            width, height = np.ptp(list(places.values()), axis=0) + 0.1
            ax.figure.set_size_inches(10.4, np.clip(9 * height / width, 4.5, 8.5))  # type: ignore[union-attr]
    ax.set_axis_off()
    ax.set_aspect("equal", adjustable="datalim")
    edge = 0.15 if len(layout.queue_names) > len(topology.links) else 0.06  # room for exit links
    ax.update_datalim([point + margin for point in places.values() for margin in (-edge, edge)])
    ax.margins(0.02)
    verdict = network.deadlock()
    boxes = _draw_nodes(ax, places, network, verdict, as_dots)
    if routes:
        _draw_routes(ax, topology, places, boxes)
    else:
        names = layout.node_names
        ends = zip(layout.queue_node, layout.queue_target, strict=True)
        queues = [(names[a], names[b] if b >= 0 else None) for a, b in ends]
        named = dict(zip(layout.queue_names, queues, strict=True))
        _mark_full_links(ax, [named[link] for link in verdict.links], topology, places, as_dots)
        _draw_links(ax, named, places, boxes, result, labels, as_dots)
    if legend := ax.get_legend():
        legend.set_loc("upper center")
        legend.set_bbox_to_anchor((0.5, 0.02))
    ax.autoscale_view()
    return ax


def _draw_nodes(
    ax: Axes, places: Places, network: Network, verdict: Deadlock, as_dots: bool
) -> dict[str, Any]:
    """Draw each node as a box around its label, or as a dot. Return the outlines, for arrows."""
    from matplotlib.patches import Patch

    labels = _labels(network)
    size = 10 if len(places) <= 10 else 7 if not as_dots else 3 if len(places) <= 100 else 1.5
    boxes = {}
    for name, point in places.items():
        locked = name in verdict.nodes
        box = {
            "boxstyle": "circle,pad=0.3" if as_dots else "round,pad=0.45,rounding_size=0.7",
            "facecolor": "#FCE9DB" if locked else "white",
            "edgecolor": _ALARM if locked else "#333333",
            "linewidth": (2.2 if locked else 1.0) * (0.7 if as_dots else 1),
        }
        text = ax.text(
            point[0], point[1], " " if as_dots else labels[name], size=size, ha="center",
            va="center", bbox=box, zorder=2.5 if as_dots else 1.5, parse_math=False,
        )  # fmt: skip
        boxes[name] = text.get_bbox_patch()
    if as_dots:
        _label_dots(ax, places, labels, network)
    if verdict.deadlock_possible:
        full = "nodes and full links" if verdict.links else "full nodes"
        ring = Patch(facecolor="#FCE9DB", edgecolor=_ALARM, linewidth=2)
        add_to_legend(ax, [(ring, f"{full} of a possible deadlock")])
    return boxes


def _labels(network: Network) -> dict[str, str]:
    """Each node's label, or else its name, cut to a length that leaves room for the others."""
    own = {node.name: node.label for node in network.nodes}
    texts = {name: own.get(name) or name for name in network._topology.nodes}
    return {name: text if len(text) <= 16 else f"{text[:15]}…" for name, text in texts.items()}


def _label_dots(ax: Axes, places: Places, labels: Mapping[str, str], network: Network) -> None:
    """Write the labels that there is room for. Nodes with a `label`, or many links, come first."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.patheffects import withStroke
    from matplotlib.textpath import TextToPath

    links = Counter(node for ends in network._topology.links for node in ends)
    labelled = {node.name for node in network.nodes if node.label}
    order = sorted(places, key=lambda name: (name not in labelled, -links[name]))
    # The layout is not final yet, so the scale is taken from the share that the axes will have.
    inches = np.array(ax.figure.bbox.size) / ax.figure.dpi * ax.get_position().size
    points_per_unit = 72 * (inches / ax.dataLim.size).min()
    font, measure = FontProperties(size=_LABEL_SIZE), TextToPath().get_text_width_height_descent
    sizes = {name: (measure(labels[name], font, False)[0] + 2, _LABEL_SIZE) for name in order}
    in_points = {name: place * points_per_unit for name, place in places.items()}
    for name, offset in label_offsets(in_points, sizes).items():
        text = ax.annotate(
            labels[name], tuple(places[name]), offset, textcoords="offset points", size=_LABEL_SIZE,
            ha="center", va="center", color="#222222", zorder=3, parse_math=False,
            path_effects=[withStroke(linewidth=1.8, foreground="white")],
        )  # fmt: skip
        text.set_in_layout(False)


def _draw_links(
    ax: Axes,
    queues: dict[str, tuple[str, str | None]],
    places: Places,
    boxes: dict[str, Any],
    result: Result | None,
    labels: Mapping[str, str],
    as_dots: bool,
) -> None:
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import LineCollection
    from matplotlib.colors import ListedColormap, Normalize
    from matplotlib.lines import Line2D

    shades = ListedColormap(colormaps["viridis"](np.linspace(0.92, 0, 256)))
    load: dict[Any, float] = result.links["utilisation"].to_dict() if result else {}
    if result and load.keys() != queues.keys():
        raise InputError("the result is of another network. Pass the one that was solved.")
    busiest = max(load, key=lambda name: round(load[name], 9), default=None)
    pairs = set(queues.values())
    thinning = 0.7 if as_dots else 1.0
    arrows = queues
    if len(queues) > _MOST_ARROWS:
        arrows = {busiest: queues[busiest]} if busiest else {}
        # The busier direction of a duplex link is drawn last, and so is the one that shows.
        names = sorted(queues, key=lambda name: load.get(name, 0))
        lines = {n: [places[a], places[b]] for n in names for a, b in [queues[n]] if b is not None}
        tints = [shades(load[name]) if load else _IDLE for name in lines]
        ax.add_collection(LineCollection(list(lines.values()), colors=tints, linewidths=1.4))
    for name, (source, target) in arrows.items():
        style = {
            "color": shades(load[name]) if load else _IDLE,
            "linewidth": 4.0 if name == busiest else 1.7 * thinning,
            "mutation_scale": 11 if name == busiest else 11 * thinning,
            "patchA": boxes[source],
        }
        if target is None:
            tip = places[source] + 0.15 * _free_direction(source, pairs, places)
            _arrow(ax, places[source], tip, 0.0, linestyle=(0, (1.5, 1)), **style)
        else:
            bend = _bend(as_dots) if (target, source) in pairs else 0.0
            _arrow(ax, places[source], places[target], bend, patchB=boxes[target], **style)
    if busiest:
        scale = ScalarMappable(Normalize(0, 1), shades)
        ax.figure.colorbar(scale, ax=ax, label="Utilisation (share of time busy)", shrink=0.75)
        line = Line2D([], [], color=shades(load[busiest]), linewidth=4)
        ends = [end for end in queues[busiest] if end is not None]
        is_labelled = any(not end.startswith(labels[end].removesuffix("…")) for end in ends)
        shown = f" ({' to '.join(labels[end] for end in ends)})" * is_labelled
        add_to_legend(ax, [(line, f"bottleneck: {busiest}{shown}, {load[busiest]:.0%} busy")])


def _mark_full_links(
    ax: Axes, full: Sequence[Any], topology: Topology, places: Places, as_dots: bool
) -> None:
    """A band under each of the links, given by their ends."""
    for source, target in full:
        bend = _bend(as_dots) * ((target, source) in topology.links)
        band = {"color": _ALARM, "alpha": 0.35, "linewidth": 9, "zorder": 1, "arrowstyle": "-"}
        _arrow(ax, places[source], places[target], bend, **band)


def _bend(as_dots: bool) -> float:
    """How far each direction of a duplex link bows out."""
    return 0.054 if as_dots else 0.11


def _free_direction(node: str, pairs: set[tuple[str, str | None]], places: Places) -> Floats:
    """A unit vector into the widest gap between a node's links."""
    others = [b if a == node else a for a, b in pairs if b is not None and node in (a, b)]
    angles = np.sort([np.arctan2(*(places[o] - places[node])[::-1]) for o in others] or [np.pi])
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    middle = angles[gaps.argmax()] + gaps.max() / 2
    return np.array([np.cos(middle), np.sin(middle)])


def _draw_routes(ax: Axes, topology: Topology, places: Places, boxes: dict[str, Any]) -> None:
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
        if len(choices) > 2:
            path = f"{choices[0][0][0]} to {choices[0][0][-1]}, by {len(choices)} routes"
        add_to_legend(ax, [(Line2D([], [], color=tint, linewidth=2), f"{name}: {path}")])


def _arrow(ax: Axes, start: Floats, stop: Floats, bend: float, **style: Any) -> None:
    from matplotlib.patches import FancyArrowPatch

    arrow = FancyArrowPatch(
        (start[0], start[1]),
        (stop[0], stop[1]),
        connectionstyle=f"arc3,rad={bend}",
        **{"arrowstyle": "-|>", "mutation_scale": 11, "zorder": 2, **style},
    )
    ax.add_artist(arrow)
