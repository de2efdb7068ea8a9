"""Turn the quantities of a network that are written with units into its plain numbers.

Times become seconds and lengths bits. A link's rate becomes bit/s if the network has `packet_bits`,
and every other rate packets/s. Converting between those two takes a packet length.
"""

from typing import Any

from qtools._models.explain import entry_name
from qtools._models.units import Dimension, parse_quantity

_TIMES = ("ack_delay", "hop_ack_delay", "timeout", "propagation_delay", "on_time", "off_time")
_LINK_RATES = ("link_rate", "exit_rate", "rate")
_SOURCE_RATES = ("arrival_rate", "access_rate", "handover_rate")
_EXPECTED: dict[str, tuple[tuple[Dimension, ...], str]] = {
    **dict.fromkeys(_TIMES, (("seconds",), "a time, such as '5 ms'")),
    **dict.fromkeys(
        _LINK_RATES + _SOURCE_RATES,
        (("bit/s", "packets/s"), "a rate, such as '10 Mbit/s' or '100 packets/s'"),
    ),
    "packet_bits": (("bits",), "a length, such as '1500 B'"),
}


def without_units(fields: dict[str, Any]) -> dict[str, Any]:
    """`fields`, as they were given to a network, with numbers in place of quantities."""
    fields = dict(fields)
    tables = {}
    for table in ("circuits", "links", "nodes"):
        if isinstance(fields.get(table), list):
            fields[table] = [dict(e) if isinstance(e, dict) else e for e in fields[table]]
            tables[table] = [(i, e) for i, e in enumerate(fields[table]) if isinstance(e, dict)]
    circuits = [circuit for _, circuit in tables.get("circuits", [])]
    own_lengths = [circuit for circuit in circuits if circuit.get("packet_bits") is not None]
    bits = _number("", "packet_bits", fields.get("packet_bits"), None, False)
    in_bits = bits is not None or bool(own_lengths)

    # A default in bit/s is a different number of packets for each length.
    for field in ("arrival_rate", "access_rate"):
        if own_lengths and _is_bit_rate(fields.get(field)):
            for circuit in own_lengths:
                circuit.setdefault(field, fields[field])
            if bits is None:
                del fields[field]

    def convert(path: str, entry: dict[str, Any]) -> None:
        own = _number(path, "packet_bits", entry.get("packet_bits"), None, False)
        for field, value in entry.items():
            if isinstance(value, str) and field in _EXPECTED:
                entry[field] = _number(path, field, value, own or bits, in_bits)

    convert("", fields)
    for table, entries in tables.items():
        for index, entry in entries:
            convert(f"{table}.{entry_name(entry) or index + 1}.", entry)
    return fields


def _is_bit_rate(value: Any) -> bool:
    try:
        return isinstance(value, str) and parse_quantity(value).dimension == "bit/s"
    except ValueError:
        return False  # refused, with its cause, when it is converted


def _number(path: str, field: str, written: Any, bits: Any, links_in_bits: bool) -> Any:
    """The number that `written` stands for. What is no quantity is left for the field's check."""
    if not isinstance(written, str) or not any(map(str.isdigit, written)):
        return written
    try:
        return float(written)
    except ValueError:
        pass
    stated, (dimensions, example) = f"{path}{field} = {written[:60]!r}", _EXPECTED[field]
    try:
        value, dimension = parse_quantity(written)
    except ValueError as error:
        raise ValueError(f"{stated}: {error}") from None
    if dimension not in dimensions:
        raise ValueError(f"{stated}: is in {dimension}, but should be {example}.")
    wanted = "bit/s" if field in _LINK_RATES and links_in_bits else "packets/s"
    if dimension in (wanted, "seconds", "bits"):
        return value
    if not isinstance(bits, int | float) or not bits > 0:
        raise ValueError(
            f"{stated}: turning {dimension} into {wanted} needs the length of a packet. Set "
            "packet_bits, such as '1500 B'."
        )
    return value * bits if wanted == "bit/s" else value / bits
