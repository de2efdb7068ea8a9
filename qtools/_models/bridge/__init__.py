"""Token rings whose bridge has a finite buffer (Murata, chapter 4)."""

from qtools._models.bridge.model import BridgeRing, TwoRings

__all__ = ["BridgeRing", "TwoRings"]
