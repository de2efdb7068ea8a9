import itertools
import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.stats import poisson

import qtools as qt
from qtools._models.bridge.analysis import detailed

RING = qt.load("bridge_ring")
UNEQUAL = qt.BridgeRing(
    terminal_rates=[0.02, 0.4, 0.1],
    transmission_time=1.5,
    walk_time=0.07,
    bridge_rate=0.9,
    bridge_transmission_time=0.8,
    bridge_buffer=4,
)


def random_ring(rng, equal):
    count = int(rng.integers(1, 7))
    return qt.BridgeRing(
        terminals=count,
        terminal_rates=10 ** rng.uniform(-2.5, 0.5, 1 if equal else count),
        transmission_time=rng.uniform(0.3, 3),
        walk_time=10 ** rng.uniform(-3, 0),
        bridge_rate=rng.uniform(0.01, 1),
        bridge_transmission_time=rng.uniform(0.2, 1.3),
        bridge_buffer=int(rng.integers(1, 12)),
    )


def balance(matrix):
    equations = np.vstack([matrix.T - np.eye(len(matrix)), np.ones(len(matrix))])
    return np.linalg.lstsq(equations, np.eye(len(equations))[-1], rcond=None)[0]


def capped_poisson(mean, most):
    return np.append(poisson.pmf(np.arange(most), mean), poisson.sf(most - 1, mean))


def by_enumeration(model, method):
    """Sections 4.2 and 4.3 taken literally: every pair of states, and every length of visit."""
    rates = np.resize(model.terminal_rates, model.terminals or len(model.terminal_rates))
    n, size = len(rates), model.bridge_buffer
    b, b0, rate = model.transmission_time, model.bridge_transmission_time, model.bridge_rate
    vacations = (n + 1) * model.walk_time + b * np.arange(n + 1)
    step = np.zeros((size + 1, size + 1))
    for level in range(1, size + 1):
        step[level, level - 1 : size] = capped_poisson(rate * b0, size - level)
    first = levels = np.array([capped_poisson(rate * v, size) for v in vacations])
    lengths = []
    for _ in range(600):
        lengths.append(levels[:, 0])
        levels = levels @ step
    lengths, times = np.array(lengths).T, b0 * np.arange(600)

    states = np.array(list(itertools.product([0, 1], repeat=n)))
    sizes, matrix = states.sum(axis=1), np.zeros((2**n, 2**n))
    for (row, old), (column, new) in itertools.product(enumerate(states), repeat=2):
        gaps = [vacations[old[i + 1 :].sum() + new[:i].sum()] for i in range(n)]
        empty, weights = np.exp(-rates * np.add.outer(times, gaps)), lengths[sizes[row]]
        if method != "exact":
            empty, weights = (weights @ empty)[None], np.ones(1)
        matrix[row, column] = weights @ np.where(new, 1 - empty, empty).prod(axis=1)
    if method == "simplified":
        of_size = sizes[:, None] == np.arange(n + 1)
        counts = balance((of_size / of_size.sum(axis=0)).T @ matrix @ of_size)
        found = np.full(n, counts @ np.arange(n + 1) / n)
    else:
        counts, found = np.bincount(sizes, balance(matrix)), balance(matrix) @ states
    cycle = counts @ (vacations + lengths @ times)

    # Lee's chain (eq. 4.23): the ends of transmissions, then the ends of vacations.
    lee = np.zeros((2 * size + 2, 2 * size + 2))
    lee[:, : size + 1] = np.vstack([step, step])
    lee[[0, size + 1], size + 1 :] = counts @ first
    p, q = balance(lee).reshape(2, -1)
    away = p[0] + q[0]
    epochs = 1 / (away * (counts @ vacations) + (1 - away) * b0)
    loss = 1 - (1 - away) * epochs / rate
    wait = (epochs / rate * (p @ np.arange(size + 1)) + size * loss) / (rate * (1 - loss))
    return cycle / found - 1 / rates, wait, loss


@pytest.mark.parametrize(
    ("method", "first", "last", "wait", "loss"),
    [
        ("exact", 7.201432177470592, 7.3712417209994445, 4.063766672463785, 0.0592016649030134),
        ("simplified", 7.120258209031116, 7.120258209031116, 4.026788330358407, 0.05580508132621),
    ],
)
def test_eight_terminals(method, first, last, wait, loss):
    result = RING.solve(method)
    found = [*result.terminals["wait"].iloc[[0, -1]], result.summary["bridge_wait"]]
    assert [*found, result.summary["bridge_loss"]] == pytest.approx([first, last, wait, loss])
    assert result.exact == (method == "exact")


@pytest.mark.parametrize("size", [1, 2, 6])
@pytest.mark.parametrize(
    ("model", "method"),
    [
        (UNEQUAL, "exact"),
        (UNEQUAL, "as_printed"),
        (UNEQUAL.replace(terminal_rates=0.15, terminals=4), "simplified"),
    ],
)
def test_enumeration_agrees(model, method, size):
    model = model.replace(bridge_buffer=size)
    waits, bridge_wait, loss = by_enumeration(model, method)
    result = model.solve(method)
    assert result.terminals["wait"].to_numpy() == pytest.approx(waits, rel=1e-9)
    assert result.summary["bridge_wait"] == pytest.approx(bridge_wait, rel=1e-9)
    assert result.summary["bridge_loss"] == pytest.approx(loss, rel=1e-9)


@pytest.mark.parametrize(
    "change",
    [{}, {"walk_time": 1e-7, "bridge_rate": 1e-3}, {"terminal_rates": np.geomspace(1e-9, 50, 8)}],
)
def test_aggregation_agrees_with_elimination(change, monkeypatch):
    model = RING.replace(**change)
    monkeypatch.setattr(detailed, "_DIRECT_STATES", 256)
    direct = model.solve("exact")
    monkeypatch.setattr(detailed, "_DIRECT_STATES", 0)
    aggregated = model.solve("exact")
    assert aggregated.summary == pytest.approx(direct.summary, rel=1e-8, abs=0)
    assert aggregated.terminals.to_numpy() == pytest.approx(direct.terminals.to_numpy(), 1e-8, 0)


@pytest.mark.parametrize(("rate", "size"), [(1e-9, 3), (0.05, 30), (0.6, 60)])
def test_a_tiny_loss_keeps_its_digits(rate, size):
    """With silent terminals the vacation is constant, and eq. 4.23 is solved in 200 digits."""
    with localcontext(prec=200):
        load, away = Decimal(rate), 2 * Decimal(rate)
        g, h = (
            [(-mean).exp() * mean**k / math.factorial(k) for k in range(size)]
            for mean in (load, away)
        )
        visits = [Decimal(1)]  # to each level, per vacation
        for n in range(size - 1):
            inflow = sum(g[n - k + 1] * visits[k] for k in range(1, n + 1))
            visits.append((visits[n] - h[n] - inflow) / g[0])
        sent = sum(visits) - sum(h)  # all but the vacation; level L only follows a vacation
        expected = float(1 - sent / (away + load * sent))
    model = RING.replace(
        terminals=1, terminal_rates=1e-30, walk_time=1, bridge_rate=rate, bridge_buffer=size
    )
    assert 0 < expected < 1e-20
    assert model.solve().summary["bridge_loss"] == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("method", ["exact", "simplified", "as_printed"])
def test_conservation_and_time_unit(method):
    rng = np.random.default_rng(4)
    for _ in range(15):
        model = random_ring(rng, equal=method == "simplified")
        result = model.solve(method)
        total, terminals = result.summary, result.terminals
        busy = total["terminal_throughput"] * model.transmission_time
        busy += total["bridge_throughput"] * model.bridge_transmission_time
        assert busy + (model.terminals + 1) * model.walk_time / total["cycle_time"] == (
            pytest.approx(1, rel=1e-10)
        )
        turn = terminals["wait"] + 1 / np.array(model.terminal_rates)
        assert (terminals["throughput"] * turn).to_numpy() == pytest.approx(1, rel=1e-9)
        assert total["bridge_throughput"] * total["bridge_wait"] < model.bridge_buffer
        assert type(model)(**model.to_dict()) == model

        times = ["transmission_time", "walk_time", "bridge_transmission_time"]
        faster = model.replace(
            **{name: getattr(model, name) / 1e6 for name in times},
            terminal_rates=np.array(model.terminal_rates) * 1e6,
            bridge_rate=model.bridge_rate * 1e6,
        ).solve(method)
        assert faster.summary["bridge_loss"] == pytest.approx(total["bridge_loss"], 1e-9, 0)
        assert faster.summary["terminal_wait"] * 1e6 == pytest.approx(total["terminal_wait"])


@pytest.mark.parametrize("method", RING.methods)
@pytest.mark.parametrize("rate", [1e-9, 1e-30])
def test_a_lone_message_waits_half_a_round_trip(rate, method):
    total = RING.replace(terminal_rates=rate, bridge_rate=rate).solve(method).summary
    tolerance = 0.01 if method == "simulation" else 1e-7
    assert [total["terminal_wait"], total["bridge_wait"]] == pytest.approx([1.45] * 2, tolerance)


@pytest.mark.parametrize("method", RING.methods)
def test_saturated_terminals_send_in_every_cycle(method):
    total = RING.replace(terminal_rates=1e9, bridge_rate=0).solve(method).summary
    assert [total["cycle_time"], total["terminal_wait"]] == pytest.approx([8.9, 8.9], rel=1e-3)
    assert total["bridge_loss"] == 0
    assert "bridge_wait" not in total


@pytest.mark.parametrize(
    "model",
    [
        RING,
        UNEQUAL,
        UNEQUAL.replace(bridge_rate=1.5, bridge_buffer=3),
        UNEQUAL.replace(bridge_buffer=1, walk_time=1e-9),
        RING.replace(terminals=10),
    ],
)
def test_simulation_agrees(model):
    exact, simulated = model.solve("exact"), model.solve("simulation")
    for metric, value in exact.summary.items():
        assert abs(simulated.summary[metric] - value) < 2 * simulated.summary[f"{metric}_ci"]
    for metric in exact.terminals:
        gap = abs(simulated.terminals[metric] - exact.terminals[metric])
        assert (gap < 2 * simulated.terminals[f"{metric}_ci"]).all()


def test_a_hundred_terminals():
    model = RING.replace(terminals=100, terminal_rates=0.008, walk_time=0.01)
    result = model.solve("simplified")
    simulated = model.solve("simulation", precision=0.02)
    for metric in ["terminal_wait", "bridge_wait", "bridge_loss"]:
        assert result.summary[metric] == pytest.approx(simulated.summary[metric], rel=0.04)
    quiet = model.replace(bridge_rate=0.01, bridge_buffer=1).solve()
    assert quiet.method == "simplified"
    assert "at most 12 terminals" in quiet.warnings[0]


def test_warnings():
    assert not RING.solve().warnings
    assert "bunch" in RING.replace(walk_time=0.001).solve("simplified").warnings[0]
    assert not RING.replace(bridge_rate=0.01, bridge_buffer=2).solve("simplified").warnings
    assert "4.7" in RING.solve("as_printed").warnings[0]
    assert "none was seen" in RING.replace(bridge_buffer=500).solve("simulation").warnings[0]


@pytest.mark.parametrize(
    ("change", "method", "error", "message"),
    [
        ({"terminals": 13}, "exact", qt.TooLargeError, "13 terminals.*'simplified'"),
        ({"terminals": 5000}, "simplified", qt.TooLargeError, "at most 400"),
        ({"bridge_buffer": 10**6}, "exact", qt.TooLargeError, "bridge_buffer = 1,000,000"),
        ({"bridge_buffer": 10**6}, "simplified", qt.TooLargeError, "bridge_buffer = 1,000,000"),
        ({"terminal_rates": [1, 2] * 4}, "simplified", qt.UnsupportedError, "'exact'"),
        ({"bridge_rate": 3, "bridge_buffer": 900}, "exact", qt.UnstableError, "starve"),
        ({"terminal_rates": [1, 2]}, None, qt.InputError, "terminals = 8, but.*lists 2"),
        ({"terminal_rates": -1}, None, qt.InputError, "terminal_rates = -1"),
        ({"walk_time": 0}, None, qt.InputError, "walk_time = 0"),
        ({"bridge_buffer": 0}, None, qt.InputError, "bridge_buffer = 0"),
    ],
)
def test_refusals_are_named(change, method, error, message):
    with pytest.raises(error, match=message):
        RING.replace(**change).solve(method)


def test_a_loss_of_two_in_a_million_is_simulated_in_few_events():
    ring = qt.load("bridge_ring").replace(bridge_buffer=16)
    result = ring.solve("simulation", precision=0.15, metrics=["bridge_loss"], max_events=3e7)
    assert not result.warnings
    exact = ring.solve("exact").summary["bridge_loss"]
    assert result.summary["bridge_loss"] == pytest.approx(exact, rel=0.25)
