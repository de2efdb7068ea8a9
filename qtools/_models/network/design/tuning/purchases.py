"""What tuning buys: buffers where no setting avoids deadlock, and capacities under a budget."""

from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np

from qtools._errors import UnsupportedError
from qtools._models.network.deadlock_proof import can_deadlock
from qtools._models.network.description import NetworkDescription
from qtools._models.network.design.capacity.link_costs import Market
from qtools._models.network.design.capacity.optimal import maximise
from qtools._models.network.design.capacity.problem import Problem
from qtools._models.network.design.tuning.goals import Goal
from qtools._models.network.design.tuning.settings import Setting, Settings
from qtools._models.network.layout import UNLIMITED, Layout
from qtools._numerics.arrays import Floats

_KEPT_SHARE = 0.25  # of a link's share of the budget by offered traffic
_IDLE_SHARE = 1e-3  # of an equal share, for a link that nothing uses
_MOST_GRADIENT = 2e7  # operations
_STEPS = 15


def with_room_against_deadlock(settings: Settings) -> tuple[NetworkDescription, str]:
    """The network with the least room at which its tightest setting is safe, and what it got."""
    layout, fields = settings.layout_at(settings.tightest), settings.network.to_dict()
    given = []

    def least(field: str, fixed: Layout) -> int:
        def safe(size: int) -> bool:
            roomier: dict[str, Any] = {field: np.maximum(getattr(fixed, field), size)}
            return not can_deadlock(replace(fixed, **roomier))

        # Nothing can fill once it has room for more packets than there are.
        return bisect_left(range(settings.circuits + 1), True, lo=1, key=safe)

    ports = least("queue_limit", replace(layout, buffers=np.full_like(layout.buffers, UNLIMITED)))
    buffers = least("buffers", replace(layout, queue_limit=np.maximum(layout.queue_limit, ports)))
    for field, table, size, words in [
        ("queue_limit", "links", ports, f"every link was given a queue_limit of at least {ports}"),
        ("buffers", "nodes", buffers, f"every node was given at least {buffers} buffers"),
    ]:
        given += [words] * (size > 1)
        for entry in [fields, *fields.get(table, [])]:
            if field in entry:
                entry[field] = max(entry[field], size)
    return type(settings.network)(**fields), " and ".join(given)


class Purchase:
    """The capacities of a network's links, whose rates add up to `budget`."""

    def __init__(self, settings: Settings, budget: float) -> None:
        layout = settings.layout
        windowed = replace(layout, window=np.minimum(layout.window, UNLIMITED - 1))
        self._settings, self._budget = settings, budget
        self.market = market = Market(settings.network, windowed)
        if not market.offered.any():
            raise UnsupportedError("budget: no circuit uses a link. Leave the budget out.")
        # Acknowledgements are short, so a link that carries only them counts as lightly used.
        weights = market.offered + market.acks_only * 0.25 * market.offered.mean()
        self._least = np.maximum(
            _KEPT_SHARE * self._scaled(weights), _IDLE_SHARE * self._scaled(np.ones(len(weights)))
        )
        self.capacities = self._least
        self._adopt(market.spend(budget, self._least, np.sqrt(weights)))

    def _scaled(self, weights: Floats) -> Floats:
        return weights * self._budget / self.market.costs(weights).sum()

    def _adopt(self, capacities: Floats) -> None:
        """Use these capacities, rounded down to four digits."""
        units = 10 ** (np.floor(np.log10(capacities)) - 3)
        rounded = np.floor(capacities / units * (1 + 1e-12)) * units
        self.capacities = np.array([float(f"{value:.4g}") for value in rounded])
        self._settings.use_rates(self.market.layout(self.capacities).queue_rate)

    def improve(self, goal: Goal, setting: Setting) -> None:
        """Move to the capacities that best serve the goal's trade-off at this setting."""
        settings, market = self._settings, self.market
        analysed = settings.usual_work * len(market.names) <= _MOST_GRADIENT
        layout = settings.layout_at(setting)

        def trade_off(capacities: Floats, analysed: bool = analysed) -> Floats:
            rated = replace(layout, queue_rate=market.layout(capacities).queue_rate)
            found = settings.solve_layout(rated) if analysed else settings.estimate(rated)
            return np.array([goal.trade_off(found) / (1 + goal.weight) if found else -1e3])

        free = (market.offered > 0) | market.acks_only
        problem = Problem(market, self._budget, self._least, free, trade_off)
        better = maximise(problem, problem.fit(self.capacities), _STEPS)
        if trade_off(better, True) > trade_off(self.capacities, True):
            self._adopt(better)
