"""The features of a network that each design tool takes. As with a method, the rest is refused."""

from collections.abc import Collection
from typing import NamedTuple

from qtools._errors import UnsupportedError
from qtools._models.network.description import NetworkDescription
from qtools._models.network.features import UNEQUAL_LENGTHS
from qtools._models.network.layout import lay_out

SATURATED = "a saturated source"


class Tool(NamedTuple):
    """A design tool, the features that it `supports`, and the `remedy` for any other."""

    name: str
    supports: Collection[str]
    remedy: str

    def require_support(self, network: NetworkDescription) -> None:
        """Raise `UnsupportedError`, naming the features, unless this tool takes them all."""
        used = features(network)
        if lacking := [words for feature, words in used.items() if feature not in self.supports]:
            raise UnsupportedError(
                f"{self.name} cannot take {', or '.join(lacking)}. {self.remedy}"
            )


def features(network: NetworkDescription) -> dict[str, str]:
    """The fields in use that are not basic, and two special uses of basic ones, with words."""
    found, layout = network._features(), lay_out(network)
    if layout.saturated.any():
        found[SATURATED] = "arrival_rate = 'saturated'"
    if (layout.packet_length != 1).any():
        found[UNEQUAL_LENGTHS] = "circuits that differ in packet_bits"
    return found


def _choices(field: str, *values: str) -> set[str]:
    return {f"{field} = {value!r}" for value in values}


LENGTH_LAWS = _choices(
    "packet_lengths", "exponential", "hyperexponential", "burst1", "burst2", "constant"
)
BURSTS = {"on_time", "off_time"}
DROPPING = _choices("when_full", "drop")
WAITING_OUTSIDE = {"admission_queue", "access_rate", "local_windows"}
_ACCESS = {*WAITING_OUTSIDE, "preemptive", "handover_rate", "allow_overload"}
_COMMON = {
    *("buffers", "input_limit", "queue_limit", "exempt", "priority_share"),
    *("propagation_delay", "timeout", "hop_ack_delay", "ack_length"),
    *_choices("acknowledgements", "standalone", "piggybacked", "iterated"),
    *LENGTH_LAWS,
    *DROPPING,
}

TUNE = Tool("tune", _COMMON | _ACCESS | BURSTS | {SATURATED, UNEQUAL_LENGTHS}, "Leave it out.")
TUNE_TAIL = Tool(
    "tune with max_delay_p99",
    set(TUNE.supports) - WAITING_OUTSIDE,
    "The percentiles leave out the wait before the network, so bound the mean with max_delay.",
)
ASSIGN_CAPACITIES = Tool(
    "assign_capacities",
    _COMMON | _ACCESS | {SATURATED},
    "Use tune with a budget, which checks its advice by simulation.",
)
ROUTE_CIRCUIT = Tool(
    "route_circuit",
    _COMMON | _ACCESS | {SATURATED},
    "Add the circuit on each route that you consider, and simulate those.",
)
SIZE_BUFFERS = Tool(
    "size_buffers",
    # A full queue blocks its node too, and no number of buffers changes that.
    (_COMMON - {"queue_limit"}) | BURSTS | {UNEQUAL_LENGTHS},
    "Sweep the buffers instead.",
)
