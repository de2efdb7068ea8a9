"""What an exact method would cost, found without solving."""

from qtools._errors import InputError, unknown
from qtools._models.product_form.analysis.mixed import closed_network
from qtools._models.product_form.description import ProductFormDescription
from qtools._models.product_form.layout import lay_out
from qtools._models.product_form.methods import ALGORITHMS, METHODS
from qtools._numerics.product_form import Cost, exact_cost


def cost(model: ProductFormDescription, method: str) -> Cost:
    if method not in ALGORITHMS:
        raise InputError(unknown("exact method", method, ALGORITHMS))

    def plan(algorithm: str | None) -> Cost:
        layout = lay_out(model)
        closed = closed_network(layout)
        visits = closed.demands > 0
        return exact_cost(visits, layout.populations, speedups=closed.speedups, algorithm=algorithm)

    return METHODS.apply(model, method, lambda row: plan(ALGORITHMS[row.name]))
