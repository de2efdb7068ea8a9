import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

import qtools as qt


def network(servers, *chains):
    """Stations "1", "2", ...; each chain's demands come as a list."""
    return qt.ProductForm(
        stations=[{"speedups" if isinstance(s, list) else "servers": s} for s in servers],
        chains=[{**chain, "demands": dict(enumerate(chain["demands"], 1))} for chain in chains],
    )


def closed(population, demands, think_time=0):
    return {"population": population, "demands": demands, "think_time": think_time}


def stream(arrival_rate, demands):
    return {"arrival_rate": arrival_rate, "demands": demands}


def random_model(seed, unit=1.0):
    rng = np.random.default_rng(seed)
    kinds = [1, 1, 2, 3, "infinite", [1.0, 1.6, 1.9], [2.0], [1.5, 1.0]]
    servers = [kinds[pick] for pick in rng.integers(len(kinds), size=4)]

    def demands():
        return unit * rng.uniform(0.1, 1, 4) * (rng.random(4) < 0.7)

    chains = [closed(rng.integers(5), demands(), unit * rng.uniform(0.1, 2)) for _ in range(2)]
    return network(servers, *chains, *(stream(0.35 / unit, demands()) for _ in range(seed % 3)))


@pytest.mark.parametrize(
    ("model", "throughputs", "queue_lengths"),
    [
        (  # Bolch et al., example 8.4
            network([2, 1, 1, "infinite"], closed(3, [0.5, 0.3, 0.4, 1.0])),
            [1.2174606338449274],
            [0.6236794897349014, 0.4728722344030297, 0.6859876420171419, 1.2174606338449274],
        ),
        (  # Jain, page 577
            network([1, 1, 1], closed(20, [2, 3, 1], 4)),
            [0.3332465122205763],
            [1.990623284949121, 16.17665112170628, 0.4997395444622949],
        ),
        (  # Lazowska et al., page 142
            network([1, 1], closed(1, [1, 3]), closed(1, [2, 4])),
            [3 / 19, 2 / 19],
            [9 / 19, 29 / 19],
        ),
        (  # by convolution with 80 digits; multi-server MVA gives a negative throughput
            network([8, 1, 4], closed(200, [8, 0.9, 3], 10)),
            [0.9999999993660666],
            [176.47169914867968, 8.999998982812265, 4.5283018748474015],
        ),
        (network([1] * 4, closed(2000, [1] * 4)), [2000 / 2003], [500] * 4),
    ],
)
def test_known_answers(model, throughputs, queue_lengths):
    result = model.solve()
    assert (result.method, result.exact, result.warnings) == ("exact", True, ())
    assert_allclose(result.chains["throughput"], throughputs, rtol=1e-9)
    assert_allclose(result.stations["queue_length"], queue_lengths, rtol=1e-9)


@pytest.mark.parametrize("servers", [1, 2, 7, 400])
@pytest.mark.parametrize("utilisation", [1e-9, 0.6, 1 - 1e-6])
def test_an_open_station_follows_erlangs_formula(servers, utilisation):
    load = servers * utilisation
    busy = poisson.pmf(servers, load) / (1 - utilisation)
    waiting = busy / (poisson.cdf(servers - 1, load) + busy) * utilisation / (1 - utilisation)
    result = network([servers], stream(load / 2, [2])).solve("linearizer")
    assert result.exact
    assert_allclose(result.stations.iloc[0, :2], [load + waiting, utilisation], rtol=1e-8)
    empty = poisson.pmf(0, load) / (poisson.cdf(servers - 1, load) + busy)
    assert result.stations.busy.iloc[0] == pytest.approx(1 - empty)


def test_open_chains_are_closed_ones_behind_a_slow_source():
    for seed in range(1, 30, 3):
        model = random_model(seed)
        fields = model.to_dict()
        source = fields["chains"][-1]
        source["demands"]["5"] = 1 / source.pop("arrival_rate")
        source["population"] = 200
        fields["stations"].append({})
        expected = qt.ProductForm(**fields)
        visits = model.solve().visits
        assert_allclose(visits, expected.solve().visits.loc[visits.index], rtol=1e-8)
        head = model.queue_distributions().iloc[:5]
        assert_allclose(head, expected.queue_distributions().iloc[:5, :4], atol=1e-10)


def test_distributions_have_the_solved_means():
    for seed in range(20):
        model = random_model(seed)
        table = model.queue_distributions()
        assert_allclose(table.sum(), 1, rtol=1e-10)
        assert_allclose(table.index @ table, model.solve().stations["queue_length"], rtol=1e-8)


def test_machine_repair_distribution():
    weights = [math.perm(6, n) * 0.25**n for n in range(7)]
    table = network([1, "infinite"], closed(6, [1, 4])).queue_distributions()
    assert_allclose(table["1"], weights / np.sum(weights))
    assert_allclose(table["2"], table["1"][::-1])


@pytest.mark.parametrize("method", ["exact", "convolution", "linearizer", "schweitzer"])
def test_order_and_time_unit_change_nothing(method):
    for seed in range(12):
        model = random_model(seed)
        assert qt.ProductForm(**model.to_dict()) == model
        expected = model.solve(method)
        assert expected.stations["utilisation"].max() <= 1 + 1e-12
        fields = random_model(seed, unit=1e-6).to_dict()
        for entries in (fields["stations"], fields["chains"]):
            entries[:] = [{**entry, "name": n} for n, entry in enumerate(entries, 1)][::-1]
        result = qt.ProductForm(**fields).solve(method)
        assert_allclose(result.stations[::-1], expected.stations, rtol=1e-5)
        assert_allclose(result.chains[::-1] * [1e-6, 1e6, 1], expected.chains, rtol=1e-5)


def test_simulation_agrees_with_the_exact_answer():
    misses = []
    for model in [qt.load("product_form"), *map(random_model, range(6))]:
        exact, simulated = model.solve().to_dict(), model.solve("simulation", precision=0.02)
        for table in simulated.tables:
            for row, measures in simulated.to_dict()[table].items():
                for name, value in exact[table][row].items():
                    assert measures[name] == pytest.approx(value, rel=0.06)
                    misses.append(abs(measures[name] - value) > measures[f"{name}_ci"] + 1e-12)
    assert np.mean(misses) < 0.15


@pytest.mark.parametrize("method", qt.ProductForm.methods)
def test_empty_chains_and_zero_demands(method):
    idle = [closed(0, [1, 1]), closed(0, [0, 0]), stream(0, [1, 1])]
    result = network([1, 1], closed(1, [2, 0]), closed(3, [0, 0], 6), *idle).solve(method)
    assert_allclose(result.chains["throughput"], [0.5, 0.5, 0, 0, 0], rtol=0.02)
    assert_allclose(result.stations["queue_length"], [1, 0])
    assert network([1, 2], *idle).solve(method).summary["throughput"] == 0


def test_a_model_too_large_to_solve_exactly_falls_back_and_says_so():
    model = network([1, 1, 1], *[closed(5, [1, 0.5, 0.2], 100)] * 14)
    assert model.cost().operations > 1e10
    with pytest.raises(qt.TooLargeError, match=r"operations.*'linearizer'"):
        model.solve("exact")
    result = model.solve()
    assert (result.method, result.exact) == ("linearizer", False)
    assert "Did not use 'exact'" in result.warnings[0]
    merged = network([1, 1, 1], closed(70, [1, 0.5, 0.2], 100)).solve()
    assert_allclose(result.stations, merged.stations, rtol=0.01)


def test_approximations_warn_where_they_are_poor():
    assert not network([1], closed(3, [1], 100)).solve("schweitzer").warnings
    assert not network([1], closed(3, [1], 1)).solve("linearizer").warnings
    assert "50% busy" in network([1], closed(3, [1], 1)).solve("reiser").warnings[0]
    assert "multi-server" in network([2], closed(9, [1], 1)).solve("linearizer").warnings[0]
    assert "slows down" in network([[2, 1]], closed(9, [1], 99)).solve("linearizer").warnings[0]


@pytest.mark.parametrize("method", ["mva", "reiser"])
def test_single_server_methods_name_the_station(method):
    with pytest.raises(qt.UnsupportedError, match=r"stations\.processor"):
        qt.load("product_form").solve(method)


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_overload_names_the_station(method):
    with pytest.raises(qt.UnstableError, match=r"stations\.2: .* 2 seconds"):
        network([1, [5, 2]], stream(1, [0.5, 2])).solve(method)


def test_an_endless_distribution_is_refused():
    with pytest.raises(qt.TooLargeError, match=r"stations\.1"):
        network([1], stream(1 - 1e-9, [1])).queue_distributions()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"chains.batch.demands.dsk": 1}, "Did you mean 'disk'"),
        ({"chains.batch.demands. array": 1}, "twice"),
        ({"chains.batch.demands.array": -1}, r"chains\.batch\.demands\.array = -1"),
        ({"chains.batch.population": 2}, "Keep one"),
        ({"chains.batch.arrival_rate": None}, "Add one"),
        ({"chains.batch.think_time": 2}, "open chain"),
        ({"chains.1.demands": {}, "chains.1.think_time": 0}, "infinite"),
        ({"chains.batch.name": "terminals"}, "appears 2 times"),
        ({"stations.disk.servers": "many"}, "or 'infinite'"),
        ({"stations.disk.servers": 0}, r"stations\.disk\.servers = 0"),
        ({"stations.array.servers": 2}, "Keep one"),
        ({"stations.array.speedups": [1, 0]}, r"speedups\.2 = 0"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(qt.InputError, match=message):
        qt.load("product_form").replace(**change)
