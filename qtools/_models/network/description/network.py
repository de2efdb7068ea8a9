"""A store-and-forward network with three levels of flow control (Ramamurthy, section 2.2)."""

from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from qtools._models.description import Description
from qtools._models.fields import Count, NonNegative, Positive, Probability, require_distinct
from qtools._models.network.description.entries import SATURATED, ArrivalRate, Circuit, Link, Node
from qtools._models.network.description.quantities import without_units
from qtools._models.network.description.replacing import prepare_change
from qtools._models.network.description.topology import Topology, link_name, resolve


class NetworkDescription(Description):
    """The fields of a network, and the checks that they fit together."""

    kind: ClassVar[str] = "network"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {
            *("circuits", "name", "route", "routes", "probability", "source", "destination"),
            *("links", "link_rate", "rate", "duplex", "nodes", "exit_rate", "position", "label"),
            *("arrival_rate", "window", "ack_delay", "packet_bits"),
            *("routing", "multipath", "weight"),  # they only decide the routes
        }
    )

    link_rate: Positive | None = None
    exit_rate: Positive | None = None
    buffers: Count | None = None
    input_limit: Count | None = None
    window: Count | None = None
    arrival_rate: ArrivalRate | None = None
    on_time: Positive | None = None
    off_time: NonNegative | None = None

    propagation_delay: NonNegative = 0.0
    queue_limit: Count | None = None
    when_full: Literal["resend", "drop"] = "resend"
    routing: Literal["fewest_hops", "weight"] = "fewest_hops"
    multipath: bool = False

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

    circuits: Annotated[tuple[Circuit, ...], Field(min_length=1, max_length=40_000)]
    links: Annotated[tuple[Link, ...], Field(max_length=50_000)] = ()
    nodes: Annotated[tuple[Node, ...], Field(max_length=20_000)] = ()

    @cached_property
    def _topology(self) -> Topology:
        return resolve(
            self.circuits,
            self.links,
            self.nodes,
            self.link_rate,
            acknowledged=self.acknowledgements != "delay",
            by_weight=self.routing == "weight",
            multipath=self.multipath,
        )

    def _setting(self, entry: Circuit | Link | Node | None, field: str) -> Any:
        """The entry's own value of `field`, or else the network's."""
        own = getattr(entry, field, None)
        return getattr(self, field) if own is None else own

    @model_validator(mode="before")
    @classmethod
    def _convert_units(cls, fields: Any) -> Any:
        return without_units(fields) if isinstance(fields, dict) else fields

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct("nodes", (node.name for node in self.nodes))
        topology = self._topology
        require_distinct("links", map(link_name, topology.links))
        self._check_nodes(topology)
        for name, circuit in zip(topology.circuits, self.circuits, strict=True):
            self._check_access(f"circuits.{name}", circuit)
        own_lengths = [circuit.packet_bits is not None for circuit in self.circuits]
        if self.packet_bits is None and any(own_lengths) and not all(own_lengths):
            raise ValueError(
                f"circuits.{topology.circuits[own_lengths.index(False)]}.packet_bits is missing, "
                "though other circuits have theirs. Add it there, or at the top level."
            )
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
            ("off_time", "on_time"),
            ("local_windows", "window"),
            ("local_windows", "priority_share"),
            ("preemptive", "access_rate"),
            ("preemptive", "priority_share"),
        ]:
            if has(option) and not has(needed):
                raise ValueError(f"{path}: {option} needs {needed}. Set it, or remove {option}.")
        schemes = [name for name in ("admission_queue", "preemptive", "local_windows") if has(name)]
        if has("on_time") and self._setting(circuit, "off_time") is None:
            raise ValueError(f"{path}: on_time needs off_time. Set it, or remove on_time.")
        if self._setting(circuit, "arrival_rate") == SATURATED:
            if not has("window"):
                raise ValueError(f"{path}: a saturated source needs a window. Set window.")
            if schemes:
                raise ValueError(
                    f"{path}: a saturated source has no arrivals that {schemes[0]} could keep "
                    f"waiting. Remove {schemes[0]}, or give arrival_rate a number."
                )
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
        limited = limited or self.queue_limit or any(link.queue_limit for link in self.links)
        unlimited = "no packet is refused, as buffers and queues are unlimited"
        windowed, no_token = self._in_use("window"), "no circuit has a window, so no token returns"
        routed = any(not (circuit.route or circuit.routes) for circuit in self.circuits)
        sent_alone = self.acknowledgements in ("standalone", "piggybacked")
        needs = {
            "handover_rate": (queued, no_queue),
            "allow_overload": (queued, no_queue),
            "ack_length": (sent_alone, f"acknowledgements = {self.acknowledgements!r} sends none"),
            "ack_delay": (windowed, no_token),
            "timeout": (windowed, no_token)
            if limited and self.when_full == "drop"
            else (limited, unlimited),
            "when_full": (limited, unlimited),
            "routing": (routed, "every circuit states its route"),
            "multipath": (routed, "every circuit states its route"),
            "weight": (self.routing == "weight", "routing = 'weight' would use it"),
        }
        idle = {field: why for field, (met, why) in needs.items() if not met}
        stated = {field for field, _ in self._settings}
        return {field: why for field, why in idle.items() if field in stated}
