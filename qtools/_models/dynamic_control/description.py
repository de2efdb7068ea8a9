"""The description of two nodes in tandem whose first decides which external messages to admit."""

from typing import ClassVar, Self

from pydantic import model_validator

from qtools._models.description import Description
from qtools._models.fields import Count, CountOrZero, NonNegative, Positive
from qtools._models.moved import forward


class DynamicControlDescription(Description):
    """Nodes M1 and M2, with `buffers` each and exponential links of `link_rate` (messages/s).

    Poisson streams reach M1 at `transit_rate` and `external_rate`. A transit message is accepted
    if a buffer is free; an external one only if the policy also admits it. The policy sees both
    nodes, and maximises the gain, the mean reward per second (eq. 7.6):

    - `transit_reward` (a') for each transit message accepted;
    - `external_reward` (b) less `delay_penalty` (c) for each external message admitted;
    - minus `blocking_penalty` (d) for each transit message refused, times the share of M1's
      buffers that external messages hold at that moment.

    An `input_limit` replaces the optimal policy by the static one, which lets external messages
    hold that many buffers. M1 sends a message drawn at random (eq. 7.4), or transit messages
    first with `transit_priority` (eq. 7.19), or the oldest with `fifo`, which only the simulator
    supports. It resends while M2 is full. With `downstream_blocking` false M2 is never full,
    which is the reading that gives the percentages of section 7.5.

    Results: `gain`, and for `transit_` and `external_` messages the `throughput` (messages/s) and
    the `delay` at M1 (s). A class of which nothing is accepted has no delay.
    """

    kind: ClassVar[str] = "dynamic_control"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {"buffers", "transit_rate", "external_rate", "link_rate", "blocking_penalty"}
        | {"delay_penalty", "transit_reward", "external_reward", "transit_priority"}
        | {"input_limit", "downstream_blocking"}
    )

    buffers: Count
    transit_rate: NonNegative
    external_rate: NonNegative
    link_rate: Positive
    blocking_penalty: NonNegative = 0.0
    delay_penalty: NonNegative = 0.0
    transit_reward: NonNegative = 1.0
    external_reward: NonNegative = 1.0
    transit_priority: bool = False
    fifo: bool = False
    input_limit: CountOrZero | None = None
    downstream_blocking: bool = True

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.transit_rate == 0 and self.external_rate == 0:
            raise ValueError("transit_rate = 0 and external_rate = 0: nothing arrives. Raise one.")
        if self.input_limit is not None and self.input_limit > self.buffers:
            raise ValueError(
                f"input_limit = {self.input_limit}: is above buffers = {self.buffers}. Lower it, "
                "or leave it out for the optimal policy."
            )
        if self.fifo and self.transit_priority:
            raise ValueError(
                "fifo = true: transit_priority = true also sets the order of service. Choose one."
            )
        return self

    def _unused(self) -> dict[str, str]:
        if self.transit_rate and self.external_rate:
            return {}
        if self.transit_rate:
            absent, own = "external", ["external_reward", "delay_penalty"]
        else:
            absent, own = "transit", ["transit_reward"]
        return {
            name: f"{absent}_rate is 0"
            for name in [*own, "blocking_penalty", "transit_priority"]
            if getattr(self, name) != type(self).model_fields[name].default
        }


__getattr__ = forward(DynamicControl="dynamic_control.model")
