"""The public class, which joins the description to its methods."""

from typing import Any, ClassVar

from qtools._models.method import Methods
from qtools._models.model import Model
from qtools._models.permits.description import PermitNetworkDescription
from qtools._models.permits.methods import METHODS


class PermitNetwork(PermitNetworkDescription, Model):
    __doc__ = PermitNetworkDescription.__doc__
    _table: ClassVar[Methods[Any]] = METHODS
