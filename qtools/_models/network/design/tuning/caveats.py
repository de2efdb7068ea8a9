"""What a user should know before taking the advice."""

import math
from collections.abc import Iterator

import numpy as np

from qtools._errors import InputError
from qtools._models.network.design.tuning.evidence import Evidence
from qtools._models.network.design.tuning.goals import Goal
from qtools._models.network.design.tuning.settings import fair_shares
from qtools._models.network.layout import lay_out

_UNRELIABLE = 0.1  # a gap between analysis and simulation that the user should hear of
_NOTABLE_LOSS = 0.05  # of the total throughput
_MOST_NAMED = 8


def out_of_reach(name: str, bound: float, least: float) -> InputError:
    """The error for a bound on delay that no setting meets."""
    figure = "mean delay" if name == "max_delay" else "99th percentile"
    return InputError(
        f"{name} = {bound:g}: the least {figure} that was found is {least:.4g} s. Raise {name}, "
        "or give the links more capacity with budget."
    )


def doubts(after: Evidence, goal: Goal, left_out: str) -> Iterator[str]:
    """Why the advice may not be the best, or may not hold."""
    found = after.performance()
    if after.exact and goal.max_delay_p99 == math.inf:
        return
    if after.simulation.error:
        yield f"Simulation does not confirm the advice: {after.simulation.error}"
    elif found and found.bounded and goal.excess(found) > 1:
        yield (
            f"The advice is not confirmed: its delay comes to {found.bounded.delay:.4g} s, above "
            f"max_delay = {goal.max_delay:g}, and no setting was found that stays within it."
        )
    elif after.analysis.error:
        yield (
            f"No analysis covers this network{f' ({left_out})' * bool(left_out)}, so short "
            "simulations led the end of the search, and better settings may exist."
        )
    elif after.disagreement > _UNRELIABLE:
        yield (
            f"Analysis and simulation differ by {after.disagreement:.0%} here, so better settings "
            "may exist. Trust the simulated figures."
        )


def losses(before: Evidence, after: Evidence, goal: Goal, bought: bool) -> Iterator[str]:
    """Who pays for the advice."""
    old, new = (e.analysis.result or e.simulation.result for e in (before, after))
    if new is None:
        return
    carried = new.circuits["throughput"]
    served = carried / fair_shares(lay_out(after.model))
    starved = served < 0.5 * np.average(served, weights=carried / served)
    if old is not None and goal.name != "fair":
        kept = carried.sum() / old.summary["throughput"]
        starved |= carried < 0.5 * min(kept, 1) * old.circuits["throughput"]
        if kept < 1 - _NOTABLE_LOSS and goal.name == "power" and not bought:
            yield (
                f"The most power comes with {1 - kept:.0%} less throughput. To keep more, tune "
                "with the goal 'throughput' or 'fair', and perhaps max_delay."
            )
    if starved.any():
        worst = served[starved].sort_values(kind="stable").index
        named = [f"{name} ({carried[name]:.3g} packets/s)" for name in worst[:_MOST_NAMED]]
        listed = ", ".join(named) + ", ..." * (len(worst) > _MOST_NAMED)
        yield (
            f"Even so, these circuits get under half of their fair part of the total: {listed}. "
            "More buffers, or a looser bound on delay, may help them."
            if goal.name == "fair"
            else "The total gains at the expense of circuits that get under half of their fair or "
            f"their former part of it: {listed}. Tune with the goal 'fair' if they matter."
        )
