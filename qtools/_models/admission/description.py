"""The description of a virtual circuit with an admission queue."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from qtools._models.description import Description
from qtools._models.fields import Count, Positive
from qtools._models.moved import forward

_MOST_LINKS = 1000


class AdmissionDescription(Description):
    """A Poisson source, a window of tokens and a row of exponential links.

    Messages arrive at `arrival_rate` (messages/s). Each takes one of the `window` tokens, crosses
    the links, whose `link_rates` are in messages/s, and returns its token at once. One that finds
    no token joins the admission queue if `when_blocked` is "wait", and leaves if it is "loss".

    Results: `throughput` (messages/s); `admission_delay`, `transit_delay` and their sum `delay`
    (s); `power`, which is throughput over delay; and `blocking`, the share that find no token.
    """

    kind: ClassVar[str] = "admission"
    _basic: ClassVar[frozenset[str]] = frozenset(
        {"arrival_rate", "window", "link_rates", "when_blocked"}
    )

    arrival_rate: Positive
    window: Count
    link_rates: tuple[Positive, ...]
    when_blocked: Literal["wait", "loss"] = "wait"

    @model_validator(mode="after")
    def _check_links(self) -> Self:
        if not 1 <= len(self.link_rates) <= _MOST_LINKS:
            raise ValueError(
                f"link_rates: lists {len(self.link_rates):,}. Give from 1 to {_MOST_LINKS:,}, "
                "one for each hop."
            )
        return self


__getattr__ = forward(Admission="admission.model")
