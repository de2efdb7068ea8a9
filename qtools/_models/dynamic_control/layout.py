"""The Markov decision process: states (eq. 7.1), rates (7.4 and 7.19) and rewards (7.7)."""

from typing import Any

import numpy as np
from scipy import sparse

from qtools._errors import TooLargeError
from qtools._models.dynamic_control.description import DynamicControlDescription
from qtools._numerics.arrays import Flags, Floats, Ints

_MOST_STATES = 120_000  # some seconds for all the improvements of the policy


class Process:
    """State i has external[i] and transit[i] messages at M1, and downstream[i] at M2.

    State 0 is the empty one. A policy is a flag for each state: whether to admit.
    """

    def __init__(self, model: DynamicControlDescription) -> None:
        self.model = model
        side = model.buffers + 1
        self.shape = (side, side, side if model.downstream_blocking else 1)
        self.size = side * (side + 1) // 2 * self.shape[2]
        if self.size > _MOST_STATES:
            raise TooLargeError(
                f"buffers = {model.buffers:,} makes {self.size:,} states, and the limit is "
                f"{_MOST_STATES:,}. Use fewer buffers, or simulate a static input_limit."
            )
        grid = np.indices(self.shape)
        possible = grid[0] + grid[1] <= model.buffers
        self.external, self.transit, self.downstream = grid[:, possible]
        self._index = np.cumsum(possible).reshape(self.shape) - 1
        self.has_room = self.external + self.transit < model.buffers
        self.after_admission = self._neighbours(self.has_room, 1, 0, 0)
        self._open = self._rates_when_open()
        # An admission leads to the latest state that a move can reach, so it ends its row.
        self._admissions = self._open.indptr[1:][self.has_room] - 1

    def rates(self, admit: Flags) -> Any:
        """The generator under a policy, without its diagonal."""
        rates = self._open.copy()
        rates.data[self._admissions] = admit[self.has_room] * self.model.external_rate
        return rates

    def rewards(self, admit: Flags) -> Floats:
        """The reward per second in each state, under a policy."""
        model = self.model
        refusal = -model.blocking_penalty * self.external / model.buffers
        per_transit = np.where(self.has_room, model.transit_reward, refusal)
        per_external = admit * (model.external_reward - model.delay_penalty)
        return model.transit_rate * per_transit + model.external_rate * per_external

    def _rates_when_open(self) -> Any:
        """Every move, with a stand-in rate of 1 for the admissions."""
        model = self.model
        if model.transit_priority:
            transit_share = 1.0 * (self.transit > 0)
            external_share = 1.0 * ((self.external > 0) & (self.transit == 0))
        else:
            held = np.maximum(self.external + self.transit, 1)
            transit_share, external_share = self.transit / held, self.external / held
        sending = model.link_rate * (self.downstream < model.buffers)
        onward = int(model.downstream_blocking)
        moves = [
            self._move(1.0 * self.has_room, 1, 0, 0),
            self._move(model.transit_rate * self.has_room, 0, 1, 0),
            self._move(sending * external_share, -1, 0, onward),
            self._move(sending * transit_share, 0, -1, onward),
            self._move(model.link_rate * (self.downstream > 0), 0, 0, -1),
        ]
        rates, sources, targets = map(np.concatenate, zip(*moves, strict=True))
        return sparse.csr_array((rates, (sources, targets)), (self.size,) * 2).sorted_indices()

    def _move(self, rates: Floats, *change: int) -> tuple[Floats, Ints, Ints]:
        """The rates, sources and targets of one kind of move."""
        able = rates > 0
        return rates[able], np.flatnonzero(able), self._neighbours(able, *change)

    def _neighbours(self, states: Flags, *change: int) -> Ints:
        counts = self.external, self.transit, self.downstream
        return self._index[tuple(n[states] + step for n, step in zip(counts, change, strict=True))]
