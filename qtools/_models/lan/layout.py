"""A LAN as arrays: the twelve stages that each connection's messages go round."""

from typing import NamedTuple

import numpy as np

from qtools._models.durations import Duration
from qtools._models.lan.description import Connection, Station, TwoLayerLanDescription
from qtools._numerics.arrays import Flags, Floats2, Ints, Ints2

# The stages on the way out. Those of the acknowledgement follow, each BACK further on.
APPLICATION, TRANSPORT_SEND, LLC_SEND, MAC, LLC_RECEIVE, TRANSPORT_RECEIVE = range(6)
BACK = 6
STAGES = 2 * BACK

# A station has a queue for each stage of one direction: queue = station * BACK + stage.
NO_QUEUE = -1

_Stage = tuple[int, float, int, int]  # queue, mean time, shape, rank


class Layout(NamedTuple):
    """Tables by [connection, stage], and what holds for the whole LAN.

    A stage with `NO_QUEUE` is a pure delay. At the two MAC stages the queue is the sender's, the
    time is the frame's, and `shapes` (as for `draw_time`) may be other than exponential. `ranks`
    is 1 where an acknowledgement has priority.
    """

    queues: Ints2
    times: Floats2
    shapes: Ints2
    ranks: Ints2
    windows: Ints
    preemptive: Flags  # by queue
    stations: int
    hop_mean: float
    hop_shape: int

    @property
    def senders(self) -> Ints2:
        """By connection: the station that sends its data, and the one that acknowledges it."""
        return self.queues[:, MAC::BACK] // BACK

    @property
    def has_product_form(self) -> bool:
        """False if a queue above the ring has priorities, or unequal times for its messages."""
        above = (self.queues != NO_QUEUE) & (self.queues % BACK != MAC)
        visits = np.column_stack([self.queues[above], self.times[above], self.ranks[above]])
        return len(np.unique(visits, axis=0)) == len(np.unique(visits[:, 0]))

    @property
    def propagation(self) -> float:
        """A frame's time to its receiver: half a round, the last term of eq. 3.5."""
        return self.stations * self.hop_mean / 2


def lay_out(model: TwoLayerLanDescription) -> Layout:
    """Resolve every default of `model`."""
    places = {station.name: place for place, station in enumerate(model.stations)}
    stages = np.array([_stages(model, connection, places) for connection in model.connections])
    queues, times, shapes, ranks = np.moveaxis(stages, 2, 0)
    priorities = [model._setting(station, "ack_priority") for station in model.stations]
    return Layout(
        queues=np.ascontiguousarray(queues, dtype=np.int64),
        times=np.ascontiguousarray(times),
        shapes=np.ascontiguousarray(shapes, dtype=np.int64),
        ranks=np.ascontiguousarray(ranks, dtype=np.int64),
        windows=np.array([model._setting(c, "window") for c in model.connections], dtype=np.int64),
        preemptive=np.repeat([priority == "preemptive" for priority in priorities], BACK),
        stations=len(model.stations),
        hop_mean=model.switchover.mean,
        hop_shape=model.switchover.shape,
    )


def _stages(
    model: TwoLayerLanDescription, connection: Connection, places: dict[str, int]
) -> list[_Stage]:
    """The stages of one connection, in order."""

    def stage(station: Station, kind: int, time: float, rank: int = 0) -> _Stage:
        return places[station.name] * BACK + kind if time else NO_QUEUE, time, 1, rank

    def transport(station: Station, kind: int, is_ack: bool) -> _Stage:
        ack_time = model._setting(station, "ack_transport_time") if is_ack else None
        urgent = is_ack and model._setting(station, "ack_priority") != "none"
        return stage(station, kind, ack_time or model._setting(station, "transport_time"), urgent)

    def hop(sender: Station, receiver: Station, frame: Duration, is_ack: bool) -> list[_Stage]:
        return [
            transport(sender, TRANSPORT_SEND, is_ack),
            stage(sender, LLC_SEND, model._setting(sender, "llc_time")),
            (places[sender.name] * BACK + MAC, frame.mean, frame.shape, 0),
            stage(receiver, LLC_RECEIVE, model._setting(receiver, "llc_time")),
            transport(receiver, TRANSPORT_RECEIVE, is_ack),
        ]

    source = model.stations[places[connection.source]]
    destination = model.stations[places[connection.destination]]
    thinking = model._setting(connection, "application_time")
    data = model._setting(connection, "transmission_time")
    out = [(NO_QUEUE, thinking, 1, 0), *hop(source, destination, data, False)]
    if model._setting(connection, "acknowledgement") == "explicit":
        frame = model._setting(connection, "ack_transmission_time")
        return [*out, (NO_QUEUE, 0.0, 1, 0), *hop(destination, source, frame, True)]
    reply_time = model._setting(connection, "reply_time")
    reply_time = thinking if reply_time is None else reply_time
    queued = stage(destination, APPLICATION, reply_time)
    reply = queued if destination.server else (NO_QUEUE, reply_time, 1, 0)
    return [*out, reply, *hop(destination, source, data, False)]
