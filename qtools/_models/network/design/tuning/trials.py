"""Judge settings by short simulations, where the analysis of the search is not to be relied on."""

import math
from collections.abc import Callable
from dataclasses import replace

from qtools._errors import UnsupportedError
from qtools._models.network.description import NetworkDescription
from qtools._models.network.design.estimates import Performance
from qtools._models.network.design.tuning.evidence import Evidence, Finding, analysed, simulated
from qtools._models.network.design.tuning.goals import Goal
from qtools._models.network.design.tuning.settings import Setting, Settings
from qtools._numerics.replications import Plan

_EVENT_WORK = 10  # operations
_UNNEEDED = Finding(None, UnsupportedError("an exact answer needs no simulation."))


class Trials:
    """Remembers each trial, and adds its work to that of the `settings`.

    Its seed is not that of the final simulation, which so checks the choice on fresh numbers.
    """

    def __init__(
        self,
        settings: Settings,
        network_at: Callable[[Setting], NetworkDescription],
        goal: Goal,
        plan: Plan,
    ) -> None:
        self._settings, self._network_at = settings, network_at
        self._tail, self._bounded = goal.max_delay_p99 < math.inf, goal.bounded
        self._plan = replace(plan, seed=plan.seed + 1, max_events=plan.max_events // 4)
        self.noise = plan.precision / 2  # about one standard error of a trial
        self.solved: dict[Setting, Performance | None] = {}

    def solve(self, setting: Setting) -> Performance | None:
        """The setting's performance, exact if it can be; None if it has no steady state."""
        if setting not in self.solved:
            self._settings.report(f"trying setting {len(self.solved) + 1} in simulation")
            network = self._network_at(setting)
            expected = self._settings.solve(setting)
            # The analysis matters only if it may be exact, or must meet a bound too.
            matters = self._bounded or (expected is not None and expected.sure)
            evidence = Evidence(network, analysed(network) if matters else _UNNEEDED, _UNNEEDED)
            self._settings.work += 2 * self._settings.usual_work
            if self._tail or not evidence.exact:
                run = simulated(network, self._plan)
                evidence = evidence._replace(simulation=run)
                events = run.result.details["events"] if run.result else self._plan.max_events
                self._settings.work += _EVENT_WORK * events
            self.solved[setting] = evidence.performance(cautious=True)
        return self.solved[setting]
