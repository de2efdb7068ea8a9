"""Simulate a circuit with an admission queue."""

from qtools._models.admission.simulation.events import AdmissionSimulator

__all__ = ["AdmissionSimulator"]
