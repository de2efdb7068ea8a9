import numpy as np
import pytest

import qtools as qt


def delays(model, method):
    summary = model.solve(method).summary
    return summary["admission_delay"], summary["transit_delay"]


def random_model(seed):
    rng = np.random.default_rng(seed)
    model = qt.Admission(
        arrival_rate=1,
        window=rng.integers(1, 6),
        link_rates=rng.uniform(5, 20, rng.integers(1, 5)),
        when_blocked="loss" if seed % 3 == 2 else "wait",
    )
    return model.replace(arrival_rate=rng.uniform(0.5, 0.8) * model.saturation_rate())


def test_three_hops_match_an_independent_solver(three_hops):
    assert delays(three_hops, "exact") == pytest.approx((0.4666081895888299, 0.4663855024992447))
    assert delays(three_hops, "thesis") == pytest.approx((0.2, 0.45), rel=1e-10)


@pytest.mark.parametrize("load", [1e-9, 0.5, 1 - 1e-6])
def test_one_token_makes_an_mg1_queue(load):
    times = np.array([0.1, 0.5, 0.02])
    rate = load / times.sum()
    wait = rate * (times.sum() ** 2 + (times**2).sum()) / (2 * (1 - load))
    model = qt.Admission(arrival_rate=rate, window=1, link_rates=1 / times)
    assert delays(model, "exact") == pytest.approx((wait, times.sum()), rel=1e-7, abs=0)


@pytest.mark.parametrize("load", [1e-9, 0.5, 0.999])
def test_one_link_splits_an_mm1_queue_at_the_window(load):
    summary = qt.Admission(arrival_rate=load, window=4, link_rates=[1]).solve().summary
    found = summary["delay"], summary["admission_delay"], summary["blocking"]
    assert found == pytest.approx((1 / (1 - load), load**4 / (1 - load), load**4), rel=1e-9, abs=0)


@pytest.mark.parametrize("load", [0.9, 1 - 1e-7])
def test_links_far_faster_than_the_bottleneck_add_nothing(load):
    model = qt.Admission(arrival_rate=1e-7 * load, window=6, link_rates=[1e-7, 1e16, 1e29])
    assert model.solve("exact").summary["delay"] == pytest.approx(1e7 / (1 - load))


def test_the_loss_model_of_one_link_is_an_mm1k_queue():
    model = qt.Admission(arrival_rate=2, window=3, link_rates=[1], when_blocked="loss")
    summary = model.solve().summary
    assert summary["blocking"] == pytest.approx(8 / 15)
    assert summary["transit_delay"] == pytest.approx((2 + 8 + 24) / 14)


@pytest.mark.parametrize("method", ["exact", "thesis"])
def test_a_long_window_leaves_the_open_tandem(method):
    model = qt.Admission(arrival_rate=3, window=40, link_rates=[10, 7])
    assert delays(model, method) == pytest.approx((0, 1 / 7 + 1 / 4), abs=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_the_exact_solution_agrees_with_simulation(seed):
    model = random_model(seed)
    simulated = model.solve("simulation", seed=seed, precision=0.03).summary
    for name, value in model.solve("exact").summary.items():
        assert simulated[name] == pytest.approx(value, abs=2 * simulated[f"{name}_ci"])


@pytest.mark.parametrize("method", ["exact", "thesis"])
@pytest.mark.parametrize("seed", range(12))
def test_flow_is_conserved_within_the_window_in_any_time_unit(seed, method):
    model = random_model(seed)
    summary = model.solve(method).summary
    lost = summary["blocking"] * (model.when_blocked == "loss")
    assert summary["throughput"] == pytest.approx(model.arrival_rate * (1 - lost))
    assert summary["throughput"] < model.saturation_rate() <= min(model.link_rates) * (1 + 1e-12)
    assert summary["throughput"] * summary["transit_delay"] < model.window
    faster = model.replace(
        arrival_rate=1e6 * model.arrival_rate, link_rates=1e6 * np.array(model.link_rates)
    )
    assert 1e6 * np.array(delays(faster, method)) == pytest.approx(delays(model, method))


def test_the_thesis_understates_the_delay_several_times_and_says_so(three_hops):
    heavy = three_hops.replace(window=6, arrival_rate=7)
    assert delays(heavy, "exact")[0] > 8 * delays(heavy, "thesis")[0]
    assert "several times" in heavy.solve("thesis").warnings[0]


@pytest.mark.parametrize("method", qt.Admission.methods)
def test_the_saturation_rate_itself_is_unstable(three_hops, method):
    with pytest.raises(qt.UnstableError, match=r"arrival_rate = 6: .* saturates at 6 .* window"):
        three_hops.replace(arrival_rate=6).solve(method)


def test_a_huge_window_is_refused_and_solve_simulates_instead(three_hops):
    huge = three_hops.replace(window=1_000_000)
    with pytest.raises(qt.TooLargeError, match=r"window = 1,000,000.*'simulation'"):
        huge.solve("exact")
    result = huge.solve()
    assert result.method == "simulation"
    assert result.summary["transit_delay"] == pytest.approx(0.6, rel=0.02)
    assert "blocking is rare" in result.warnings[-1]


@pytest.mark.parametrize(
    "change", [{"link_rates": []}, {"arrival_rate": 0}, {"window": 0}, {"when_blocked": "retry"}]
)
def test_bad_input_names_its_field(three_hops, change):
    with pytest.raises(qt.InputError, match=next(iter(change))):
        three_hops.replace(**change)


def test_a_wait_that_one_message_in_a_million_meets_is_simulated_in_few_events():
    circuit = qt.Admission(arrival_rate=2, window=11, link_rates=[10, 10, 10])
    result, exact = circuit.solve("simulation", precision=0.1, max_events=4e6), circuit.solve()
    assert not result.warnings
    for name in ("admission_delay", "blocking"):
        assert result.summary[name] == pytest.approx(exact.summary[name], rel=0.15)
