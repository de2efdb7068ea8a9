"""The descriptions of one token ring with a bridge, and of two rings joined by one."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from qtools._models.description import Description
from qtools._models.fields import Count, NonNegative, Part, Positive, Probability
from qtools._models.moved import forward

_MOST_TERMINALS = 10_000


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Rates = Annotated[
    tuple[Positive, ...], Field(min_length=1, max_length=_MOST_TERMINALS), BeforeValidator(_listed)
]
_Terminals = Annotated[Count, Field(le=_MOST_TERMINALS)]


class BridgeDescription(Description):
    """What the two kinds share: the fields of a ring."""

    _basic: ClassVar[frozenset[str]] = frozenset(
        {"terminal_rates", "terminals", "transmission_time", "walk_time"}
        | {"bridge_transmission_time", "bridge_buffer"}
    )

    terminal_rates: _Rates
    terminals: _Terminals | None = None
    transmission_time: Positive
    walk_time: Positive
    bridge_transmission_time: Positive
    bridge_buffer: Count

    @model_validator(mode="after")
    def _check_terminals(self) -> Self:
        self._rings()
        return self

    def _rings(self) -> list[dict[str, Any]]:
        """The fields of each ring, with a rate for every terminal."""
        raise NotImplementedError


class BridgeRingDescription(BridgeDescription):
    """A token ring of one-message terminals, and a bridge that is offered a Poisson stream.

    The token visits the terminals in order and then the bridge, taking `walk_time` for each step.
    A terminal sends its one message, then thinks for an exponential time of rate `terminal_rates`
    (a list, or one rate for `terminals` terminals). The bridge sends until it is empty. It holds
    `bridge_buffer` messages, the one in transmission included, and loses the rest. Transmission
    and walk times are constant (Murata, section 4.2).
    """

    kind: ClassVar[str] = "bridge_ring"
    _basic: ClassVar[frozenset[str]] = BridgeDescription._basic | {"bridge_rate"}

    bridge_rate: NonNegative

    def _rings(self) -> list[dict[str, Any]]:
        return [_ring(dict(self), "")]


class _Differences(Part):
    """The fields in which the second ring differs from the first."""

    terminal_rates: _Rates | None = None
    terminals: _Terminals | None = None
    transmission_time: Positive | None = None
    walk_time: Positive | None = None
    bridge_transmission_time: Positive | None = None
    bridge_buffer: Count | None = None
    external_fraction: Probability | None = None


class TwoRingsDescription(BridgeDescription):
    """Two rings like that of `BridgeRing`, each of which feeds the bridge's buffer on the other.

    A transmission is for the other ring with probability `external_fraction`. If the bridge is
    full when it ends, the terminal keeps the message and sends it again at the next token, its
    destination drawn afresh (Murata, section 4.4). The fields describe both rings, and
    `second_ring` holds those that differ in the second. A ring's `bridge_buffer` holds the
    messages that wait to enter that ring.
    """

    kind: ClassVar[str] = "two_rings"
    _basic: ClassVar[frozenset[str]] = BridgeDescription._basic | {
        "external_fraction",
        "second_ring",
    }

    external_fraction: Probability
    second_ring: _Differences = Field(default_factory=_Differences)

    def _rings(self) -> list[dict[str, Any]]:
        differences = self.second_ring.model_dump(exclude_none=True)
        if len(differences.get("terminal_rates", ())) > 1:
            differences.setdefault("terminals", None)  # a list brings its own count
        elif "terminal_rates" in differences:
            differences.setdefault("terminals", self.terminals or len(self.terminal_rates))
        return [_ring(dict(self), ""), _ring({**dict(self), **differences}, "second_ring.")]


def _ring(fields: dict[str, Any], prefix: str) -> dict[str, Any]:
    rates, count = fields["terminal_rates"], fields["terminals"]
    if count and len(rates) == 1:
        rates = rates * count
    elif count and count != len(rates):
        raise ValueError(
            f"{prefix}terminals = {count}, but terminal_rates lists {len(rates)} rates. "
            "Give one rate for all the terminals, or remove terminals."
        )
    return {**fields, "terminal_rates": rates}


__getattr__ = forward(BridgeRing="bridge.model", TwoRings="bridge.model")
