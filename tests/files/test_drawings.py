"""Drawings of imported graphs: labels, missing places and large networks."""

import itertools

import networkx as nx
import numpy as np
import pytest

import qtools as qt
from qtools import study

pytestmark = pytest.mark.filterwarnings("ignore:.*labels repeat")


def test_the_labels_and_places_that_there_are_show():
    graph = nx.path_graph(5)
    nx.set_node_attributes(graph, dict(enumerate(["Ash", "Oak", "None", "Elm", "Oak"])), "label")
    nx.set_node_attributes(graph, {0: (0, 0), 1: (10, 0), 3: (10, 20)}, "pos")
    texts = study.draw(qt.import_network(graph, link_rate=50, arrival_rate=1)).texts
    assert [text.get_text() for text in texts] == ["Ash", "Oak", "2", "Elm", "Oak"]
    ash, oak, between, elm, _ = (np.array(text.get_position()) for text in texts)
    assert (oak - ash) / (elm - oak)[1] == pytest.approx([0.5, 0], abs=0.02)
    assert oak[1] < between[1] < elm[1]


def test_a_large_network_has_labels_that_do_not_overlap():
    graph = nx.grid_2d_graph(10, 10)
    for x, y in graph:
        graph.nodes[x, y].update(label=f"Site {x}-{y}", pos=(x**2, y**2))
    network = qt.import_network(graph, link_rate=50, load=0.6, sample=40)
    ax = study.draw(network, network.solve("open"))
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text().strip()]
    assert len(boxes) > 40
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert "60% busy" in ax.get_legend().get_texts()[0].get_text()
