"""Tuning: the windows, input limits and capacities that a network should have."""

from qtools._models.network.design.tuning.report import Tuning
from qtools._models.network.design.tuning.tuner import tune

__all__ = ["Tuning", "tune"]
