import numpy as np
import pytest

from qtools._numerics.histograms import DOUBLINGS, Bins

LEVELS = np.array([0.5, 0.95, 0.99])


def percentiles(least, delays):
    bins = Bins(np.array(least, float), np.full(len(least), 0.01), 64 * DOUBLINGS)
    counts = [np.histogram(row, bins.edges(number))[0] for number, row in enumerate(delays)]
    return bins.percentiles(np.concatenate(counts).astype(float), LEVELS)


@pytest.mark.parametrize(
    ("least", "sizes"),
    [
        ([0], [90_000]),
        ([0, 0.5, 1], [90_000, 20_000, 50_000]),
        ([0, 1e3, 1e6], [90_000, 20_000, 3_000]),  # the rows do not overlap
    ],
)
def test_percentiles_are_those_of_the_delays_that_were_counted(least, sizes):
    rng = np.random.default_rng(1)
    delays = [start + rng.gamma(2, size=size) for start, size in zip(least, sizes, strict=True)]
    found, grain = percentiles(least, delays)
    expected = np.array([np.quantile(row, LEVELS) for row in [*delays, np.concatenate(delays)]])
    assert found == pytest.approx(expected, rel=0, abs=0.08)  # one bin, at an excess of 7
    assert not grain.any()


def test_an_empty_row_has_no_percentile_and_leaves_the_pool_alone():
    found, _ = percentiles([1, 0], [1 + np.linspace(0, 1, 10_001), []])
    assert np.isnan(found[1]).all()
    assert found[2] == pytest.approx(1 + LEVELS, abs=0.01)


def test_equal_delays_are_placed_to_within_their_grain():
    found, grain = percentiles([0, 0], [[3.0] * 70, [500.0] * 30])
    assert (np.abs(found - [[3] * 3, [500] * 3, [3, 500, 500]]) <= grain).all()
    assert (grain < 0.02 * found).all()
