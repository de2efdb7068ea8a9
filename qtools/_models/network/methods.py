"""The methods that solve a network, what each supports, and the order that `solve()` tries."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from qtools._models.method import Method, Methods
from qtools._models.network import cautions, features
from qtools._models.network.description import NetworkDescription
from qtools._models.network.layout import Layout, lay_out
from qtools._models.network.limits import binding, limited
from qtools._models.result import Result
from qtools._numerics.replications import Plan


def _unless_slack(layout: Layout) -> Layout:
    """The network without its limits, if none of them can bind."""
    return layout if limited(bound := binding(layout)) else bound


def _closed(
    name: str, network: NetworkDescription, solver: Any, as_printed: bool = False
) -> Result:
    from qtools._models.network.analysis.closed.solver import ClosedModel
    from qtools._models.network.analysis.results import analysed

    layout = lay_out(network) if as_printed else _unless_slack(lay_out(network))
    return analysed(name, layout, lambda: ClosedModel(layout, solver, as_printed).solve())


def _convolution(network: NetworkDescription, plan: Plan) -> Result:
    from qtools._models.network.analysis.closed.chain_solvers import Convolution

    return _closed("convolution", network, Convolution)


def _linearizer(network: NetworkDescription, plan: Plan) -> Result:
    from qtools._models.network.analysis.closed.chain_solvers import Linearizer

    return _closed("linearizer", network, Linearizer)


def _heuristic(
    name: str, network: NetworkDescription, plan: Plan, *, aggregate: Any, as_printed: bool
) -> Result:
    from qtools._models.network.analysis.closed.chain_solvers import Heuristic

    solver = partial(Heuristic, aggregate=aggregate, as_printed=as_printed)
    return _closed(name, network, solver, as_printed)


_reduced = partial(_heuristic, "reduced", aggregate="if dear", as_printed=False)
_thesis_first = partial(_heuristic, "thesis_first", aggregate="never", as_printed=True)
_thesis_second = partial(_heuristic, "thesis_second", aggregate="always", as_printed=True)


def _open(network: NetworkDescription, plan: Plan) -> Result:
    from qtools._models.network.analysis.open import OpenModel
    from qtools._models.network.analysis.results import analysed

    layout = lay_out(network)
    if not layout.windowed.any():  # it ignores windows, so they keep none of its limits slack
        layout = _unless_slack(layout)
    return analysed("open", layout, lambda: OpenModel(layout).solve())


def _finite_buffer(network: NetworkDescription, plan: Plan) -> Result:
    from qtools._models.network.analysis.finite.solver import solve_finite
    from qtools._models.network.analysis.results import analysed

    layout = lay_out(network)
    return analysed("finite_buffer", layout, lambda: solve_finite(layout))


def _ideal_open(network: NetworkDescription, plan: Plan) -> Result:
    from qtools._models.network.analysis.ideal_open import solve_ideal_open

    return solve_ideal_open(lay_out(network))


def _simulation(network: NetworkDescription, plan: Plan) -> Result:
    from qtools._models.network.simulation import simulate

    return simulate(lay_out(network), plan)


def _choices(field: str, *values: str) -> set[str]:
    return {f"{field} = {value!r}" for value in values}


_ACKS = {"ack_length", *_choices("acknowledgements", "standalone", "piggybacked")}
_ITERATED_ACKS = _choices("acknowledgements", "iterated")  # an approximation of "piggybacked"
_BUFFERS = {"buffers", "input_limit", features.WAITS_AS_PRINTED}
_HOLDING = {features.TIMEOUTS, "hop_ack_delay"}
_ACCESS = {"access_rate", "preemptive", "admission_queue", "local_windows"}
_ACCESS |= {"handover_rate", "allow_overload"}
_EVERY = {"priority_share", "exempt", *_ACKS, *_choices("packet_lengths", "exponential")}
# These fields matter only where a limit binds, and are features of `combinations` there.
_IF_BINDING = {"queue_limit", "timeout", *_choices("when_full", "drop")}
_EVERY |= {"propagation_delay", *_IF_BINDING}

_CLOSED = _EVERY | _ITERATED_ACKS | _BUFFERS | _ACCESS | {features.BARE_INPUT_LIMIT}
_THESIS = _CLOSED - {features.WAITS_AS_PRINTED}
_OPEN = _EVERY | _ITERATED_ACKS | _BUFFERS | _HOLDING
_OPEN |= {features.NO_WINDOW, features.OPEN_AND_BLOCKED}
_FINITE = (_EVERY - _ACKS) | _BUFFERS | {features.BARE_INPUT_LIMIT, features.FULL_QUEUES}
_FINITE |= {features.NO_WINDOW, features.OPEN_AND_BLOCKED}
_SIMULATED = (_CLOSED | _OPEN | features.WAITS) - _ITERATED_ACKS
_SIMULATED |= {
    "on_time",
    "off_time",
    features.UNEQUAL_LENGTHS,
    features.FULL_QUEUES,
    features.DROPS,
}
_SIMULATED |= _choices("packet_lengths", "hyperexponential", "burst1", "burst2", "constant")

_OF_ANALYSES = (
    cautions.DEADLOCK,
    cautions.BLOCKING,
    cautions.ADMISSION_DELAY,
    cautions.OVERLOADED_LINK,
    cautions.KEPT_LENGTHS,
)
_OF_THESIS = (*_OF_ANALYSES, cautions.PRINTED_ERRORS)


def _order(network: NetworkDescription) -> Sequence[str]:
    if not lay_out(network).windowed.any():
        return ("open", "simulation")
    return ("convolution", "linearizer", "reduced", "simulation")


METHODS = Methods[NetworkDescription](
    rows=(
        Method("convolution", _convolution, _CLOSED, _OF_ANALYSES),
        Method("reduced", _reduced, _CLOSED, _OF_ANALYSES),
        Method("thesis_first", _thesis_first, _THESIS, _OF_THESIS, reproduces=True),
        Method("thesis_second", _thesis_second, _THESIS, _OF_THESIS, reproduces=True),
        Method("linearizer", _linearizer, _CLOSED, _OF_ANALYSES),
        Method("open", _open, _OPEN, (*_OF_ANALYSES, cautions.IGNORED_WINDOWS)),
        Method("ideal_open", _ideal_open, _EVERY | _ITERATED_ACKS, reproduces=True),
        Method("simulation", _simulation, _SIMULATED),
        Method(
            "finite_buffer", _finite_buffer, _FINITE, (cautions.DEADLOCK, cautions.KEPT_LENGTHS)
        ),
    ),
    order=_order,
    main=("throughput", "delay", "circuits.throughput", "circuits.delay"),
    is_time=lambda measure: "delay" in measure,
    combinations=lambda network: features.combinations(lay_out(network)),
)
