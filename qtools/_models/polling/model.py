"""The public class, which joins the description to its methods."""

from typing import Any, ClassVar

from qtools._models.method import Methods
from qtools._models.model import Model
from qtools._models.polling.description import PollingRingDescription
from qtools._models.polling.methods import METHODS


class PollingRing(PollingRingDescription, Model):
    __doc__ = PollingRingDescription.__doc__
    _table: ClassVar[Methods[Any]] = METHODS
