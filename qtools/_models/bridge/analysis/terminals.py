"""What the two chains of the terminals' states take and give.

Between two polls a terminal is exposed for a window: the token's round trip, the messages of s
other terminals (eq. 4.4), and the bridge's visit. Eq. 4.16 finds its wait by subtracting 1 / rate
from a number close to it. The chains instead sum the time for which it holds a message.
"""

from typing import NamedTuple

import numpy as np

from qtools._models.bridge.analysis.vacation_queue import full_time
from qtools._models.bridge.layout import Ring
from qtools._numerics.arrays import Floats, Floats2

REMEDY = "Use less extreme rates and times."  # if a chain cannot be solved


class Windows(NamedTuple):
    """The window without the bridge's visit, as [rate, s].

    `quiet` is the chance that an empty terminal generates no message in it, `stirred` the
    complement, and `full_time` the mean time for which it holds one.
    """

    quiet: Floats2
    stirred: Floats2
    full_time: Floats2


class Polling(NamedTuple):
    """A solved chain: pi_j (eq. 4.11), and for each terminal alpha (4.13) and its time held.

    `held` is the mean time per cycle for which the terminal holds a message that is not in
    transmission.
    """

    counts: Floats
    found_full: Floats
    held: Floats


def windows(ring: Ring, rates: Floats) -> Windows:
    """The windows of terminals that generate messages at `rates`."""
    lengths = ring.round_trip + ring.transmission_time * np.arange(len(ring.rates))
    events = np.outer(rates, lengths)
    held = np.array([full_time(rate, lengths) for rate in rates])
    return Windows(np.exp(-events), -np.expm1(-events), held)
