import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaln, softmax, xlogy

from qtools._errors import TooLargeError, UnsupportedError
from qtools._numerics.product_form import (
    exact_cost,
    plan_exact,
    single_chain_marginal,
    solve_exact,
    solve_single_chain,
)


def assert_same(solution, expected, rtol=1e-10):
    for measure in ["throughputs", "queue_lengths", "stretch"]:
        assert_allclose(getattr(solution, measure), getattr(expected, measure), rtol=rtol)


def sparse_network(seed, stations, chains, hops):
    """Chains along a ring of stations, with short cuts."""
    rng = np.random.default_rng(seed)
    demands = np.zeros((stations, chains))
    for chain in range(chains):
        route = (rng.integers(stations) + np.cumsum(rng.integers(1, 4, hops))) % stations
        demands[route, chain] = rng.uniform(0.2, 1, hops)
    return demands


@pytest.mark.parametrize("algorithm", [None, "mva", "convolution", "tree"])
def test_every_algorithm_agrees_with_enumeration(algorithm, random_network, enumerate_states):
    for seed in range(60):
        network = random_network(seed)
        assert_same(solve_exact(*network, algorithm=algorithm), enumerate_states(*network))


@pytest.mark.parametrize("algorithm", ["convolution", "tree"])
def test_load_dependence_and_distributions_agree_with_enumeration(
    algorithm, random_network, enumerate_states
):
    for seed in range(60):
        network = random_network(seed)
        rng = np.random.default_rng(seed)
        stations = len(network[0])
        speedups = {m: rng.uniform(0.3, 3, rng.integers(1, 6)) for m in range(0, stations, 2)}
        marked = rng.random(network[0].shape) < 0.5
        solution = solve_exact(*network, speedups=speedups, marked=marked, algorithm=algorithm)
        expected = enumerate_states(*network, speedups)
        assert_same(solution, expected)
        for station, distribution in enumerate(solution.distributions):
            counts, joint = expected.states[:, station], np.zeros(distribution.shape)
            np.add.at(
                joint, (counts @ marked[station], counts @ ~marked[station]), expected.chances
            )
            assert_allclose(distribution, joint, rtol=1e-10, atol=1e-300)


def test_trees_that_branch_agree_with_mva():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        network = sparse_network(seed, 16, 9, 4), rng.integers(1, 4, 9), rng.random(9)
        assert_same(solve_exact(*network, algorithm="tree"), solve_exact(*network, algorithm="mva"))


@pytest.mark.parametrize("unit", [1e-25, 1.0, 1e25])
@pytest.mark.parametrize("populations", [[2000, 0], [300, 200], [20_000, 1]])
def test_convolution_holds_at_large_populations_in_any_unit(populations, unit):
    demands = unit * np.array([[1.0, 0.2], [0.95, 0.0], [0.1, 0.7], [0.3, 0.69]])
    network = demands, populations, unit * np.array([1800.0, 10.0])
    assert_same(solve_exact(*network, algorithm="tree"), solve_exact(*network, algorithm="mva"))


def test_as_many_servers_as_customers_are_a_delay():
    servers = solve_exact([[1500.0], [1.0]], [2000], speedups={0: range(1, 2001)})
    delay = solve_exact([[1.0]], [2000], [1500.0])
    assert_allclose(servers.throughputs, delay.throughputs, rtol=1e-10)
    assert_allclose(servers.queue_lengths[1], delay.queue_lengths[0], rtol=1e-10)


@pytest.mark.parametrize("think_time", [0.0, 10.0, 1000.0])
@pytest.mark.parametrize("demand", [0.2, 5.0, 90.0])
def test_a_station_that_thrashes_agrees_with_a_sum_of_logarithms(demand, think_time):
    n = np.arange(1001)
    speeds = n[1:700] * np.exp(-n[1:700] / 60)
    station = np.append(0, np.cumsum(np.log(demand / speeds[np.minimum(n[:-1], 698)])))
    rest = np.logaddexp.accumulate(xlogy(n, think_time) - gammaln(n + 1))  # with a unit demand
    chances = softmax(station + rest[::-1])
    solution = solve_exact([[demand], [1.0]], [1000], [think_time], speedups={0: speeds})
    assert_allclose(solution.queue_lengths[0], chances @ n, rtol=1e-9)


def test_a_plan_serves_other_demands_even_zero_ones():
    demands = sparse_network(1, 10, 5, 4)
    plan = plan_exact(demands > 0, [2] * 5, algorithm="tree")
    plan.solve(demands)
    changed = demands * np.arange(10)[:, None]
    assert_same(plan.solve(changed), solve_exact(changed, [2] * 5, algorithm="mva"))


def test_sparse_networks_get_a_tree_and_dense_ones_mva():
    visits = sparse_network(0, 64, 32, 4) > 0
    plan = plan_exact(visits, [3] * 32)
    assert plan.algorithm == "tree"
    assert plan.operations == exact_cost(visits, [3] * 32).operations
    assert plan.operations < 1e-3 * exact_cost(visits, [3] * 32, algorithm="mva").operations
    assert plan_exact(np.ones((20, 6)), [6] * 6).algorithm == "mva"


@pytest.mark.parametrize("shape", [(8, 40, 4), (60, 130, 6), (600, 1000, 5)])
def test_a_large_network_is_refused_with_its_cost(shape):
    with pytest.raises(TooLargeError, match=r"\de\+?\d.*Use this\.$"):
        plan_exact(sparse_network(0, *shape) > 0, [4] * shape[1], remedy="Use this.")


def test_mva_refuses_load_dependence():
    with pytest.raises(UnsupportedError, match="MVA is unstable"):
        solve_exact([[1.0]], [3], speedups={0: [1, 2]}, algorithm="mva")


def test_single_chain_agrees_with_enumeration(enumerate_states):
    demands = np.array([0.5, 1.2, 0.0, 0.8])
    throughputs, queue_lengths = solve_single_chain(demands, 2.0, 5)
    for population in range(1, 6):
        expected = enumerate_states(demands[:, None], [population], [2.0])
        assert_allclose(throughputs[population], expected.throughputs[0])
        assert_allclose(queue_lengths[population], expected.queue_lengths[:, 0])
        marginal = np.empty(population + 1)
        single_chain_marginal(1.2, throughputs, population, marginal)
        assert_allclose(marginal, np.bincount(expected.states[:, 1, 0], expected.chances))
