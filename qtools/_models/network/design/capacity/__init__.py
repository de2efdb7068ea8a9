"""Capacity assignment: how to spend a budget on a network's links (Lam and Hsieh, section 4)."""

from qtools._models.network.design.capacity.assignment import Assignment, assign_capacities

__all__ = ["Assignment", "assign_capacities"]
