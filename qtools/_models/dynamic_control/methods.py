"""The methods of the dynamic control model."""

from qtools._models.dynamic_control.description import DynamicControlDescription
from qtools._models.dynamic_control.measures import PolicyResult
from qtools._models.method import SIMULATION, Method, Methods
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate


def _policy_iteration(model: DynamicControlDescription, plan: Plan) -> Result:
    from qtools._models.dynamic_control.analysis import solve_control

    measures, details = solve_control(model)
    return PolicyResult(
        model.kind, "policy_iteration", measures, exact=True, details=details, signed=["gain"]
    )


def _simulation(model: DynamicControlDescription, plan: Plan) -> Result:
    from qtools._models.dynamic_control.analysis import optimal_table
    from qtools._models.dynamic_control.simulation import ControlSimulator

    table = optimal_table(model) if model.input_limit is None else None
    estimates = replicate(ControlSimulator(model, table), plan)
    return simulated_result(model.kind, estimates, plan, signed=["gain"])


def _order(model: DynamicControlDescription) -> tuple[str, ...]:
    """To simulate the optimal policy is to find it first, so that is no way round a large model."""
    if model.fifo or model.input_limit is not None:
        return "policy_iteration", SIMULATION
    return ("policy_iteration",)


METHODS = Methods[DynamicControlDescription](
    rows=(Method("policy_iteration", _policy_iteration), Method(SIMULATION, _simulation, {"fifo"})),
    order=_order,
    main=("transit_throughput", "external_throughput", "transit_delay", "external_delay"),
)
