"""Simulate one token ring or two, and seek out their rare losses."""

from qtools._models.bridge.simulation.ladder import seeking_losses
from qtools._models.bridge.simulation.simulator import RingSimulator

__all__ = ["RingSimulator", "seeking_losses"]
