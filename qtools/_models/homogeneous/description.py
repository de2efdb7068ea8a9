"""The description of a homogeneous network."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from qtools._models.description import Description
from qtools._models.fields import Count, NonNegative, Positive, Probability
from qtools._models.moved import forward


class HomogeneousNetworkDescription(Description):
    """A network in which one finite-buffer node stands for all (Lam and Wong, section 3.4).

    New packets reach each node at `arrival_rate`, and cross `mean_hops` links on average. At
    each node a packet passes the processor, then one of `channels` equal links or the sink. A
    packet that is damaged (`error_probability`) or refused is held for `timeout` and queues
    again; one that is accepted keeps its old buffer for `hop_ack_delay`. New packets are lost
    when the node is full or holds `input_limit` of them. Rates are in packets/s and times in
    seconds; an omitted rate means no delay. Results are per node.

    The analysis needs no topology. The simulator joins `nodes` nodes in a circle, each sending
    to the `channels` that follow it.
    """

    kind: ClassVar[str] = "homogeneous_network"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {"arrival_rate", "link_rate", "channels", "mean_hops", "buffers", "input_limit"}
        | {"processor_rate", "exit_rate", "timeout", "hop_ack_delay", "error_probability"}
        | {"nodes"}
    )

    arrival_rate: Positive
    link_rate: Positive
    channels: Annotated[Count, Field(le=100)]
    mean_hops: Annotated[Positive, Field(ge=1, le=1000)]
    buffers: Count
    input_limit: Count | None = None
    processor_rate: Positive | None = None
    exit_rate: Positive | None = None
    timeout: NonNegative = 0.0
    hop_ack_delay: NonNegative = 0.0
    error_probability: Annotated[Probability, Field(lt=1)] = 0.0
    nodes: Annotated[Count, Field(ge=2, le=1000)] = 12

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.input_limit and self.input_limit > self.buffers:
            raise ValueError(
                f"input_limit = {self.input_limit} is above buffers = {self.buffers}. Lower it."
            )
        return self


__getattr__ = forward(HomogeneousNetwork="homogeneous.model")
