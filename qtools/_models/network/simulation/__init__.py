"""Simulate a network packet by packet (Ramamurthy, section 4.3; Lam and Hsieh, section 3)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qtools._errors import UnsupportedError
from qtools._models.network.deadlock import can_deadlock
from qtools._models.network.layout import lay_out
from qtools._models.network.simulation import stability
from qtools._models.network.simulation.simulator import SUSPECT_GROWTH, NetworkSimulator
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate

if TYPE_CHECKING:
    from qtools._models.network.description import Network

_NOT_YET_LOCKED = (
    "This run did not deadlock, but deadlock is not excluded, and a longer run may meet it. The "
    "results describe the time before that."
)


def simulate(network: Network, plan: Plan) -> Result:
    """The network's steady state, or a `DeadlockError` or `UnstableError` if it has none."""
    if network.acknowledgements == "iterated":
        raise UnsupportedError(
            "acknowledgements = 'iterated' is an analytic approximation, and cannot be simulated. "
            "Use 'piggybacked', which it approximates, or the method 'convolution'."
        )
    layout = lay_out(network)
    stability.refuse_overload(layout, network.allow_overload)
    simulator = NetworkSimulator(network, layout)
    estimates = replicate(simulator, plan)
    means, events = estimates.means, estimates.events
    if means["_growth"].max() > SUSPECT_GROWTH:
        raise stability.growing_backlog(layout, int(means["_growth"].argmax()), certain=False)
    warnings = [_NOT_YET_LOCKED] if can_deadlock(network, layout) else []
    result = simulated_result(network.kind, estimates, plan, layout.rows, warnings)
    for name in ("transmissions", "packets"):  # counted after the warm-up, scaled to the whole run
        result.details[name] = round(float(means[f"_{name}"]) * events)
    return result
