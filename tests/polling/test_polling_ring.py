import numpy as np
import pytest

import qtools as qt

EXPONENTIAL = {"distribution": "exponential", "mean": 1.0}


def random_time(rng, mean):
    shape = int(rng.integers(4))
    if shape < 2:
        return {"distribution": ["constant", "exponential"][shape], "mean": mean}
    return {"distribution": "erlang", "mean": mean, "stages": shape}


def random_ring(seed, saturation=None):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 7)
    rates, means = rng.uniform(0.2, 1, count), rng.uniform(0.2, 2, count)
    hop = rng.uniform(0.01, 0.4)
    rates *= (saturation or rng.uniform(0.05, 0.99)) / (rates @ means + rates.max() * count * hop)
    service = [random_time(rng, mean) for mean in means]
    return qt.PollingRing(arrival_rates=rates, service=service, switchover=random_time(rng, hop))


def conservation(ring):
    """The weights of the waits and their weighted sum, as Boxma and Groenendijk give them."""
    rates = np.array(ring.arrival_rates)
    loads = rates * [service.mean for service in ring.service]
    squares = rates @ [service.second_moment for service in ring.service]
    load, s = loads.sum(), len(rates) * ring.switchover.mean
    s2 = s**2 + len(rates) * ring.switchover.variance
    total = (load * squares + s * (load**2 + loads @ loads)) / (2 * (1 - load)) + load * s2 / (
        2 * s
    )
    return loads * (1 - rates * s / (1 - load)), total


@pytest.mark.parametrize("seed", range(30))
def test_waits_meet_the_pseudo_conservation_law(seed):
    ring = random_ring(seed)
    weights, total = conservation(ring)
    assert weights @ ring.solve("boxma_meister").stations["wait"] == pytest.approx(total, rel=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_simulated_waits_meet_the_law_too(seed):
    ring = random_ring(seed, saturation=0.7)
    weights, total = conservation(ring)
    simulated, analysed = (
        ring.solve("simulation", seed=seed, precision=0.02),
        ring.solve("boxma_meister"),
    )
    assert weights @ simulated.stations["wait"] == pytest.approx(total, rel=0.02)
    for metric in ["load", "cycle_time"]:
        assert simulated.summary[metric] == pytest.approx(analysed.summary[metric], rel=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_the_approximation_is_exact_for_equal_stations(seed):
    rng = np.random.default_rng(seed)
    ring = qt.PollingRing(
        arrival_rates=[0.1] * (1 + seed % 6),
        service=random_time(rng, 1.0),
        switchover=random_time(rng, 0.3),
    )
    exact = ring.solve()
    assert (exact.method, exact.exact) == ("exact", True)
    assert ring.solve("boxma_meister").summary == pytest.approx(exact.summary, rel=1e-12)


@pytest.mark.parametrize("rate", [1e-9, 0.02, 0.12])
@pytest.mark.parametrize(
    "switchover",
    [0, 0.3, {**EXPONENTIAL, "mean": 0.3}, {"distribution": "erlang", "mean": 0.3, "stages": 3}],
)
def test_simulation_agrees_with_the_exact_wait(rate, switchover):
    if rate < 0.1 and switchover == 0:
        rate = 0.05  # or hardly any message would wait
    ring = qt.PollingRing(arrival_rates=[rate] * 4, service=EXPONENTIAL, switchover=switchover)
    simulated = ring.solve("simulation", precision=0.02).summary
    assert abs(simulated["wait"] - ring.solve().summary["wait"]) < 2 * simulated["wait_ci"]


def test_no_switchover_gives_the_m_g_1_queue():
    result = qt.PollingRing(arrival_rates=[0.2] * 4, service=1, switchover=0).solve()
    assert result.summary["wait"] == pytest.approx(0.8 / (2 * 0.2))
    assert result.stations["queue_length"].sum() == pytest.approx(0.8 * 3)


def test_one_station_is_a_queue_with_vacations():
    result = qt.PollingRing(arrival_rates=[0.5], service=1, switchover=0.5).solve()
    assert result.summary["wait"] == pytest.approx(0.5 * 1.5**2 / (2 * 0.25) + 0.25)


def test_order_and_time_unit_do_not_matter():
    ring = qt.PollingRing(arrival_rates=[0.1, 0.2, 0.3], service=[1, 0.5, 0.2], switchover=0.1)
    other = qt.PollingRing(
        arrival_rates=[300, 200, 100], service=[2e-4, 5e-4, 1e-3], switchover=1e-4
    )
    waits = ring.solve("boxma_meister").stations["wait"].to_numpy()
    assert 1000 * other.solve("boxma_meister").stations["wait"].to_numpy()[::-1] == pytest.approx(
        waits
    )


@pytest.mark.parametrize("method", ["boxma_meister", "simulation"])
def test_one_busy_station_is_unstable_below_a_load_of_one(method):
    ring = qt.PollingRing(arrival_rates=[0.1, 0.5], service=1, switchover=0.4)
    with pytest.raises(qt.UnstableError, match=r"arrival_rates.*station 2.*0\.6"):
        ring.solve(method)
    assert ring.replace(switchover=0.4 - 1e-9).solve("boxma_meister").stations["wait"]["2"] > 1e8


def test_unequal_stations_are_not_solved_exactly():
    ring = qt.load("polling_ring")
    with pytest.raises(qt.UnsupportedError, match="boxma_meister"):
        ring.solve("exact")
    assert not ring.solve().exact
    assert not ring.replace(arrival_rates=[0.05, 0.02, 0.02, 0.02]).solve().warnings
    assert (
        "simulation"
        in ring.replace(arrival_rates=[0.5, 0.1, 0.1, 0.1]).solve("boxma_meister").warnings[0]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"service": [1, 2]}, "service lists 2 times"),
        ({"service": 0}, "service has a mean of 0"),
        ({"service": [1, -2, 1, 1]}, r"service\.2 = -2"),
        ({"arrival_rates": []}, "arrival_rates"),
        ({"switchover": None}, "switchover is missing"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(qt.InputError, match=message):
        qt.load("polling_ring").replace(**change)


def test_a_ring_survives_its_dictionary():
    for ring in [random_ring(1), qt.load("polling_ring")]:
        assert qt.PollingRing(**ring.to_dict()) == ring


def test_long_messages_beside_a_fast_station_are_simulated():
    ring = qt.PollingRing(arrival_rates=[0.01, 2, 0.05], service=[20, 0.1, 0.1], switchover=0.01)
    assert "over 5% out" in ring.solve("boxma_meister").warnings[0]
    result = ring.solve()
    assert result.method == "simulation"
    # From an independent simulator.
    assert result.stations["wait"].iloc[:2].tolist() == pytest.approx([2.568, 4.614], rel=0.05)
