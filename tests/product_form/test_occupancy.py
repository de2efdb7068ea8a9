"""The chance that a station is busy, and open chains with a limit on their customers."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import qtools as qt
from qtools._models.product_form.analysis import idleness

STATIONS = [
    {"name": "one"},
    {"name": "two", "servers": 2},
    {"name": "slowing", "speedups": [1, 1.6, 0.9]},
    {"name": "wire", "servers": "infinite"},
    {"name": "pool", "servers": 40},
]
NAMES = [station["name"] for station in STATIONS]
SPEEDS = [lambda n: 1, lambda n: min(n, 2), lambda n: [1, 1.6, 0.9][min(n, 3) - 1], int, int]
CHAINS = [
    {"population": 2, "demands": dict(zip(NAMES, [0.3, 0.8, 0.5, 1.0, 0.4], strict=True))},
    {"arrival_rate": 1.5, "limit": 3, "demands": {"two": 0.6, "slowing": 0.2, "wire": 0.5}},
    {"arrival_rate": 0.4, "limit": 1, "demands": {"one": 0.9, "pool": 2.0}},
]
SHARED = qt.ProductForm(stations=STATIONS, chains=CHAINS)


def states(chains):
    """Every state[chain][station] and its chance, by the product form cut off at the limits."""
    placements = []
    for chain in chains:
        sizes = range(chain["limit"] + 1) if "limit" in chain else [chain["population"]]
        visited = [NAMES.index(name) for name in chain["demands"]]
        picks = (p for n in sizes for p in itertools.combinations_with_replacement(visited, n))
        placements.append([np.bincount(np.array(pick, int), minlength=5) for pick in picks])
    found, weights = np.array(list(itertools.product(*placements))), []
    for state in found:
        weight = 1.0
        for speed, total in zip(SPEEDS, state.sum(axis=0), strict=True):
            weight *= math.prod(n / speed(n) for n in range(1, total + 1))
        for chain, counts in zip(chains, state, strict=True):
            for name, n in zip(NAMES, counts, strict=True):
                load = chain["demands"].get(name, 0) * chain.get("arrival_rate", 1)
                weight *= load**n / math.factorial(n)
        weights.append(weight)
    return found, np.array(weights) / sum(weights)


def queue(rate, servers, limit):
    return qt.ProductForm(
        stations=[{"servers": servers}],
        chains=[{"arrival_rate": rate, "limit": limit, "demands": {"1": 1}}],
    )


@pytest.mark.parametrize("method", ["exact", "convolution", "tree_convolution"])
def test_busy_and_loss_agree_with_enumeration(method):
    found, chances = states(CHAINS)
    result = SHARED.solve(method)
    loss = [0, chances @ (found[:, 1].sum(axis=1) == 3), chances @ found[:, 2].sum(axis=1)]
    assert result.stations.busy.tolist() == pytest.approx(chances @ found.any(axis=1), rel=1e-10)
    assert result.stations.queue_length.tolist() == pytest.approx(chances @ found.sum(axis=1))
    assert result.chains.loss.tolist() == pytest.approx(loss, rel=1e-10)
    assert result.chains.throughput["2"] == pytest.approx(1.5 * (1 - loss[1]))
    assert (result.exact, result.warnings) == (True, ())


def test_simulation_agrees():
    exact, simulated = SHARED.solve(), SHARED.solve("simulation", precision=0.01, workers=1)
    for table, metric in [("stations", "busy"), ("chains", "loss"), ("chains", "response_time")]:
        error = getattr(simulated, table)[metric] - getattr(exact, table)[metric]
        assert (error.abs() <= 2.5 * getattr(simulated, table)[f"{metric}_ci"]).all()


@pytest.mark.parametrize("method", ["linearizer", "schweitzer"])
def test_approximations_estimate_busy_and_warn_of_their_loss(method):
    result = SHARED.solve(method)
    assert result.stations.busy.tolist() == pytest.approx(SHARED.solve().stations.busy, abs=0.06)
    assert any("loss is the small difference" in warning for warning in result.warnings)


def test_busy_with_open_chains_is_the_complement_of_an_empty_queue():
    unlimited = SHARED.replace(**{"chains.*.limit": None, "chains.1.think_time": 0.7})
    empty = unlimited.queue_distributions().loc[0]
    assert unlimited.solve().stations.busy.tolist() == pytest.approx(1 - empty.to_numpy())
    assert "loss" not in unlimited.solve().chains


def test_a_slowing_station_shows_as_the_bottleneck():
    model = qt.ProductForm(
        stations=[{}, {"speedups": [1, 0.25, 0.1]}],
        chains=[{"population": 3, "demands": {"1": 0.2, "2": 0.2}}],
    )
    # With 0 to 3 customers at the second station, the states weigh 1, 1, 4 and 40.
    assert model.solve().stations.busy.tolist() == pytest.approx([6 / 46, 45 / 46])


def test_busy_at_a_delay_is_estimated_with_a_warning_if_it_is_too_dear(monkeypatch):
    exact = SHARED.solve().stations.busy
    monkeypatch.setattr(idleness, "_MOST_OPERATIONS", 1)
    result = SHARED.solve()
    assert "busy is an estimate" in result.warnings[0]
    assert result.stations.busy.tolist() == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize(
    ("rate", "servers", "limit"),
    [
        *[(3, 1, 1), (1, 1, 9), (2, 1, 700), (2, 3, 7), (9, 4, 30), (1, 4, 40)],
        *[(2, 5, 5), (1, 30, 30), (480, 500, 500), (900, 20, 20), (7, "infinite", 9)],  # Erlang B
    ],
)
def test_mmck_and_erlang_loss_are_exact(rate, servers, limit):
    weights = [Fraction(1)]
    for n in range(1, limit + 1):
        weights.append(weights[-1] * rate / (n if servers == "infinite" else min(n, servers)))
    whole = sum(weights)
    chances = np.array([float(weight / whole) for weight in weights])
    model = queue(rate, servers, limit)
    result = model.solve()
    assert result.chains.loss["1"] == pytest.approx(chances[-1], rel=1e-9, abs=0)
    assert result.stations.busy["1"] == pytest.approx(1 - chances[0], rel=1e-9)
    stay = chances @ np.arange(limit + 1) / (rate * (1 - chances[-1]))
    assert result.summary["response_time"] == pytest.approx(stay, rel=1e-9)
    assert model.queue_distributions()["1"].tolist() == pytest.approx(chances)


def test_a_limited_chain_without_arrivals_is_empty():
    assert queue(0, 2, 5).solve().chains.loc["1"].tolist() == [0, 0, 0, 0]


def test_a_closed_chain_takes_no_limit():
    with pytest.raises(qt.InputError, match=r"chains\.1.*limit = 4: a closed chain"):
        SHARED.replace(**{"chains.1.limit": 4})
