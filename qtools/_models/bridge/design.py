"""The smallest bridge buffer that keeps the loss under a target.

A larger buffer loses less, so the search doubles the buffer and then bisects.
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qtools._errors import InputError, TooLargeError, UnstableError
from qtools._models.bridge.analysis.rings import analyse
from qtools._models.bridge.description import BridgeDescription
from qtools._models.bridge.layout import Ring, fed_rings, lay_out
from qtools._models.bridge.methods import OPTIONS
from qtools._models.bridge.simulation import RingSimulator, seeking_losses
from qtools._models.bridge.simulation.events import ADMITTED
from qtools._models.method import SIMULATION, Method, Methods
from qtools._numerics.arrays import Floats
from qtools._numerics.replications import WARM_UPS_PER_RUN, Plan, replicate

_SMALLEST_TARGET = 1e-100  # the analyses keep their digits this far down
_LARGEST_BUFFER = 2**16  # ends the search at a load too near 1 to tell from it
_SATURATED = 0.999  # the share of the time for which the bridge sends
_LOSSES = 200  # that a simulation must be long enough to see, if the loss were at the target
_FIRST_LOOK = 0.3  # the precision that settles most sizes
_LONGER = 8  # by how much a run that saw too little is lengthened
_BUFFERS = ("bridge_buffer", "second_ring.bridge_buffer")
_RESOLUTION = 0.05  # of a simulated loss that is near the target


class _Bridges(NamedTuple):
    """Each bridge that has traffic: the bounds of its loss, and the share of time that it sends."""

    lowest: Floats
    highest: Floats
    busy: Floats


def smallest_buffer(
    model: BridgeDescription, table: Methods[Any], target: float, method: str | None, plan: Plan
) -> int:
    """Search by `method`, or by the first of the `table` that raises no doubt about its size."""
    if not isinstance(target, Real) or not _SMALLEST_TARGET <= target < 1:
        raise InputError(
            f"target_loss = {target!r}: should be at least {_SMALLEST_TARGET:g} and below 1, such "
            "as 0.001. Every finite buffer loses some messages."
        )
    rings = lay_out(model)
    load = rings[0].bridge_rate * rings[0].bridge_transmission_time
    if load * (1 - target) >= 1:
        raise UnstableError(_unreachable(target, load, "bridge_rate"))

    def search(row: Method[Any]) -> int:
        return _search(rings, float(target), row.name, plan) if fed_rings(rings) else 1

    def search_and_judge(row: Method[Any]) -> tuple[int, tuple[str, ...]]:
        size = search(row)
        if row.name == SIMULATION or not fed_rings(rings):
            return size, ()
        resized = model.replace(**dict.fromkeys(_BUFFERS[: len(rings)], size))
        return size, table.solve(resized, row.name)._doubts

    if method is not None:
        return table.apply(model, method, search)
    return table.choose(model, search_and_judge, lambda answer: answer[1]).answer[0]


def _search(rings: Sequence[Ring], target: float, method: str, plan: Plan) -> int:
    def bridges(size: int) -> _Bridges:
        resized = [ring._replace(bridge_buffer=size) for ring in rings]
        if method == SIMULATION:
            return _simulated(resized, target, plan)
        states, fed = analyse(resized, **OPTIONS[method]), fed_rings(rings)
        losses = np.array([states[n].bridge_loss for n in fed])
        busy = [states[n].bridge_throughput * rings[n].bridge_transmission_time for n in fed]
        return _Bridges(losses, losses, np.array(busy))

    size = 1
    while (found := bridges(size)).highest.max() > target:
        # Behind a saturated bridge the terminals are silent, and its offered load has settled.
        loads = found.busy / np.maximum(1 - found.lowest, 1e-15) * (found.busy > _SATURATED)
        if loads.max() * (1 - target) >= 1:
            raise UnstableError(_unreachable(target, loads.max(), "external_fraction"))
        if size >= _LARGEST_BUFFER:
            raise TooLargeError(
                f"target_loss = {target:g}: a buffer of {size:,} still loses "
                f"{found.highest.max():.3g}. Raise the target, or lower the bridge's load."
            )
        size *= 2
    sizes = range(size // 2 + 1, size)
    return sizes.start + bisect_left(sizes, True, key=lambda s: bridges(s).highest.max() <= target)


def _unreachable(target: float, load: float, field: str) -> str:
    return (
        f"target_loss = {target:g}: no buffer reaches it. The bridge is offered a load of "
        f"{load:.4g}, so it loses more than {1 - 1 / load:.3g} of its messages. Lower {field} or "
        "bridge_transmission_time."
    )


@dataclass(frozen=True)
class _LossSimulator(RingSimulator):
    """Runs until each loss is known to a share of itself plus `target`, however small it is."""

    target: float = 0.0
    least_warm_up: int = 0

    @property
    def watched(self) -> tuple[str, ...]:
        return ("raised_loss",)

    @property
    def warm_up(self) -> int:
        return max(super().warm_up, self.least_warm_up)

    def measure(self, totals: Floats) -> Mapping[str, ArrayLike]:
        states, fed = self.performances(totals), fed_rings(self.rings)
        return {
            "raised_loss": [states[n].bridge_loss + self.target for n in fed],
            "throughput": [states[n].bridge_throughput for n in fed],
        }


def _simulated(rings: Sequence[Ring], target: float, plan: Plan) -> _Bridges:
    """Simulate, at greater length if the run was too short to tell the loss from the target."""
    fed, seeker = fed_rings(rings), seeking_losses(rings, replace(plan, metrics=("bridge_loss",)))
    simulator = _LossSimulator(
        seeker.rings, seeker.rungs, seeker.dilution, seeker.foresight, target
    )
    # A bridge that seldom reaches its top rung loses still less often.
    out_of_reach = 0.5 ** seeker.rungs[fed].max(axis=1) < target
    plan = replace(plan, precision=_FIRST_LOOK)
    while True:
        run = replicate(simulator, plan)
        losses, margins = run.means["raised_loss"] - target, run.half_widths["raised_loss"]
        busy = run.means["throughput"] * [rings[n].bridge_transmission_time for n in fed]
        found = _Bridges(losses - margins, losses + margins, busy)
        if found.lowest.max() > target:
            return found
        offers = run.totals.reshape(len(rings), -1)[fed, ADMITTED]
        # A wide interval of a split run tends to be too low, so it must clear the target well.
        clear = (margins < losses) & (2 * found.highest <= target)
        unknown = (margins >= _FIRST_LOOK * losses) & ~clear & ~out_of_reach
        shortfall = _LOSSES / (target * offers[unknown].min(initial=np.inf))
        if shortfall > 1:
            if 2 * run.events > plan.max_events:
                raise TooLargeError(
                    f"target_loss = {target:g}: confirming it takes {shortfall * run.events:.0e} "
                    f"events, above max_events = {plan.max_events:.0e}. Raise either."
                )
            longer = min(_LONGER * run.events, plan.max_events) // WARM_UPS_PER_RUN
            simulator = replace(simulator, least_warm_up=longer)
        elif found.highest.max() > target and plan.precision > _RESOLUTION:
            plan = replace(plan, precision=_RESOLUTION)
        else:
            return found
