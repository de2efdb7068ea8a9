"""The two nodes under a given decision table or static limit, event by event."""

from typing import NamedTuple

import numpy as np

from qtools._models.dynamic_control.description import DynamicControlDescription
from qtools._numerics.arrays import Flags, Floats, Ints, Ints3
from qtools._numerics.compiled import kernel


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


class ControlSimulator:
    def __init__(self, model: DynamicControlDescription, table: Ints3 | None) -> None:
        self._model = model
        self._tandem = _Tandem(
            np.zeros((0, 0, 0), dtype=np.int64) if table is None else table,
            model.buffers if model.input_limit is None else model.input_limit,
            model.buffers,
            model.transit_rate,
            model.external_rate,
            model.link_rate,
            model.transit_priority,
            model.fifo,
            model.downstream_blocking,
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
        return np.array(_run(*state, self._tandem, rng, events))

    def measure(self, totals: Floats) -> dict[str, float]:
        model = self._model
        time, transit, external, transit_area, external_area, blame = totals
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
    counts: Ints, ring: Flags, tandem: _Tandem, rng: np.random.Generator, events: int
) -> tuple[float, int, int, float, float, int]:
    """The time; messages accepted and areas, by class; and the externals met by refused transit."""
    external, transit, downstream, head = counts[0], counts[1], counts[2], counts[3]
    table, static, buffers = tandem.table, len(tandem.table) == 0, tandem.buffers
    arrival_rate = tandem.transit_rate + tandem.external_rate
    time = transit_area = external_area = 0.0
    transit_in = external_in = blame = 0
    for _ in range(events):
        held = external + transit
        up_to_sending = arrival_rate + tandem.link_rate * (held > 0)
        total = up_to_sending + tandem.link_rate * (downstream > 0)
        step = rng.standard_exponential() / total
        time += step
        transit_area += step * transit
        external_area += step * external
        pick = rng.random() * total

        if pick < arrival_rate:
            is_external = pick >= tandem.transit_rate
            if held == buffers:
                blame += 0 if is_external else external
                continue
            if not is_external:
                transit, transit_in = transit + 1, transit_in + 1
            elif external < tandem.input_limit and (static or table[external, transit, downstream]):
                external, external_in = external + 1, external_in + 1
            else:
                continue
            if tandem.fifo:
                ring[(head + held) % buffers] = is_external
        elif pick >= up_to_sending:
            downstream -= 1
        elif downstream < buffers:  # otherwise M2 refuses the message, and M1 sends again
            if tandem.fifo:
                is_external, head = ring[head], (head + 1) % buffers
            elif tandem.transit_priority:
                is_external = transit == 0
            else:
                is_external = rng.random() * held < external
            external, transit = external - is_external, transit - (not is_external)
            downstream += tandem.downstream_blocking
    counts[0], counts[1], counts[2], counts[3] = external, transit, downstream, head
    return time, transit_in, external_in, transit_area, external_area, blame
