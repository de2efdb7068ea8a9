"""The public class, which joins the description to its methods."""

from typing import Any, ClassVar

from qtools._models.method import Methods
from qtools._models.model import Model
from qtools._models.window_circuit.description import WindowCircuitDescription
from qtools._models.window_circuit.methods import METHODS


class WindowCircuit(WindowCircuitDescription, Model):
    __doc__ = WindowCircuitDescription.__doc__
    _table: ClassVar[Methods[Any]] = METHODS
