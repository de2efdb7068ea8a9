"""The methods of the queue with reserved priorities."""

from qtools._models.method import SIMULATION, Method, Methods
from qtools._models.reserved_priority.description import ReservedPriorityDescription
from qtools._models.reserved_priority.layout import stable_load
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate


def _exact(model: ReservedPriorityDescription, plan: Plan) -> Result:
    from qtools._models.reserved_priority.analysis import solve_exactly

    return Result(model.kind, "exact", solve_exactly(model, stable_load(model)), exact=True)


def _simulation(model: ReservedPriorityDescription, plan: Plan) -> Result:
    from qtools._models.reserved_priority.simulation import PrioritySimulator

    simulator = PrioritySimulator(model, stable_load(model))
    return simulated_result(model.kind, replicate(simulator, plan), plan)


METHODS = Methods[ReservedPriorityDescription](
    rows=(Method("exact", _exact), Method(SIMULATION, _simulation)),
    order=lambda model: ("exact",),
    main=("classes.wait",),
)
