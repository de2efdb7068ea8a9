"""A network that a packet may enter only with a permit."""

from qtools._models.permits.model import PermitNetwork

__all__ = ["PermitNetwork"]
