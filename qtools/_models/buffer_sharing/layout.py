"""A node with a shared pool, as arrays."""

from typing import NamedTuple

import numpy as np

from qtools._models.buffer_sharing.description import BufferSharingDescription
from qtools._numerics.arrays import Floats, Ints


class Pool(NamedTuple):
    """A node as arrays, with an entry per channel."""

    arrival_rates: Floats
    link_rates: Floats
    reserved: Ints
    limits: Ints  # the most that a channel can ever hold
    shared: int


def lay_out(model: BufferSharingDescription) -> Pool:
    channels = len(model.arrival_rates)
    reserved = np.full(channels, model.reserved, dtype=np.int64)
    shared = model.buffers - int(reserved.sum())
    return Pool(
        np.array(model.arrival_rates),
        np.full(channels, model.link_rates, dtype=float),
        reserved,
        np.minimum(np.array(model.limits or model.buffers), reserved + shared),
        shared,
    )
