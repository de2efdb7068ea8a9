"""Simulate the two nodes under a policy."""

from qtools._models.dynamic_control.simulation.events import ControlSimulator

__all__ = ["ControlSimulator"]
