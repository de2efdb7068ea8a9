"""Find where to split, by pilot runs that each reach further up the bridges' buffers."""

from collections.abc import Sequence

import numpy as np

from qtools._models.bridge.layout import Ring, fed_rings
from qtools._models.bridge.simulation.events import LOST
from qtools._models.bridge.simulation.simulator import RingSimulator
from qtools._numerics.replications import Plan
from qtools._numerics.splitting import EFFORT, rungs_for

LOSSES = frozenset({"bridge_loss", "bridges.loss"})

_PILOTS = 6  # each sees states some hundred times rarer than the last
_PILOT_EVENTS = 100_000  # a few milliseconds
_PILOT_SHARE = 0.01  # of the budget, at most, for each
_LARGEST_BUFFER = 10_000  # a path takes too long to climb a larger one
_TOP_RUNG = 50  # a chance of 1e-16


def seeking_losses(rings: Sequence[Ring], plan: Plan) -> RingSimulator:
    """A simulator that splits as a bridge fills, unless the plan's `metrics` leave the loss out.

    If they do not name it either, a loss that short pilots cannot reach is not sought.
    """
    plain, fed = RingSimulator(tuple(rings)), fed_rings(rings)
    buffers = [ring.bridge_buffer for ring in rings]
    asked = not LOSSES.isdisjoint(plan.metrics)
    if not fed or max(buffers) > _LARGEST_BUFFER or (plan.metrics and not asked):
        return plain
    foresight = asked and len(rings) == 2  # it doubles the cost of an event
    rng = np.random.default_rng([plan.seed, 1])  # apart from the replications' streams
    events, longest = max(_PILOT_EVENTS, 100 * plain.warm_up), int(_PILOT_SHARE * plan.max_events)
    rungs = np.zeros((len(rings), max(buffers) + 1 + foresight), dtype=np.int64)
    filled = np.zeros(len(rings), dtype=bool)
    for _ in range(_PILOTS):
        pilot, before = RingSimulator(plain.rings, rungs.copy(), foresight=foresight), filled
        totals, visits = pilot.tally(pilot.start(rng), rng, min(events, longest))
        for n in fed:
            tails = np.cumsum(visits[n, ::-1])[::-1]
            if seen := np.count_nonzero(tails):
                rungs[n, :seen] = np.minimum(rungs_for(tails[:seen] / tails[0]), _TOP_RUNG)
                rungs[n, seen:] = rungs[n, seen - 1]
        filled = (totals.tallies[:, LOST] > 0) | (visits[:, -1] > 0)
        if filled[fed].all() and (before[fed].all() or not rungs.any()):
            break
        events *= 2 if asked else 1
    if not asked:
        rungs[~filled] = 0
    return (
        RingSimulator(plain.rings, rungs, 1 + EFFORT * rungs.max(), foresight)
        if rungs.any()
        else plain
    )
