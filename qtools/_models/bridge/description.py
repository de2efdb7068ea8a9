"""The descriptions of one token ring with a bridge, and of two rings joined by one."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from qtools._models.arguments import checked_plan
from qtools._models.bridge.ring import Ring, measures, row_names
from qtools._models.fields import Count, NonNegative, Part, Positive, Probability
from qtools._models.model import Model
from qtools._models.result import Result
from qtools._numerics.replications import Plan

_MOST_TERMINALS = 10_000


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Rates = Annotated[
    tuple[Positive, ...], Field(min_length=1, max_length=_MOST_TERMINALS), BeforeValidator(_listed)
]
_Terminals = Annotated[Count, Field(le=_MOST_TERMINALS)]


class _Bridged(Model):
    """What the two kinds share: the fields of a ring, the simulator and the sizing."""

    terminal_rates: _Rates
    terminals: _Terminals | None = None
    transmission_time: Positive
    walk_time: Positive
    bridge_transmission_time: Positive
    bridge_buffer: Count

    @model_validator(mode="after")
    def _check_terminals(self) -> Self:
        self._rings()
        return self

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
        Raises `UnstableError` if the bridge is so overloaded that no buffer is enough.
        """
        from qtools._models.bridge.sizing import smallest_buffer

        plan = checked_plan(seed, Plan.precision, max_events, None, None)
        return smallest_buffer(
            self._rings(), target_loss, method, self.methods, self._preferred_methods(), plan
        )

    def _rings(self) -> list[Ring]:
        raise NotImplementedError

    def _analyse(self, method: str) -> Result:
        from qtools._models.bridge.analysis import analyse, cautions

        rings = self._rings()
        states = analyse(rings, method)
        return Result(
            self.kind,
            method,
            measures(rings, states),
            exact=method == "exact",
            rows=row_names(rings),
            warnings=cautions(rings, states, method),
        )

    def _simulate(self, plan: Plan) -> Result:
        from qtools._models.bridge.simulation import RingSimulator, unseen_losses

        rings = self._rings()
        result = self._simulated(RingSimulator(tuple(rings)), plan, rows=row_names(rings))
        result.warnings += unseen_losses(result)
        return result


class BridgeRing(_Bridged):
    """A token ring of one-message terminals, and a bridge that is offered a Poisson stream.

    The token visits the terminals in order and then the bridge, taking `walk_time` for each step.
    A terminal sends its one message, then thinks for an exponential time of rate `terminal_rates`
    (a list, or one rate for `terminals` terminals). The bridge sends until it is empty. It holds
    `bridge_buffer` messages, the one in transmission included, and loses the rest. Transmission
    and walk times are constant (Murata, section 4.2).
    """

    kind: ClassVar[str] = "bridge_ring"
    methods: ClassVar[tuple[str, ...]] = ("exact", "simplified", "as_printed", "simulation")

    bridge_rate: NonNegative

    def _preferred_methods(self) -> Sequence[str]:
        return "exact", "simplified", "simulation"

    def _rings(self) -> list[Ring]:
        return [_ring(dict(self), "")._replace(bridge_rate=self.bridge_rate)]


class _Differences(Part):
    """The fields in which the second ring differs from the first."""

    terminal_rates: _Rates | None = None
    terminals: _Terminals | None = None
    transmission_time: Positive | None = None
    walk_time: Positive | None = None
    bridge_transmission_time: Positive | None = None
    bridge_buffer: Count | None = None
    external_fraction: Probability | None = None


class TwoRings(_Bridged):
    """Two rings like that of `BridgeRing`, each of which feeds the bridge's buffer on the other.

    A transmission is for the other ring with probability `external_fraction`. If the bridge is
    full when it ends, the terminal keeps the message and sends it again at the next token, its
    destination drawn afresh (Murata, section 4.4). The fields describe both rings, and
    `second_ring` holds those that differ in the second. A ring's `bridge_buffer` holds the
    messages that wait to enter that ring.
    """

    kind: ClassVar[str] = "two_rings"
    methods: ClassVar[tuple[str, ...]] = ("simplified", "detailed", "simulation")

    external_fraction: Probability
    second_ring: _Differences = Field(default_factory=_Differences)

    def _preferred_methods(self) -> Sequence[str]:
        return self.methods

    def _rings(self) -> list[Ring]:
        differences = self.second_ring.model_dump(exclude_none=True)
        if len(differences.get("terminal_rates", ())) > 1:
            differences.setdefault("terminals", None)  # a list brings its own count
        elif "terminal_rates" in differences:
            differences.setdefault("terminals", self.terminals or len(self.terminal_rates))
        return [_ring(dict(self), ""), _ring({**dict(self), **differences}, "second_ring.")]


def _ring(fields: dict[str, Any], prefix: str) -> Ring:
    rates, count = fields["terminal_rates"], fields["terminals"]
    if count and len(rates) == 1:
        rates = rates * count
    elif count and count != len(rates):
        raise ValueError(
            f"{prefix}terminals = {count}, but terminal_rates lists {len(rates)} rates. "
            "Give one rate for all the terminals, or remove terminals."
        )
    return Ring(
        rates,
        fields["transmission_time"],
        fields["walk_time"],
        fields["bridge_transmission_time"],
        fields["bridge_buffer"],
        external_fraction=fields.get("external_fraction", 0.0),
    )
