"""The MAC layer: a polling ring to which frames are taken to come as Poisson streams."""

import numpy as np

from qtools._models.lan.layout import BACK, MAC, Layout
from qtools._numerics.arrays import Floats, Floats2
from qtools._numerics.polling import Ring, Traffic


class MacLayer:
    """Arrays by station hold only those that send. The others just add to the ring's latency.

    `senders` and `frames` (mean transmission times) go by [connection, direction].
    """

    def __init__(self, layout: Layout) -> None:
        hop_variance = layout.hop_mean**2 / layout.hop_shape if layout.hop_shape else 0.0
        self.ring = Ring.of(layout.stations, layout.hop_mean, hop_variance)
        active, senders = np.unique(layout.senders, return_inverse=True)
        self.stations, self.senders = len(active), senders.reshape(-1, 2)
        self.frames, shapes = layout.times[:, MAC::BACK], layout.shapes[:, MAC::BACK]
        self._squares = self.frames**2 * (1 + (shapes > 0) / np.maximum(shapes, 1))

    def traffic(self, throughputs: Floats) -> Traffic:
        """What the connections offer each station at these throughputs (eqs. 3.13 to 3.15)."""

        def by_station(per_frame: Floats2) -> Floats:
            amounts = throughputs[:, None] * per_frame
            return np.bincount(self.senders.ravel(), amounts.ravel()).astype(float)

        return Traffic(*map(by_station, [np.ones_like(self.frames), self.frames, self._squares]))
