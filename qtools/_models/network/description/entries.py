"""The entries of a network's three lists: circuits, links and nodes."""

import math
from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainSerializer,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from qtools._models.fields import Count, Name, NonNegative, Part, Positive, Probability

Path = Annotated[tuple[Name, ...], Field(min_length=1, max_length=1000)]
Coordinate = Annotated[float, Field(ge=-1e30, le=1e30, allow_inf_nan=False)]


SATURATED = "saturated"


def _or_saturated(value: Any, as_number: ValidatorFunctionWrapHandler) -> Any:
    if not isinstance(value, str) or any(map(str.isdigit, value)):
        return as_number(value)
    if value.strip().lower() != SATURATED:
        raise ValueError(f"should be a number above 0, or {SATURATED!r}.")
    return SATURATED


class _ArrivalRate:
    """Checks a number as `Positive` does, with its messages, and lets "saturated" through."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return handler.generate_schema(
            Annotated[Positive, WrapValidator(_or_saturated), PlainSerializer(lambda rate: rate)]
        )


ArrivalRate = Annotated[float | Literal["saturated"], _ArrivalRate()]


class Route(Part):
    """One of a circuit's alternative routes, and the probability that a packet takes it."""

    route: Path
    probability: Annotated[Probability, Field(gt=0)]


class Circuit(Part):
    """A one-way virtual circuit. A setting that it omits is the network's.

    Give its `route`, or its alternative `routes`, or its two ends `from` and `to`.
    """

    name: Name | None = None
    route: Path | None = None
    routes: Annotated[tuple[Route, ...], Field(min_length=1, max_length=100)] | None = None
    source: Name | None = Field(None, alias="from")
    destination: Name | None = Field(None, alias="to")
    window: Count | None = None
    arrival_rate: ArrivalRate | None = None
    on_time: Positive | None = None
    off_time: NonNegative | None = None
    packet_bits: Positive | None = None
    ack_delay: NonNegative | None = None
    admission_queue: bool | None = None
    access_rate: Positive | None = None
    priority_share: Probability | None = None
    preemptive: bool | None = None
    local_windows: tuple[Count, Count] | None = None
    exempt: bool = False

    @property
    def stated_routes(self) -> list[tuple[tuple[str, ...], float]]:
        """Each route with its probability; none if the circuit gives only its ends."""
        if self.route:
            return [(self.route, 1.0)]
        total = math.fsum(choice.probability for choice in self.routes or ())
        return [(choice.route, choice.probability / total) for choice in self.routes or ()]

    @model_validator(mode="after")
    def _check_routes(self) -> Self:
        if self.route and self.routes:
            raise ValueError("has both route and routes. Keep one.")
        routes = [route for route, _ in self.stated_routes]
        if not routes and (self.source is None or self.destination is None):
            raise ValueError("has no route. Give route, or both from and to.")
        for route in routes:
            node, visits = Counter(route).most_common(1)[0]
            if visits > 1:
                raise ValueError(f"its route visits {node!r} {visits} times. Remove the loop.")
            ends = (self.source or routes[0][0], self.destination or routes[0][-1])
            if (route[0], route[-1]) != ends:
                raise ValueError(
                    f"it runs from {ends[0]!r} to {ends[1]!r}, but has a route from "
                    f"{route[0]!r} to {route[-1]!r}. Give them the same ends."
                )
        total = math.fsum(choice.probability for choice in self.routes or ())
        if self.routes and abs(total - 1) > 1e-3:
            raise ValueError(f"its routes' probabilities sum to {total:g}. Make them sum to 1.")
        return self


class Link(Part):
    """A one-way link, or with `duplex` two of them, each of the full `rate`."""

    source: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    rate: Positive | None = None
    duplex: bool = False
    propagation_delay: NonNegative | None = None
    queue_limit: Count | None = None
    weight: Positive | None = None

    @property
    def directions(self) -> list[tuple[str, str]]:
        """The one-way links that this entry stands for."""
        ends = (self.source, self.destination)
        return [ends, ends[::-1]] if self.duplex else [ends]

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.source == self.destination:
            raise ValueError(f"joins {self.source!r} to itself. Give it two different ends.")
        return self


class Node(Part):
    """A switching node. An omitted setting is the network's; the last two are for drawings."""

    name: Name
    buffers: Count | None = None
    input_limit: Count | None = None
    exit_rate: Positive | None = None
    position: tuple[Coordinate, Coordinate] | None = None
    label: Name | None = None
