"""The links as one server, and the load that the window can carry over them."""

from qtools._errors import UnstableError
from qtools._models.admission.description import AdmissionDescription
from qtools._numerics.arrays import Floats
from qtools._numerics.tandem import cyclic_throughputs

_MARGIN = 1e-9  # a load this close to saturation cannot be told from it


def link_throughputs(model: AdmissionDescription) -> Floats:
    """What the links carry with 0, 1, ..., `window` messages on them."""
    return cyclic_throughputs([1 / rate for rate in model.link_rates], model.window)


def saturation_rate(model: AdmissionDescription) -> float:
    return float(link_throughputs(model)[-1])


def carries_load(model: AdmissionDescription) -> bool:
    limit = saturation_rate(model) * (1 - _MARGIN)
    return model.when_blocked == "loss" or model.arrival_rate < limit


def require_stable(model: AdmissionDescription) -> None:
    if not carries_load(model):
        helps = model.arrival_rate < min(model.link_rates)
        raise UnstableError(
            f"arrival_rate = {model.arrival_rate:g}: a window of {model.window:,} saturates at "
            f"{saturation_rate(model):.6g} messages/s, so the admission queue grows without "
            f"end. Lower arrival_rate, raise {'window' if helps else 'link_rates'}, or set "
            "when_blocked = 'loss'."
        )
