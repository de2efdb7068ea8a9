"""Read a model of JMT's JMVA tool as the fields of a `product_form` model.

Everything under <parameters> is represented, or refused by name, or ignored as JMT ignores it.
The description, the algorithm, what-ifs, pragmas and stored solutions leave the model as it is.
"""

import math
import re
from collections.abc import Collection
from typing import Any
from xml.etree.ElementTree import Element

from qtools._errors import InputError, unknown
from qtools._formats.notices import listing
from qtools._formats.safe_xml import parse_xml

_NUMBER = re.compile(r"\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_SECTIONS = ("description", "parameters", "algParams")
_REPEATABLE = ("whatIf", "pragma", "solutions")
_CLASS_SIZES = {"closedclass": ("population", "population"), "openclass": ("rate", "arrival_rate")}
_STATIONS = ("delaystation", "listation", "ldstation")
_OUTSIDE = "Arrival Process"  # the reference station of an open class
_ROUNDING = 1e-9

_Fields = dict[str, Any]


def read_jmva(text: str, notices: list[str]) -> _Fields:
    """The fields of the model in a .jmva file. A class is a chain, and demand is visits x time."""
    root = parse_xml(text, most_nesting=20, doctype=False)
    if root.tag != "model":
        raise InputError(
            f"holds <{root.tag[:60]}>, not a JMVA <model>. In JMT, open it in JMVA and save it."
        )
    if root.get("jaba", "false").strip() in ("true", "1"):
        raise InputError("is a JABA model, which has no populations. Save it from JMVA instead.")
    notices += _unused_instructions(root)
    root[:] = [child for child in root if child.tag not in _REPEATABLE]
    sections = _parts(root, "model", _SECTIONS, required=["parameters"])
    parts = _parts(
        sections["parameters"],
        "parameters",
        ["classes", "stations", "ReferenceStation"],
        required=["classes", "stations"],
    )
    chains = _chains(parts["classes"], notices)
    stations, visits = [], {}
    for name, element in _named(parts["stations"], "stations", _STATIONS, "name").items():
        station, visits[name] = _station(name, element, chains)
        stations.append(station)
    if "ReferenceStation" in parts:
        _count_cycles(parts["ReferenceStation"], chains, visits)
    return {"kind": "product_form", "stations": stations, "chains": list(chains.values())}


def _unused_instructions(root: Element) -> list[str]:
    """What the file asks its own solver to do, besides solving the model."""
    notices = []
    if what_ifs := [repr(element.get("type", "")[:60]) for element in root.findall("whatIf")]:
        notices.append(
            f"its what-if analysis of {listing(what_ifs)} is not run, only the model that it "
            "starts from. Use sweep to vary that."
        )
    if pragmas := [f"{e.get('param', '')}={e.get('value', '')}" for e in root.findall("pragma")]:
        notices.append(f"its pragma {listing(pragmas)} is for another solver, and is not followed.")
    return notices


def _children(parent: Element, where: str, tags: Collection[str]) -> list[Element]:
    """The elements in `parent`, which may hold nothing but these `tags`."""
    for text in [parent.text, *(child.tail for child in parent)]:
        if text and text.strip():
            raise InputError(f"{where}: the text {text.strip()[:40]!r} is out of place. Remove it.")
    for child in parent:
        if child.tag not in tags:
            problem = unknown("element", child.tag[:60], tags)
            raise InputError(f"{where}: cannot be represented: {problem}")
    return list(parent)


def _parts(
    parent: Element, where: str, tags: Collection[str], required: Collection[str]
) -> dict[str, Element]:
    """The children of `parent` by tag, of which there is at most one each."""
    parts: dict[str, Element] = {}
    for child in _children(parent, where, tags):
        if parts.setdefault(child.tag, child) is not child:
            raise InputError(f"{where}: <{child.tag}> appears twice. Keep one.")
    for tag in required:
        if tag not in parts:
            raise InputError(f"{where}: <{tag}> is missing. Add it.")
    return parts


def _named(parent: Element, where: str, tags: Collection[str], key: str) -> dict[str, Element]:
    """The children of `parent` by their attribute `key`."""
    _check_attributes(parent, where, ["number"])
    named: dict[str, Element] = {}
    for child in _children(parent, where, tags):
        name = child.get(key, "").strip()
        if not name:
            raise InputError(f"{where}: a <{child.tag}> has no {key}. Add it.")
        if named.setdefault(name, child) is not child:
            raise InputError(f"{where}: {name[:200]!r} appears twice. Keep one.")
    if "number" in parent.attrib and _number(parent.get("number"), f"{where}.number") != len(named):
        raise InputError(
            f"{where}.number = {parent.get('number')}, but it lists {len(named)}. Make them agree."
        )
    return named


def _check_attributes(element: Element, where: str, known: Collection[str]) -> None:
    for name in element.attrib:
        if name not in known:
            problem = unknown("attribute", name[:60], known)
            raise InputError(f"{where}: cannot be represented: {problem}")


def _number(text: str | None, where: str) -> float:
    if text is None:
        raise InputError(f"{where} is missing. Add it.")
    if not _NUMBER.fullmatch(text.strip()) or math.isinf(float(text)):
        raise InputError(
            f"{where} = {text.strip()[:40]!r}: should be a number, 0 or more, with a decimal point "
            "and no comma."
        )
    return float(text)


def _chains(classes: Element, notices: list[str]) -> dict[str, _Fields]:
    chains, priorities = {}, set()
    for name, element in _named(classes, "classes", _CLASS_SIZES, "name").items():
        where, (attribute, field) = f"classes.{name}", _CLASS_SIZES[element.tag]
        _check_attributes(element, where, ["name", attribute, "priority"])
        _children(element, where, [])
        size = _number(element.get(attribute), f"{where}.{attribute}")
        chains[name] = {"name": name, field: size, "demands": {}}
        priorities.add(_number(element.get("priority", "0"), f"{where}.priority"))
    if len(priorities) > 1:
        notices.append(
            "its classes' priorities are ignored, as JMT ignores them at these kinds of station."
        )
    return chains


def _station(
    name: str, element: Element, chains: dict[str, _Fields]
) -> tuple[_Fields, dict[str, float]]:
    """The station's fields and each class's visits. Its demands are added to `chains`."""
    where, dependent = f"stations.{name}", element.tag == "ldstation"
    _check_attributes(element, where, ["name", "servers"])
    servers = _number(element.get("servers", "1"), f"{where}.servers")
    parts = _parts(element, where, ["servicetimes", "visits"], required=["servicetimes", "visits"])
    visits = {
        chain: _number(text, f"{where}.visits.{chain}")
        for chain, text in _by_class(parts["visits"], where, ["visit"], chains).items()
    }
    times, tags = {}, ["servicetime", "servicetimes"]
    for chain, text in _by_class(parts["servicetimes"], where, tags, chains).items():
        entries = text.strip().removesuffix(";").split(";") if dependent else [text]
        listed = [_number(entry, f"{where}.servicetimes.{chain}") for entry in entries]
        if visits[chain] and any(listed):
            times[chain] = listed
            chains[chain]["demands"][name] = visits[chain] * listed[0]

    station: _Fields = {
        "name": name,
        "servers": "infinite" if element.tag == "delaystation" else servers,
    }
    if any(len(listed) > 1 for listed in times.values()):
        customers = sum(chains[chain].get("population", 0) for chain in times)
        station = {"name": name, "speedups": _speedups(where, times, servers, customers)}
    return station, visits


def _by_class(
    parent: Element, station: str, tags: Collection[str], chains: Collection[str]
) -> dict[str, str]:
    """The text that `parent` gives for every class."""
    where = f"{station}.{parent.tag}"
    entries = _named(parent, where, tags, "customerclass")
    for chain, entry in entries.items():
        if chain not in chains:
            raise InputError(f"{where}: {unknown('class', chain[:200], chains)}")
        _check_attributes(entry, f"{where}.{chain}", ["customerclass"])
        if len(entry):
            raise InputError(f"{where}.{chain}: holds <{entry[0].tag[:60]}>. Give just a number.")
    for chain in chains:
        if chain not in entries:
            raise InputError(f"{where}: class {chain!r} is missing. Add it, as 0 if need be.")
    return {chain: entry.text or "" for chain, entry in entries.items()}


def _speedups(
    where: str, times: dict[str, list[float]], servers: float, customers: float
) -> list[float]:
    """The speeds t(1) / t(n), from each class's service times with n = 1, 2, ... customers."""
    speedups: list[float] = []
    for chain, listed in times.items():
        if not all(listed) or len(listed) < customers:
            raise InputError(
                f"{where}.servicetimes.{chain}: should list a positive time for each number of "
                f"customers from 1 to {max(customers, len(listed)):g}."
            )
        own = [listed[0] / time for time in listed]
        speedups = speedups or own
        if not _same(own, speedups):
            raise InputError(
                f"{where}: load changes the service times of {next(iter(times))!r} and {chain!r} "
                "by different factors, which has no product form. Make the lists proportional."
            )
    if servers != 1 and not _same(speedups, [min(n + 1, servers) for n in range(len(speedups))]):
        raise InputError(
            f"{where}: servers = {servers:g} and its list of service times give different speeds. "
            "Keep one time for each class, or set servers to 1."
        )
    return speedups


def _same(these: list[float], those: list[float]) -> bool:
    pairs = zip(these, those, strict=False)
    return len(these) == len(those) and all(math.isclose(*p, rel_tol=_ROUNDING) for p in pairs)


def _count_cycles(
    references: Element, chains: dict[str, _Fields], visits: dict[str, dict[str, float]]
) -> None:
    """Make a closed class's cycle one visit to its reference station, as JMVA reports it."""
    for name, entry in _named(references, "ReferenceStation", ["Class"], "name").items():
        where = f"ReferenceStation.{name}"
        _check_attributes(entry, where, ["name", "refStation"])
        _children(entry, where, [])
        station = entry.get("refStation", "").strip()
        if station not in visits:
            if station != _OUTSIDE:
                raise InputError(f"{where}: {unknown('station', station[:200], visits)}")
        elif name not in chains:
            # Some tools misname the class. That is harmless where it would change no class.
            if set(visits[station].values()) - {0, 1}:
                raise InputError(f"ReferenceStation: {unknown('class', name[:200], chains)}")
        elif "population" in chains[name] and (count := visits[station][name]):
            demands = chains[name]["demands"]
            chains[name]["demands"] = {at: demand / count for at, demand in demands.items()}
