"""Whether a network can deadlock: the proof, or a witness and a run that reaches it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from qtools._display import Displayed, Grid
from qtools._errors import TooLargeError, UnsupportedError
from qtools._models.network.deadlock_proof import find_witness
from qtools._models.network.description import NetworkDescription
from qtools._models.network.layout import NOWHERE, Layout, lay_out
from qtools._numerics.arrays import Ints

_MOST_NAMED = 3  # circuits in a row of the table


class Stuck(NamedTuple):
    """`count` messages of `circuit` that hold buffers at `node`, queued for `waits_for`."""

    node: str
    circuit: str
    waits_for: str
    count: int  # type: ignore[assignment]


@dataclass(frozen=True, repr=False)
class Deadlock(Displayed):
    """Whether a network can deadlock.

    `deadlock_possible` is false only if that is proved. Otherwise `nodes` and `messages` give a
    witness, and `reached` says whether a simulation got there from the empty network. Each of
    its nodes is full, or has one of the `links`, which are at their `queue_limit`.
    """

    deadlock_possible: bool
    reached: bool = False
    nodes: tuple[str, ...] = ()
    messages: tuple[Stuck, ...] = ()
    links: tuple[str, ...] = ()
    _with_room: tuple[str, ...] = ()  # the nodes that are not full
    _on_links: tuple[Stuck, ...] = ()  # as `messages`, by full link and by what each needs next
    warnings = ()

    @property
    def verdict(self) -> str:
        """One of "impossible", "reached" and "not excluded"."""
        if not self.deadlock_possible:
            return "impossible"
        return "reached" if self.reached else "not excluded"

    def to_dict(self) -> dict[str, Any]:
        """The verdict as `qtools deadlock --json` prints it."""
        return {
            "deadlock_possible": self.deadlock_possible,
            "verdict": self.verdict,
            "reached": self.reached,
            "nodes": list(self.nodes),
            **({"links": list(self.links)} if self.links else {}),
            "messages": [stuck._asdict() for stuck in self.messages],
        }

    def __bool__(self) -> bool:
        return self.deadlock_possible

    def __repr__(self) -> str:
        lines = [
            f"  {full} is full: "
            + ", ".join(f"{s.count} of circuit {s.circuit} waiting for {s.waits_for}" for s in held)
            for full, held in groupby(self._in_full_stores(), lambda stuck: stuck.node)
        ]
        return "\n".join([self._headline(), *lines])

    def _headline(self) -> str:
        if not self.deadlock_possible:
            return (
                "The network cannot deadlock: within its windows and limits, no set of nodes or "
                "links can stay full of messages that wait for each other."
            )
        if not self.nodes:
            return "Deadlock is not excluded: the search for a witness reached its time limit."
        if self.reached:
            return "The network can deadlock. A simulation reached this state:"
        return "Deadlock is not excluded. The limits allow this state, but no run reached it:"

    def _grids(self) -> list[Grid]:
        """A row for each full node or link, and each place that its packets wait for."""
        groups: dict[tuple[str, str], list[Stuck]] = {}
        for stuck in self._in_full_stores():
            groups.setdefault((stuck.node, stuck.waits_for), []).append(stuck)
        rows = []
        for (full, awaited), held in groups.items():
            circuits = ", ".join(stuck.circuit for stuck in held)
            named = circuits if len(held) <= _MOST_NAMED else f"{len(held)} circuits"
            rows.append([full, str(sum(stuck.count for stuck in held)), named, awaited])
        return [[["full", "packets", "of the circuits", "waiting for"], *rows]] if rows else []

    def _in_full_stores(self) -> list[Stuck]:
        return [s for s in (*self.messages, *self._on_links) if s.node not in self._with_room]


def find_deadlock(network: NetworkDescription) -> Deadlock:
    """Prove that `network` cannot deadlock, or give a witness and try to reach it."""
    layout = lay_out(network)
    witness = find_witness(layout)
    if witness is None:
        return Deadlock(False)
    from qtools._models.network.simulation.reach_deadlock import reach_deadlock

    try:
        reached = reach_deadlock(layout, witness)
    except (TooLargeError, UnsupportedError):  # beyond the simulator; the witness stands
        reached = None
    return _described(layout, witness if reached is None else reached, reached is not None)


def _described(layout: Layout, packets: Ints, reached: bool) -> Deadlock:
    """The verdict for a deadlock that has `packets` at each hop."""
    names, queue, following = layout.node_names, layout.hop_queue, layout.hop_next
    node, target, circuit = layout.queue_node[queue], layout.queue_target[queue], layout.hop_circuit
    full_node = np.bincount(node, packets, len(names)) >= layout.buffers
    full_link = np.bincount(queue, packets, len(layout.queue_names)) >= layout.queue_limit
    at_nodes: Counter[tuple[int, int, str]] = Counter()
    on_links: Counter[tuple[int, int, str]] = Counter()
    for hop in np.flatnonzero(packets):
        awaited = names[target[hop]]
        at_nodes[node[hop], circuit[hop], awaited] += int(packets[hop])
        if following[hop] != NOWHERE and not full_node[target[hop]]:
            awaited = layout.queue_names[following[hop]]
        if full_link[queue[hop]]:
            on_links[queue[hop], circuit[hop], awaited] += int(packets[hop])

    def listed(counts: Counter[tuple[int, int, str]], places: Sequence[str]) -> tuple[Stuck, ...]:
        return tuple(
            Stuck(places[place], layout.circuit_names[owner], awaited, count)
            for (place, owner, awaited), count in sorted(counts.items())
        )

    holders = np.unique(node[packets > 0])
    return Deadlock(
        deadlock_possible=True,
        reached=reached,
        nodes=tuple(names[holder] for holder in holders),
        messages=listed(at_nodes, names),
        links=tuple(layout.queue_names[link] for link in np.flatnonzero(full_link)),
        _with_room=tuple(names[holder] for holder in holders if not full_node[holder]),
        _on_links=listed(on_links, layout.queue_names),
    )
