"""Lam and Hsieh's ideal open model (section 3): M/M/1 queues at the closed model's throughputs."""

from dataclasses import replace

import numpy as np

from qtools._errors import TooLargeError
from qtools._models.network.analysis.closed.chain_solvers import Convolution, Linearizer
from qtools._models.network.analysis.closed.solver import ClosedModel
from qtools._models.network.analysis.open import OpenModel
from qtools._models.network.analysis.results import measures
from qtools._models.network.layout import UNLIMITED, Layout
from qtools._models.result import Result


def solve_ideal_open(layout: Layout) -> Result:
    """The best that an open model can do, since it is told what the windows let through."""
    with np.errstate(all="ignore"):  # a number that is not finite is refused by name later
        try:
            closed_method, state = "convolution", ClosedModel(layout, Convolution).solve()
        except TooLargeError:
            closed_method, state = "linearizer", ClosedModel(layout, Linearizer).solve()
        closed = measures(layout, state)
        no_windows = np.full_like(layout.window, UNLIMITED)
        opened = replace(layout, window=no_windows, arrival_rate=state.throughput)
        found = measures(opened, OpenModel(opened).solve())
    return Result(
        "network",
        "ideal_open",
        {**found, "deadlock_possible": False, "circuits.loss": closed["circuits.loss"]},
        exact=False,
        rows=layout.rows,
        warnings=[
            "The ideal open model overstates delay at busy links, whose queues the windows keep "
            f"short. The closed model gives {closed['delay']:.4g} s."
        ],
        details={"closed_method": closed_method},
    )
