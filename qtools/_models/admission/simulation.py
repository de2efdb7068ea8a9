"""The source, the tokens and the links, event by event."""

import numpy as np

from qtools._models.admission.description import AdmissionDescription
from qtools._models.admission.layout import saturation_rate
from qtools._models.admission.measures import measures
from qtools._numerics.arrays import Floats, Ints
from qtools._numerics.compiled import kernel


class AdmissionSimulator:
    def __init__(self, model: AdmissionDescription) -> None:
        self._model = model
        self._rates = np.array(model.link_rates)
        waits = model.when_blocked == "wait"
        self.watched = ("transit_delay", "admission_delay" if waits else "throughput")
        # A queue at load r forgets its start in some 1 / (1 - r)^2 messages, if it can grow.
        idle = abs(1 - model.arrival_rate / saturation_rate(model))
        memory = 1 / max(idle, 1e-6) ** 2
        if not waits:
            overloaded = model.arrival_rate > min(model.link_rates)
            memory = model.window**2 if overloaded else min(memory, model.window**2)
        self.warm_up = int((len(self._rates) + 1) * (100 + 10 * memory))

    def start(self, rng: np.random.Generator) -> Ints:
        """The messages at each link, then those in the admission queue."""
        return np.zeros(len(self._rates) + 1, dtype=np.int64)

    def advance(self, state: Ints, rng: np.random.Generator, events: int) -> Floats:
        model = self._model
        waits = model.when_blocked == "wait"
        totals = _run(state, self._rates, model.arrival_rate, model.window, waits, rng, events)
        return np.array(totals)

    def measure(self, totals: Floats) -> dict[str, float]:
        time, waiting, in_transit, arrived, blocked, delivered = totals
        return measures(delivered / time, waiting / time, in_transit / time, blocked / arrived)


@kernel
def _run(
    queues: Ints,
    rates: Floats,
    arrival_rate: float,
    window: int,
    waits: bool,
    rng: np.random.Generator,
    events: int,
) -> tuple[float, float, float, int, int, int]:
    """The time, the areas under the numbers waiting and in transit, and three message counts."""
    links = len(rates)
    waiting, tokens = queues[links], window
    for link in range(links):
        tokens -= queues[link]
    time = waiting_area = transit_area = 0.0
    arrived = blocked = delivered = 0
    cumulative = np.zeros(links)
    for _ in range(events):
        total = 0.0
        for link in range(links):
            total += rates[link] * (queues[link] > 0)
            cumulative[link] = total
        total += arrival_rate
        step = rng.standard_exponential() / total
        time += step
        waiting_area += step * waiting
        transit_area += step * (window - tokens)
        pick, finished = rng.random() * total, 0
        for link in range(links):
            finished += cumulative[link] <= pick

        if finished == links:
            arrived += 1
            blocked += tokens == 0
            waiting += waits or tokens > 0
        else:
            queues[finished] -= 1
            if finished < links - 1:
                queues[finished + 1] += 1
            else:
                delivered, tokens = delivered + 1, tokens + 1
        if waiting > 0 and tokens > 0:
            waiting, tokens = waiting - 1, tokens - 1
            queues[0] += 1
    queues[links] = waiting
    return time, waiting_area, transit_area, arrived, blocked, delivered
