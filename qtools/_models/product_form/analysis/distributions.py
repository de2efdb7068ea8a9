"""The marginal distribution of each station's queue, open customers included."""

import numpy as np
import pandas as pd
from scipy.special import gammaln, softmax

from qtools._errors import TooLargeError
from qtools._models.product_form.analysis.mixed import closed_network
from qtools._models.product_form.description import ProductFormDescription
from qtools._models.product_form.layout import lay_out
from qtools._numerics.arrays import Floats
from qtools._numerics.product_form import solve_exact

_TAIL = 1e-12  # the chance that the rows leave out
_MOST_CELLS = 1e7  # 80 MB
_REMEDY = "solve() gives the mean queue lengths."


def queue_distributions(model: ProductFormDescription) -> pd.DataFrame:
    layout = lay_out(model)
    closed = closed_network(layout)
    # A delay has a distribution only as a station of its own, with a server for everyone.
    demands, speedups = closed.demands.copy(), dict(closed.speedups)
    for station in np.flatnonzero(layout.delays).tolist():
        demands[station] = layout.demands[station] * (layout.populations > 0)
        speedups[station] = np.arange(1.0, (demands[station] > 0) @ layout.populations + 2)
    solution = solve_exact(
        demands,
        layout.populations,
        layout.think_times,
        speedups=speedups,
        marked=np.zeros(demands.shape, bool),
        remedy=_REMEDY,
    )
    columns: dict[str, Floats] = {}
    for name, joint, speeds, load in zip(
        layout.station_names, solution.distributions, layout.speeds, layout.open_loads, strict=False
    ):  # the sources of limited chains have no names
        columns[name] = _with_open_customers(name, joint[0], speeds, load) if load else joint[0]
        _require_room(name, len(columns[name]), len(layout.speeds))
    frame = pd.DataFrame({name: pd.Series(column) for name, column in columns.items()})
    return frame.fillna(0.0).rename_axis(index="customers", columns="station")


def _with_open_customers(name: str, closed: Floats, speeds: Floats, load: float) -> Floats:
    """Beside n closed customers, j open ones weigh C(n + j, n) load^j / (s_1 ... s_(n+j))."""
    n = np.arange(len(closed))[:, None]
    length = (
        64 + len(speeds) + int(-np.log(_TAIL) / (1 - load / speeds[-1]) if len(speeds) else load)
    )
    while True:
        _require_room(name, length, len(closed))
        j, present = np.arange(length), np.arange(1, length + len(closed))
        speed = speeds[np.minimum(present, len(speeds)) - 1] if len(speeds) else present
        by_total = np.concatenate([[0.0], np.cumsum(np.log(present / speed))])
        given_closed = softmax(by_total[n + j] + j * np.log(load) - gammaln(j + 1), axis=1)
        if closed @ given_closed[:, -1] * length < _TAIL / 100:
            break
        length *= 2
    chances = np.bincount((n + j).ravel(), (closed[:, None] * given_closed).ravel()).astype(float)
    return chances[np.cumsum(chances[::-1])[::-1] >= _TAIL]


def _require_room(name: str, length: int, width: int) -> None:
    if length * width > _MOST_CELLS:
        raise TooLargeError(
            f"stations.{name}: its distribution runs to about {length:,} customers, which is too "
            f"long to tabulate. {_REMEDY}"
        )
