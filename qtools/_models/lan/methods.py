"""The methods of a two-layer LAN, and where its analyses are in doubt."""

import numpy as np

from qtools._models.lan.description import TwoLayerLanDescription
from qtools._models.lan.layout import BACK, TRANSPORT_SEND, lay_out
from qtools._models.lan.measures import row_names
from qtools._models.method import SIMULATION, Caution, Method, Methods
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate

# The accuracy map finds no main metric 5% out below both of these.
_MOST_RING_SHARE = 0.04  # of a response time, that rests on the ring's approximation
_BUSY_TRANSPORT = 0.6  # the utilisation of a queue that lacks product form


def _analysis(
    name: str, *, linearize: bool = False, as_thesis: bool = False
) -> Method[TwoLayerLanDescription]:
    def run(model: TwoLayerLanDescription, plan: Plan) -> Result:
        from qtools._models.lan.analysis.layers import analyse

        measures, iterations = analyse(model, linearize=linearize, as_thesis=as_thesis)
        rows, details = row_names(model), {"iterations": iterations}
        return Result(model.kind, name, measures, exact=False, rows=rows, details=details)

    cautions = Caution(_ring_matters), Caution(_priorities)
    return Method(name, run, cautions=cautions, reproduces=as_thesis)


def _simulation(model: TwoLayerLanDescription, plan: Plan) -> Result:
    from qtools._models.lan.simulation import LanSimulator

    estimates = replicate(LanSimulator(lay_out(model)), plan)
    return simulated_result(model.kind, estimates, plan, row_names(model))


def _ring_matters(model: TwoLayerLanDescription, result: Result) -> str | None:
    """Frames are not Poisson, so their wait behind other frames can be wholly wrong.

    So can their wait for an idle token, if a station answers too soon for its place to be random.
    """
    from qtools._models.lan.analysis.mac import MacLayer

    layout, found = lay_out(model), result._measures()
    mac = MacLayer(layout)
    on_ring = found["connections.data_mac_delay"] + found["connections.ack_mac_delay"]
    waits = on_ring - mac.frames.sum(axis=1) - 2 * layout.propagation
    idle_waits = mac.ring.latency + 2 * mac.ring.spread
    answers = layout.times[:, TRANSPORT_SEND::BACK].min(axis=1)
    sure = idle_waits * np.maximum(1 - mac.ring.latency / (2 * answers), 0)
    if (share := np.max((waits - sure) / found["connections.response_time"])) <= _MOST_RING_SHARE:
        return None
    return (
        f"Waiting for the token takes {share:.0%} of a connection's response time. The analysis "
        "takes frames to come at random, and can be far out at small windows or on a busy ring."
    )


def _priorities(model: TwoLayerLanDescription, result: Result) -> str | None:
    found = result._measures()
    busiest = max(
        found[f"stations.{queue}_utilisation"].max() for queue in ("send", "receive", "server")
    )
    if busiest <= _BUSY_TRANSPORT or lay_out(model).has_product_form:
        return None
    return (
        "A busy queue has priorities or unequal service times, so mean value analysis is "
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
