"""One ring, as the analyses and the simulator take it."""

from collections.abc import Sequence
from typing import NamedTuple

from qtools._models.bridge.description import BridgeDescription


class Ring(NamedTuple):
    """Terminals in polling order, then the bridge.

    `bridge_rate` is a Poisson stream into the bridge's buffer. `external_fraction` is the share
    of the terminals' transmissions that go to the buffer of the other ring.
    """

    rates: tuple[float, ...]
    transmission_time: float
    walk_time: float
    bridge_transmission_time: float
    bridge_buffer: int
    bridge_rate: float = 0.0
    external_fraction: float = 0.0

    @property
    def round_trip(self) -> float:
        """R, the time that the token takes round an idle ring."""
        return (len(self.rates) + 1) * self.walk_time


def lay_out(model: BridgeDescription) -> list[Ring]:
    """The model's one ring, or its two."""
    return [
        Ring(
            fields["terminal_rates"],
            fields["transmission_time"],
            fields["walk_time"],
            fields["bridge_transmission_time"],
            fields["bridge_buffer"],
            fields.get("bridge_rate", 0.0),
            fields.get("external_fraction", 0.0),
        )
        for fields in model._rings()
    ]


def fed_rings(rings: Sequence[Ring]) -> list[int]:
    """The rings whose bridge has messages to send. The others have no bridge wait."""
    return [
        index
        for index, ring in enumerate(rings)
        if ring.bridge_rate > 0 or rings[index - 1].external_fraction > 0
    ]
