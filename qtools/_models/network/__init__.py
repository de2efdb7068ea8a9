"""Store-and-forward networks with windows, input buffer limits and retransmission."""

from qtools._models.moved import stand_in
from qtools._models.network.model import Network

__all__ = ["Network"]

_ENTRIES, _DEADLOCK = "network.description.entries", "network.design.deadlock"
stand_in("network.parts", Circuit=_ENTRIES, Link=_ENTRIES, Node=_ENTRIES, Route=_ENTRIES)
stand_in("network.deadlock", Deadlock=_DEADLOCK, Stuck=_DEADLOCK)
stand_in("network.routing", NewRoute="network.design.routing")
stand_in("network.tuning")
stand_in("network.tuning.report", Tuning="network.design.tuning")
stand_in("network.capacity")
stand_in("network.capacity.assignment", Assignment="network.design.capacity")
