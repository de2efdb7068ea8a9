"""Windowed Transport connections over a token ring (Murata, chapter 3)."""

from qtools._models.lan.model import TwoLayerLan

__all__ = ["TwoLayerLan"]
