"""What a network is: its fields, their validation, and the topology that they imply."""

from typing import TypeVar

from qtools._models.moved import forward
from qtools._models.network.description.network import NetworkDescription

# Code that copies a network returns the class that it was given, so users get a `Network` back.
AnyNetwork = TypeVar("AnyNetwork", bound=NetworkDescription)

__all__ = ["AnyNetwork", "NetworkDescription"]
__getattr__ = forward(Network="network.model")
