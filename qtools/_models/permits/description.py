"""The description of a network with isarithmic or two-level permits."""

from itertools import pairwise
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from qtools._errors import unknown
from qtools._models.description import Description
from qtools._models.fields import Count, Name, Part, Positive, require_distinct
from qtools._models.moved import forward


class Circuit(Part):
    """A Poisson stream of packets over a fixed route."""

    name: Name | None = None
    route: Annotated[tuple[Name, ...], Field(min_length=2, max_length=1000)]
    arrival_rate: Positive | None = None
    group: Name | None = None


class Link(Part):
    """A one-way channel."""

    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    rate: Positive


class Group(Part):
    """Circuits that together hold at most `permits` packets (L_u)."""

    name: Name
    permits: Count


class PermitNetworkDescription(Description):
    """A network with permit-oriented congestion control (Lam and Wong, section 3.3).

    A packet enters only if one of the network's `permits` (L) is free, and also one of its
    group's; otherwise it is lost. It frees them on delivery, and free permits are everywhere at
    once. Buffers are unlimited, transmission times exponential, and rates in packets/s.
    `arrival_rate` and `link_rate` are defaults; with `link_rate`, the routes imply the links.
    """

    kind: ClassVar[str] = "permit_network"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {"permits", "arrival_rate", "link_rate", "circuits", "groups", "links", "name"}
        | {"route", "group", "source", "target", "rate"}
    )

    permits: Count | None = None
    arrival_rate: Positive | None = None
    link_rate: Positive | None = None
    circuits: Annotated[tuple[Circuit, ...], Field(min_length=1, max_length=10_000)]
    groups: Annotated[tuple[Group, ...], Field(max_length=1000)] = ()
    links: Annotated[tuple[Link, ...], Field(max_length=10_000)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        groups = [group.name for group in self.groups]
        require_distinct("circuits", self._circuit_names())
        require_distinct("groups", groups)
        require_distinct("links", (f"{link.source}->{link.target}" for link in self.links))
        listed = {(link.source, link.target) for link in self.links}
        for name, circuit in zip(self._circuit_names(), self.circuits, strict=True):
            place = f"circuits.{name}"
            if circuit.arrival_rate is None and self.arrival_rate is None:
                raise ValueError(f"{place}.arrival_rate is missing. Add it, or set it at the top.")
            if circuit.group is None and self.permits is None:
                raise ValueError(f"{place} needs no permit. Set permits, or give it a group.")
            if circuit.group is not None and circuit.group not in groups:
                raise ValueError(f"{place}.group: {unknown('group', circuit.group, groups)}")
            for source, target in pairwise(circuit.route):
                if source == target:
                    raise ValueError(f"{place}.route has {source!r} twice in a row. Remove one.")
                if self.link_rate is None and (source, target) not in listed:
                    raise ValueError(
                        f"{place}.route needs a link {source}->{target}. Add it to links, or set "
                        "link_rate."
                    )
        return self

    def _circuit_names(self) -> list[str]:
        return [circuit.name or str(row + 1) for row, circuit in enumerate(self.circuits)]

    def _unused(self) -> dict[str, str]:
        unused = {}
        if self.arrival_rate and all(circuit.arrival_rate for circuit in self.circuits):
            unused["arrival_rate"] = "every circuit has its own"
        hops = {hop for circuit in self.circuits for hop in pairwise(circuit.route)}
        if self.link_rate and hops <= {(link.source, link.target) for link in self.links}:
            unused["link_rate"] = "every link is listed with its own rate"
        joined = {circuit.group for circuit in self.circuits}
        empty = (group.name for group in self.groups if group.name not in joined)
        return unused | {f"groups.{name}": "no circuit belongs to it" for name in empty}


__getattr__ = forward(PermitNetwork="permits.model")
