"""What analysis and simulation say about one network."""

import math
from dataclasses import replace
from typing import NamedTuple

from qtools._errors import (
    ConvergenceError,
    DeadlockError,
    QtoolsError,
    UnstableError,
)
from qtools._models.network.description import NetworkDescription
from qtools._models.network.layout import lay_out
from qtools._models.network.methods import METHODS
from qtools._models.network.simulation.stability import warm_up
from qtools._models.result import Result
from qtools._numerics.replications import REPLICATIONS, Plan

_FIRST_EVENTS = 1_000_000
_FIRST_EVENTS_AT_MOST = 10_000_000


class Totals(NamedTuple):
    """A network's totals and their half-widths. The delay includes any wait outside it."""

    throughput: float
    throughput_ci: float
    delay: float
    delay_ci: float
    power: float
    power_ci: float


class Finding(NamedTuple):
    """One method's result, or else the error that it raised."""

    result: Result | None
    error: QtoolsError | None = None

    @property
    def status(self) -> str:
        if self.result:
            return "ok"
        if isinstance(self.error, DeadlockError):
            return "deadlock"
        return "unstable" if isinstance(self.error, UnstableError) else "not solved"

    @property
    def totals(self) -> Totals | None:
        if self.result is None:
            return None
        summary, circuits = self.result.summary, self.result.circuits
        weights = circuits["throughput"] / summary["throughput"]

        def waits(suffix: str) -> float:
            columns = [f"{place}_delay{suffix}" for place in ("admission", "access")]
            return float(sum(weights @ circuits[name] for name in columns if name in circuits))

        delay = summary["delay"] + waits("")
        power = summary["throughput"] / delay
        power_ci = summary.get("power_ci", 0) / summary["power"] + waits("_ci") / delay
        return Totals(
            summary["throughput"],
            summary.get("throughput_ci", 0.0),
            delay,
            summary.get("delay_ci", 0.0) + waits("_ci"),
            power,
            power * power_ci,
        )


class Evidence(NamedTuple):
    model: NetworkDescription
    analysis: Finding
    simulation: Finding

    @property
    def delay(self) -> float:
        """The longer of the two mean delays."""
        totals = [self.analysis.totals, self.simulation.totals]
        return max((found.delay for found in totals if found), default=math.inf)


def examine(network: NetworkDescription, plan: Plan) -> Evidence:
    """Solve `network` by its best analysis and by simulation."""
    return Evidence(network, _analysed(network), _simulated(network, plan))


def _analysed(network: NetworkDescription) -> Finding:
    try:
        return Finding(METHODS.analyse(network))
    except QtoolsError as error:
        return Finding(None, error)


def _simulated(network: NetworkDescription, plan: Plan) -> Finding:
    """Simulate until the totals reach the precision; the smallest circuit would take far longer."""
    if network.acknowledgements == "iterated":
        network = network.replace(acknowledgements="piggybacked")
    settled = 8 * REPLICATIONS * warm_up(lay_out(network))
    events = min(max(_FIRST_EVENTS, settled), _FIRST_EVENTS_AT_MOST)
    while True:
        try:
            result = METHODS.solve(network, "simulation", replace(plan, max_events=events))
            finding, reached = Finding(result), 0.0
            if totals := finding.totals:
                reached = max(totals.throughput_ci / totals[0], totals.delay_ci / totals.delay)
        except ConvergenceError as error:  # some circuit was never seen
            finding, reached = Finding(None, error), math.inf
        except QtoolsError as error:
            return Finding(None, error)
        if reached <= plan.precision or 4 * events > plan.max_events:
            return finding
        events *= 4
