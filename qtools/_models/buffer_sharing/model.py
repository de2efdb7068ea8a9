"""The public class, which joins the description to its methods."""

from typing import Any, ClassVar

from qtools._models.buffer_sharing.description import BufferSharingDescription
from qtools._models.buffer_sharing.methods import METHODS
from qtools._models.method import Methods
from qtools._models.model import Model


class BufferSharing(BufferSharingDescription, Model):
    __doc__ = BufferSharingDescription.__doc__
    _table: ClassVar[Methods[Any]] = METHODS
