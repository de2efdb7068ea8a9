"""A switching node with a finite buffer pool and an input buffer limit (Lam and Wong, 3.4).

Input packets, which are new, and transit packets arrive as Poisson streams. A packet keeps its
buffer while it waits at the node's first-come-first-served servers (processor, channels, sink)
and while it is held for a time-out or an acknowledgement. A transit packet is refused when all
N_T buffers are taken; an input packet also when N_I input packets are inside.
"""

import numpy as np

from qtools._errors import TooLargeError
from qtools._numerics.arrays import Floats2, Ints
from qtools._numerics.population_limits import Occupancy, count_steps, solve_pools

INPUT, TRANSIT = 0, 1
_MOST_STEPS = 2_000_000  # of one call; a network's iteration makes hundreds of calls


def solve_nodes(
    buffers: Ints,
    input_limits: Ints,
    owners: Ints,
    loads: Floats2,
    holding: Floats2 | None = None,
) -> Occupancy:
    """Solve each node alone, as `solve_pools` does, for the classes `INPUT` and `TRANSIT`."""
    buffers, owners = np.array(buffers, dtype=np.int64), np.array(owners, dtype=np.int64)
    limits = np.column_stack([input_limits, buffers]).astype(np.int64)
    steps = count_steps(buffers, limits, owners)
    if steps.sum() > _MOST_STEPS:
        raise TooLargeError(
            f"buffers = {buffers[steps.argmax()]:,}: the nodes need {steps.sum():.1e} steps, above "
            f"the limit of {_MOST_STEPS:.0e}. Use fewer buffers."
        )
    held = np.zeros(limits.shape) if holding is None else np.asarray(holding, dtype=float)
    return solve_pools(buffers, limits, owners, np.asarray(loads, dtype=float), held)
