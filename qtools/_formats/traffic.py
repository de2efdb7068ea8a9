"""An imported network's circuits: the pairs that they join, their names, and their rates."""

from __future__ import annotations

import bisect
import itertools
import random
import re
import statistics
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from qtools._errors import InputError
from qtools._formats.notices import counted, listing
from qtools._formats.reading import Entry, Reading
from qtools._models.network import Network

MOST_PAIRED_NODES = 200
_MOST_PAIRS = MOST_PAIRED_NODES * (MOST_PAIRED_NODES - 1)
_MOST_SEARCH = 20_000_000  # strongly connected parts times links


def reachable(links: Sequence[Entry]) -> dict[str, list[str]]:
    """The nodes that each node can reach, itself included, in order of name."""
    import networkx as nx

    graph = nx.DiGraph([(link["from"], link["to"]) for link in links])
    graph.add_edges_from((link["to"], link["from"]) for link in links if link["duplex"])
    parts = nx.condensation(graph)
    if len(parts) * parts.number_of_edges() > _MOST_SEARCH:
        raise InputError(
            "has too many one-way links to search for pairs. Give a table of circuits."
        )
    members = dict(parts.nodes(data="members"))
    reach = {
        part: sorted(members[part].union(*(members[p] for p in nx.descendants(parts, part))))
        for part in parts
    }
    return {node: reach[parts.graph["mapping"][node]] for node in graph}


def pairs(links: Sequence[Entry], sample: int | None, seed: int, reading: Reading) -> list[Entry]:
    """A circuit for every ordered pair of nodes that a path joins, or for a `sample` of them."""
    reach = reachable(links)
    count, possible = sum(len(found) - 1 for found in reach.values()), len(reach) ** 2 - len(reach)
    if count < possible:
        hint = "" if all(link["duplex"] for link in links) else " --duplex makes links two-way."
        reading.notice(
            f"is not connected: circuits join only pairs that can be reached, {count:,} of "
            f"{possible:,}.{hint}"
        )
    if sample is not None and sample < count:
        return _sampled(reach, sample, seed)
    if count > _MOST_PAIRS:
        raise InputError(
            f"{len(reach)} nodes are too many to join every pair (the limit is "
            f"{MOST_PAIRED_NODES}). Take a seeded sample of pairs (--sample 2000 --seed 1, or "
            "sample=2000), or give a table of circuits."
        )
    order = {node: position for position, node in enumerate(reach)}
    return [
        {"from": source, "to": destination}
        for source, found in reach.items()
        for destination in sorted(found, key=order.__getitem__)
        if destination != source
    ]


def _sampled(reach: dict[str, list[str]], size: int, seed: int) -> list[Entry]:
    """Pairs drawn evenly without replacement. They do not depend on the order of the links."""
    if size > _MOST_PAIRS:
        raise InputError(f"sample = {size}: should be at most {_MOST_PAIRS:,}.")
    sources = sorted(reach)
    starts = [0, *itertools.accumulate(len(reach[source]) - 1 for source in sources)]
    draw, chosen = random.Random(seed).random, set[int]()  # only random() is fixed across Pythons
    for last in range(starts[-1] - size, starts[-1]):  # Floyd's algorithm
        index = int(draw() * (last + 1))
        chosen.add(last if index in chosen else index)
    circuits = []
    for index in sorted(chosen):
        row = bisect.bisect(starts, index) - 1
        source, offset = sources[row], index - starts[row]
        found = reach[source]
        circuits.append({"from": source, "to": found[offset + (found[offset] >= source)]})
    return circuits


def carried(circuits: list[Entry], exits: Collection[str], reading: Reading) -> list[Entry]:
    """Leave out zero demands, and those from a node to itself unless it is among the `exits`."""
    kept, within = [], []
    for circuit in circuits:
        if circuit.get("arrival_rate") == 0:
            continue
        if "route" not in circuit and circuit["from"] == circuit["to"] not in exits:
            within.append(circuit["from"])
        else:
            kept.append(circuit)
    if within:
        reading.notice(
            f"traffic from a node to itself uses no link, and is left out: {listing(within)}."
        )
    return kept


def routable(circuits: list[Entry], links: Sequence[Entry], reading: Reading) -> list[Entry]:
    """Leave out a graph's own demands between nodes that no path joins."""
    reach = reachable(links)
    kept, lost = [], []
    for circuit in circuits:
        source, destination = circuit["from"], circuit["to"]
        if destination in reach.get(source, ()):
            kept.append(circuit)
        else:
            lost.append(f"{source} to {destination}")
    if lost:
        reading.notice(
            f"is not connected: left out {counted(len(lost), 'demand')} without a path "
            f"({listing(lost)})."
        )
    return kept


def scale_to_mean(circuits: list[Entry], mean: float) -> None:
    """Keep the demands' proportions, and make their mean `mean`."""
    scale = mean / statistics.fmean(abs(circuit["arrival_rate"]) for circuit in circuits)
    for circuit in circuits:
        circuit["arrival_rate"] *= scale


def scale_to_load(fields: dict[str, Any], load: float) -> Network:
    """The network of these `fields`, with its demands scaled to offer its busiest link `load`."""
    circuits = fields["circuits"]
    if not any("arrival_rate" in entry for entry in [fields, *circuits]):
        fields["arrival_rate"] = 1.0
    if any(entry.get("arrival_rate") == "saturated" for entry in [fields, *circuits]):
        raise InputError("load cannot scale a saturated circuit. Give it a rate, or omit load.")
    network = Network(**fields)
    scale = load / _busiest_load(network)
    fields = network.to_dict()  # with plain numbers for rates that were written with units
    for entry in [fields, *fields["circuits"]]:
        if "arrival_rate" in entry:
            entry["arrival_rate"] *= scale
    return Network(**fields)


def _busiest_load(network: Network) -> float:
    """The largest offered load of a link or exit link, before any flow control or loss."""
    import numpy as np

    from qtools._models.network.layout import lay_out

    layout = lay_out(network)
    offered = layout.arrival_rate[layout.route_circuit] * layout.route_probability
    offered = offered * layout.packet_length[layout.route_circuit]
    flow = np.bincount(layout.hop_queue, offered[layout.hop_route], len(layout.queue_rate))
    return float((flow / layout.queue_rate).max())


def name_circuits(circuits: list[Entry]) -> None:
    """A circuit that gives only its ends is called "A to B"; a second one, "A to B (2)"."""
    seen: Counter[str] = Counter()
    for circuit in circuits:
        if "name" not in circuit and "route" not in circuit:
            name = f"{circuit['from']} to {circuit['to']}"
            seen[name] += 1
            circuit["name"] = name if seen[name] == 1 else f"{name} ({seen[name]})"


def split_route(route: str) -> list[str]:
    """Nodes separated by arrows, else by the first of ; , | space and hyphen that occurs."""
    for separator in ["->|→|>", ";", ",", r"\|", r"\s-\s", r"\s+", "-"]:
        if re.search(separator, route):
            return [node.strip() for node in re.split(separator, route)]
    return [route]
