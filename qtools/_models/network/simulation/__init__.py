"""Simulate a network packet by packet (Ramamurthy, section 4.3; Lam and Hsieh, section 3)."""

import numpy as np

from qtools._errors import TooLargeError
from qtools._models.network.deadlock_proof import can_deadlock
from qtools._models.network.layout import Layout
from qtools._models.network.simulation import stability
from qtools._models.network.simulation.building import MOST_HISTOGRAMS
from qtools._models.network.simulation.simulator import (
    MOST_PACKETS,
    SUSPECT_GROWTH,
    NetworkSimulator,
)
from qtools._models.network.simulation.splitting import SplittingSimulator
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import REPLICATIONS, WARM_UPS_PER_RUN, Plan, replicate

_NOT_YET_LOCKED = (
    "This run did not deadlock, but deadlock is not excluded, and a longer run may meet it. The "
    "results describe the time before that."
)


def simulate(layout: Layout, plan: Plan) -> Result:
    """The network's steady state, or a `DeadlockError` or `UnstableError` if it has none."""
    stability.refuse_overload(layout)
    simulator, may_lock = NetworkSimulator(layout), can_deadlock(layout)
    _refuse_long_flights(simulator, plan)
    if not may_lock and any(name.endswith(("loss", "blocking")) for name in plan.metrics):
        simulator = SplittingSimulator(layout, plan.seed)
    estimates = replicate(simulator, plan)
    means, half_widths = estimates.means, estimates.half_widths
    if means["_growth"].max() > SUSPECT_GROWTH:
        raise stability.growing_backlog(layout, int(means["_growth"].argmax()), certain=False)
    for name in half_widths:
        half_widths[name] = np.maximum(half_widths[name], means.get(f"_grain.{name}", 0.0))

    warnings = [_NOT_YET_LOCKED] * may_lock
    if (rivals := stability.slow_rivals(layout)).any():
        names = ", ".join(np.array(layout.queue_names)[rivals][:5]) + ", ..." * int(
            rivals.sum() > 5
        )
        warnings.append(
            f"The links {names} are about equally busy, and a long backlog passes between them "
            "very slowly. How it is shared may still show the start, and so may the last digits "
            "of the totals."
        )
    if len(layout.window) > MOST_HISTOGRAMS:
        warnings.append(f"Over {MOST_HISTOGRAMS:,} circuits, only the summary has percentiles.")
    result = simulated_result("network", estimates, plan, layout.rows, warnings)
    result.summary["deadlock_possible"] = float(may_lock)
    result._delays = simulator.bins, simulator.named(estimates.totals)["delays"].copy()
    for name in ("transmissions", "packets"):  # counted after the warm-up, scaled to the whole run
        result.details[name] = round(float(means[f"_{name}"]) * estimates.events)
    return result


def _refuse_long_flights(simulator: NetworkSimulator, plan: Plan) -> None:
    """Refuse at once links that hold more packets than the memory or the events allow for."""
    layout = simulator.layout
    if not layout.propagation_delay.any():
        return
    flying = stability.under_way(layout).sum()
    cause = (
        f"propagation_delay: the links are so fast and long that they hold {flying:,.0f} packets"
    )
    if flying > MOST_PACKETS / 2:
        raise TooLargeError(
            f"{cause}, and the simulator takes {MOST_PACKETS // 2:,}. Use longer packets, fewer "
            "circuits or lower rates."
        )
    fills = stability.events_to_fill(layout)
    if simulator.warm_up * REPLICATIONS * 2 > plan.max_events < fills * WARM_UPS_PER_RUN:
        raise TooLargeError(
            f"{cause}, and max_events = {plan.max_events:.2g} would end the warm-up before they "
            f"are full. Raise it to {2.2 * REPLICATIONS * simulator.warm_up:.2g} or more."
        )
