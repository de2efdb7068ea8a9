"""One replication of a network, in the form that the common interval method drives."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from qtools._errors import ConvergenceError, DeadlockError, QtoolsError, TooLargeError
from qtools._models.network.layout import Layout
from qtools._models.network.simulation import stability
from qtools._models.network.simulation.building import empty_network, with_packets
from qtools._models.network.simulation.events import run_events
from qtools._models.network.simulation.lockup import find_lockup
from qtools._models.network.simulation.measures import Totals, collect, measures
from qtools._models.network.simulation.state import State, set_clock
from qtools._numerics.arrays import Floats

MOST_PACKETS = 2**18  # under way at once, in one replication
_MOST_HOPS = 200_000
_MAIN_SHARE = 0.2  # of the mean arrival rate; a circuit with less need not reach the precision
# A backlog's growth over the square root of the deliveries stays near 0 in a steady state. It is
# about 3.5 exactly at saturation, and beyond saturation it rises with the length of the run.
SUSPECT_GROWTH = 2.0
_CERTAIN_GROWTH = 12.0
_HOPELESS_RETRIES = 100_000  # refusals for each packet that a node accepts


@dataclass
class Replication:
    """The state, which is replaced whenever its table of packets has to grow."""

    state: State

    def __deepcopy__(self, memo: Any) -> Replication:
        """NumPy's deep copy would visit each field of each table."""
        return Replication(State._make(table.copy() for table in self.state))


class NetworkSimulator:
    """A discrete-event simulator of every option of the network model.

    Measures that start with an underscore serve `simulate`, and are not results.
    """

    def __init__(self, layout: Layout) -> None:
        if len(layout.hop_queue) > _MOST_HOPS:
            raise TooLargeError(
                f"the routes have {len(layout.hop_queue):,} hops in all, and the simulator takes "
                f"{_MOST_HOPS:,}. Use fewer circuits."
            )
        self.layout = layout
        self.empty = empty_network(layout)
        self.unbounded = stability.unbounded_circuits(layout)
        self.warm_up = stability.warm_up(layout)
        self.main = layout.arrival_rate >= _MAIN_SHARE * layout.arrival_rate.mean()
        self.watched: tuple[str, ...] = ("throughput", "delay", "_whole_delay", "_main_circuits")
        if layout.priority_share.any():
            self.watched += ("priority_throughput", "ordinary_throughput")
        sizes = {"time": 1, "events": 1, "growth": len(layout.window)}
        sizes |= {name: len(tally) for name, tally in collect(self.empty).items()}
        ends = np.cumsum(list(sizes.values()))
        self._places = {
            name: slice(end - size, end)
            for (name, size), end in zip(sizes.items(), ends, strict=True)
        }

    def start(self, rng: np.random.Generator) -> Replication:
        state = with_packets(copy.deepcopy(Replication(self.empty)).state, 64)
        for clock, mean in zip(state.gates["clock"], state.gates["mean"], strict=True):
            set_clock(state, clock, mean * rng.standard_exponential())
        return Replication(state)

    def advance(self, replication: Replication, rng: np.random.Generator, events: int) -> Floats:
        began, backlog = replication.state.run["epoch"][0], _backlog(replication.state)
        self.run(replication, rng, events)
        state = replication.state
        if lockup := find_lockup(state):
            nodes = tuple(self.layout.node_names[node] for node in lockup.nodes)
            raise DeadlockError(
                f"the network deadlocked {lockup.time:.4g} s after an empty start: "
                f"{', '.join(nodes)} were full of packets that waited for each other. It has no "
                "steady state. Lower window or input_limit, or add buffers.",
                lockup.time,
                nodes,
            )
        if len(state.packets) > MOST_PACKETS:
            raise self._overflow(state)
        elapsed, growth = state.run["epoch"][0] - began, _backlog(state) - backlog
        return np.concatenate([[elapsed, events], growth, *collect(state).values()])

    def run(self, replication: Replication, rng: np.random.Generator, events: int) -> None:
        """Run the events, unless the packets under way come to exceed `MOST_PACKETS`."""
        while len(replication.state.packets) <= MOST_PACKETS:
            events -= run_events(replication.state, rng, events)
            if not events:
                break
            count = min(4 * len(replication.state.packets), MOST_PACKETS + 1)
            replication.state = with_packets(replication.state, count)

    def measure(self, totals: Floats) -> dict[str, Any]:
        """The measures. A starved circuit, or a backlog that surely grows, ends the run here."""
        named: Totals = {name: totals[place] for name, place in self._places.items()}
        self._refuse_starvation(named["hops.refused"], named["hops.crossed"])
        found = measures(self.layout, self.empty, named)
        found = {name: np.maximum(value, 0.0) for name, value in found.items()}  # round-off
        delivered = found["circuits.throughput"] * named["time"]
        growth = self.unbounded * named["growth"] / np.sqrt(delivered + 1000)
        if growth.max() > _CERTAIN_GROWTH:
            raise stability.growing_backlog(self.layout, int(growth.argmax()), certain=True)
        outside = named["circuits.waiting_time"] * (not self.layout.allow_overload)
        outside += named["circuits.access_time"]
        sent = named["hops.crossed"].sum() + named["hops.refused"].sum()
        own = {
            "_whole_delay": found["delay"] + outside.sum() / delivered.sum(),
            "_main_circuits": [found[f"circuits.{m}"][self.main] for m in ("throughput", "delay")],
            "_growth": growth,
            "_transmissions": sent / named["events"][0],
            "_packets": delivered.sum() / named["events"][0],
        }
        # Whatever is still unknown shows among the results, under a name that the user knows.
        return found | {name: np.nan_to_num(value) for name, value in own.items()}

    def _refuse_starvation(self, refused: Floats, crossed: Floats) -> None:
        worst = int(np.argmax(refused / (crossed + 3)))
        if refused[worst] > _HOPELESS_RETRIES * (crossed[worst] + 3):
            hop = self.empty.hops[worst]
            raise ConvergenceError(
                f"circuit {self.layout.circuit_names[hop['circuit']]} starved: node "
                f"{self.layout.node_names[hop['target']]} refused its packets "
                f"{refused[worst]:,.0f} times and accepted {crossed[worst]:.0f}, which is too few "
                "to measure. Lower that node's input_limit, or slow the link that feeds it."
            )

    def _overflow(self, state: State) -> QtoolsError:
        under_way = _backlog(state) - state.circuits["waiting"] + state.circuits["returning"]
        circuit = int(under_way.argmax())
        if self.unbounded[circuit]:
            return stability.growing_backlog(self.layout, circuit, certain=True)
        return TooLargeError(
            f"more than {MOST_PACKETS:,} packets were under way, most of them on circuit "
            f"{self.layout.circuit_names[circuit]}. Lower its window or arrival_rate."
        )


def _backlog(state: State) -> Floats:
    """Each circuit's packets that have arrived and are not yet delivered."""
    circuits = state.circuits
    inside = np.bincount(state.hops["circuit"], state.hops["packets"], len(circuits))
    return inside + circuits["waiting"] + circuits["accessing"]
