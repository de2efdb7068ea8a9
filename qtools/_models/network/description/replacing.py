"""How `replace` treats a network's defaults, and the nodes and links that it only implies."""

from typing import Any

from qtools._models.explain import entry_name
from qtools._models.network.description.entries import Circuit
from qtools._models.network.description.topology import Topology, link_name


def prepare_change(topology: Topology, fields: dict[str, Any], path: str) -> str:
    """Make `fields` ready for a change at `path`, and return the path to assign."""
    table, _, rest = path.partition(".")
    if not rest:
        _let_default_apply(topology, fields, path)
    elif table in ("nodes", "links") and isinstance(fields.setdefault(table, []), list):
        return f"{table}.{_list_entry(topology, table, fields[table], rest)}"
    return path


def _let_default_apply(topology: Topology, fields: dict[str, Any], default: str) -> None:
    """If every entry overrides `default`, a change to it would do nothing: drop their values."""
    if default == "link_rate":
        table, key = "links", "rate"
    elif default in ("propagation_delay", "queue_limit"):
        table, key = "links", default
    elif default in ("buffers", "input_limit", "exit_rate"):
        table, key = "nodes", default
    elif default in Circuit.model_fields and default not in ("name", "exempt"):
        table, key = "circuits", default
    else:
        return
    entries = fields.get(table)
    if not isinstance(entries, list):
        return
    own = [entry for entry in entries if isinstance(entry, dict) and key in entry]
    if not own:
        return
    if table == "circuits":
        inherited = len(own) < len(entries)
    elif table == "links":
        inherited = sum(2 if link.get("duplex") else 1 for link in own) < len(topology.links)
    else:
        visited = {node for routes in topology.routes for route, _ in routes for node in route}
        affected = {
            "buffers": visited,
            "input_limit": {routes[0][0][0] for routes in topology.routes},
            "exit_rate": topology.exits,
        }[default]
        inherited = bool(affected.difference(map(entry_name, own)))
    if not inherited:
        for entry in own:
            del entry[key]


def _list_entry(topology: Topology, table: str, entries: list[Any], path: str) -> str:
    """Add the implied entries that `path` names. A duplex link answers to both its names."""
    name, _, field = path.rpartition(".")
    listed = {entry_name(entry): entry_name(entry) for entry in entries}
    implied: dict[str, dict[str, str]]
    if table == "nodes":
        implied = {node: {"name": node} for node in topology.nodes}
    else:
        implied = {link_name(ends): {"from": ends[0], "to": ends[1]} for ends in topology.links}
        for link in entries:
            if isinstance(link, dict) and link.get("duplex"):
                listed[f"{link.get('to')}->{link.get('from')}"] = entry_name(link)
    entries += [entry for key, entry in implied.items() if name in (key, "*") and key not in listed]
    return f"{listed[name]}.{field}" if name in listed else path
