"""The networks of the studies of Lam and Wong's sections 2.3 to 2.7."""

from collections.abc import Sequence
from itertools import pairwise

import networkx as nx
import numpy as np

from qtools._errors import InputError
from qtools._models.network import Network
from qtools._models.network.layout import lay_out
from qtools._models.product_form import ProductForm

__all__ = ["closed_chains", "random_network", "single_channel"]


def single_channel(
    window: int, arrival_rate: float, link_rates: Sequence[float], open_load: float
) -> ProductForm:
    """Figure 3: the chain "channel", and an open chain that keeps each link `open_load` busy."""
    links = {f"link {number}": rate for number, rate in enumerate(link_rates, start=1)}
    if min(arrival_rate, *link_rates) <= 0:
        raise InputError("arrival_rate and link_rates should all be greater than 0.")
    demands = {"source": 1 / arrival_rate, **{link: 1 / rate for link, rate in links.items()}}
    crossing = [
        {"name": f"across {link}", "arrival_rate": open_load * rate, "demands": {link: 1 / rate}}
        for link, rate in links.items()
    ]
    return ProductForm(
        stations=[{"name": name} for name in demands],
        chains=[{"name": "channel", "population": window, "demands": demands}, *crossing],
    )


def random_network(
    nodes: int, links: int, circuits: int, seed: int, *, max_hops: int | None = None
) -> Network:
    """A ring with chords that do not cross, and circuits between random nodes on shortest paths.

    `links` counts duplex links, each of 10 packets/s both ways. Every circuit has a window of 3
    and a source of 1 packet/s, which `replace` changes. As in Lam and Hsieh, its acknowledgements
    take one packet time for each hop. With one seed, more circuits only add to those of fewer.
    """
    if not 3 <= nodes <= links <= 2 * nodes - 3:
        raise InputError(
            f"nodes = {nodes}, links = {links}: a ring of 3 or more nodes has room for between "
            "nodes and 2 * nodes - 3 links."
        )
    if max_hops is not None and max_hops < 1:
        raise InputError(f"max_hops = {max_hops}: should be 1 or more.")
    rng = np.random.default_rng(seed)
    graph = nx.cycle_graph(nodes)
    candidates = np.transpose(np.triu_indices(nodes, 1))
    faces = [{0} for _ in range(nodes)]  # of the drawing, at each node; a chord divides one
    chords = 0
    for a, b in candidates[rng.permutation(len(candidates))].tolist():
        if nodes + chords == links:
            break
        if (shared := faces[a] & faces[b]) and not graph.has_edge(a, b):
            graph.add_edge(a, b)
            chords += 1
            for node in range(a, b + 1):
                if shared <= faces[node]:
                    faces[node].add(chords)
                    if a < node < b:
                        faces[node] -= shared
    distances = dict(nx.all_pairs_shortest_path_length(graph, max_hops))
    ends = []
    for draw in nodes * rng.random(circuits):
        source, share = int(draw), draw % 1
        within_reach = sorted(node for node, hops in distances[source].items() if hops)
        ends.append((source, within_reach[int(share * len(within_reach))]))
    return Network(
        link_rate=10,
        window=3,
        arrival_rate=1,
        links=[{"from": a + 1, "to": b + 1, "duplex": True} for a, b in graph.edges],
        circuits=[{"from": a + 1, "to": b + 1, "ack_delay": distances[a][b] / 10} for a, b in ends],
    )


def closed_chains(network: Network) -> ProductForm:
    """Figure 2: each circuit as a closed chain through its source, its links and its ack delay."""
    layout = lay_out(network)
    if layout.finite or len(layout.route_circuit) > len(layout.window) or len(layout.ack_queue):
        raise InputError(
            "closed chains need unlimited buffers, one route for each circuit, and "
            "acknowledgements = 'delay'. Solve this network itself."
        )
    sources = [f"source {name}" for name in layout.circuit_names]
    chains = []
    for circuit, (first, last) in enumerate(pairwise(layout.hop_start)):
        demands = {
            layout.queue_names[queue]: 1 / layout.queue_rate[queue]
            for queue in layout.hop_queue[first:last]
        }
        chains.append(
            {
                "name": layout.circuit_names[circuit],
                "population": layout.window[circuit],
                "think_time": layout.ack_delay[circuit],
                "demands": {sources[circuit]: 1 / layout.arrival_rate[circuit], **demands},
            }
        )
    stations = [{"name": name} for name in [*layout.queue_names, *sources]]
    return ProductForm(stations=stations, chains=chains)
