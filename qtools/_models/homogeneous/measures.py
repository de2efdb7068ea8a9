"""What every method reports about one node of a homogeneous network."""

from typing import NamedTuple


class Measures(NamedTuple):
    throughput: float  # packets/s delivered
    delay: float  # from admission to delivery
    transit_blocking: float  # of the sound packets that neighbours send
    external_blocking: float
    occupancy: float  # buffers in use
    utilisation: float  # of a link
