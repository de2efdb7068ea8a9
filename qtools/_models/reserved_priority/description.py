"""The description of a queue with reserved priorities."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from qtools._models.description import Description
from qtools._models.durations import Duration
from qtools._models.fields import Positive
from qtools._models.moved import forward


class ReservedPriorityDescription(Description):
    """One server, and Poisson classes in order of priority that share one service time.

    A `switchover` follows each service, and repeats while nothing waits. The next service goes to
    the highest class that waits at the `reservation` point: the start of the current service
    (Murata's type I), its end (type II) or the end of the switchover (type III). If none waits
    there, the server takes the highest class that it finds once it is ready. With no switchover,
    types II and III are head-of-line priority.
    """

    kind: ClassVar[str] = "reserved_priority"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {"arrival_rates", "service", "switchover", "reservation", "distribution", "mean", "stages"}
    )

    arrival_rates: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=1000)]
    service: Duration
    switchover: Duration = Field(default_factory=lambda: Duration(mean=0))
    reservation: Literal["service_start", "service_end", "switchover_end"] = "service_start"

    @model_validator(mode="after")
    def _check_service(self) -> Self:
        if self.service.mean == 0:
            raise ValueError("service.mean = 0: should be greater than 0.")
        return self

    def _unused(self) -> dict[str, str]:
        if len(self.arrival_rates) == 1 and self.reservation != "service_start":
            return {"reservation": "there is only one class"}
        return {}


__getattr__ = forward(ReservedPriority="reserved_priority.model")
