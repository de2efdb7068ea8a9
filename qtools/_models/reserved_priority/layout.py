"""The load, which both methods need, and which must be below 1."""

import math

from qtools._errors import UnstableError
from qtools._models.reserved_priority.description import ReservedPriorityDescription


def stable_load(model: ReservedPriorityDescription) -> float:
    """The share of time taken by services and the switchovers that follow them."""
    rate, turn = math.fsum(model.arrival_rates), model.service.mean + model.switchover.mean
    if rate * turn >= 1:
        raise UnstableError(
            f"arrival_rates sum to {rate:g}, and a service with its switchover takes {turn:g}: "
            f"a load of {rate * turn:g}. Keep the sum of the rates below {1 / turn:g}."
        )
    return rate * turn
