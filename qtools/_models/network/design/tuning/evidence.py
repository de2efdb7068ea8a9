"""What analysis and simulation say about one network."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qtools._errors import (
    DeadlockError,
    QtoolsError,
    UnstableError,
)
from qtools._models.network.description import NetworkDescription
from qtools._models.network.design.estimates import Bounded, Performance
from qtools._models.network.design.tuning.goals import Goal
from qtools._models.network.methods import METHODS
from qtools._models.result import Result
from qtools._numerics.replications import Plan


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
    """A network, with what its best analysis and a simulation found."""

    model: NetworkDescription
    analysis: Finding
    simulation: Finding

    @property
    def exact(self) -> bool:
        """Whether the analysis is exact, so that the simulation adds only its percentiles."""
        return self.analysis.result is not None and self.analysis.result.exact

    @property
    def best(self) -> Finding:
        """The finding to believe."""
        unsimulated = self.simulation.status == "not solved"
        return self.analysis if self.exact or unsimulated else self.simulation

    def performance(self, cautious: bool = False) -> Performance | None:
        """The `best` finding's. A `cautious` one has its delays at the top of their intervals.

        Where `solve()` would give the analysis, that must meet a bound too, so the longer of the
        two mean delays is taken.
        """
        result, totals = self.best.result, self.best.totals
        if result is None or totals is None:
            return None
        delay = totals.delay + cautious * totals.delay_ci
        if (analysed := self.analysis.result) and not analysed._doubts and self.analysis.totals:
            bounded_by = max(delay, self.analysis.totals.delay)
        else:
            bounded_by = delay
        simulated = self.simulation.result.summary if self.simulation.result else {}
        tail = simulated.get("delay_p99", math.inf) + cautious * simulated.get("delay_p99_ci", 0)
        throughputs = result._measures()["circuits.throughput"]
        delays = np.full(len(throughputs), totals.delay)
        return Performance(throughputs, delays, self.exact, Bounded(bounded_by, tail))

    def noise(self, goal: Goal) -> float:
        """The half-width of the goal's value."""
        result, totals = self.best.result, self.best.totals
        if result is None or totals is None or result.method != "simulation":
            return 0.0
        if goal.name == "power":
            return totals.power_ci / totals.power
        if goal.name == "throughput":
            return totals.throughput_ci / totals.throughput
        carried, width = (result._measures()[f"circuits.throughput{end}"] for end in ("", "_ci"))
        return goal.benefit(carried) - goal.benefit(carried**2 / (carried + width))

    @property
    def disagreement(self) -> float:
        """The larger relative error of the analysis, beyond the simulation's noise."""
        expected, seen = self.analysis.totals, self.simulation.totals
        if self.best is self.analysis:
            return 0.0
        if expected is None or seen is None:
            return math.inf
        return max(
            (abs(expected.throughput - seen.throughput) - seen.throughput_ci) / seen.throughput,
            (abs(expected.delay - seen.delay) - seen.delay_ci) / seen.delay,
        )


def examine(network: NetworkDescription, plan: Plan) -> Evidence:
    """Solve `network` by its best analysis and by simulation."""
    return Evidence(network, analysed(network), simulated(network, plan))


def analysed(network: NetworkDescription) -> Finding:
    """The best analysis of `network`."""
    return _attempt(lambda: METHODS.analyse(network))


def simulated(network: NetworkDescription, plan: Plan) -> Finding:
    """A simulation of `network`."""
    if network.acknowledgements == "iterated":  # the analysis's name for them
        network = network.replace(acknowledgements="piggybacked")
    return _attempt(lambda: METHODS.solve(network, "simulation", plan))


def _attempt(solve: Callable[[], Result]) -> Finding:
    try:
        return Finding(solve())
    except QtoolsError as error:
        return Finding(None, error)
