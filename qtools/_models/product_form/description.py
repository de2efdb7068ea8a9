"""A network of stations and chains with a product-form solution (Lam and Wong, section 2.2)."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, WrapValidator, model_validator

from qtools._errors import unknown
from qtools._models.description import Description
from qtools._models.fields import (
    Count,
    CountOrZero,
    Name,
    NonNegative,
    Part,
    Positive,
    Probability,
    name_text,
    require_distinct,
)
from qtools._models.moved import forward
from qtools._models.product_form.routing import Routing, by_name, checked_routing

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


def _surely(start: Any) -> Any:
    """One station's name stands for that station with probability 1."""
    return {start: 1.0} if isinstance(start, str | int) else start


_Distinct = WrapValidator(_distinct_stations)
_Times = Annotated[dict[Name, NonNegative], _Distinct]
_Chances = Annotated[dict[Name, Probability], _Distinct]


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
    """Closed if it has a `population`, open if it has an `arrival_rate`.

    An open chain loses the arrivals that find `limit` of its customers in the network. In place of
    `demands`, a chain may give `service_times`, the `routing` between stations, and its `start`.
    """

    name: Name | None = None
    population: CountOrZero | None = None
    think_time: NonNegative = 0.0
    arrival_rate: NonNegative | None = None
    limit: Count | None = None
    demands: _Times | None = None
    service_times: _Times | None = None
    routing: Annotated[dict[Name, _Chances], _Distinct] | None = None
    start: Annotated[_Chances, BeforeValidator(_surely)] | None = None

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
        if self.population is not None and self.limit:
            raise ValueError(
                f"limit = {self.limit}: a closed chain always has its population. Remove limit."
            )
        routed = [f for f in ("service_times", "routing", "start") if getattr(self, f) is not None]
        if self.demands is not None and routed:
            raise ValueError(f"has both demands and {routed[0]}. Keep one.")
        if self.demands is None and (self.service_times is None or self.routing is None):
            raise ValueError("demands is missing. Add it, or both service_times and routing.")
        return self

    def _routing(self, stations: Sequence[str]) -> Routing:
        """The routing of a chain without `demands`, or a `ValueError` if it leads nowhere."""
        times, is_closed = self.service_times or {}, self.population is not None
        return checked_routing(times, self.routing or {}, self.start, stations, is_closed)


class ProductFormDescription(Description):
    """Chains of customers that share stations, as in the BCMP theorem.

    A chain's demand at a station is the service that one customer needs there, in seconds at
    speed 1, over one cycle (closed) or its whole stay (open). A station serves first come first
    served with one exponential service time for all chains, or by processor sharing with any.
    """

    kind: ClassVar[str] = "product_form"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {"stations", "name", "servers", "speedups", "chains", "population", "think_time"}
        | {"arrival_rate", "demands", "service_times", "routing", "start"}
    )

    stations: Annotated[tuple[Station, ...], Field(min_length=1, max_length=_MOST_ENTRIES)]
    chains: Annotated[tuple[Chain, ...], Field(min_length=1, max_length=_MOST_ENTRIES)]

    @model_validator(mode="before")
    @classmethod
    def _name_matrices(cls, fields: Any) -> Any:
        """A list of service times, or a routing matrix, follows the order of `stations`."""
        stations, chains = (fields.get(table) for table in ("stations", "chains"))
        if not all(
            isinstance(table, list) and all(isinstance(entry, dict) for entry in table)
            for table in (stations, chains)
        ):
            return fields
        station_names, chain_names = (
            [str(name_text(entry.get("name", "")) or n) for n, entry in enumerate(table, start=1)]
            for table in (stations, chains)
        )
        named = zip(chain_names, chains, strict=True)
        return {**fields, "chains": [by_name(c, f"chains.{n}", station_names) for n, c in named]}

    @model_validator(mode="after")
    def _check(self) -> Self:
        stations = row_names(self.stations)
        require_distinct("stations", stations)
        require_distinct("chains", row_names(self.chains))
        known = set(stations)
        for name, chain in zip(row_names(self.chains), self.chains, strict=True):
            mentions = {
                f: getattr(chain, f) for f in ("demands", "service_times", "routing", "start")
            }
            mentions |= {f"routing.{at}": row for at, row in (chain.routing or {}).items()}
            for field, mentioned in mentions.items():
                for station in mentioned or ():
                    if station not in known:
                        problem = unknown("station", station, stations)
                        raise ValueError(f"chains.{name}.{field}: {problem}")
            try:
                times = chain._routing(stations).times if chain.demands is None else chain.demands
            except ValueError as error:
                raise ValueError(f"chains.{name}.{error}") from None
            if chain.population and not chain.think_time and not any(times.values()):
                raise ValueError(
                    f"chains.{name}: has no positive demand and no think_time, so its throughput "
                    "would be infinite. Add one, or set population = 0."
                )
        return self


def row_names(entries: Sequence[Station | Chain]) -> list[str]:
    """Each entry's name, or else its position from 1."""
    return [entry.name or str(position) for position, entry in enumerate(entries, start=1)]


__getattr__ = forward(ProductForm="product_form.model")
