"""The methods of a node with a shared buffer pool."""

from qtools._models.buffer_sharing.description import BufferSharingDescription
from qtools._models.buffer_sharing.layout import lay_out
from qtools._models.method import SIMULATION, Method, Methods
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate


def _exact(model: BufferSharingDescription, plan: Plan) -> Result:
    from qtools._models.buffer_sharing.analysis import solve_exactly

    return Result(model.kind, "exact", solve_exactly(lay_out(model)), exact=True)


def _simulation(model: BufferSharingDescription, plan: Plan) -> Result:
    from qtools._models.buffer_sharing.simulation import PoolSimulator

    return simulated_result(model.kind, replicate(PoolSimulator(lay_out(model)), plan), plan)


METHODS = Methods[BufferSharingDescription](
    rows=(Method("exact", _exact), Method(SIMULATION, _simulation)),
    order=lambda model: ("exact", SIMULATION),
    main=("channels.throughput", "channels.delay"),
)
