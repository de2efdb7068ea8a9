"""The two nodes under a given decision table or static limit, event by event.

The clock moves by each state's mean holding time, and a stream's throughput is its known rate times
the share of the time for which it would be accepted. Control variates take off most noise.
"""

import math
from typing import NamedTuple

import numpy as np

from qtools._models.dynamic_control.description import DynamicControlDescription
from qtools._models.dynamic_control.simulation.controls import Controls
from qtools._numerics.arrays import Flags, Floats, Floats2, Ints, Ints3
from qtools._numerics.compiled import kernel

_MOST_STATES = 6000  # with more, fitting the control variates would cost more than they save
_TOTALS = 6  # of `_run`; the times by state follow them


class _Tandem(NamedTuple):
    table: Ints3  # 1 at [external, transit, downstream] admits; empty under a static limit
    input_limit: int
    buffers: int
    transit_rate: float
    external_rate: float
    link_rate: float
    transit_priority: bool
    fifo: bool
    downstream_blocking: bool
    numbers: Ints3  # of the states, by their three counts; empty if they are too many to tally


class ControlSimulator:
    def __init__(self, model: DynamicControlDescription, table: Ints3 | None) -> None:
        self._model = model
        limit = model.buffers if model.input_limit is None else model.input_limit
        shape = limit + 1, model.buffers + 1, model.buffers * model.downstream_blocking + 1
        numbers, self._states, self._controls = np.zeros((0, 0, 0), dtype=np.int64), 0, None
        if math.prod(shape) <= 2 * _MOST_STATES:  # about half of the counts fit in M1
            grid = np.indices(shape)
            possible = grid[0] + grid[1] <= model.buffers
            numbers, states = np.cumsum(possible).reshape(shape) - 1, grid[:, possible]
            admitted = (states[0] + states[1] < model.buffers) & (states[0] < limit)
            if table is not None:
                admitted &= table[possible] > 0
            self._states, self._controls = len(admitted), Controls(model, states.T, admitted)
        self._tandem = _Tandem(
            np.zeros((0, 0, 0), dtype=np.int64) if table is None else table,
            limit,
            model.buffers,
            model.transit_rate,
            model.external_rate,
            model.link_rate,
            model.transit_priority,
            model.fifo,
            model.downstream_blocking,
            numbers,
        )
        admits = model.input_limit if table is None else table[0].any()
        present = {"transit": model.transit_rate, "external": model.external_rate and admits}
        self._classes = [name for name, comes in present.items() if comes]
        self.watched = tuple(f"{name}_throughput" for name in self._classes) or ("gain",)
        self.warm_up = 500 + 20 * model.buffers**2

    def start(self, rng: np.random.Generator) -> tuple[Ints, Flags]:
        """The three counts and the head of M1's queue; and for fifo, a ring of who is external."""
        ring = np.zeros(self._model.buffers if self._model.fifo else 0, dtype=np.bool_)
        return np.zeros(4, dtype=np.int64), ring

    def advance(self, state: tuple[Ints, Flags], rng: np.random.Generator, events: int) -> Floats:
        times = np.zeros((2, self._states))
        return np.append(_run(*state, self._tandem, times, rng, events), times)

    def measure(self, totals: Floats) -> dict[str, float]:
        model = self._model
        time, sums = totals[0], totals[1:_TOTALS]
        if self._controls and time > 0:
            corrected = sums - self._controls.noise(*totals[_TOTALS:].reshape(2, -1))
            sums = np.where(corrected > 0, corrected, sums)  # else too rare to have been fitted
        transit, external, transit_area, external_area, blame = sums
        reward = (
            model.transit_reward * transit
            + (model.external_reward - model.delay_penalty) * external
            - model.blocking_penalty * blame / model.buffers
        )
        delays = {"transit": transit_area / transit, "external": external_area / external}
        return {
            "gain": reward / time,
            "transit_throughput": transit / time,
            "external_throughput": external / time,
            **{f"{name}_delay": delays[name] for name in self._classes},
        }


@kernel
def _run(
    counts: Ints,
    ring: Flags,
    tandem: _Tandem,
    times: Floats2,
    rng: np.random.Generator,
    events: int,
) -> tuple[float, float, float, float, float, float]:
    """The time; messages accepted and areas, by class; and the externals met by refused transit.

    `times` gets each state's time, and the part of it in which an external message is next to go.
    """
    external, transit, downstream, head = counts[0], counts[1], counts[2], counts[3]
    table, static, buffers = tandem.table, len(tandem.table) == 0, tandem.buffers
    arrival_rate, numbers = tandem.transit_rate + tandem.external_rate, tandem.numbers
    time = transit_area = external_area = 0.0
    transit_in = external_in = blame = 0.0
    for _ in range(events):
        held = external + transit
        up_to_sending = arrival_rate + tandem.link_rate * (held > 0)
        total = up_to_sending + tandem.link_rate * (downstream > 0)
        step = 1 / total
        admits = held < buffers and external < tandem.input_limit
        admits = admits and (static or table[external, transit, downstream] > 0)
        time += step
        transit_area += step * transit
        external_area += step * external
        transit_in += step * tandem.transit_rate * (held < buffers)
        external_in += step * tandem.external_rate * admits
        blame += step * tandem.transit_rate * (held == buffers) * external
        if tandem.fifo:
            external_next = 1.0 * ring[head]
        elif tandem.transit_priority:
            external_next = 1.0 * (transit == 0)
        else:
            external_next = external / max(held, 1)
        if len(numbers):
            times[0, numbers[external, transit, downstream]] += step
            times[1, numbers[external, transit, downstream]] += step * external_next
        pick = rng.random() * total

        if pick < arrival_rate:
            is_external = pick >= tandem.transit_rate
            if not (admits if is_external else held < buffers):
                continue
            external, transit = external + is_external, transit + (not is_external)
            if tandem.fifo:
                ring[(head + held) % buffers] = is_external
        elif pick >= up_to_sending:
            downstream -= 1
        elif downstream < buffers:  # otherwise M2 refuses the message, and M1 sends again
            is_external, head = rng.random() < external_next, (head + 1) % buffers
            external, transit = external - is_external, transit - (not is_external)
            downstream += tandem.downstream_blocking
    counts[0], counts[1], counts[2], counts[3] = external, transit, downstream, head
    return time, transit_in, external_in, transit_area, external_area, blame
