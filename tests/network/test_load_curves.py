"""The five-node exhibits' helpers, on frames from `load_curves` and from `sweep`."""

import pandas as pd
import pytest
from pytest import approx

import qtools as qt
from qtools.study import five_node as helpers

LOADS = [2, 10]


@pytest.fixture(scope="module")
def locking():
    """Curves of a window that is safe and of one that deadlocks, as a notebook sweeps them."""
    network = qt.load("five_node").replace(input_limit=None)
    grid = {"window": [3, 6], "table": ["summary", "circuits", "nodes"]}
    lines = qt.sweep(network, **grid, arrival_rate=LOADS, method=["thesis_first", "convolution"])
    points = qt.sweep(network, **grid, arrival_rate=10, method="simulation", precision=0.1)
    return pd.concat([*lines, *points])


def crosses(ax):
    return [line for line in ax.lines if str(line.get_gid()).startswith("deadlock")]


def test_a_sweep_reads_as_load_curves_do(locking):
    network = qt.load("five_node").replace(input_limit=None, window=3)
    released = helpers.load_curves(
        network, LOADS, "convolution", simulated_rates=[10], precision=0.1
    )
    swept = locking.query("window == 3 and method != 'thesis_first'")
    for read in (helpers.by_load, helpers.errors, helpers.method_table):
        pd.testing.assert_frame_equal(read(swept, "delay"), read(released, "delay"))
    axes, shown = helpers.plot_curves(released, "circuit")
    assert len(axes) == 2
    assert len(shown) == 4 * (len(LOADS) + 1)


def test_by_load_picks_one_method(locking):
    nodes = helpers.by_load(locking.query("window == 3"), "occupancy", "node", method="convolution")
    direct = qt.load("five_node").replace(input_limit=None, window=3, arrival_rate=10)
    assert nodes.loc[10].to_dict() == approx(
        direct.solve("convolution").nodes["occupancy"].to_dict()
    )


def test_a_network_that_deadlocks_has_a_dashed_curve_and_a_cross_of_its_colour(locking):
    (predicted, _, real, *_), _ = helpers.plot_curves(locking, "window", layout="methods")
    safe, unsafe = (line for line in predicted.lines if len(line.get_xdata()) == len(LOADS))
    assert (safe.get_linestyle(), unsafe.get_linestyle()) == ("-", "--")
    assert [cross.get_color() for cross in crosses(real)] == [unsafe.get_color()]


def test_a_deadlock_is_marked_for_every_circuit(locking):
    axes, _ = helpers.plot_curves(locking.query("window == 6"), "method", layout="circuits")
    assert [len(crosses(ax)) for ax in axes] == [1] * 8


def test_the_errors_are_in_percent_of_the_simulation(locking):
    curves = locking.query("window == 3 and method != 'thesis_first'")
    (_, error), _ = helpers.plot_curves(curves, "circuit", metrics=["delay"], layout="errors")
    drawn = [abs(points.lines[0].get_ydata()[0]) for points in error.containers]
    assert drawn == approx(list(100 * helpers.errors(curves, "delay").loc[10]))


def test_an_unknown_layout_is_named(locking):
    with pytest.raises(qt.InputError, match="Did you mean 'methods'"):
        helpers.plot_curves(locking, "window", layout="method")
