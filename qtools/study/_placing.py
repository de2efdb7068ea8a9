"""Where the nodes of a drawing stand, and where their labels fit."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qtools._numerics.arrays import Floats, Floats2

Places = dict[str, Floats]

_DOT = 3.5  # points: the room that a label leaves around a node's centre
_SIDES = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)]


def place_nodes(
    nodes: Sequence[str],
    links: Iterable[tuple[str, str]],
    given: Mapping[str, Sequence[float]],
    room: float,
) -> Places:
    """Each node's place: centred, with the drawing's longer side 1, and about `room` apart.

    The `given` places are kept if there are two different ones, and the other nodes join them.
    """
    known = {node: given[node] for node in nodes if node in given}
    if len(known) == len(nodes):
        points = np.array(list(known.values()), dtype=float)
    elif len(set(map(tuple, known.values()))) > 1:
        points = _among(_graph(nodes, links), known)
    else:
        points = _least_crossing(_graph(nodes, links))
    points = (points - points.mean(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    return dict(zip(nodes, _spread(points, room), strict=True))


def _graph(nodes: Sequence[str], links: Iterable[tuple[str, str]]) -> Any:
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(links)
    return graph


def _least_crossing(graph: Any) -> Floats2:
    import networkx as nx

    anchors = [min(part) for part in nx.connected_components(graph)]
    graph.add_edges_from(itertools.pairwise(anchors))  # keeps separate parts near each other
    found = nx.kamada_kawai_layout(graph)
    points = np.array([found[node] for node in graph])
    if len(points) > 1:  # lay the longest axis across the page
        points = points @ np.linalg.svd(points - points.mean(axis=0))[2].T
    return points


def _among(graph: Any, known: Mapping[str, Sequence[float]]) -> Floats2:
    """The `known` places, and for the other nodes a balance of their links' pull and a push.

    Those start at the mean of their neighbours, and move as in Fruchterman and Reingold's layout.
    """
    import networkx as nx

    for part in list(nx.connected_components(graph)):
        if part.isdisjoint(known):
            graph.add_edge(min(part), min(known, key=lambda node: known[node][1]))
    joined = nx.to_numpy_array(graph)
    free = np.array([node not in known for node in graph])
    points = np.array([known.get(node, (0, 0)) for node in graph], dtype=float)
    laplacian = np.diag(joined.sum(axis=1)) - joined
    points[free] = np.linalg.solve(laplacian[free][:, free], joined[free] @ points)

    length = 0.5 * np.ptp(points, axis=0).max() / np.sqrt(len(points))  # of a link at rest
    turns = 2.4 * np.arange(free.sum())  # the golden angle parts the leaves of one node
    points[free] += 0.1 * length * np.column_stack([np.cos(turns), np.sin(turns)])
    for step in np.linspace(0.3, 0.01, 60) * length:
        apart = points[free][:, None] - points[None]
        distance = np.maximum(np.linalg.norm(apart, axis=2) / length, 1e-6)
        push = (distance < 2) / distance**2 - joined[free] * distance
        force = (apart * push[..., None]).sum(axis=1)
        points[free] += step * force / np.maximum(np.linalg.norm(force, axis=1)[:, None], length)
    return points


def _spread(points: Floats2, room: float) -> Floats2:
    """Push apart nodes that would touch, as neighbouring cities on a map do."""
    from scipy.spatial import KDTree

    extent = room * np.array([1.0, 0.8])
    turns = 2.4 * np.arange(len(points))
    points = points / extent + 1e-6 * np.column_stack(
        [np.cos(turns), np.sin(turns)]
    )  # none coincide
    for _ in range(60):
        first, second = KDTree(points).query_pairs(1.0, output_type="ndarray").T
        apart = points[first] - points[second]
        push = 0.25 * apart * (1 / np.linalg.norm(apart, axis=1, keepdims=True) - 1)
        np.add.at(points, first, push)
        np.add.at(points, second, -push)
    return points * extent


def label_offsets(
    places: Places, sizes: Mapping[str, tuple[float, float]]
) -> dict[str, tuple[float, float]]:
    """From each node to the centre of its label, which covers no node and no earlier label.

    `sizes` are the labels' widths and heights, in order of precedence. One that fits on no side
    of its node is left out. All lengths are in points.
    """
    centres = np.array(list(places.values()))
    halves = np.full(centres.shape, _DOT - 0.5)
    offsets = {}
    for name, size in sizes.items():
        half = np.array(size) / 2
        for side in _SIDES:
            offset = side * (half + _DOT)
            if (np.abs(centres - places[name] - offset) >= halves + half).any(axis=1).all():
                offsets[name] = (float(offset[0]), float(offset[1]))
                centres = np.vstack([centres, places[name] + offset])
                halves = np.vstack([halves, half + 1])
                break
    return offsets
