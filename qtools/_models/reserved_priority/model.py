"""The public class, which joins the description to its methods."""

from typing import Any, ClassVar

from qtools._models.method import Methods
from qtools._models.model import Model
from qtools._models.reserved_priority.description import ReservedPriorityDescription
from qtools._models.reserved_priority.methods import METHODS


class ReservedPriority(ReservedPriorityDescription, Model):
    __doc__ = ReservedPriorityDescription.__doc__
    _table: ClassVar[Methods[Any]] = METHODS
