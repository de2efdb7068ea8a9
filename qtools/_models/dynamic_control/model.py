"""The public class, which joins the description to its methods."""

from typing import Any, ClassVar

from qtools._models.dynamic_control.description import DynamicControlDescription
from qtools._models.dynamic_control.methods import METHODS
from qtools._models.method import Methods
from qtools._models.model import Model


class DynamicControl(DynamicControlDescription, Model):
    __doc__ = DynamicControlDescription.__doc__
    _table: ClassVar[Methods[Any]] = METHODS
