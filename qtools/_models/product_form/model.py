"""The public class, which joins the description to its methods."""

from typing import TYPE_CHECKING, Any, ClassVar

from qtools._models.method import Methods
from qtools._models.model import Model
from qtools._models.product_form.description import ProductFormDescription
from qtools._models.product_form.methods import METHODS

if TYPE_CHECKING:
    import pandas as pd

    from qtools._numerics.product_form import Cost


class ProductForm(ProductFormDescription, Model):
    __doc__ = ProductFormDescription.__doc__
    _table: ClassVar[Methods[Any]] = METHODS

    def queue_distributions(self) -> "pd.DataFrame":
        """The exact chance of each number of customers (rows) at each station (columns).

        With open chains the rows end where less than 1e-12 remains.
        """
        from qtools._models.product_form.analysis.distributions import queue_distributions

        return queue_distributions(self)

    def cost(self, method: str = "exact") -> "Cost":
        """The `operations` and the `entries` in memory that an exact method would need.

        It only plans, so it answers for models that are far too large to solve.
        """
        from qtools._models.product_form.design import cost

        return cost(self, method)
