"""The methods that solve a network, what each supports, and the order that `solve()` tries."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from qtools._errors import QtoolsError
from qtools._models.method import Method, Methods
from qtools._models.network import cautions, features
from qtools._models.network.deadlock_proof import can_deadlock
from qtools._models.network.description import NetworkDescription
from qtools._models.network.layout import UNLIMITED, Layout, lay_out
from qtools._models.network.limits import binding, limited, without_slack_windows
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
# With these, as with a limit that binds, no analysis is exact.
_APPROXIMATED = _ACKS | {"admission_queue", "local_windows"}
_APPROXIMATED |= _choices("packet_lengths", "exponential")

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

_OF_ALL = (cautions.DEADLOCK, cautions.KEPT_LENGTHS)
_OF_ITERATIONS = (*_OF_ALL, cautions.BLOCKING, cautions.ACKNOWLEDGEMENTS, cautions.OVERLOADED_LINK)
_OF_CLOSED = (*_OF_ITERATIONS, cautions.ADMISSION_DELAY, cautions.ACCESS_DELAY)
_OF_THESIS = (*_OF_CLOSED, cautions.PRINTED_ERRORS)

# Each keeps an analysis that may be passed over to some tens of milliseconds.
_QUICK_VECTORS = 1e4  # of populations, for `convolution`
_QUICK_CIRCUITS = 300  # for `linearizer`
_QUICK_PACKETS = 100  # in one window or within one limit: counting them costs their square


def _order(network: NetworkDescription) -> Sequence[str]:
    """The analysis that suits the model, and then simulation.

    What makes one closed method doubtful makes them all so. Where that may happen, only one is
    tried, unless a simulation may not answer.
    """
    layout = lay_out(network)
    bound, used = binding(layout), METHODS.features(network).keys()
    closed = ("convolution", "linearizer", "reduced")
    others: tuple[str, ...] = closed if layout.windowed.any() else ("open",)
    if not (limited(bound) or used & _APPROXIMATED):
        return (*others, "simulation")
    must_analyse = not used <= _SIMULATED or can_deadlock(layout)
    first: tuple[str, ...] = ()
    if limited(bound) and not used & ((_CLOSED | _OPEN) - _FINITE):
        first = ("finite_buffer",)
        if not used <= _FINITE or _finite_buffer_serves(bound, must_analyse):
            return (*first, "simulation")
    if others == closed and not must_analyse:
        small = np.log1p(layout.population).sum() <= np.log(_QUICK_VECTORS)
        others = (closed[0 if small else 1 if len(layout.window) <= _QUICK_CIRCUITS else 2],)
        if limited(bound) and layout.population.max() > _QUICK_PACKETS:
            return (*first, "simulation", *others)
    return (*first, *others, "simulation")


def _finite_buffer_serves(bound: Layout, must_converge: bool) -> bool:
    """Whether it is affordable and, if that matters, finds a steady state."""
    from qtools._models.network.analysis.finite.exchange import FiniteModel

    limits = np.concatenate([bound.buffers, bound.input_limit, bound.queue_limit])
    largest = max(limits[limits < UNLIMITED].max(), bound.population.max())
    try:
        if must_converge or largest > _QUICK_PACKETS:
            model = FiniteModel(without_slack_windows(bound))
            if must_converge:
                with np.errstate(all="ignore"):
                    model.solve()
    except QtoolsError:
        return False
    return True


METHODS: Methods[NetworkDescription] = Methods(
    rows=(
        Method("convolution", _convolution, _CLOSED, _OF_CLOSED),
        Method("reduced", _reduced, _CLOSED, (*_OF_CLOSED, cautions.HEURISTIC)),
        Method("thesis_first", _thesis_first, _THESIS, _OF_THESIS, reproduces=True),
        Method("thesis_second", _thesis_second, _THESIS, _OF_THESIS, reproduces=True),
        Method("linearizer", _linearizer, _CLOSED, _OF_CLOSED),
        Method("open", _open, _OPEN, (*_OF_ITERATIONS, cautions.IGNORED_WINDOWS)),
        Method("ideal_open", _ideal_open, _EVERY | _ITERATED_ACKS, reproduces=True),
        Method("simulation", _simulation, _SIMULATED),
        Method("finite_buffer", _finite_buffer, _FINITE, (*_OF_ALL, cautions.REFUSALS)),
    ),
    order=_order,
    main=(
        *("throughput", "delay", "circuits.throughput", "circuits.delay"),
        *("circuits.admission_delay", "circuits.access_delay"),
    ),
    is_time=lambda measure: "delay" in measure,
    combinations=lambda network: features.combinations(lay_out(network)),
)
