"""What every method reports about a LAN, from its throughputs, stays and utilisations."""

import numpy as np

from qtools._models.lan.description import TwoLayerLanDescription
from qtools._models.lan.layout import (
    APPLICATION,
    BACK,
    LLC_RECEIVE,
    LLC_SEND,
    MAC,
    TRANSPORT_RECEIVE,
    TRANSPORT_SEND,
)
from qtools._numerics.arrays import Floats, Floats2

_LAYERS = {
    "transport": (TRANSPORT_SEND, TRANSPORT_RECEIVE),
    "llc": (LLC_SEND, LLC_RECEIVE),
    "mac": (MAC, MAC),
}


def row_names(model: TwoLayerLanDescription) -> dict[str, list[str]]:
    """The rows of the result's tables."""
    return {
        "connections": [connection.label for connection in model.connections],
        "stations": [station.name for station in model.stations],
    }


def measures(throughputs: Floats, stays: Floats2, utilisations: Floats) -> dict[str, Floats]:
    """`stays` goes by [connection, stage], and `utilisations` by queue.

    A layer's delay is the mean stay in one of its queues, service included, as the thesis plots it.
    """
    columns = {"response_time": stays[:, APPLICATION + 1 :].sum(axis=1)}
    for prefix, start in [("data", 0), ("ack", BACK)]:
        for layer, (send, receive) in _LAYERS.items():
            pair = stays[:, start + send] + stays[:, start + receive]
            columns[f"{prefix}_{layer}_delay"] = pair / 2
    columns["reply_delay"] = stays[:, BACK + APPLICATION]
    means = {name: column @ throughputs / throughputs.sum() for name, column in columns.items()}
    busy = utilisations.reshape(-1, BACK)
    return {
        "throughput": np.asarray(throughputs.sum()),
        "response_time": means.pop("response_time"),
        "ring_load": busy[:, MAC].sum(),
        **{
            f"{layer}_delay": (means[f"data_{layer}_delay"] + means[f"ack_{layer}_delay"]) / 2
            for layer in _LAYERS
        },
        **means,
        "connections.throughput": throughputs,
        **{f"connections.{name}": column for name, column in columns.items()},
        "stations.ring_load": busy[:, MAC],
        "stations.send_utilisation": busy[:, TRANSPORT_SEND],
        "stations.receive_utilisation": busy[:, TRANSPORT_RECEIVE],
        "stations.llc_utilisation": busy[:, LLC_SEND],
        "stations.server_utilisation": busy[:, APPLICATION],
    }
