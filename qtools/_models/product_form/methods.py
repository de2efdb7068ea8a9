"""The methods of a product-form model, and where its approximations are in doubt."""

from collections.abc import Collection

import numpy as np

from qtools._models.method import SIMULATION, Caution, Method, Methods
from qtools._models.product_form.description import ProductFormDescription
from qtools._models.product_form.layout import lay_out
from qtools._models.product_form.measures import rows
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate

# Each exact method's algorithm in the core. None takes the cheapest.
ALGORITHMS = {"exact": None, "mva": "mva", "convolution": "convolution", "tree_convolution": "tree"}
_LOAD_DEPENDENT = "load-dependent stations"
_SINGLE_SERVERS = frozenset({"limit"})
_ANY_STATION = _SINGLE_SERVERS | {_LOAD_DEPENDENT}
_BUSY = 0.5  # the accuracy map finds no large error while every station is less busy


def _exact(name: str, supports: Collection[str]) -> Method[ProductFormDescription]:
    def run(model: ProductFormDescription, plan: Plan) -> Result:
        from qtools._models.product_form.analysis.means import solve_exactly

        layout = lay_out(model)
        found, _, details, warnings = solve_exactly(layout, ALGORITHMS[name])
        details["algorithm"] = next(m for m, a in ALGORITHMS.items() if a == details["algorithm"])
        return Result(
            model.kind,
            name,
            found,
            exact=True,
            rows=rows(layout),
            warnings=warnings,
            details=details,
        )

    return Method(name, run, supports)


def _approximation(
    name: str, supports: Collection[str], *cautions: Caution[ProductFormDescription]
) -> Method[ProductFormDescription]:
    """The row of the core's function `name`."""

    def run(model: ProductFormDescription, plan: Plan) -> Result:
        from qtools._models.product_form.analysis.means import approximate
        from qtools._numerics import product_form

        layout = lay_out(model)
        found, exact, *_ = approximate(layout, getattr(product_form, name))
        return Result(model.kind, name, found, exact=exact, rows=rows(layout))

    return Method(
        name, run, supports, (Caution(_slows_down), Caution(_rough_loss, doubts=False), *cautions)
    )


def _simulation(model: ProductFormDescription, plan: Plan) -> Result:
    from qtools._models.product_form.simulation import NetworkSimulator

    layout = lay_out(model)
    with np.errstate(over="ignore"):  # a measure that overflows is refused by name
        estimates = replicate(NetworkSimulator(layout), plan)
        return simulated_result(model.kind, estimates, plan, rows(layout))


def _fixed_rates(model: ProductFormDescription) -> bool:
    """Whether no station can be load-dependent, which spares laying the model out to see."""
    return all(s.servers in (1, "infinite") and not s.speedups for s in model.stations)


def _slows_down(model: ProductFormDescription, result: Result) -> str | None:
    if _fixed_rates(model):
        return None
    layout = lay_out(model)
    if not any((np.diff(np.log(layout.speeds[m])) < -1e-6).any() for m in layout.load_dependent):
        return None
    return (
        "A station that slows down under load can have two likely queue lengths, and "
        f"{result.method!r} finds only one. It may be far out."
    )


def _rough_loss(model: ProductFormDescription, result: Result) -> str | None:
    if not any(chain.limit and chain.arrival_rate for chain in model.chains):
        return None
    return (
        f"By {result.method!r}, loss is the small difference of two rates and can be several times "
        "too large or small. Methods 'exact' and 'simulation' give it directly."
    )


def _busy_station(model: ProductFormDescription, result: Result) -> str | None:
    layout = lay_out(model)
    queued = ((layout.demands > 0) @ layout.populations > 0) & ~layout.delays
    utilisations = layout.demands @ result._measures()["chains.throughput"] / layout.capacities
    if not (utilisations[queued] > _BUSY).any():  # the source of a limited chain counts too
        return None
    return (
        f"With a station over {_BUSY:.0%} busy, {result.method!r} is often 5% out and can be 25%. "
        "Method 'linearizer' is about ten times closer."
    )


def _busy_servers(model: ProductFormDescription, result: Result) -> str | None:
    utilisations = result._measures()["stations.utilisation"]
    if _fixed_rates(model) or not (utilisations[lay_out(model).load_dependent] > _BUSY).any():
        return None
    return (
        f"With a multi-server or load-dependent station over {_BUSY:.0%} busy, 'linearizer' can be "
        "10% out."
    )


def _combinations(model: ProductFormDescription) -> dict[str, str]:
    if _fixed_rates(model):
        return {}
    layout = lay_out(model)
    if not (stations := layout.load_dependent):
        return {}
    name = layout.station_names[stations[0]]
    return {_LOAD_DEPENDENT: f"stations.{name}, which has several servers or speedups"}


METHODS = Methods[ProductFormDescription](
    rows=(
        _exact("exact", _ANY_STATION),
        _exact("mva", _SINGLE_SERVERS),
        _exact("convolution", _ANY_STATION),
        _exact("tree_convolution", _ANY_STATION),
        _approximation("linearizer", _ANY_STATION, Caution(_busy_servers)),
        _approximation("schweitzer", _ANY_STATION, Caution(_busy_station)),
        _approximation("reiser", _SINGLE_SERVERS, Caution(_busy_station)),
        Method(SIMULATION, _simulation, _ANY_STATION),
    ),
    order=lambda model: ("exact", "linearizer", "schweitzer", SIMULATION),
    main=("chains.throughput", "chains.response_time"),
    combinations=_combinations,
)
