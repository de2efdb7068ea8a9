"""The methods of the admission model."""

from qtools._models.admission.description import AdmissionDescription
from qtools._models.admission.layout import require_stable
from qtools._models.method import SIMULATION, Caution, Method, Methods
from qtools._models.result import Result, simulated_result
from qtools._numerics.replications import Plan, replicate


def _exact(model: AdmissionDescription, plan: Plan) -> Result:
    if model.when_blocked == "loss":
        return _loss(model, "exact")
    from qtools._models.admission.analysis.exact import solve_exact

    require_stable(model)
    measures, phases = solve_exact(model)
    return Result(model.kind, "exact", measures, exact=True, details={"phases": phases})


def _thesis(model: AdmissionDescription, plan: Plan) -> Result:
    if model.when_blocked == "loss":
        return _loss(model, "thesis")
    from qtools._models.admission.analysis.token_queue import solve_thesis

    require_stable(model)
    return Result(model.kind, "thesis", solve_thesis(model), exact=False)


def _loss(model: AdmissionDescription, name: str) -> Result:
    """Where nobody waits, the two analyses are one, and exact."""
    from qtools._models.admission.analysis.token_queue import solve_loss

    return Result(model.kind, name, solve_loss(model), exact=True)


def _simulation(model: AdmissionDescription, plan: Plan) -> Result:
    from qtools._models.admission.simulation import AdmissionSimulator

    require_stable(model)
    rare = {"blocking", "admission_delay"}
    seek = bool(rare.intersection(plan.metrics)) if plan.metrics else model.when_blocked == "wait"
    simulator = AdmissionSimulator(model, seek_blocking=seek)
    return simulated_result(model.kind, replicate(simulator, plan), plan)


def _unreliable(model: AdmissionDescription, result: Result) -> str:
    return (
        "The thesis's admission delay can be wrong several times over: too small with a long "
        "window or a heavy load, too large with a short one at light load."
    )


def _unseen_blocking(model: AdmissionDescription, result: Result) -> str | None:
    if result.summary["blocking"] > 0:
        return None
    return "No simulated message found the window full: blocking is rare."


METHODS = Methods[AdmissionDescription](
    rows=(
        Method("exact", _exact),
        Method("thesis", _thesis, cautions=[Caution(_unreliable)], reproduces=True),
        Method(SIMULATION, _simulation, cautions=[Caution(_unseen_blocking, doubts=False)]),
    ),
    order=lambda model: ("exact", SIMULATION),  # the thesis's delay is too far off to fall back on
    main=("throughput", "delay"),
)
