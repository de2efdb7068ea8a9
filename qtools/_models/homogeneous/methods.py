"""The methods of a homogeneous network, and where its decomposition is in doubt."""

import math

from qtools._models.homogeneous.description import HomogeneousNetworkDescription
from qtools._models.method import SIMULATION, Caution, Method, Methods
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate

_FEW_NODES = "no more nodes than channels"
# The accuracy map finds no main metric 5% out within these bounds.
_LITTLE_BLOCKING = 0.01  # of transit packets
_LITTLE_REFUSAL = 0.05  # of new packets
_BUSY = 0.9  # above this utilisation, any blocking that can be seen matters
_UNSEEN = 1e-6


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


def _held_back(network: HomogeneousNetworkDescription, result: Result) -> str | None:
    """Buffers that hold the load back smooth the traffic, which the analysis takes as Poisson."""
    found = result.summary
    processing = (1 + network.mean_hops) / (network.processor_rate or math.inf)
    leaving = 1 / (network.exit_rate or math.inf)
    busiest = max(found["utilisation"], found["throughput"] * max(processing, leaving))
    if found["external_blocking"] <= (_UNSEEN if busiest > _BUSY else _LITTLE_REFUSAL):
        return None
    return (
        f"A share of {found['external_blocking']:.2g} of new packets is refused, and a server is "
        f"{busiest:.0%} busy. The delay can be 5% out, and 40% near saturation."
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
            [Caution(_heavy_blocking), Caution(_held_back), Caution(_ignored_nodes, doubts=False)],
        ),
        Method(SIMULATION, _simulation),
    ),
    order=lambda network: ("decomposition", SIMULATION),
    main=("throughput", "delay"),
    combinations=_combinations,
)
