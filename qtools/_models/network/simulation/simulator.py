"""One replication of a network, in the form that the common interval method drives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qtools._errors import ConvergenceError, DeadlockError, TooLargeError
from qtools._models.network.layout import Layout
from qtools._models.network.simulation import stability, starting
from qtools._models.network.simulation.building import delay_bins, empty_network, with_more_packets
from qtools._models.network.simulation.events import run_events
from qtools._models.network.simulation.lockup import Lockup, find_lockup
from qtools._models.network.simulation.measures import Totals, collect, measures, percentiles
from qtools._models.network.simulation.tables import NONE, State
from qtools._numerics.arrays import Floats, Floats2
from qtools._numerics.jackknife import samples

MOST_PACKETS = 2**19  # under way at once in one replication: 21 MB, and there are twenty
_MOST_HOPS = 200_000  # each takes about 3 kB over a whole run
_LOSS_SCALE = 0.1  # a watched loss is known to `precision` times itself plus this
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
        self.empty, self.bins = empty_network(layout), delay_bins(layout)
        self.away = starting.spread_tokens(layout)
        self.unbounded = stability.unbounded_circuits(layout)
        self.warm_up = stability.warm_up(layout)
        offered = np.where(layout.saturated, stability.top_throughput(layout), layout.arrival_rate)
        self.main = offered >= _MAIN_SHARE * offered.mean()
        self.watched: tuple[str, ...] = ("throughput", "delay", "_whole_delay", "_main_circuits")
        if layout.when_full == "drop" or layout.propagation_delay.any():
            self.watched += ("_main_losses",)  # the delays vary too little to prolong the run
        if layout.priority_share.any():
            self.watched += ("priority_throughput", "ordinary_throughput")
        sizes = {"time": 1, "events": 1, "growth": len(layout.window)}
        sizes |= {name: len(tally) for name, tally in collect(self.empty).items()}
        ends = np.cumsum(list(sizes.values()))
        self._places = {
            name: slice(end - size, end)
            for (name, size), end in zip(sizes.items(), ends, strict=True)
        }

    def start(self, rng: np.random.Generator, empty: bool = False) -> Replication:
        """No packet is in the network yet. Unless `empty`, scarce tokens are on their way home."""
        away = None if empty or self.away[0].sum() > MOST_PACKETS / 2 else self.away
        return Replication(starting.start(self.empty, rng, away))

    def advance(self, replication: Replication, rng: np.random.Generator, events: int) -> Floats:
        began, before = replication.state.run["epoch"][0], backlog(replication.state)
        self.run(replication, rng, events)
        return self.totals(replication.state, began, before, events)

    def totals(self, state: State, began: float, before: Floats, events: int) -> Floats:
        """The totals since the time `began` and the backlog `before`, or the error of the run."""
        if lockup := find_lockup(state):
            raise self.deadlock_error(lockup)
        self.refuse_overflow(state)
        elapsed, growth = state.run["epoch"][0] - began, backlog(state) - before
        return np.concatenate([[elapsed, events], growth, *collect(state).values()])

    def run(
        self, replication: Replication, rng: np.random.Generator, events: int, until: float = np.inf
    ) -> int:
        """Run the events before the time `until`, while the packets fit, and return how many."""
        done = 0
        while len(replication.state.packets) <= MOST_PACKETS:
            done += run_events(replication.state, rng, events - done, until)
            if replication.state.run["free"][0] != NONE:
                break
            count = min(2 * len(replication.state.packets), MOST_PACKETS + 1)
            replication.state = with_more_packets(replication.state, count)
        return done

    def deadlock_error(self, lockup: Lockup) -> DeadlockError:
        layout = self.layout
        nodes = tuple(layout.node_names[node] for node in lockup.nodes)
        links = [layout.queue_names[queue] for queue in lockup.full_queues]
        others = np.setdiff1d(lockup.nodes, layout.queue_node[lockup.full_queues])
        return DeadlockError(
            f"the network deadlocked {lockup.time:.4g} s after an empty start: "
            f"{', '.join([*(layout.node_names[node] for node in others), *links])} were full of "
            "packets that waited for each other. It has no steady state. Lower window or "
            f"input_limit, or {'raise queue_limit' if links else 'add buffers'}.",
            lockup.time,
            nodes,
        )

    def named(self, totals: Floats) -> Totals:
        return {name: totals[..., place] for name, place in self._places.items()}

    def measure_samples(
        self, stages: Sequence[Floats2], needed: Sequence[str] | None
    ) -> dict[str, Floats]:
        """The measures. A starved circuit, or a backlog that surely grows, ends the run here."""
        delays = self._places["delays"]
        named = self.named(np.array([*samples(stages, slice(delays.start))]))
        resent = named["hops.refused"] * self.empty.hops["asks"]
        self._refuse_starvation(resent[0], named["hops.crossed"][0])
        found = measures(self.layout, self.empty, named)
        if needed is None or any(name not in found and name[0] != "_" for name in needed):
            found |= percentiles(self.layout, self.bins, samples(stages, delays))
        found = {name: np.maximum(value, 0.0) for name, value in found.items()}  # round-off
        delivered = found["circuits.throughput"] * named["time"]
        growth = self.unbounded * named["growth"] / np.sqrt(delivered + 1000)
        if growth[0].max() > _CERTAIN_GROWTH:
            raise stability.growing_backlog(self.layout, int(growth[0].argmax()), certain=True)
        outside = named["circuits.waiting_time"] * (not self.layout.allow_overload)
        outside += named["circuits.access_time"]
        sent, packets = (named["hops.crossed"] + resent).sum(axis=1), delivered.sum(axis=1)
        of_main = [found[f"circuits.{name}"][:, self.main] for name in ("throughput", "delay")]
        own = {
            "_whole_delay": found["delay"] + outside.sum(axis=1) / packets,
            "_main_circuits": np.hstack(of_main),
            "_main_losses": found["circuits.loss"][:, self.main] + _LOSS_SCALE,
            "_growth": growth,
            "_transmissions": sent / named["events"][:, 0],
            "_packets": packets / named["events"][:, 0],
        }
        # Whatever is still unknown shows among the results, under a name that the user knows.
        return found | {name: np.where(np.isfinite(value), value, 0) for name, value in own.items()}

    def _refuse_starvation(self, refused: Floats, crossed: Floats) -> None:
        worst = int(np.argmax(refused / (crossed + 3)))
        if refused[worst] > _HOPELESS_RETRIES * (crossed[worst] + 3):
            hop = self.empty.hops[worst]
            node = self.layout.node_names[self.layout.queue_target[hop["queue"]]]
            raise ConvergenceError(
                f"circuit {self.layout.circuit_names[hop['circuit']]} starved: node "
                f"{node} refused its packets "
                f"{refused[worst]:,.0f} times and accepted {crossed[worst]:.0f}, which is too few "
                "to measure. Lower that node's input_limit, or slow the link that feeds it."
            )

    def refuse_overflow(self, state: State) -> None:
        """Raise if the packets have outgrown their table."""
        if len(state.packets) <= MOST_PACKETS:
            return
        circuit = int(np.bincount(state.hops["circuit"][state.packets["hop"]]).argmax())
        if self.unbounded[circuit] and stability.under_way(self.layout).sum() < MOST_PACKETS / 2:
            raise stability.growing_backlog(self.layout, circuit, certain=True)
        raise TooLargeError(
            f"more than {MOST_PACKETS:,} packets were under way, most of them on circuit "
            f"{self.layout.circuit_names[circuit]}. Lower its window or arrival_rate."
        )


def backlog(state: State) -> Floats:
    """Each circuit's packets that have arrived and are not yet delivered."""
    circuits = state.circuits
    return (circuits["inside"] + circuits["waiting"] + circuits["accessing"]).astype(float)
