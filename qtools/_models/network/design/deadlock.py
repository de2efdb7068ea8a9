"""Whether a network can deadlock: the proof, or a witness and a run that reaches it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qtools._errors import TooLargeError, UnsupportedError
from qtools._models.network.deadlock_proof import find_witness
from qtools._models.network.description import NetworkDescription
from qtools._models.network.layout import lay_out


class Stuck(NamedTuple):
    """`count` messages of `circuit` that hold buffers at `node`, queued for `waits_for`."""

    node: str
    circuit: str
    waits_for: str
    count: int  # type: ignore[assignment]


@dataclass(frozen=True, repr=False)
class Deadlock:
    """Whether a network can deadlock.

    `deadlock_possible` is false only if that is proved. Otherwise `nodes` and `messages` give a
    witness, and `reached` says whether a simulation got there from the empty network.
    """

    deadlock_possible: bool
    reached: bool = False
    nodes: tuple[str, ...] = ()
    messages: tuple[Stuck, ...] = ()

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
            "messages": [stuck._asdict() for stuck in self.messages],
        }

    def __bool__(self) -> bool:
        return self.deadlock_possible

    def __repr__(self) -> str:
        if not self.deadlock_possible:
            return (
                "The network cannot deadlock: within its windows and input limits, no set of nodes "
                "can fill with messages that wait for each other."
            )
        if not self.nodes:
            return "Deadlock is not excluded: the search for a witness reached its time limit."
        heading = (
            "The network can deadlock. A simulation reached this state:"
            if self.reached
            else "Deadlock is not excluded. The limits allow this state, but no run reached it:"
        )
        lines = [
            f"  {node} is full: "
            + ", ".join(
                f"{stuck.count} of circuit {stuck.circuit} waiting for {stuck.waits_for}"
                for stuck in self.messages
                if stuck.node == node
            )
            for node in self.nodes
        ]
        return "\n".join([heading, *lines])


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
    packets = witness if reached is None else reached
    counts: dict[tuple[int, int, int], int] = {}
    for hop in np.flatnonzero(packets):
        queue, circuit = layout.hop_queue[hop], layout.route_circuit[layout.hop_route[hop]]
        key = (layout.queue_node[queue], circuit, layout.queue_target[queue])
        counts[key] = counts.get(key, 0) + int(packets[hop])
    names = layout.node_names
    messages = tuple(
        Stuck(names[node], layout.circuit_names[circuit], names[target], count)
        for (node, circuit, target), count in sorted(counts.items())
    )
    nodes = tuple(dict.fromkeys(stuck.node for stuck in messages))
    return Deadlock(True, reached is not None, nodes, messages)
