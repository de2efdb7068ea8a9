"""What all the readers of one import share: its options, the model's units, and its notices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qtools._errors import InputError
from qtools._models.units import Dimension, Quantity, parse_quantity

Entry = dict[str, Any]  # a link, circuit or node, as a model file holds it

LINK_RATES = ("rate", "link_rate", "exit_rate")
_DIMENSIONS: dict[str, tuple[Dimension, ...]] = {
    **dict.fromkeys([*LINK_RATES, "arrival_rate", "access_rate"], ("bit/s", "packets/s")),
    **dict.fromkeys(["propagation_delay", "ack_delay", "on_time", "off_time"], ("seconds",)),
    "packet_bits": ("bits",),
}


@dataclass
class Reading:
    """`defaults` are the network's top-level fields, and `units` those of bare numbers by field."""

    defaults: dict[str, Any]
    units: Mapping[str, str]
    encoding: str | None
    decimal: str | None
    source: str = ""
    notices: list[str] = field(default_factory=list)

    def notice(self, text: str) -> None:
        """Keep something to tell the user about the `source` that is being read."""
        self.notices.append(f"{self.source}: {text}")

    def default(self, name: str) -> float | None:
        """The top-level field `name` as a number in the model's unit, if it is set."""
        value = self.defaults.get(name)
        if value is None:
            return None
        number = self.convert(name, quantity(value, name), f"{name} = {value!r}")
        if not number > 0:
            raise InputError(f"{name} = {value!r}: should be a number above 0.")
        return number

    def convert(self, name: str, given: Quantity, place: str, bits: float | None = None) -> float:
        """`given` in the model's unit for the field `name`; `bits` is a circuit's packet length.

        Links run in bit/s if the network has `packet_bits`. All other rates are in packets/s.
        """
        value, dimension = given
        if dimension == "none":
            return value
        if dimension not in _DIMENSIONS.get(name, ()):
            wanted = " or ".join(_DIMENSIONS.get(name, ()))
            remedy = f"should be in {wanted}" if wanted else "takes no unit"
            raise InputError(f"{place} is in {dimension}, but {name} {remedy}.")
        if dimension in ("seconds", "bits"):
            return value
        bits = bits or self.default("packet_bits")
        if dimension == "packets/s":
            return value * (bits or 1) if name in LINK_RATES else value
        if not bits:
            raise InputError(
                f"{place} is in bit/s, which needs the mean packet length. Set packet_bits "
                "(--set packet_bits=12000, for example)."
            )
        return value if name in LINK_RATES else value / bits


def quantity(value: Any, place: str, unit: str = "") -> Quantity:
    """A number, or text with or without a unit. `unit` is that of a bare number."""
    try:
        if isinstance(value, bool):
            raise TypeError
        given = parse_quantity(value) if isinstance(value, str) else Quantity(float(value), "none")
        if unit and given.dimension == "none":
            return parse_quantity(f"{given.value!r} {unit}")
    except (TypeError, OverflowError):
        raise InputError(f"{place} = {str(value)[:60]}: should be a number.") from None
    except ValueError as error:
        raise InputError(f"{place} = {str(value)[:60]!r}: {error}") from None
    return given
