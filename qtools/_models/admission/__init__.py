"""Ramamurthy's chapter 5: messages that wait outside a virtual circuit for a token."""

from qtools._models.admission.model import Admission

__all__ = ["Admission"]
