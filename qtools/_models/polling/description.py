"""The description of a polling ring."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import Discriminator, Field, Tag, model_validator

from qtools._models.description import Description
from qtools._models.durations import Duration
from qtools._models.fields import Positive
from qtools._models.moved import forward

_MOST_STATIONS = 10_000


def _one_or_each(value: Any) -> str:
    return "each" if isinstance(value, list | tuple) else "one"


class PollingRingDescription(Description):
    """A token passes from station to station, and each may send one message when it comes.

    Messages arrive at the stations as Poisson streams with the `arrival_rates`, and queue without
    limit. `service` is a message's transmission time: one for all stations, or a list with one
    for each. `switchover` is the token's time from one station to the next. Use any unit of time.
    """

    kind: ClassVar[str] = "polling_ring"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {"arrival_rates", "service", "switchover", "distribution", "mean", "stages"}
    )

    arrival_rates: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=_MOST_STATIONS)]
    service: Annotated[
        Annotated[Duration, Tag("one")] | Annotated[tuple[Duration, ...], Tag("each")],
        Discriminator(_one_or_each),
    ]
    switchover: Duration

    @model_validator(mode="after")
    def _check_service(self) -> Self:
        services = self._services()
        if len(services) != len(self.arrival_rates):
            raise ValueError(
                f"service lists {len(services)} times, but arrival_rates has "
                f"{len(self.arrival_rates)} stations. Give one time, or one for each station."
            )
        if not all(service.mean for service in services):
            raise ValueError("service has a mean of 0. Give a time greater than 0.")
        return self

    def _services(self) -> tuple[Duration, ...]:
        if isinstance(self.service, Duration):
            return (self.service,) * len(self.arrival_rates)
        return self.service

    def _is_symmetric(self) -> bool:
        times = {(service.mean, service.shape) for service in self._services()}
        return len(times) == 1 and len(set(self.arrival_rates)) == 1


__getattr__ = forward(PollingRing="polling.model")
