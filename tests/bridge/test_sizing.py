import pytest

import qtools as qt

RING, RINGS = qt.load("bridge_ring"), qt.load("two_rings")
ONE_WAY = RINGS.replace(
    terminals=3,
    terminal_rates=1,
    external_fraction=1,
    bridge_transmission_time=3,
    second_ring={"external_fraction": 0},
)


def loss(model, size, method=None):
    result = model.replace(bridge_buffer=size).solve(method)
    return (
        result.bridges["loss"].max()
        if "bridges" in result.tables
        else result.summary["bridge_loss"]
    )


@pytest.mark.parametrize(
    ("model", "target", "method"),
    [
        (RING, 0.01, None),
        (RING, 1e-40, "simplified"),
        (RING.replace(bridge_rate=1.0), 0.01, "simplified"),
        (RING.replace(bridge_rate=1.25), 0.201, None),
        (RING.replace(terminals=40, terminal_rates=0.01), 1e-4, "simplified"),
        (RINGS, 1e-6, "simplified"),
        (RINGS.replace(terminals=3, second_ring={"terminal_rates": [0.5, 0.1]}), 1e-3, "detailed"),
    ],
)
def test_the_size_is_enough_and_one_less_is_not(model, target, method):
    size = model.smallest_buffer(target, method)
    assert loss(model, size, method) <= target < loss(model, size - 1, method)


def test_one_buffer_can_be_enough():
    assert RING.smallest_buffer(0.9) == 1
    assert RING.replace(bridge_rate=0).smallest_buffer(1e-9) == 1


def test_simulation_finds_the_exact_size():
    assert RING.smallest_buffer(0.01, "simulation") == RING.smallest_buffer(0.01) == 8


def test_a_simulation_too_short_for_the_target_is_refused():
    with pytest.raises(qt.TooLargeError, match="above max_events"):
        RING.smallest_buffer(1e-9, "simulation", max_events=1e6)


@pytest.mark.parametrize(
    ("model", "method"),
    [(RING.replace(bridge_rate=1.25), None), (ONE_WAY, None), (ONE_WAY, "detailed")],
)
def test_no_buffer_saves_an_overloaded_bridge(model, method):
    with pytest.raises(qt.UnstableError, match=r"target_loss = 0\.1: no buffer reaches it"):
        model.smallest_buffer(0.1, method)


@pytest.mark.parametrize("target", [0, 1, -0.1, float("nan"), "0.01", None])
def test_a_bad_target_is_named(target):
    with pytest.raises(qt.InputError, match="target_loss = "):
        RING.smallest_buffer(target)


def test_a_bad_method_is_named():
    with pytest.raises(qt.InputError, match="Did you mean 'simplified'"):
        RING.smallest_buffer(0.01, "simplifed")


def test_two_rings_are_sized_by_simulation_since_the_analysis_asks_too_much():
    assert RINGS.smallest_buffer(1e-3, "simplified") == 9
    assert RINGS.smallest_buffer(1e-3) == 7
    enough, too_few = (
        RINGS.replace(bridge_buffer=size).solve("simulation", seed=5, precision=0.3).summary
        for size in (7, 6)
    )
    assert enough["bridge_loss"] < 1e-3 < too_few["bridge_loss"]
