"""Queueing networks with a product-form solution: closed, open and mixed."""

from typing import TYPE_CHECKING

from qtools._models.moved import forward
from qtools._models.product_form.model import ProductForm

if TYPE_CHECKING:
    from qtools._numerics.product_form import Cost

__all__ = ["Cost", "ProductForm"]
__getattr__ = forward(Cost="product_form.design")  # on first use, since it loads the solvers
