"""Non-preemptive priorities in which the next service is reserved ahead (Murata, chapter 2)."""

from qtools._models.reserved_priority.model import ReservedPriority

__all__ = ["ReservedPriority"]
