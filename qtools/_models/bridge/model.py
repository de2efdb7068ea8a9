"""The public classes, which join the descriptions to their methods."""

from typing import Any, ClassVar

from qtools._models.arguments import checked_plan
from qtools._models.bridge.description import (
    BridgeDescription,
    BridgeRingDescription,
    TwoRingsDescription,
)
from qtools._models.bridge.methods import ONE_RING, TWO_RINGS
from qtools._models.method import Methods
from qtools._models.model import Model
from qtools._numerics.replications import Plan


class _Bridged(BridgeDescription, Model):
    def smallest_buffer(
        self,
        target_loss: float,
        method: str | None = None,
        *,
        seed: int = Plan.seed,
        max_events: float = Plan.max_events,
    ) -> int:
        """The smallest `bridge_buffer` at which the bridge loses at most `target_loss`.

        Two rings get the same buffer, and each direction must meet the target. By "simulation",
        to which `seed` and `max_events` apply, the whole 95% interval of the loss must meet it.
        With no `method` it simulates where the analyses' loss is in doubt, as for two rings, and
        keeps the analysis's size only if `max_events` cannot confirm another.
        Raises `UnstableError` if the bridge is so overloaded that no buffer is enough.
        """
        from qtools._models.bridge.design import smallest_buffer

        plan = checked_plan(seed, Plan.precision, max_events, None, None)
        return smallest_buffer(self, self._table, target_loss, method, plan)


class BridgeRing(BridgeRingDescription, _Bridged):
    __doc__ = BridgeRingDescription.__doc__
    _table: ClassVar[Methods[Any]] = ONE_RING


class TwoRings(TwoRingsDescription, _Bridged):
    __doc__ = TwoRingsDescription.__doc__
    _table: ClassVar[Methods[Any]] = TWO_RINGS
