"""The methods of a window-controlled circuit, and where its approximation is in doubt."""

from qtools._models.method import SIMULATION, Caution, Method, Methods
from qtools._models.result import Result, simulated_result
from qtools._models.window_circuit.description import WindowCircuitDescription
from qtools._models.window_circuit.measures import measures
from qtools._numerics.replications import Plan, replicate
from qtools._numerics.tandem import cyclic_throughputs

# The accuracy map finds its large errors where both of these are exceeded.
_RARE_OVERFLOW = 0.01
_FEW_SLOW_QUEUES = {"nack": 2.5, "immediate": 1.75}
# Between these windows a simulation's warm-up is dear, and the approximation can shorten it.
_LONG_WINDOW, _LONGEST_ESTIMATED = 100, 20_000


def _exact(circuit: WindowCircuitDescription, plan: Plan) -> Result:
    if circuit._room == circuit.window:
        return _without_overflow(circuit, "exact")
    from qtools._models.window_circuit.analysis.chain import solve_chain

    found, states = solve_chain(circuit)
    return Result(circuit.kind, "exact", found, exact=True, details={"states": states})


def _approximation(circuit: WindowCircuitDescription, plan: Plan) -> Result:
    if circuit._room == circuit.window:
        return _without_overflow(circuit, "approximation")
    from qtools._models.window_circuit.analysis.approximation import approximate

    exact = len(circuit.service_times) == 2
    return Result(circuit.kind, "approximation", approximate(circuit), exact=exact)


def _without_overflow(circuit: WindowCircuitDescription, name: str) -> Result:
    """A buffer that holds the whole window leaves a closed cycle, which has product form."""
    throughput = cyclic_throughputs(circuit.service_times, circuit.window)[-1]
    return Result(circuit.kind, name, measures(throughput, 0.0), exact=True)


def _simulation(circuit: WindowCircuitDescription, plan: Plan) -> Result:
    from qtools._models.window_circuit.simulation import CircuitSimulator

    long = _LONG_WINDOW < circuit.window <= _LONGEST_ESTIMATED
    restart_rate = _approximation(circuit, plan).summary["overflow_intensity"] if long else 0.0
    estimates = replicate(CircuitSimulator(circuit, restart_rate), plan)
    return simulated_result(circuit.kind, estimates, plan)


def _common_overflow(circuit: WindowCircuitDescription, result: Result) -> str | None:
    """The stream is close to Poisson, at the assumed rate, when one queue sets its pace."""
    upstream = circuit.service_times[:-1]
    slow_queues = sum(upstream) / max(upstream)
    wasted = 1 - result.summary["throughput"] / cyclic_throughputs(upstream, circuit.window)[-1]
    if wasted < _RARE_OVERFLOW or slow_queues <= _FEW_SLOW_QUEUES[circuit.detection]:
        return None
    return (
        "Several queues are about as slow as the slowest and overflow is common, so the "
        "throughput may be off by 10% or more, and the overflow intensity by far more."
    )


METHODS = Methods[WindowCircuitDescription](
    rows=(
        Method("exact", _exact),
        Method("approximation", _approximation, cautions=[Caution(_common_overflow)]),
        Method(SIMULATION, _simulation),
    ),
    order=lambda circuit: ("exact", "approximation", SIMULATION),
    main=("throughput",),
)
