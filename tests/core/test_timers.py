import numpy as np
import pytest

from qtools._numerics.arrays import Floats, Ints
from qtools._numerics.compiled import kernel
from qtools._numerics.timers import set_timer


@kernel
def compiled_set_timer(due: Floats, winner: Ints, timer: int, time: float) -> None:
    set_timer(due, winner, timer, time)


@pytest.mark.parametrize("leaves", [2, 16, 1024])
@pytest.mark.parametrize("set_one", [set_timer, compiled_set_timer])
def test_the_winner_is_the_earliest_timer(leaves, set_one):
    rng, times = np.random.default_rng(1), np.full(leaves, np.inf)
    due, winner = np.full(2 * leaves, np.inf), np.tile(np.arange(leaves), 2)
    for timer in rng.integers(leaves, size=500).tolist():
        times[timer] = rng.choice([rng.random(), 0.5, np.inf])
        set_one(due, winner, timer, float(times[timer]))
        assert due[1] == times.min() == times[winner[1]]
