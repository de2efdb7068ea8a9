"""A network of finite-buffer nodes that all behave alike."""

from qtools._models.homogeneous.model import HomogeneousNetwork

__all__ = ["HomogeneousNetwork"]
