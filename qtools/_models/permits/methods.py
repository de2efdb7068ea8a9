"""The methods of a permit network."""

from qtools._models.method import SIMULATION, Method, Methods
from qtools._models.permits.description import PermitNetworkDescription
from qtools._models.permits.layout import lay_out
from qtools._models.permits.measures import row_names
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate


def _exact(model: PermitNetworkDescription, plan: Plan) -> Result:
    from qtools._models.permits.analysis import solve_exactly

    measures = solve_exactly(lay_out(model))
    return Result(model.kind, "exact", measures, exact=True, rows=row_names(model))


def _simulation(model: PermitNetworkDescription, plan: Plan) -> Result:
    from qtools._models.permits.simulation import PermitSimulator

    estimates = replicate(PermitSimulator(lay_out(model)), plan)
    return simulated_result(model.kind, estimates, plan, row_names(model))


METHODS = Methods[PermitNetworkDescription](
    rows=(Method("exact", _exact), Method(SIMULATION, _simulation)),
    order=lambda model: ("exact", SIMULATION),
    main=("circuits.throughput", "circuits.delay"),
)
