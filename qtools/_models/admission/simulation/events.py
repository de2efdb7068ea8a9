"""The source, the tokens and the links, event by event.

Three devices save events, and none moves a mean. The clock advances by each state's mean holding
time. Each event's surprise, which is what happened less its chance, has mean zero, so its likely
effect is taken off the totals as a control variate. And if a full window is rare, paths split on
their way up to it.
"""

from typing import NamedTuple

import numpy as np

from qtools._models.admission.description import AdmissionDescription
from qtools._models.admission.layout import saturation_rate
from qtools._models.admission.measures import measures
from qtools._models.admission.simulation.guide import guide
from qtools._numerics.arrays import Floats, Floats2, Ints
from qtools._numerics.compiled import kernel
from qtools._numerics.splitting import EFFORT, Paths, change_rung, rungs_for

_RAREST = 1e-12  # a full window that is rarer is not sought: it would take 40 rungs
_RAREST_UNSOUGHT = 1e-6  # one that is rarer will hardly be met without splitting
_TIME, _SURPRISE = range(2)  # the tallies of a level


class _Circuit(NamedTuple):
    link_rates: Floats
    arrival_rate: float
    window: int
    waits: bool
    shares: Floats2  # as in `Guide`
    rungs: Ints  # by the number in transit


class AdmissionSimulator:
    """It splits only if `seek_blocking`. An arrival that is lost is no event."""

    def __init__(self, model: AdmissionDescription, seek_blocking: bool) -> None:
        waits, self._guide = model.when_blocked == "wait", guide(model)
        rungs = np.zeros(len(self._guide.tails), dtype=np.int64)
        if self._guide.tails[-1] < (_RAREST if seek_blocking else _RAREST_UNSOUGHT):
            self._guide.effects[:, 1:] = 0.0  # what is never seen stays at 0
        elif seek_blocking:
            rungs = rungs_for(self._guide.tails)
        self._circuit = _Circuit(
            np.array(model.link_rates),
            model.arrival_rate,
            len(rungs) - 1,
            waits,
            self._guide.shares,
            rungs,
        )
        self.watched = ("transit_delay", "admission_delay" if waits else "throughput")
        # A queue at load r forgets its start in some 1 / (1 - r)^2 messages, if it can grow.
        idle = abs(1 - model.arrival_rate / saturation_rate(model))
        memory = 1 / max(idle, 1e-6) ** 2
        if not waits:
            overloaded = model.arrival_rate > min(model.link_rates)
            memory = model.window**2 if overloaded else min(memory, model.window**2)
        paths = 1 + EFFORT * rungs[-1]
        self.warm_up = int((len(model.link_rates) + 1) * (100 + 10 * memory) * paths)

    def start(self, rng: np.random.Generator) -> tuple[Ints, Paths]:
        """The messages at each link, those in transit, and those in the admission queue."""
        words = len(self._circuit.link_rates) + 2
        return np.zeros(words, dtype=np.int64), Paths.real(words, self._circuit.rungs[-1])

    def advance(self, state: tuple[Ints, Paths], rng: np.random.Generator, events: int) -> Floats:
        tallies = np.zeros((self._circuit.window + 1, 2))
        waited, queued_surprise, gained = _run(self._circuit, *state, tallies, rng, events)
        times, surprises = tallies.T
        luck = surprises @ self._guide.effects
        in_transit, waiting, full = times @ self._guide.values - luck
        waiting += waited - self._guide.slope * queued_surprise
        return np.array([times[:-1].sum() + luck[2], full, waiting, in_transit, gained])

    def measure(self, totals: Floats) -> dict[str, float]:
        open_time, full, waiting, in_transit, gained = totals
        time, rate = open_time + full, self._circuit.arrival_rate
        # What leaves is what enters, at its known rate, less what the circuit gained.
        throughput = rate - gained / time if self._circuit.waits else rate * open_time / time
        waiting, full = np.maximum([waiting, full], 0.0)
        return measures(throughput, waiting / time, in_transit / time, full / time)


@kernel
def _run(
    circuit: _Circuit,
    queues: Ints,
    paths: Paths,
    tallies: Floats2,
    rng: np.random.Generator,
    events: int,
) -> tuple[float, float, float]:
    """Add to each level's time, and to the surprise of the moves between it and the next.

    Returns the area under the number waiting, the surprises times that number, and the arrivals
    less the deliveries.
    """
    rates, arrival_rate, window, waits, shares, rungs = circuit
    links = len(rates)
    rung = rungs[queues[links]]
    weight = 0.5**rung
    waited = queued_surprise = gained = 0.0
    cumulative = np.zeros(links)
    for _ in range(events):
        in_transit, waiting = queues[links], queues[links + 1]
        row = min(in_transit, len(shares) - 1)
        total = leaving = 0.0
        for link in range(links):
            serving = rates[link] * (queues[link] > 0)
            total, leaving = total + serving, leaving + serving * shares[row, link]
            cumulative[link] = total
        arriving = arrival_rate if waits or in_transit < window else 0.0
        total += arriving
        pick, finished = rng.random() * total, 0
        for link in range(links):
            finished += cumulative[link] <= pick

        step = weight / total
        rise = weight * (finished == links) - step * arriving
        fall = weight * (finished < links) * shares[row, min(finished, links - 1)] - step * leaving
        tallies[in_transit, _TIME] += step
        tallies[in_transit, _SURPRISE] += rise
        tallies[max(in_transit - (waiting == 0), 0), _SURPRISE] -= fall
        waited += step * waiting
        queued_surprise += rise * waiting - fall * max(waiting - 1, 0)

        if finished == links:
            waiting, gained = waiting + 1, gained + weight
        else:
            queues[finished] -= 1
            if finished < links - 1:
                queues[finished + 1] += 1
            else:
                in_transit, gained = in_transit - 1, gained - weight
        if waiting > 0 and in_transit < window:
            waiting, in_transit = waiting - 1, in_transit + 1
            queues[0] += 1
        queues[links], queues[links + 1] = in_transit, waiting
        if rungs[in_transit] != rung:
            rung = change_rung(paths, queues, rungs[in_transit])
            weight = 0.5**rung
    return waited, queued_surprise, gained
