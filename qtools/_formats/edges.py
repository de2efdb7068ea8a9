"""A graph's edges as links. Parallel ones merge, and whatever is left unused is reported."""

import math
import statistics
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from qtools._errors import InputError
from qtools._formats.columns import LINKS, Heading
from qtools._formats.notices import counted, listing
from qtools._formats.reading import Entry, Reading, quantity

_RATES = ("rate", "capacity", "bandwidth")
# Bare numbers under these names are in the model's own units, and come before any others.
_OWN_NAMES = (*_RATES, "propagation_delay", "queue_limit", "weight")
_ZOO = {"linkspeedraw": Heading("rate", "bit/s"), "linkspeed": Heading("rate")}
_UNIT_OPTIONS = {"rate": "rate=Mbit/s", "propagation_delay": "delay=ms"}


def read_links(graph: Any, names: Mapping[Any, str], duplex: bool, reading: Reading) -> list[Entry]:
    """One link for each pair of nodes that edges join. An undirected edge is a duplex link."""
    bundles: dict[tuple[str, str], list[Entry]] = {}
    unused: Counter[tuple[str, str]] = Counter()
    loops = []
    for source, target, attributes in graph.edges(data=True):
        ends = names[source], names[target]
        if source == target:
            loops.append(ends[0])
        else:
            edge = _settings(attributes, f"links.{'->'.join(ends)}", reading, unused)
            bundles.setdefault(ends, []).append(edge)
    if not bundles:
        raise InputError("has no edges between nodes. A network needs at least one link.")
    if loops:
        reading.notice(f"left out {counted(len(loops), 'self-loop')}, at {listing(loops)}.")
    if merged := ["–".join(ends) for ends, edges in bundles.items() if len(edges) > 1]:
        reading.notice(
            f"merged parallel edges into one link of their total rate: {listing(merged)}."
        )
    reasons = [
        f"the {name!r} of {counted(count, 'edge')} is not used: {why}."
        for (name, why), count in unused.items()
    ]
    _check_rates(bundles, reasons, reading)
    for reason in reasons:
        reading.notice(reason)
    return [
        {
            "from": a,
            "to": b,
            "duplex": not graph.is_directed() or (duplex and (b, a) not in bundles),
            **(edges[0] if len(edges) == 1 else _merged(edges, reading)),
        }
        for (a, b), edges in bundles.items()
    ]


@lru_cache(maxsize=1000)
def _heading(name: str) -> Heading:
    return _ZOO.get(name.casefold()) or LINKS.heading(name)


def _settings(
    attributes: Mapping[Any, Any], place: str, reading: Reading, unused: Counter[tuple[str, str]]
) -> Entry:
    """The link's fields that an edge's attributes give. Those that give none go in `unused`."""
    given = {
        str(name): value
        for name, value in attributes.items()
        if LINKS.types.get(_heading(str(name)).name) is float and not _is_missing(value)
    }
    if "LinkSpeedRaw" in given:
        given.pop("LinkSpeed", None)  # the same speed, without its unit
    settings: Entry = {}
    for name in sorted(given, key=lambda name: (*_OWN_NAMES, name.lower()).index(name.lower())):
        field = _heading(name).name
        try:
            if field in settings:
                raise _UnusedError(f"another attribute gives the {field}")
            settings[field] = _value(name, given[name], f"{place}.{name}", reading)
        except _UnusedError as why:
            unused[name, str(why)] += 1
    return settings


class _UnusedError(Exception):
    """Why an attribute gives no field."""


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _value(name: str, value: Any, place: str, reading: Reading) -> float:
    """A rate under its own name has to be valid. Other attributes may mean something else."""
    field, unit, assumed = _heading(name)
    is_binding = name.lower() in _RATES or (
        field == "weight" and reading.defaults.get("routing") == "weight"
    )
    try:
        given = quantity(value, place, unit or reading.units.get(field, ""))
        if given.dimension == "bit/s" and not reading.default("packet_bits"):
            raise _UnusedError("it is in bit/s, which needs packet_bits, the mean packet length")
        number = reading.convert(field, given, f"{place} = {value!r}")
    except InputError:
        if is_binding:
            raise
        raise _UnusedError(f"it cannot be read as a {field}") from None
    if is_binding:
        if not number > 0:
            raise InputError(f"{place} = {value!r}: should be greater than 0.")
        return number
    if given.dimension == "none" and field in _UNIT_OPTIONS and name.lower() not in _OWN_NAMES:
        raise _UnusedError(f"it has no unit. Give one, such as --unit {_UNIT_OPTIONS[field]}")
    is_whole = field != "queue_limit" or (number.is_integer() and number <= 1e6)
    if not (1e-30 <= number <= 1e30 and is_whole) and (field, number) != ("propagation_delay", 0):
        raise _UnusedError(f"it is out of range for a {field}")
    if assumed:
        reading.notice(f"the unit in the name {name!r} is read as {unit}.")
    return number


def _check_rates(
    bundles: Mapping[tuple[str, str], list[Entry]], reasons: list[str], reading: Reading
) -> None:
    lacking = [
        "->".join(ends) for ends, edges in bundles.items() if any("rate" not in e for e in edges)
    ]
    if lacking and not reading.default("link_rate"):
        problem = (
            f"the rate is missing on {len(lacking)} of {counted(len(bundles), 'link')} "
            f"({listing(lacking)}). Set link_rate, which fills only those."
        )
        raise InputError("\n".join([problem, *reasons]))


def _merged(edges: list[Entry], reading: Reading) -> Entry:
    """Rates and queue limits add up. The delay is the mean by rate, and the weight the least."""
    rates = [edge.get("rate") or reading.default("link_rate") or 0.0 for edge in edges]
    link = {"rate": math.fsum(rates)}
    if all("queue_limit" in edge for edge in edges):
        link["queue_limit"] = sum(edge["queue_limit"] for edge in edges)
    if weights := [edge["weight"] for edge in edges if "weight" in edge]:
        link["weight"] = min(weights)
    timed = [
        (e["propagation_delay"], r)
        for e, r in zip(edges, rates, strict=True)
        if "propagation_delay" in e
    ]
    if timed:
        link["propagation_delay"] = statistics.fmean(*zip(*timed, strict=True))
    return link
