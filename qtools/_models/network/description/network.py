"""A store-and-forward network with three levels of flow control (Ramamurthy, section 2.2)."""

from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from qtools._models.description import Description
from qtools._models.fields import Count, NonNegative, Positive, Probability, require_distinct
from qtools._models.network.description.entries import Circuit, Link, Node
from qtools._models.network.description.replacing import prepare_change
from qtools._models.network.description.topology import Topology, link_name, resolve


class NetworkDescription(Description):
    """The fields of a network, and the checks that they fit together."""

    kind: ClassVar[str] = "network"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {
            *("circuits", "name", "route", "routes", "probability", "source", "destination"),
            *("links", "link_rate", "rate", "duplex", "nodes", "exit_rate", "position"),
            *("arrival_rate", "window", "ack_delay", "packet_bits"),
        }
    )

    link_rate: Positive | None = None
    exit_rate: Positive | None = None
    buffers: Count | None = None
    input_limit: Count | None = None
    window: Count | None = None
    arrival_rate: Positive | None = None

    packet_bits: Positive | None = None
    packet_lengths: Literal[
        "redrawn", "exponential", "hyperexponential", "burst1", "burst2", "constant"
    ] = "redrawn"

    acknowledgements: Literal["delay", "standalone", "piggybacked", "iterated"] = "delay"
    ack_delay: NonNegative = 0.0
    ack_length: Annotated[Probability, Field(gt=0)] = 0.05
    hop_ack_delay: NonNegative = 0.0
    timeout: NonNegative = 0.0

    admission_queue: bool = False
    allow_overload: bool = False
    handover_rate: Positive | None = None
    access_rate: Positive | None = None
    priority_share: Probability = 0.0
    preemptive: bool = False
    local_windows: tuple[Count, Count] | None = None

    circuits: Annotated[tuple[Circuit, ...], Field(min_length=1, max_length=20_000)]
    links: Annotated[tuple[Link, ...], Field(max_length=50_000)] = ()
    nodes: Annotated[tuple[Node, ...], Field(max_length=20_000)] = ()

    @cached_property
    def _topology(self) -> Topology:
        acknowledged = self.acknowledgements != "delay"
        return resolve(self.circuits, self.links, self.nodes, self.link_rate, acknowledged)

    def _setting(self, entry: Circuit | Node | None, field: str) -> Any:
        """The entry's own value of `field`, or else the network's."""
        own = getattr(entry, field, None)
        return getattr(self, field) if own is None else own

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct("nodes", (node.name for node in self.nodes))
        topology = self._topology
        require_distinct("circuits", topology.circuits)
        require_distinct("links", map(link_name, topology.links))
        self._check_nodes(topology)
        for name, circuit in zip(topology.circuits, self.circuits, strict=True):
            self._check_access(f"circuits.{name}", circuit)
        return self

    def _check_nodes(self, topology: Topology) -> None:
        entries = {node.name: node for node in self.nodes}
        for name in topology.nodes:
            node = entries.get(name)
            buffers, limit = self._setting(node, "buffers"), self._setting(node, "input_limit")
            if buffers and limit and limit > buffers:
                own = node is not None and (node.buffers or node.input_limit)
                raise ValueError(
                    f"{f'nodes.{name}: ' if own else ''}input_limit = {limit}: is above "
                    f"buffers = {buffers}. Lower input_limit, or add buffers."
                )
        for name, routes in zip(topology.circuits, topology.routes, strict=True):
            route = routes[0][0]
            if len(route) == 1 and self._setting(entries.get(route[0]), "exit_rate") is None:
                raise ValueError(
                    f"circuits.{name}: starts and ends at {route[0]!r}, so it uses no link. "
                    "Lengthen its route, or set exit_rate."
                )

    def _check_access(self, path: str, circuit: Circuit) -> None:
        def has(field: str) -> bool:
            return bool(self._setting(circuit, field))

        if not has("arrival_rate"):
            raise ValueError(f"{path}.arrival_rate is missing. Add it there, or at the top level.")
        for option, needed in [
            ("access_rate", "window"),
            ("local_windows", "window"),
            ("local_windows", "priority_share"),
            ("preemptive", "access_rate"),
            ("preemptive", "priority_share"),
        ]:
            if has(option) and not has(needed):
                raise ValueError(f"{path}: {option} needs {needed}. Set it, or remove {option}.")
        schemes = [name for name in ("admission_queue", "preemptive", "local_windows") if has(name)]
        if len(schemes) > 1:
            raise ValueError(
                f"{path}: {' and '.join(schemes)} each say what becomes of a packet that finds "
                "no token. Keep one."
            )

    def _assign(self, fields: dict[str, Any], path: str, value: Any) -> None:
        path = prepare_change(self._topology, fields, path)
        if value is None and path in type(self).model_fields:
            fields.pop(path, None)
        else:
            super()._assign(fields, path, value)

    def _in_use(self, field: str) -> bool:
        """Whether any circuit has this option, of its own or by default."""
        return any(self._setting(circuit, field) for circuit in self.circuits)

    def _features(self) -> dict[str, str]:
        """A default that every circuit turns off is no feature."""
        features = super()._features()
        inherited = features.keys() & Circuit.model_fields.keys() & type(self).model_fields.keys()
        return {k: words for k, words in features.items() if k not in inherited or self._in_use(k)}

    def _unused(self) -> dict[str, str]:
        queued = self._in_use("admission_queue") or self._in_use("local_windows")
        no_queue = "no circuit has admission_queue or local_windows"
        limited = self.buffers or any(node.buffers for node in self.nodes)
        sent_alone = self.acknowledgements in ("standalone", "piggybacked")
        needs = {
            "handover_rate": (queued, no_queue),
            "allow_overload": (queued, no_queue),
            "ack_length": (sent_alone, f"acknowledgements = {self.acknowledgements!r} sends none"),
            "ack_delay": (self._in_use("window"), "no circuit has a window, so no token returns"),
            "timeout": (limited, "no packet is refused, as the buffers are unlimited"),
        }
        defaults = type(self).model_fields
        return {
            field: why
            for field, (met, why) in needs.items()
            if not met
            and any(self._setting(c, field) != defaults[field].default for c in self.circuits)
        }
