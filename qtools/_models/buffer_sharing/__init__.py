"""A switching node whose outgoing channels share a pool of buffers."""

from qtools._models.buffer_sharing.model import BufferSharing

__all__ = ["BufferSharing"]
