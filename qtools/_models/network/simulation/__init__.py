"""Simulate a network packet by packet (Ramamurthy, section 4.3; Lam and Hsieh, section 3)."""

from qtools._models.network.deadlock_proof import can_deadlock
from qtools._models.network.layout import Layout
from qtools._models.network.simulation import stability
from qtools._models.network.simulation.simulator import SUSPECT_GROWTH, NetworkSimulator
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate

_NOT_YET_LOCKED = (
    "This run did not deadlock, but deadlock is not excluded, and a longer run may meet it. The "
    "results describe the time before that."
)


def simulate(layout: Layout, plan: Plan) -> Result:
    """The network's steady state, or a `DeadlockError` or `UnstableError` if it has none."""
    stability.refuse_overload(layout)
    simulator = NetworkSimulator(layout)
    estimates = replicate(simulator, plan)
    means, events = estimates.means, estimates.events
    if means["_growth"].max() > SUSPECT_GROWTH:
        raise stability.growing_backlog(layout, int(means["_growth"].argmax()), certain=False)
    warnings = [_NOT_YET_LOCKED] if can_deadlock(layout) else []
    result = simulated_result("network", estimates, plan, layout.rows, warnings)
    for name in ("transmissions", "packets"):  # counted after the warm-up, scaled to the whole run
        result.details[name] = round(float(means[f"_{name}"]) * events)
    return result
