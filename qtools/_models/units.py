"""Quantities written with a unit: "10 Gbit/s", "5 ms", "1500 B", "100 pps".

The prefixes k, M, G, T and P are powers of 1000, and Ki, Mi, Gi and Ti are powers of 1024. "b" is
a bit and "B" a byte. Letters may be in either case only where that cannot change the value.
"""

import math
import re
from typing import Literal, NamedTuple

Dimension = Literal["seconds", "bits", "bit/s", "packets/s", "none"]


class Quantity(NamedTuple):
    """A `value` in the base unit of its `dimension`. A bare number has the dimension "none"."""

    value: float
    dimension: Dimension


class _Unit(NamedTuple):
    """`factor` times ten to the `exponent` base units. Kept apart, "5 ms" is exactly 0.005."""

    factor: float
    exponent: int
    dimension: Dimension


_QUANTITY = r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eE]([+-]?[0-9]{1,4}))?\s*(.*)"
_AMOUNT = r"(?i)([kmgt]i|[kmgtp]|kilo|mega|giga|tera)??(bits?|b|bytes?|octets?|packets?|pkts?|p|)"
_POWERS = "kmgtp"
_TIMES = {
    name: scale
    for names, scale in [
        ("ns nsec nanosecond", (1, -9)),
        ("us µs μs usec µsec μsec microsecond", (1, -6)),
        ("ms msec millisecond", (1, -3)),
        ("s sec second", (1, 0)),
        ("min minute", (60, 0)),
        ("h hr hour", (3600, 0)),
    ]
    for name in names.split()
}
_SHOWN: dict[Dimension, tuple[int, tuple[str, ...]]] = {  # the first unit's power of 1000
    "seconds": (-3, ("ns", "µs", "ms", "s")),
    "bits": (0, ("bit", "kbit", "Mbit", "Gbit", "Tbit")),
    "bit/s": (0, ("bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s")),
    "packets/s": (0, ("packets/s", "kpackets/s", "Mpackets/s", "Gpackets/s")),
    "none": (0, ("",)),
}


def parse_quantity(text: str) -> Quantity:
    """The value of a number and its unit, or a `ValueError` that says what is wrong with it.

    The message reads on from the text: `rate = '10 mbps': <message>`.
    """
    match = re.fullmatch(_QUANTITY, text.strip().replace("−", "-")) if len(text) <= 200 else None
    if not match or re.match(r"[0-9.,']", match[3]):
        raise ValueError(
            "should be a number with a decimal point and no commas, and then perhaps a unit, "
            "such as '2.5 Mbit/s' or '5 ms'."
        )
    unit = _unit(match[3])
    value = float(f"{match[1]}e{int(match[2] or 0) + unit.exponent}") * unit.factor
    if math.isinf(value):
        raise ValueError("is too large a number.")
    return Quantity(value, unit.dimension)


def format_quantity(value: float, dimension: Dimension, digits: int = 4) -> str:
    """`value` to so many significant `digits`, under the prefix that leaves it from 1 to 999."""
    lowest, units = _SHOWN[dimension]
    value = float(f"{value:.{digits}g}")  # rounded first, so that 999.99 kbit/s is 1 Mbit/s
    power = int(f"{value:e}".partition("e")[2] or 0) // 3
    power = min(max(power, lowest), lowest + len(units) - 1)
    return f"{value / 1000.0**power:.{max(digits, 6)}g} {units[power - lowest]}".rstrip()


def time_unit(longest: float) -> tuple[str, float]:
    """The unit in which to show times up to `longest` seconds, and its length in seconds."""
    lowest, units = _SHOWN["seconds"]
    sizes = [(unit, 1000.0**power) for power, unit in enumerate(units, lowest)]
    return next((pair for pair in reversed(sizes) if longest >= pair[1]), sizes[0])


def _unit(written: str) -> _Unit:
    unit = re.sub(r"\s+", "", re.sub(r"(?i)\bper\b", "/", written))
    if not unit:
        return _Unit(1, 0, "none")
    if time := _time(unit):
        return time
    if unit.casefold() == "hz":
        return _Unit(1, 0, "packets/s")
    amount, slash, period = re.sub(r"(?i)(?<=.)ps$", "/s", unit).partition("/")
    match, per = re.fullmatch(_AMOUNT, amount), _time(period)
    # "5 ps" and "5 k" are left alone: neither says what is counted.
    if match and (per if slash else match[2]) and (match[2] or not match[1]):
        prefix, counted = match[1] or "", match[2]
        size = _size(written, prefix, counted)
        power = _POWERS.index(prefix[0].lower()) + 1 if prefix else 0
        factor, exponent = (1024**power, 0) if prefix.lower().endswith("i") else (1, 3 * power)
        if per:
            dimension: Dimension = "bit/s" if size else "packets/s"
            return _Unit(factor * (size or 1) / per.factor, exponent - per.exponent, dimension)
        if size:
            return _Unit(factor * size, exponent, "bits")
    raise ValueError(
        f"has the unknown unit {written[:40]!r}. Units look like s, ms, us, bit, B, kB, KiB, "
        "Mbit/s, Gbps and packets/s."
    )


def _time(unit: str) -> _Unit | None:
    name = unit.lower() if len(unit) <= 2 else unit.lower().removesuffix("s")
    if name not in _TIMES:
        return None
    if unit in ("Ms", "MS"):
        raise ValueError(f"has the unit {unit!r}, but a capital M means mega. Write ms.")
    return _Unit(*_TIMES[name], "seconds")


def _size(written: str, prefix: str, counted: str) -> int:
    """The bits in one of what is `counted`, or 0 for packets. Unclear capitals are refused."""
    if prefix == "m":
        remedy = "Mbit for megabits, MB for megabytes or Mpps for a million packets a second"
        raise ValueError(f"has the unit {written!r}, but a small m means milli. Write {remedy}.")
    if counted == "B" and written.endswith("S"):
        raise ValueError(
            f"has the unit {written!r}, which in capitals could be bits or bytes. "
            f"Write {prefix}bit/s or {prefix}B/s."
        )
    if counted == "B" and prefix == "K":
        raise ValueError(
            f"has the unit {written!r}, which could be 1000 or 1024 bytes. Write kB or KiB."
        )
    if counted == "b" or counted.lower().startswith("bit"):
        return 1
    return 8 if counted.lower().startswith(("b", "o")) else 0
