"""The description of a node with a shared buffer pool."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from qtools._models.description import Description
from qtools._models.fields import Count, CountOrZero, Positive
from qtools._models.moved import forward

_ONE_OR_EACH = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class BufferSharingDescription(Description):
    """Outgoing channels that share the `buffers` of one node (Lam and Wong, section 3.2).

    Packets for each channel arrive as a Poisson stream and have exponential lengths; rates are
    in packets/s. A channel has `reserved` buffers of its own (b_i), takes more from the rest
    while any are free, and never holds more than its entry of `limits` (B_i). A packet that
    finds no buffer is lost. One number in place of a list applies to every channel.
    """

    kind: ClassVar[str] = "buffer_sharing"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {"arrival_rates", "link_rates", "buffers", "reserved", "limits"}
    )

    arrival_rates: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=10_000)]
    link_rates: Annotated[tuple[Positive, ...], _ONE_OR_EACH]
    buffers: Count
    reserved: Annotated[tuple[CountOrZero, ...], _ONE_OR_EACH] = (0,)
    limits: Annotated[tuple[Count, ...], _ONE_OR_EACH] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        channels = len(self.arrival_rates)
        for name in ("link_rates", "reserved", "limits"):
            value = getattr(self, name)
            if value is not None and len(value) not in (1, channels):
                raise ValueError(
                    f"{name} has {len(value)} entries, but arrival_rates has {channels}. Give one "
                    "for each channel, or one number for all."
                )
        reserved = np.broadcast_to(self.reserved, channels)
        limits = np.broadcast_to(self.limits or self.buffers, channels)
        if reserved.sum() > self.buffers:
            raise ValueError(
                f"reserved adds up to {reserved.sum()}, above buffers = {self.buffers}. "
                "Reserve fewer, or add buffers."
            )
        if limits.max() > self.buffers:
            raise ValueError(
                f"limits = {limits.max()} is above buffers = {self.buffers}. Lower the limit."
            )
        for channel in np.flatnonzero(limits < reserved):
            raise ValueError(
                f"limits = {limits[channel]} for channel {channel + 1}, which has "
                f"{reserved[channel]} reserved. Raise its limit, or reserve fewer."
            )
        for channel in np.flatnonzero(reserved + self.buffers - reserved.sum() == 0):
            raise ValueError(
                f"reserved = 0 for channel {channel + 1}, and the others reserve every buffer. "
                "Reserve one for it, or add buffers."
            )
        return self


__getattr__ = forward(BufferSharing="buffer_sharing.model")
