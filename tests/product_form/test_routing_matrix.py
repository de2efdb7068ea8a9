"""Chains that give service times and routing probabilities in place of demands."""

import itertools

import numpy as np
import pytest

import qtools as qt

STATIONS = [{"name": "cpu"}, {"name": "disk"}, {"name": "tape"}]
TIMES = {"cpu": 0.1, "disk": 0.3, "tape": 0.5}
CLOSED = {"cpu": {"cpu": 0.1, "disk": 0.6, "tape": 0.3}, "disk": {"cpu": 1}}
CLOSED["tape"] = {"cpu": 0.5, "disk": 0.5}


def model(**chain):
    return qt.ProductForm(stations=STATIONS, chains=[{"service_times": TIMES, **chain}])


def test_a_closed_chain_agrees_with_the_markov_chain_of_its_moves():
    states = [s for s in itertools.product(range(4), repeat=3) if sum(s) == 3]
    names, rates = list(TIMES), np.zeros((len(states), len(states)))
    for i, state in enumerate(states):
        for a in np.flatnonzero(state):
            for target, chance in CLOSED[names[a]].items():
                after = np.array(state) - np.eye(3)[a] + np.eye(3)[names.index(target)]
                rates[i, states.index(tuple(after))] += chance / TIMES[names[a]]
    balance = np.vstack([rates.T - np.diag(rates.sum(axis=1)), np.ones(len(states))])
    chances = np.linalg.lstsq(balance, np.eye(len(states) + 1)[-1])[0]
    completions = chances @ (np.array(states) > 0) / list(TIMES.values())
    for start, rate in zip([None, "disk", "tape"], completions, strict=True):
        result = model(population=3, routing=CLOSED, start=start).solve()
        assert result.stations.queue_length.tolist() == pytest.approx(chances @ states)
        assert result.summary["throughput"] == pytest.approx(rate)


def test_an_open_chain_is_a_jackson_network():
    routing = {"cpu": {"disk": 0.5}, "disk": {"cpu": 1}, "tape": {"cpu": 1}}
    result = model(arrival_rate=2, routing=routing, start={"cpu": 0.75, "tape": 0.25}).solve()
    loads = np.array([4 * 0.1, 2 * 0.3, 0.5 * 0.5])
    assert result.stations.queue_length.tolist() == pytest.approx(loads / (1 - loads))


def test_a_matrix_follows_the_order_of_the_stations_and_is_saved_by_name(tmp_path):
    matrix = np.array([[0.1, 0.6, 0.3], [1, 0, 0], [0.5, 0.5, 0]])
    given = model(population=3, routing=matrix, service_times=[0.1, 0.3, 0.5])
    assert given.solve().summary == model(population=3, routing=CLOSED).solve().summary
    qt.save(given, tmp_path / "model.toml")
    assert qt.load(tmp_path / "model.toml") == given
    assert given.replace(**{"chains.1.service_times.tape": 2}).chains[0].service_times["tape"] == 2


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        ({"routing": {**CLOSED, "disk": {"cpu": 0.9}}}, r"routing\.disk: .* sum to 0\.9"),
        ({"routing": {**CLOSED, "disk": {"disk": 1}}}, "at 'disk' never return to 'cpu'"),
        ({"routing": {**CLOSED, "disk": {"cpus": 1}}}, r"routing\.disk: .*Did you mean 'cpu'"),
        ({"routing": {**CLOSED, "disk": {"cpu": -1}}}, r"routing\.disk\.cpu = -1"),
        ({"routing": [[0, 1], [1, 0]]}, "has 2 entries, but there are 3 stations"),
        ({"routing": None}, "demands is missing"),
        ({"service_times": {"cpu": 1, "disk": 1}}, "reaches 'tape'. Add its time"),
        ({"service_times": [0, 0, 0]}, "no positive demand"),
        ({"demands": TIMES}, "both demands and service_times"),
        ({"start": {"cpu": 0.5, "disk": 0.5}}, "Name just one"),
        ({"population": None, "arrival_rate": 1}, "never leave"),
    ],
)
def test_faults_are_named(chain, message):
    with pytest.raises(qt.InputError, match=rf"chains\.1.*{message}"):
        model(**{"population": 3, "routing": CLOSED, **chain})
