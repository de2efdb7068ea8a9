"""Make a network from tables of links, circuits and nodes, or from a graph."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

from qtools._errors import InputError, unknown
from qtools._formats import geography, traffic
from qtools._formats.columns import CIRCUITS, LINKS
from qtools._formats.draft import Draft
from qtools._formats.notices import announce
from qtools._formats.reading import Reading, quantity
from qtools._models.network import Network

_UNIT_FIELDS = {"rate": "rate", "delay": "propagation_delay", "demand": "arrival_rate"}


def import_network(
    links: Any,
    circuits: Any = None,
    nodes: Any = None,
    *,
    duplex: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    units: Mapping[str, str] | None = None,
    load: float | None = None,
    geo_delays: bool = False,
    sample: int | None = None,
    seed: int = 1,
    **defaults: Any,
) -> Network:
    """A network from tables or a graph, with `defaults` as its top-level fields.

    `links`, `circuits` and `nodes` are CSV files, xlsx workbooks or DataFrames, with a model
    file's fields as columns. `circuits` may be a traffic matrix. `links` may be a networkx graph;
    a GraphML, GML, node-link JSON or SNDlib file; or a name such as "topohub:sndlib/abilene".
    With `duplex`, links run both ways unless the table or the graph says otherwise.

    Without `circuits`, a graph's demands become the circuits, scaled to a mean of `arrival_rate`
    if that is given. Without demands either, a circuit joins every ordered pair of nodes that a
    path joins, or a `sample` of that many pairs, drawn with `seed`.

    `load` scales all demands so that the busiest link is offered that share of its rate.
    `geo_delays` derives propagation delays from the nodes' latitude and longitude. `units` gives
    the unit of bare numbers, as in {"rate": "Gbit/s", "delay": "ms", "demand": "Mbit/s"}.
    `encoding` and `decimal` ("." or ",") are needed only for a file that is ambiguous.

    Whatever is merged, left out or unused is reported as a warning. docs/model-files.md has the
    rules.
    """
    _check_options(load, sample, seed)
    reading = Reading(defaults, _unit_fields(units or {}), encoding, decimal)
    reading.default("packet_bits")  # every rate depends on it, so it is checked first
    draft = Draft(reading, links, duplex)
    draft.read_nodes(nodes)
    draft.read_circuits(circuits)
    with draft.whole():
        if geo_delays:
            geography.add_delays(draft.links, draft.nodes, reading)
        fields = draft.fields(sample, seed)
        network = Network(**fields) if load is None else traffic.scale_to_load(fields, load)
    announce(reading.notices)
    return network


def _check_options(load: Any, sample: Any, seed: Any) -> None:
    def is_a(kind: type, value: Any) -> bool:
        return isinstance(value, kind) and not isinstance(value, bool)

    if load is not None and not (is_a(numbers.Real, load) and 0 < load <= 1000):
        raise InputError(f"load = {load!r}: should be a number above 0, such as 0.7.")
    if sample is not None and not (is_a(numbers.Integral, sample) and sample > 0):
        raise InputError(f"sample = {sample!r}: should be a number of pairs, 1 or more.")
    if not is_a(numbers.Integral, seed):
        raise InputError(f"seed = {seed!r}: should be a whole number.")


def _unit_fields(units: Mapping[str, str]) -> dict[str, str]:
    """`units` by the field that each is for."""
    fields = {}
    for name, unit in units.items():
        field = CIRCUITS.named(LINKS.named(name))
        if field not in _UNIT_FIELDS.values():
            raise InputError(f"units: {unknown('column', name, _UNIT_FIELDS)}")
        quantity(f"1 {unit}", f"units.{name}")
        fields[field] = unit
    return fields
