"""The description of a window-controlled circuit whose last node can overflow."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from qtools._models.description import Description
from qtools._models.fields import Count, Positive
from qtools._models.moved import forward

_MOST_QUEUES = 1000


class WindowCircuitDescription(Description):
    """One virtual circuit with a sliding window, a saturated source and a finite last buffer.

    `service_times` are the means (s) of the exponential queues, in order. At most `window`
    packets are unacknowledged. The last queue holds `buffer` packets, the one in service
    included (None: unlimited). A packet that finds it full is lost, and is sent again with all
    that followed it. With `detection` "nack" the sender learns of the loss when a later packet
    has passed the last queue; with "immediate", at once (remark 2.2).

    Results: `throughput` (packets/s delivered in order) and `overflow_intensity` (restarts/s).
    """

    kind: ClassVar[str] = "window_circuit"
    _basic: ClassVar[frozenset[str]] = frozenset({"service_times", "window", "buffer", "detection"})

    service_times: tuple[Positive, ...]
    window: Count
    buffer: Count | None = None
    detection: Literal["nack", "immediate"] = "nack"

    @model_validator(mode="after")
    def _check_queues(self) -> Self:
        if not 2 <= len(self.service_times) <= _MOST_QUEUES:
            raise ValueError(
                f"service_times: lists {len(self.service_times):,}. Give from 2 to "
                f"{_MOST_QUEUES:,}: the sender's queue first, and the one that overflows last."
            )
        return self

    @property
    def _room(self) -> int:
        """The most packets that the last queue ever holds."""
        return min(self.buffer or self.window, self.window)

    def _unused(self) -> dict[str, str]:
        if self.buffer is None and self.detection != "nack":
            return {"detection": "no packet is lost without a buffer"}
        return {}


__getattr__ = forward(WindowCircuit="window_circuit.model")
