"""The public class, which joins the description to its methods."""

from typing import Any, ClassVar

from qtools._models.homogeneous.description import HomogeneousNetworkDescription
from qtools._models.homogeneous.methods import METHODS
from qtools._models.method import Methods
from qtools._models.model import Model


class HomogeneousNetwork(HomogeneousNetworkDescription, Model):
    __doc__ = HomogeneousNetworkDescription.__doc__
    _table: ClassVar[Methods[Any]] = METHODS
