"""The methods of a two-layer LAN, and where its analyses are in doubt."""

from qtools._models.lan.description import TwoLayerLanDescription
from qtools._models.lan.layout import lay_out
from qtools._models.lan.measures import row_names
from qtools._models.method import SIMULATION, Caution, Method, Methods
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate

_BUSY_RING = 0.6


def _analysis(
    name: str, *, linearize: bool = False, as_thesis: bool = False
) -> Method[TwoLayerLanDescription]:
    def run(model: TwoLayerLanDescription, plan: Plan) -> Result:
        from qtools._models.lan.analysis.layers import analyse

        measures, iterations = analyse(model, linearize=linearize, as_thesis=as_thesis)
        rows, details = row_names(model), {"iterations": iterations}
        return Result(model.kind, name, measures, exact=False, rows=rows, details=details)

    cautions = Caution(_busy_ring), Caution(_priorities)
    return Method(name, run, cautions=cautions, reproduces=as_thesis)


def _simulation(model: TwoLayerLanDescription, plan: Plan) -> Result:
    from qtools._models.lan.simulation import LanSimulator

    estimates = replicate(LanSimulator(lay_out(model)), plan)
    return simulated_result(model.kind, estimates, plan, row_names(model))


def _busy_ring(model: TwoLayerLanDescription, result: Result) -> str | None:
    from qtools._models.lan.analysis.mac import MacLayer

    mac = MacLayer(lay_out(model))
    saturation = mac.ring.saturation(mac.traffic(result._measures()["connections.throughput"]))
    if saturation <= _BUSY_RING:
        return None
    return (
        f"The ring is at {saturation:.0%} of its capacity. Above {_BUSY_RING:.0%}, MAC delays "
        "can be out by a third, and the throughputs of unequal connections by a half."
    )


def _priorities(model: TwoLayerLanDescription, result: Result) -> str | None:
    if lay_out(model).has_product_form:
        return None
    return (
        "A queue has priorities or unequal service times, so mean value analysis is "
        "approximate. With wide windows it understates the delay of acknowledgements that "
        "have priority, and can misjudge a connection that they starve."
    )


METHODS = Methods[TwoLayerLanDescription](
    rows=(
        _analysis("mva"),
        _analysis("linearizer", linearize=True),
        _analysis("thesis", as_thesis=True),
        Method(SIMULATION, _simulation),
    ),
    order=lambda model: ("mva", "linearizer", SIMULATION),
    main=("connections.throughput", "connections.response_time"),
)
