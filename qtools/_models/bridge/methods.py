"""The methods of one ring and of two, and where their analyses are in doubt."""

import math

from qtools._models.bridge.description import BridgeDescription
from qtools._models.bridge.layout import fed_rings, lay_out
from qtools._models.bridge.measures import measures, row_names
from qtools._models.method import SIMULATION, Caution, Method, Methods
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate

# What each analysis asks of `analyse`. One chain is "exact" for one ring and "detailed" for two.
OPTIONS: dict[str, dict[str, bool]] = {
    "exact": {},
    "detailed": {},
    "simplified": {"by_count": True},
    "as_printed": {"as_printed": True},
}
_UNEQUAL = "unequal terminals"
_ROUGH_LOSS = 0.5  # the relative error of a simulated loss that is still worth having
_LEAST_LOSS = 1e-9  # a brief simulation cannot measure a rarer one, so it raises no doubt
# The accuracy map finds no main metric 5% out within these bounds.
_MOST_BUNCHING = 0.015  # of the index in `_bunching`
_QUIET_BRIDGE = 0.05  # the share of the time for which a bridge between two rings sends


def _analysis(name: str, *cautions: Caution[BridgeDescription]) -> Method[BridgeDescription]:
    def run(model: BridgeDescription, plan: Plan) -> Result:
        from qtools._models.bridge.analysis.rings import analyse

        rings = lay_out(model)
        found = measures(rings, analyse(rings, **OPTIONS[name]))
        return Result(model.kind, name, found, exact=name == "exact", rows=row_names(rings))

    supports = () if OPTIONS[name].get("by_count") else {_UNEQUAL}
    return Method(name, run, supports, cautions, reproduces=name == "as_printed")


def _simulation(model: BridgeDescription, plan: Plan) -> Result:
    from qtools._models.bridge.simulation import seeking_losses

    rings = lay_out(model)
    estimates = replicate(seeking_losses(rings, plan), plan)
    if len(estimates.warnings) == 1 and plan.precision < estimates.precision <= _ROUGH_LOSS:
        # Only the precision fell short, as it does for a rare loss. That still beats the analyses.
        estimates = estimates._replace(reliable=True)
    return simulated_result(model.kind, estimates, plan, row_names(rings))


def _misprint(model: BridgeDescription, result: Result) -> str:
    return (
        "Eq. 4.7 as printed does not give the thesis's own tables, and tends to understate waits "
        "and loss."
    )


def _poisson_traffic(model: BridgeDescription, result: Result) -> str | None:
    rings, found = lay_out(model), result._measures()
    times = [rings[n].bridge_transmission_time for n in fed_rings(rings)]
    quiet = (found["bridges.throughput"] * times <= _QUIET_BRIDGE).all()
    if quiet and (found["bridges.loss"] < _LEAST_LOSS).all():
        return None
    return (
        "The analysis takes the traffic between the rings to be Poisson. It usually overstates "
        "the bridge's loss, often many times over, and the waits behind a busy bridge."
    )


def _bunching(model: BridgeDescription, result: Result) -> str | None:
    """An empirical index of the error of treating the terminals as independent.

    It counts the terminals' messages that a busy period of the bridge brings on, and discounts
    rings whose cycles are steady anyway, being seldom idle or long. A loss is the more sensitive
    the rarer it is, and the waits are as sensitive as a loss of 5%.
    """
    (ring,), found = lay_out(model), result.summary
    busy = found["bridge_throughput"] * ring.bridge_transmission_time
    busy_period = ring.bridge_transmission_time * busy / max(1 - busy, 1e-9)
    idle = ring.round_trip / found["cycle_time"]
    length = 1 + ring.round_trip / ring.transmission_time
    loss = found["bridge_loss"]
    sensitivity = 1 - math.log(loss if _LEAST_LOSS <= loss < 0.05 else 0.05)
    if found["terminal_throughput"] * busy_period * idle / length * sensitivity <= _MOST_BUNCHING:
        return None
    return (
        "The bridge's visits vary enough to bunch the terminals' messages, which this method "
        "ignores: waits may be 20% too low, and the loss half its true size."
    )


def _tiny_loss(model: BridgeDescription, result: Result) -> str | None:
    if not fed_rings(lay_out(model)) or result.summary["bridge_loss"] >= _LEAST_LOSS:
        return None
    return f"The loss is below {_LEAST_LOSS:g}, where this method may be out many times over."


def _unseen_losses(model: BridgeDescription, result: Result) -> str | None:
    """A bridge had traffic but lost none of it, and 0 ± 0 is no interval."""
    found = result._measures()
    if (
        "bridge_wait" not in found
        or min([found["bridge_loss"], *found.get("bridges.loss", ())]) > 0
    ):
        return None
    return (
        "A loss of 0 means only that none was seen in this run. Ask for a finer precision, or use "
        "an analytic method."
    )


def _combinations(model: BridgeDescription) -> dict[str, str]:
    for ring in lay_out(model):
        if (least := min(ring.rates)) < (most := max(ring.rates)):
            return {_UNEQUAL: f"unequal terminal_rates, here from {least:g} to {most:g}"}
    return {}


_TINY_LOSS = Caution(_tiny_loss, doubts=False)
_SIMULATION = Method(SIMULATION, _simulation, {_UNEQUAL}, [Caution(_unseen_losses, doubts=False)])

ONE_RING = Methods[BridgeDescription](
    rows=(
        _analysis("exact"),
        _analysis("simplified", Caution(_bunching), _TINY_LOSS),
        _analysis("as_printed", Caution(_misprint)),
        _SIMULATION,
    ),
    order=lambda model: ("exact", "simplified", SIMULATION),
    main=("terminals.throughput", "terminals.wait", "bridge_wait", "bridge_loss"),
    combinations=_combinations,
)

TWO_RINGS = Methods[BridgeDescription](
    rows=(
        _analysis("simplified", Caution(_poisson_traffic), _TINY_LOSS),
        _analysis("detailed", Caution(_poisson_traffic), _TINY_LOSS),
        _SIMULATION,
    ),
    order=lambda model: ("simplified", "detailed", SIMULATION),
    main=("terminals.throughput", "terminals.wait", "bridges.wait", "bridges.loss"),
    combinations=_combinations,
)
