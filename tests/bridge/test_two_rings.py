import numpy as np
import pytest

import qtools as qt

RINGS = qt.load("two_rings")
UNEQUAL = RINGS.replace(
    terminals=4,
    terminal_rates=0.2,
    external_fraction=0.6,
    bridge_buffer=2,
    second_ring={
        "terminals": 3,
        "terminal_rates": 0.1,
        "transmission_time": 1.7,
        "walk_time": 0.23,
        "bridge_transmission_time": 0.6,
        "bridge_buffer": 3,
        "external_fraction": 0.3,
    },
)


@pytest.mark.parametrize(
    ("method", "alone", "tolerance"),
    [
        ("simplified", "simplified", 1e-12),
        ("detailed", "exact", 1e-12),
        ("simulation", "exact", 0.02),
    ],
)
def test_rings_that_exchange_nothing_are_lone_rings(method, alone, tolerance):
    result = RINGS.replace(external_fraction=0).solve(method)
    lone = qt.load("bridge_ring").replace(bridge_rate=0).solve(alone).summary["terminal_wait"]
    assert result.rings["terminal_wait"].to_numpy() == pytest.approx(lone, rel=tolerance)
    assert result.bridges.empty


@pytest.mark.parametrize("method", RINGS.methods)
def test_messages_and_time_are_conserved(method):
    result = UNEQUAL.solve(method, max_events=1e7)
    tolerance = 0.01 if method == "simulation" else 1e-8
    rings, bridges = result.rings, result.bridges
    assert list(bridges.index) == ["2->1", "1->2"]
    assert list(result.terminals.index[3:5]) == ["1.4", "2.1"]
    fractions, losses = np.array([0.6, 0.3]), bridges["loss"].to_numpy()[::-1]
    sending = rings["terminal_throughput"].to_numpy() / (1 - fractions * losses)
    carried = bridges["throughput"].to_numpy()
    assert sending * fractions * (1 - losses) == pytest.approx(carried[::-1], rel=tolerance)
    busy = sending * [1, 1.7] + carried * [1, 0.6] + [0.5, 0.92] / rings["cycle_time"].to_numpy()
    assert busy == pytest.approx(1, rel=tolerance)
    turn = result.terminals["wait"] + np.repeat([5, 10], [4, 3])
    assert (result.terminals["throughput"] * turn).to_numpy() == pytest.approx(1, rel=tolerance)


@pytest.mark.parametrize("method", ["simplified", "detailed"])
def test_swapping_the_rings_swaps_the_answer(method):
    first = UNEQUAL.to_dict()
    second = first.pop("second_ring")
    del first["kind"]
    swapped, result = qt.TwoRings(**second, second_ring=first).solve(method), UNEQUAL.solve(method)
    assert swapped.summary == pytest.approx(result.summary, rel=1e-7)
    assert swapped.bridges.to_numpy()[::-1] == pytest.approx(result.bridges.to_numpy(), rel=1e-7)
    assert qt.TwoRings(**UNEQUAL.to_dict()) == UNEQUAL


def test_an_instant_ring_feeds_a_poisson_stream():
    """A ring of negligible times passes on its terminals' messages as they are generated."""
    feeder = {"terminals": 1, "terminal_rates": 0.5, "transmission_time": 1e-6, "walk_time": 1e-6}
    model = RINGS.replace(
        external_fraction=0, bridge_buffer=60, second_ring={**feeder, "external_fraction": 1}
    )
    exact = qt.load("bridge_ring").replace(bridge_buffer=60).solve()
    for method, tolerance in [("detailed", 1e-4), ("simulation", 0.02)]:
        result = model.solve(method)
        assert result.bridges["wait"].tolist() == pytest.approx(
            [exact.summary["bridge_wait"]], rel=tolerance
        )
        assert result.rings["terminal_wait"]["1"] == pytest.approx(
            exact.summary["terminal_wait"], rel=tolerance
        )


def test_the_analysis_overstates_the_loss():
    model = RINGS.replace(external_fraction=0.7)
    analysed = model.solve("simplified")
    simulated = model.solve("simulation", precision=0.1).summary
    assert analysed.summary["bridge_loss"] > 5 * simulated["bridge_loss"] > 0
    assert analysed.summary["terminal_wait"] == pytest.approx(simulated["terminal_wait"], rel=0.03)
    assert "overstates" in analysed.warnings[0]
    assert not analysed.exact


@pytest.mark.parametrize("method", RINGS.methods)
@pytest.mark.parametrize("rate", [1e-9, 1e-30])
def test_a_lone_message_waits_half_a_round_trip_on_each_ring(rate, method):
    total = RINGS.replace(terminal_rates=rate, terminals=4).solve(method).summary
    tolerance = 0.01 if method == "simulation" else 1e-7
    assert [total["terminal_wait"], total["bridge_wait"]] == pytest.approx([1.25] * 2, tolerance)


def test_the_second_ring_inherits_what_it_does_not_set():
    def counts(model):
        return model.solve("detailed").terminals.index.str[0].value_counts(sort=False).tolist()

    listed = RINGS.replace(terminals=None, terminal_rates=[0.1, 0.2, 0.3])
    assert counts(RINGS.replace(**{"second_ring.terminals": 2})) == [8, 2]
    assert counts(RINGS.replace(**{"second_ring.terminal_rates": [0.1, 0.2]})) == [8, 2]
    assert counts(listed.replace(**{"second_ring.terminal_rates": 0.1})) == [3, 3]
    with pytest.raises(qt.InputError, match=r"second_ring\.terminals = 2, but"):
        listed.replace(**{"second_ring.terminals": 2})
    with pytest.raises(qt.InputError, match=r"external_fraction = 1\.5"):
        RINGS.replace(external_fraction=1.5)


def test_by_default_the_loss_is_simulated():
    result = RINGS.solve(precision=0.05)
    assert result.method == "simulation"
    assert "overstates" in result.warnings[0]


def test_splitting_leaves_the_loss_where_plain_counting_puts_it():
    model = RINGS.replace(external_fraction=0.7)
    split = model.solve("simulation", precision=0.08, metrics=["bridge_loss"]).summary
    plain = model.solve("simulation", precision=0.003, metrics=["terminal_wait"]).summary
    margin = 1.5 * (split["bridge_loss_ci"] + plain["bridge_loss_ci"])
    assert margin < 0.4 * plain["bridge_loss"]
    assert split["bridge_loss"] == pytest.approx(plain["bridge_loss"], abs=margin)
