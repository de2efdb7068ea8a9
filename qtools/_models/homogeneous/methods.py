"""The methods of a homogeneous network, and where its decomposition is in doubt."""

from qtools._models.homogeneous.description import HomogeneousNetworkDescription
from qtools._models.method import SIMULATION, Caution, Method, Methods
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate

_FEW_NODES = "no more nodes than channels"
_LITTLE_BLOCKING = 0.02


def _decomposition(network: HomogeneousNetworkDescription, plan: Plan) -> Result:
    from qtools._models.homogeneous.analysis import decompose

    return Result(network.kind, "decomposition", decompose(network)._asdict(), exact=False)


def _simulation(network: HomogeneousNetworkDescription, plan: Plan) -> Result:
    from qtools._models.homogeneous.simulation import CircleSimulator

    return simulated_result(network.kind, replicate(CircleSimulator.of(network), plan), plan)


def _heavy_blocking(network: HomogeneousNetworkDescription, result: Result) -> str | None:
    if (blocking := result.summary["transit_blocking"]) <= _LITTLE_BLOCKING:
        return None
    return (
        f"Transit blocking is {blocking:.2g}. Above {_LITTLE_BLOCKING} the decomposition "
        "understates it, and a real network may deadlock."
    )


def _ignored_nodes(network: HomogeneousNetworkDescription, result: Result) -> str | None:
    if network.nodes == type(network).model_fields["nodes"].default:
        return None
    return "nodes has no effect on the decomposition, which needs no topology."


def _combinations(network: HomogeneousNetworkDescription) -> dict[str, str]:
    if network.channels < network.nodes:
        return {}
    return {
        _FEW_NODES: f"nodes = {network.nodes}, too few for {network.channels} channels to others"
    }


METHODS = Methods[HomogeneousNetworkDescription](
    rows=(
        Method(
            "decomposition",
            _decomposition,
            {_FEW_NODES},
            [Caution(_heavy_blocking), Caution(_ignored_nodes, doubts=False)],
        ),
        Method(SIMULATION, _simulation),
    ),
    order=lambda network: ("decomposition",),
    main=("throughput", "delay"),
    combinations=_combinations,
)
