"""What every solver of a closed network takes and gives."""

from collections.abc import Mapping
from typing import NamedTuple

from numpy.typing import ArrayLike

from qtools._numerics.arrays import Floats, Floats2

# For each station that is not a single server: its speed with 1, 2, ... customers present.
# The last entry holds for all larger numbers.
Speedups = Mapping[int, ArrayLike]


class Solution(NamedTuple):
    """The steady state of a closed network.

    `queue_lengths[station, chain]` counts the customers in service too. `stretch[station]` is
    E[(n + 1) / speed(n + 1)]: the mean stay, per unit of demand, of an arrival from outside.
    `distributions[station][a, b]` is the chance of a customers of marked chains and b others.

    Convolution also gives `idle[station]`, the chance that a station with speedups is empty, and
    `log_constant`, the logarithm of the normalizing constant of the chains that it solved.
    """

    throughputs: Floats
    queue_lengths: Floats2
    stretch: Floats
    distributions: tuple[Floats2, ...] = ()
    idle: Floats | None = None
    log_constant: float = 0.0


class Cost(NamedTuple):
    """The multiply-adds of one solution, and the numbers that it holds in memory at once."""

    operations: float
    entries: float
