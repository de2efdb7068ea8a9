"""The methods of a polling ring, and where its approximation is in doubt."""

from collections.abc import Callable

from qtools._models.method import SIMULATION, Caution, Method, Methods
from qtools._models.polling.description import PollingRingDescription
from qtools._models.polling.layout import lay_out
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate

_UNEQUAL = "unequal stations"
_MOST_UNEVEN = 0.2  # of the index in `_uneven`; the accuracy map finds errors of 4% there


def _analysis(name: str, *, symmetric: bool) -> Callable[[PollingRingDescription, Plan], Result]:
    def run(model: PollingRingDescription, plan: Plan) -> Result:
        from qtools._models.polling.analysis import analyse

        measures = analyse(model, symmetric=symmetric)
        return Result(model.kind, name, measures, exact=model._is_symmetric())

    return run


def _simulation(model: PollingRingDescription, plan: Plan) -> Result:
    from qtools._models.polling.simulation import PollingSimulator

    return simulated_result(model.kind, replicate(PollingSimulator(model), plan), plan)


def _uneven(model: PollingRingDescription, result: Result) -> str | None:
    """The error grows with the load and with how far the stations differ.

    It grows four times as fast if a station gathers a backlog during another's long message.
    """
    ring, traffic = lay_out(model)
    saturation, services = ring.saturation(traffic), traffic.loads / traffic.rates
    difference = 1 - min(
        each.min() / each.max()
        for each in (traffic.rates, services, traffic.squares / traffic.rates)
    )
    backlog = traffic.rates.max() * traffic.squares.sum() / traffic.loads.sum()
    if saturation * difference * (1 + 3 * min(backlog, 1)) <= _MOST_UNEVEN:
        return None
    return (
        f"The stations differ and the ring is at {saturation:.0%} of its capacity, so the wait of "
        "a station can be over 5% out, and by half or more on a busy ring."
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
            [Caution(_uneven)],
        ),
        Method(SIMULATION, _simulation, {_UNEQUAL}),
    ),
    order=lambda model: ("exact",) if model._is_symmetric() else ("boxma_meister", SIMULATION),
    main=("stations.wait",),
    combinations=_combinations,
)
