"""The wait model as a quasi-birth-and-death process.

The level is the number of messages, waiting or in transit, and the phase is how those in transit
are spread over the links. From a full window upward the levels repeat: an arrival joins the
admission queue, and a departure lets the first that waits onto the first link.
"""

from collections.abc import Sequence

import numpy as np

from qtools._errors import ConvergenceError, TooLargeError
from qtools._models.admission.description import AdmissionDescription
from qtools._models.admission.measures import measures
from qtools._numerics.arrays import Floats, Floats2, Ints2
from qtools._numerics.qbd import Level, qbd_means
from qtools._numerics.tandem import (
    count_placements,
    count_text,
    moved,
    placement_index,
    placements,
)

# Each limit keeps the dense matrix algebra within a few seconds.
_MOST_PHASES = 1500
_MOST_STATES = 200_000  # up to a full window
_LONGEST_WINDOW = 10_000
_BALANCE = 1e-5  # the relative error allowed in the slowest link's idle time
_REMEDY = "Use a shorter window or a lighter load."

_Move = tuple[int | None, int | None, float]  # from link, to link, rate; None is the outside


def solve_exact(model: AdmissionDescription) -> tuple[dict[str, float], int]:
    """The exact delays of a stable wait model, and the number of phases."""
    links, window = len(model.link_rates), model.window
    phases, states = count_placements(window, links), count_placements(window, links + 1)
    if phases > _MOST_PHASES or states > _MOST_STATES or window > _LONGEST_WINDOW:
        raise TooLargeError(
            f"window = {window:,} over {links} links makes {count_text(phases)} phases and "
            f"{count_text(states)} boundary states. The limits are {_MOST_PHASES:,} phases, "
            f"{_MOST_STATES:,} states and a window of {_LONGEST_WINDOW:,}."
        )
    rates = np.array(model.link_rates) / model.arrival_rate
    (in_transit, blocking, idle), waiting = qbd_means(
        (_level(messages, window, rates) for messages in range(window, -1, -1)),
        up=np.eye(phases),
        down=_moves(placements(window, links), [(links - 1, 0, rates[-1])], phases),
        what="the admission queue's matrix equation",
        remedy=_REMEDY,
    )
    if not abs(idle / (1 - 1 / rates.min()) - 1) < _BALANCE:  # the slowest link must carry the load
        raise ConvergenceError(
            f"arrival_rate = {model.arrival_rate:g}: round-off spoils the exact solution this "
            f"close to saturation, or with link_rates this far apart. {_REMEDY}"
        )
    return measures(model.arrival_rate, waiting, in_transit, blocking), phases


def _level(messages: int, window: int, rates: Floats) -> Level:
    """The level at which nobody waits and `messages` are in transit. Arrivals have rate 1."""
    links = len(rates)
    lengths = placements(messages, links)
    bottleneck_idle = lengths[:, np.argmin(rates)] == 0
    values = np.column_stack(
        np.broadcast_arrays(messages, messages == window, 1.0 * bottleneck_idle)
    )
    if messages == 0:
        return Level(np.zeros((0, 1)), np.zeros((1, 1)), np.zeros((1, 0)), values)
    below = placements(messages - 1, links)
    hops = [(link, link + 1, rates[link]) for link in range(links - 1)]
    return Level(
        entering=_moves(below, [(None, 0, 1.0)], len(lengths)),
        within=_moves(lengths, hops, len(lengths)),
        down=_moves(lengths, [(links - 1, None, rates[-1])], len(below)),
        values=values,
    )


def _moves(lengths: Ints2, moves: Sequence[_Move], columns: int) -> Floats2:
    """The matrix of the moves out of each placement."""
    matrix = np.zeros((len(lengths), columns))
    for source, target, rate in moves:
        able = np.arange(len(lengths)) if source is None else np.flatnonzero(lengths[:, source])
        matrix[able, placement_index(moved(lengths[able], source, target))] = rate
    return matrix
