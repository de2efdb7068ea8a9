import itertools
import json

import numpy as np
import pytest
from scipy.optimize import linprog

import qtools as qt
from qtools._models.dynamic_control import analysis as policy_iteration
from qtools.study.dynamic_control import plot_policy

TEN = qt.DynamicControl(
    buffers=10, transit_rate=10, external_rate=10, link_rate=10, blocking_penalty=5
)


def random_model(seed, buffers):
    rng = np.random.default_rng(seed)
    return qt.DynamicControl(
        buffers=buffers,
        transit_rate=rng.uniform(1, 7),
        external_rate=rng.uniform(2, 15),
        link_rate=10,
        blocking_penalty=rng.uniform(0.5, 5),
        delay_penalty=rng.uniform(0, 0.5),
        transit_reward=rng.uniform(0.5, 1.5),
        external_reward=rng.uniform(1, 2),
        transit_priority=seed % 2 == 1,
        downstream_blocking=seed % 3 != 2,
    )


def written_out(model):
    """Equations 7.4, 7.7 and 7.19: rates[action], rewards[action] and the states with room."""
    size = model.buffers
    depth = size + 1 if model.downstream_blocking else 1
    grid = itertools.product(range(size + 1), range(size + 1), range(depth))
    index = {state: i for i, state in enumerate(s for s in grid if s[0] + s[1] <= size)}
    rates, rewards = np.zeros((2, len(index), len(index))), np.zeros((2, len(index)))
    for (e, t, d), i in index.items():
        if e + t < size:
            rates[:, i, index[e, t + 1, d]] = model.transit_rate
            rates[1, i, index[e + 1, t, d]] = model.external_rate
            rewards[:, i] = model.transit_reward * model.transit_rate
            rewards[1, i] += (model.external_reward - model.delay_penalty) * model.external_rate
        else:
            rewards[:, i] = -model.blocking_penalty * model.transit_rate * e / size
        if e + t and d < size:
            transit = float(t > 0) if model.transit_priority else t / (e + t)
            onward = d + model.downstream_blocking
            if t:
                rates[:, i, index[e, t - 1, onward]] = model.link_rate * transit
            if e:
                rates[:, i, index[e - 1, t, onward]] = model.link_rate * (1 - transit)
        if d:
            rates[:, i, index[e, t, d - 1]] = model.link_rate
        rates[:, i, i] = -rates[:, i].sum(axis=1)
    return rates, rewards, [i for (e, t, _), i in index.items() if e + t < size]


def test_ten_buffers_match_an_independent_solver():
    summary = TEN.solve().summary
    found = summary["gain"], summary["transit_throughput"], summary["external_throughput"]
    assert found == pytest.approx((9.01168114334627, 8.58501201719913, 0.46437566167178823))


@pytest.mark.parametrize("seed", range(6))
def test_policy_iteration_finds_the_best_of_all_policies(seed):
    model = random_model(seed, buffers=2)
    rates, rewards, free = written_out(model)
    states = np.arange(rewards.shape[1])
    gains = []
    for choices in itertools.product([0, 1], repeat=len(free)):
        action = np.zeros_like(states)
        action[free] = choices
        equations = rates[action, states].T + 1  # adding 1 sums the probabilities into each row
        gains.append(np.linalg.solve(equations, np.ones(len(states))) @ rewards[action, states])
    assert model.solve().summary["gain"] == pytest.approx(max(gains), rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_policy_iteration_agrees_with_the_linear_program(seed):
    model = random_model(seed, buffers=6)
    rates, rewards, _ = written_out(model)
    balance = np.vstack([np.concatenate(rates).T, np.ones(rewards.size)])
    optimum = linprog(-rewards.ravel(), A_eq=balance, b_eq=np.eye(len(balance))[-1])
    assert model.solve().summary["gain"] == pytest.approx(-optimum.fun, rel=1e-5)


@pytest.mark.parametrize("priority", [False, True])
def test_the_iterative_solver_for_large_models_finds_the_same_policy(monkeypatch, priority):
    model = TEN.replace(transit_rate=6, transit_priority=priority)
    factorized = model.solve().details["policy"]
    monkeypatch.setattr(policy_iteration, "_FEW_STATES", 0)
    assert model.solve().details["policy"] == factorized


@pytest.mark.parametrize("input_limit", [None, 2])
@pytest.mark.parametrize("seed", range(3))
def test_the_analysis_agrees_with_simulation(seed, input_limit):
    model = random_model(seed, buffers=4).replace(input_limit=input_limit)
    simulated = model.solve("simulation", seed=seed).summary
    for name, value in model.solve().summary.items():
        assert simulated[name] == pytest.approx(value, abs=2 * simulated[f"{name}_ci"])


def test_an_open_node_that_is_never_blocked_is_an_mm1k_queue_in_either_order():
    model = TEN.replace(buffers=4, input_limit=4, downstream_blocking=False)
    expected = {"transit_throughput": 10 * 15 / 31, "external_delay": 98 / 300}
    for variant, tolerance in [(model, 1e-12), (model.replace(fifo=True), 0.02)]:
        summary = variant.solve().summary
        assert {name: summary[name] for name in expected} == pytest.approx(expected, rel=tolerance)


def test_under_fifo_a_message_admitted_to_an_empty_node_waits_for_nobody():
    model = TEN.replace(buffers=2, transit_rate=5, fifo=True, downstream_blocking=False)
    policy = model.replace(fifo=False).solve().policy
    assert policy.query("admit")[["external", "transit"]].to_numpy().tolist() == [[0, 0]]
    assert model.solve().summary["external_delay"] == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_no_static_limit_beats_the_optimum_and_the_time_unit_does_not_matter(seed):
    model = random_model(seed, buffers=4)
    best = model.solve()
    assert best.summary["transit_throughput"] + best.summary["external_throughput"] < 10
    static = qt.sweep(model, input_limit=range(5))
    assert static["gain"].max() <= best.summary["gain"] + 1e-12
    rates = ("transit_rate", "external_rate", "link_rate")
    slower = model.replace(**{name: 1e-7 * getattr(model, name) for name in rates}).solve()
    assert slower.details["policy"] == best.details["policy"]
    assert 1e7 * slower.summary["gain"] == pytest.approx(best.summary["gain"])


def test_extreme_loads():
    idle = TEN.replace(transit_rate=1e-9, external_rate=1e-9).solve().summary
    assert (idle["gain"], idle["transit_delay"]) == pytest.approx((2e-9, 0.1), rel=1e-8, abs=0)
    swamped = TEN.replace(transit_rate=1e7, transit_priority=True).solve().summary
    assert swamped["gain"] == pytest.approx(10 * 10 / 11, rel=1e-5)  # a saturated M/M/1/10 at M2
    assert swamped["external_throughput"] == 0 and "external_delay" not in swamped
    flooded = TEN.replace(buffers=5, transit_rate=1e-3, external_rate=1e7, blocking_penalty=800)
    static = qt.sweep(flooded, input_limit=range(6))
    assert flooded.solve().summary["gain"] >= static["gain"].max() * (1 - 1e-9)
    with pytest.raises(qt.ConvergenceError, match="link_rate = 1e-30"):
        TEN.replace(link_rate=1e-30).solve()


@pytest.mark.parametrize("method", qt.DynamicControl.methods)
def test_a_node_that_accepts_nothing_has_no_delays(method):
    summary = TEN.replace(transit_rate=0, delay_penalty=2).solve(method).summary
    assert not any(summary.values()) and not any("delay" in name for name in summary)


def test_the_policy_comes_with_the_result_and_can_be_drawn():
    result = TEN.replace(buffers=3, input_limit=1).solve()
    policy = result.policy
    assert len(policy) == result.details["states"] == 40
    assert (policy["admit"] == (policy["external"] == 0) & (policy["transit"] < 3)).all()
    assert json.loads(json.dumps(result.to_dict()))["details"]["policy"][0][0] == "1110"
    cells = plot_policy(result).collections[0].get_array()
    assert cells[0].tolist() == [100, 100, 100, 0]
    with pytest.raises(qt.InputError, match="holds no policy"):
        plot_policy(qt.load("admission").solve())


def test_what_cannot_be_analysed_is_refused_by_name():
    with pytest.raises(qt.TooLargeError, match="buffers = 1,000,000"):
        TEN.replace(buffers=1_000_000).solve()
    with pytest.raises(qt.UnsupportedError, match=r"fifo.*'simulation'"):
        TEN.replace(fifo=True).solve("policy_iteration")


@pytest.mark.parametrize(
    "change",
    [
        {"input_limit": 11},
        {"blocking_penalty": -1},
        {"transit_rate": 0, "external_rate": 0},
        {"fifo": True, "transit_priority": True},
    ],
)
def test_bad_input_names_its_field(change):
    with pytest.raises(qt.InputError, match=next(iter(change))):
        TEN.replace(**change)


def test_a_seldom_admitted_class_reaches_its_precision_in_few_events():
    node = qt.DynamicControl(
        buffers=10, transit_rate=10, external_rate=10, link_rate=10, blocking_penalty=5
    )
    result = node.solve("simulation", max_events=1e6)
    assert not result.warnings
    assert result.summary["external_throughput"] == pytest.approx(
        node.solve().summary["external_throughput"], rel=0.015
    )
