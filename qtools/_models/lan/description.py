"""The description of a two-layer LAN: its stations, its connections and its ring."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from qtools._errors import unknown
from qtools._models.description import Description
from qtools._models.durations import Duration
from qtools._models.fields import Count, Name, NonNegative, Part, Positive, require_distinct
from qtools._models.moved import forward

_MOST_STATIONS = 1000
_MOST_CONNECTIONS = 1000


def _takes_time(duration: Duration) -> Duration:
    if not duration.mean:
        raise ValueError("a frame cannot be sent in no time. Give a mean greater than 0.")
    return duration


_FrameTime = Annotated[Duration, AfterValidator(_takes_time)]
_Acknowledgement = Literal["piggybacked", "explicit"]
_Priority = Literal["none", "preemptive", "nonpreemptive"]


class Station(Part):
    """A station on the ring. A bare name will do; fields left out take the LAN's values.

    A `server` prepares its piggybacked replies one at a time, in order of arrival.
    """

    name: Name
    transport_time: Positive | None = None
    ack_transport_time: Positive | None = None
    llc_time: NonNegative | None = None
    ack_priority: _Priority | None = None
    server: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Station) else {"name": value}


class Connection(Part):
    """A windowed flow of messages between two stations. Fields left out take the LAN's values."""

    name: Name | None = None
    source: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    window: Count | None = None
    acknowledgement: _Acknowledgement | None = None
    application_time: NonNegative | None = None
    reply_time: NonNegative | None = None
    transmission_time: _FrameTime | None = None
    ack_transmission_time: _FrameTime | None = None

    @property
    def label(self) -> str:
        """Its name in results."""
        return self.name or f"{self.source}->{self.destination}"


class TwoLayerLanDescription(Description):
    """Stations on a token ring, whose connections each keep `window` messages in circulation.

    A message leaves its application after `application_time`, and passes the sender's Transport
    and LLC queues, the ring, and the receiver's LLC and Transport queues. Its acknowledgement
    returns the same way: "explicit" at once, in a frame of `ack_transmission_time`, or
    "piggybacked" on a data message that the other application makes in `reply_time`.

    Processing times are the means of exponential times, in any unit. `switchover` is the token's
    time from one station to the next. All fields but that one and the two lists are defaults,
    which a station or a connection may override.
    """

    kind: ClassVar[str] = "two_layer_lan"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {"switchover", "transport_time", "ack_transport_time", "llc_time", "ack_priority"}
        | {"window", "acknowledgement", "application_time", "reply_time", "transmission_time"}
        | {"ack_transmission_time", "stations", "connections", "name", "server", "source"}
        | {"destination", "distribution", "mean", "stages"}
    )

    switchover: Duration

    transport_time: Positive | None = None
    ack_transport_time: Positive | None = None
    llc_time: NonNegative = 0.0
    ack_priority: _Priority = "none"

    window: Count | None = None
    acknowledgement: _Acknowledgement = "explicit"
    application_time: NonNegative = 0.0
    reply_time: NonNegative | None = None
    transmission_time: _FrameTime | None = None
    ack_transmission_time: _FrameTime | None = None

    stations: Annotated[tuple[Station, ...], Field(min_length=2, max_length=_MOST_STATIONS)]
    connections: Annotated[
        tuple[Connection, ...], Field(min_length=1, max_length=_MOST_CONNECTIONS)
    ]

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [station.name for station in self.stations]
        require_distinct("stations", names)
        require_distinct("connections", (connection.label for connection in self.connections))
        stations = dict(zip(names, self.stations, strict=True))
        for connection in self.connections:
            path = f"connections.{connection.label}"
            for key, end in [("from", connection.source), ("to", connection.destination)]:
                if end not in stations:
                    raise ValueError(f"{path}.{key}: {unknown('station', end, names)}")
                self._require(stations[end], f"stations.{end}", "transport_time")
            if connection.source == connection.destination:
                raise ValueError(
                    f"{path}: from and to are both {connection.source!r}. Join two stations."
                )
            self._require(connection, path, "window")
            self._require(connection, path, "transmission_time")
            acknowledgement = self._setting(connection, "acknowledgement")
            if acknowledgement == "explicit":
                self._require(connection, path, "ack_transmission_time")
            unused = "reply_time" if acknowledgement == "explicit" else "ack_transmission_time"
            if getattr(connection, unused) is not None:
                raise ValueError(
                    f"{path}.{unused} does not apply to {acknowledgement} acknowledgements. "
                    "Remove it, or change acknowledgement."
                )
        return self

    def _setting(self, part: Station | Connection, field: str) -> Any:
        """The part's own value of `field`, or else the LAN's."""
        own = getattr(part, field)
        return getattr(self, field) if own is None else own

    def _require(self, part: Station | Connection, path: str, field: str) -> None:
        if self._setting(part, field) is None:
            raise ValueError(f"{path}.{field} is missing. Set {field} there or at the top level.")

    def _unused(self) -> dict[str, str]:
        """A default is unused if it applies to nothing, or only to parts with their own value."""
        named = {station.name: station for station in self.stations}
        explicit = [
            c for c in self.connections if self._setting(c, "acknowledgement") == "explicit"
        ]
        replying = [
            c for c in self.connections if self._setting(c, "acknowledgement") != "explicit"
        ]

        def ends(connections: Sequence[Connection]) -> list[Station]:
            return [named[end] for c in connections for end in (c.source, c.destination)]

        users: dict[str, Sequence[Station | Connection]] = {
            **dict.fromkeys(["transport_time", "llc_time"], ends(self.connections)),
            **dict.fromkeys(["ack_transport_time", "ack_priority"], ends(explicit)),
            **dict.fromkeys(["window", "application_time", "transmission_time"], self.connections),
            "ack_transmission_time": explicit,
            "reply_time": replying,
        }
        unused = {}
        for field, parts in users.items():
            is_set = getattr(self, field) != type(self).model_fields[field].default
            if is_set and all(getattr(part, field) is not None for part in parts):
                absent = "piggybacked" if field == "reply_time" else "explicit"
                unused[field] = (
                    "it is overridden wherever it applies"
                    if parts
                    else f"no acknowledgement is {absent}"
                )
        acknowledging = {station.name for station in ends(explicit)}
        answering = {connection.destination for connection in replying}
        for name, station in named.items():
            if station.server and name not in answering:
                unused[f"stations.{name}.server"] = "the station sends no piggybacked reply"
            for field in ("ack_transport_time", "ack_priority"):
                if getattr(station, field) not in (None, "none") and name not in acknowledging:
                    unused[f"stations.{name}.{field}"] = "no explicit acknowledgement passes there"
        return unused


__getattr__ = forward(TwoLayerLan="lan.model")
