"""A ring of queues whose server takes one message at each visit (Murata, section 3.2.1)."""

from qtools._models.polling.model import PollingRing

__all__ = ["PollingRing"]
