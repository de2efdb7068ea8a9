"""The methods of a polling ring, and where its approximation is in doubt."""

from collections.abc import Callable

from qtools._models.method import SIMULATION, Caution, Method, Methods
from qtools._models.polling.description import PollingRingDescription
from qtools._models.polling.layout import lay_out
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate

_UNEQUAL = "unequal stations"
_HEAVY = 0.5


def _analysis(name: str, *, symmetric: bool) -> Callable[[PollingRingDescription, Plan], Result]:
    def run(model: PollingRingDescription, plan: Plan) -> Result:
        from qtools._models.polling.analysis import analyse

        measures = analyse(model, symmetric=symmetric)
        return Result(model.kind, name, measures, exact=model._is_symmetric())

    return run


def _simulation(model: PollingRingDescription, plan: Plan) -> Result:
    from qtools._models.polling.simulation import PollingSimulator

    return simulated_result(model.kind, replicate(PollingSimulator(model), plan), plan)


def _heavy(model: PollingRingDescription, result: Result) -> str | None:
    ring, traffic = lay_out(model)
    if (saturation := ring.saturation(traffic)) <= _HEAVY:
        return None
    return (
        f"The stations differ and the ring is at {saturation:.0%} of its capacity. Above "
        f"{_HEAVY:.0%}, the wait of a lightly loaded station can be far out."
    )


def _combinations(model: PollingRingDescription) -> dict[str, str]:
    return (
        {}
        if model._is_symmetric()
        else {_UNEQUAL: "stations whose arrival_rates or service differ"}
    )


METHODS = Methods[PollingRingDescription](
    rows=(
        Method("exact", _analysis("exact", symmetric=True)),
        Method(
            "boxma_meister",
            _analysis("boxma_meister", symmetric=False),
            {_UNEQUAL},
            [Caution(_heavy)],
        ),
        Method(SIMULATION, _simulation, {_UNEQUAL}),
    ),
    order=lambda model: ("exact",) if model._is_symmetric() else ("boxma_meister",),
    main=("stations.wait",),
    combinations=_combinations,
)
