"""The public class, which joins the description to its methods."""

from typing import Any, ClassVar

from qtools._models.lan.description import TwoLayerLanDescription
from qtools._models.lan.methods import METHODS
from qtools._models.method import Methods
from qtools._models.model import Model


class TwoLayerLan(TwoLayerLanDescription, Model):
    __doc__ = TwoLayerLanDescription.__doc__
    _table: ClassVar[Methods[Any]] = METHODS
