import numpy as np
import pytest
from numpy.testing import assert_allclose

from qtools._errors import TooLargeError
from qtools._numerics.product_form import (
    linearizer,
    reiser,
    schweitzer,
    solve_exact,
    solve_single_chain,
)

METHODS = [schweitzer, reiser, linearizer]


@pytest.mark.parametrize(
    ("method", "bound"), [(schweitzer, 0.3), (reiser, 0.3), (linearizer, 0.03)]
)
def test_near_exact_within_capacity_and_conserving_customers(method, bound, random_network):
    for seed in range(40):
        demands, populations, think_times = network = random_network(seed, 8, 4, 8)
        solution = method(*network)
        assert_allclose(solution.throughputs, solve_exact(*network).throughputs, rtol=bound)
        assert (demands @ solution.throughputs).max() <= 1 + 1e-12
        present = solution.queue_lengths.sum(axis=0) + solution.throughputs * think_times
        assert_allclose(present, populations, rtol=1e-8)


def test_schweitzer_solves_its_own_equations(random_network):
    for seed in range(20):
        demands, populations, think_times = random_network(seed, 8, 4, 30)
        throughputs, queues, *_ = schweitzer(demands, populations + 1, think_times)
        found = queues.sum(axis=1, keepdims=True) - queues / (populations + 1)
        assert_allclose(queues, throughputs * demands * (1 + found), rtol=1e-8)


def test_reiser_solves_equations_2_27_to_2_32():
    demands = np.array([[0.5, 0.5, 0.0], [0.3, 0.0, 0.3], [0.2, 0.2, 0.2], [0.0, 0.4, 0.0]])
    populations, think_times = [3, 2, 4], [1.0, 0.5, 2.0]
    throughputs, queues, *_ = reiser(demands, populations, think_times)
    for k in range(3):
        spare = 1 - demands @ throughputs + demands[:, k] * throughputs[k]
        _, alone = solve_single_chain(demands[:, k] / spare, think_times[k], populations[k])
        stays = demands[:, k] * (1 + queues.sum(axis=1) - (alone[-1] - alone[-2]))
        assert_allclose(queues[:, k], throughputs[k] * stays, rtol=1e-7)


def test_reiser_is_exact_for_one_chain():
    network = [[0.5], [1.2], [0.8]], [7], [2.0]
    assert_allclose(reiser(*network).queue_lengths, solve_exact(*network).queue_lengths, rtol=1e-8)


@pytest.mark.parametrize("method", [schweitzer, linearizer])
def test_several_servers_are_approximated_at_any_population(method):
    speedups = {0: range(1, 9), 2: range(1, 5)}
    for population in [1, 5, 20, 50, 200]:
        network = [[8.0], [0.9], [3.0]], [population], [10.0]
        exact = solve_exact(*network, speedups=speedups)
        assert_allclose(method(*network, speedups).throughputs, exact.throughputs, rtol=0.05)


@pytest.mark.parametrize("method", [schweitzer, linearizer])
def test_nearly_equal_bottlenecks_at_a_large_population_converge(method):
    network = [[1.0], [0.9999], [0.5]], [100_000]
    assert_allclose(method(*network).throughputs, solve_exact(*network).throughputs, rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_ring_of_a_thousand_circuits_is_like_a_short_one(method):
    def ring(circuits):
        return 0.1 * sum(np.roll(np.eye(circuits), hop, axis=0) for hop in range(2))

    exact = solve_exact(ring(20), [2] * 20, np.ones(20)).throughputs[0]
    assert_allclose(method(ring(1000), [2] * 1000, np.ones(1000)).throughputs, exact, rtol=0.01)


def test_too_much_work_is_refused():
    with pytest.raises(TooLargeError, match="every population"):
        reiser([[1.0], [2.0]], [1_000_000])
    with pytest.raises(TooLargeError, match="three times over"):
        linearizer(np.ones((30, 2000)), [1] * 2000)
