import numpy as np
import pytest
from scipy import stats

from qtools import ConvergenceError
from qtools._numerics import replications
from qtools._numerics.replications import Plan, replicate


class Draws:
    """Exponential draws of mean 1, after `transient` draws that are far too large."""

    watched = ("mean",)
    warm_up = 50

    def __init__(self, transient=0):
        self.transient = transient

    def start(self, rng):
        return [0]

    def advance(self, state, rng, events):
        early = np.arange(state[0], state[0] + events) < self.transient
        state[0] += events
        return np.array([(rng.exponential(size=events) + 100 * early).sum(), events])

    def measure(self, totals):
        return {"mean": totals[0] / totals[1]}


def test_student_point_fits_the_number_of_replications():
    expected = stats.t.ppf(0.975, replications.REPLICATIONS - 1)
    assert pytest.approx(expected) == replications._STUDENT_T


def test_intervals_cover_the_true_mean_95_times_in_100():
    runs = [replicate(Draws(), Plan(seed, precision=0.015, workers=1)) for seed in range(300)]
    covered = np.mean([abs(run.means["mean"] - 1) <= run.half_widths["mean"] for run in runs])
    assert 0.91 <= covered <= 0.985
    assert max(run.precision for run in runs) <= 0.015


def test_warm_up_is_discarded():
    run = replicate(Draws(transient=50), Plan(workers=1))
    assert run.means["mean"] == pytest.approx(1, abs=0.02)


def test_result_depends_on_the_seed_and_not_on_the_workers():
    one, three, other = (
        replicate(Draws(), Plan(seed, workers=workers))
        for seed, workers in [(1, 1), (1, 3), (2, 1)]
    )
    assert one[:-1] == three[:-1]
    assert one.means != other.means


def test_stops_within_max_events():
    run = replicate(Draws(), Plan(precision=1e-6, max_events=100_000, workers=1))
    assert 50_000 <= run.events <= 100_000
    assert run.precision > 1e-6


@pytest.mark.parametrize(("precision", "reached"), [(0.005, True), (0.0005, False)])
def test_an_extensible_run_passes_max_events_only_for_a_precision_within_reach(precision, reached):
    """A mean of exponential draws takes (2.1 / precision)^2 of them: 176,000, or 100 times that."""
    plan = Plan(precision=precision, max_events=50_000, workers=1, extensible=True)
    run = replicate(Draws(), plan)
    assert (run.events > 50_000, run.precision <= precision, not run.warnings) == (reached,) * 3


def test_nothing_observed_is_an_error():
    class Silent(Draws):
        def measure(self, totals):
            return {"mean": 0 * totals[0] / (0 * totals[1])}

    with pytest.raises(ConvergenceError, match="too little to estimate mean"):
        replicate(Silent(), Plan(max_events=20_000, workers=1))


class Settling(Draws):
    """A mean that starts 20% high, and comes down far more slowly than `warm_up` allows for."""

    def advance(self, state, rng, events):
        bias = 0.2 * np.exp(-np.arange(state[0], state[0] + events) / 1000)
        state[0] += events
        return np.array([(rng.normal(1, 0.1, events) + bias).sum(), events])


def test_a_run_that_drifts_goes_on_until_it_has_settled():
    run = replicate(Settling(), Plan(workers=1))
    assert run.means["mean"] == pytest.approx(1, abs=0.005)
    assert run.reliable
    assert not run.warnings


def test_a_run_that_still_drifts_at_the_end_warns():
    run = replicate(Settling(), Plan(max_events=20_000, workers=1))
    assert run.precision < 0.01
    assert not run.reliable
    assert "mean still drifted" in run.warnings[0]
