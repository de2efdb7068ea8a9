"""A network of stations and chains with a product-form solution (Lam and Wong, section 2.2)."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationError, WrapValidator, model_validator

from qtools._errors import unknown
from qtools._models.description import Description
from qtools._models.fields import (
    Count,
    CountOrZero,
    Name,
    NonNegative,
    Part,
    Positive,
    require_distinct,
)
from qtools._models.moved import forward

_MOST_ENTRIES = 5000  # of stations, and of chains: their table of demands then takes 200 MB


def _servers(value: Any, validate: Any) -> Any:
    try:
        return validate(value)
    except ValidationError:
        raise ValueError("should be a whole number from 1 to 1,000,000, or 'infinite'.") from None


def _distinct_stations(value: Any, validate: Any) -> Any:
    demands = validate(value)
    if len(demands) < len(value):
        raise ValueError("names one station twice, in two spellings. Keep one.")
    return demands


class Station(Part):
    """One server by default. `speedups` are its speeds with 1, 2, ... customers."""

    name: Name | None = None
    servers: Annotated[Count | Literal["infinite"], WrapValidator(_servers)] = 1
    speedups: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=100_000)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.speedups and self.servers != 1:
            raise ValueError("servers and speedups both give the station's speed. Keep one.")
        return self


class Chain(Part):
    """Closed if it has a `population`, open if it has an `arrival_rate`."""

    name: Name | None = None
    population: CountOrZero | None = None
    think_time: NonNegative = 0.0
    arrival_rate: NonNegative | None = None
    demands: Annotated[dict[Name, NonNegative], WrapValidator(_distinct_stations)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.population is None) == (self.arrival_rate is None):
            raise ValueError(
                "needs either a population (a closed chain) or an arrival_rate (an open one). "
                + ("Add one." if self.population is None else "Keep one.")
            )
        if self.population is None and self.think_time:
            raise ValueError(
                f"think_time = {self.think_time:g}: an open chain has no cycle to think in. Give "
                "it that demand at a station with servers = 'infinite'."
            )
        if self.population and not self.think_time and not any(self.demands.values()):
            raise ValueError(
                "has no positive demand and no think_time, so its throughput would be infinite. "
                "Add one, or set population = 0."
            )
        return self


class ProductFormDescription(Description):
    """Chains of customers that share stations, as in the BCMP theorem.

    A chain's demand at a station is the service that one customer needs there, in seconds at
    speed 1, over one cycle (closed) or its whole stay (open). A station serves first come first
    served with one exponential service time for all chains, or by processor sharing with any.
    """

    kind: ClassVar[str] = "product_form"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {"stations", "name", "servers", "speedups", "chains", "population", "think_time"}
        | {"arrival_rate", "demands"}
    )

    stations: Annotated[tuple[Station, ...], Field(min_length=1, max_length=_MOST_ENTRIES)]
    chains: Annotated[tuple[Chain, ...], Field(min_length=1, max_length=_MOST_ENTRIES)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        stations = row_names(self.stations)
        require_distinct("stations", stations)
        require_distinct("chains", row_names(self.chains))
        known = set(stations)
        for name, chain in zip(row_names(self.chains), self.chains, strict=True):
            for station in chain.demands:
                if station not in known:
                    raise ValueError(
                        f"chains.{name}.demands: {unknown('station', station, stations)}"
                    )
        return self


def row_names(entries: Sequence[Station | Chain]) -> list[str]:
    """Each entry's name, or else its position from 1."""
    return [entry.name or str(position) for position, entry in enumerate(entries, start=1)]


__getattr__ = forward(ProductForm="product_form.model")
