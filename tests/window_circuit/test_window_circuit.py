from fractions import Fraction

import numpy as np
import pytest

import qtools as qt

FOUR = qt.WindowCircuit(service_times=[2, 1, 1, 1], window=6, buffer=2)
DETECTIONS = ["nack", "immediate"]


def throughput(circuit, method):
    return circuit.solve(method).summary["throughput"]


def random_circuit(seed, queues=None):
    rng = np.random.default_rng(seed)
    buffer = rng.integers(1, 5)
    return qt.WindowCircuit(
        service_times=3 ** rng.uniform(-1, 1, queues or rng.integers(3, 6)),
        window=buffer + rng.integers(1, 4),
        buffer=buffer,
        detection=DETECTIONS[seed % 2],
    )


def test_the_four_queue_circuit_matches_an_independent_solver():
    assert throughput(FOUR, "exact") == pytest.approx(0.34448446556066015, rel=1e-10)
    assert throughput(FOUR, "approximation") == pytest.approx(0.3486456378478582, rel=1e-10)


@pytest.mark.parametrize(("last", "buffer"), [(1 + 1e-9, 3), (1 - 1e-12, 5), (0.1, 400), (7.0, 2)])
def test_the_stable_form_equals_the_printed_one_in_rational_arithmetic(last, buffer):
    a = Fraction(last)
    passage = a * ((buffer + 1) * (a - 1) + (1 / a) ** (buffer + 1) - 1) / (1 - a) ** 2
    printed = (passage - 1) / ((buffer + 1) * a + (1 / (1 + a)) ** (buffer - 1) + passage)
    circuit = qt.WindowCircuit(service_times=[1, last], window=500, buffer=buffer)
    assert throughput(circuit, "approximation") == pytest.approx(float(printed), rel=1e-13)


@pytest.mark.parametrize("seed", range(20))
def test_the_approximation_is_exact_for_a_single_hop(seed):
    circuit = random_circuit(seed, queues=2)
    approximate = circuit.solve("approximation")
    assert approximate.exact
    assert approximate.summary == pytest.approx(circuit.solve("exact").summary, rel=1e-11)


@pytest.mark.parametrize("seed", range(8))
def test_the_chain_agrees_with_the_simulated_protocol(seed):
    circuit = random_circuit(seed)
    simulated = circuit.solve("simulation", seed=seed, precision=0.005).summary
    for name, value in circuit.solve("exact").summary.items():
        assert simulated[name] == pytest.approx(value, abs=2 * simulated[f"{name}_ci"])


def test_a_chain_too_wide_for_elimination_agrees_with_simulation():
    circuit = qt.WindowCircuit(service_times=[1] * 8, window=8, buffer=3)
    simulated = circuit.solve("simulation", precision=0.003).summary["throughput"]
    assert throughput(circuit, "exact") == pytest.approx(simulated, rel=0.006)


@pytest.mark.parametrize("seed", range(10))
def test_losses_never_help_and_the_time_unit_does_not_matter(seed):
    circuit = random_circuit(seed)
    lossless = throughput(circuit.replace(buffer=None), "exact")
    assert throughput(circuit, "exact") < lossless <= 1 / max(circuit.service_times)
    slower = circuit.replace(service_times=1e6 * np.array(circuit.service_times))
    for method in ("exact", "approximation"):
        assert 1e6 * throughput(slower, method) == pytest.approx(throughput(circuit, method))


@pytest.mark.parametrize("method", qt.WindowCircuit.methods)
@pytest.mark.parametrize("window", [1, 4])
def test_a_window_that_fits_the_buffer_gives_the_closed_cycle(method, window):
    result = qt.WindowCircuit(service_times=[1, 1, 1], window=window, buffer=4).solve(method)
    tolerance = 0.02 if method == "simulation" else 1e-12
    assert result.summary["throughput"] == pytest.approx(window / (window + 2), rel=tolerance)
    assert result.summary["overflow_intensity"] == 0


def test_a_very_rare_overflow_keeps_its_relative_accuracy():
    circuit = qt.WindowCircuit(service_times=[1, 1e-9], window=9, buffer=8)
    assert circuit.solve().summary["overflow_intensity"] == pytest.approx(1e-72, rel=1e-6, abs=0)


@pytest.mark.parametrize("detection", DETECTIONS)
def test_a_huge_chain_is_refused_and_solve_falls_back(detection):
    huge = FOUR.replace(window=1_000_000, buffer=500_000, detection=detection)
    with pytest.raises(qt.TooLargeError, match=r"window = 1,000,000.*'approximation'"):
        huge.solve("exact")
    result = huge.solve()
    assert result.method == "approximation"
    assert result.summary["throughput"] == pytest.approx(0.5)


def test_the_approximation_warns_on_the_row_of_table_3_where_it_is_8_percent_off():
    long = qt.WindowCircuit(service_times=[1] * 11, window=30, buffer=5)
    assert "10% or more" in long.solve("approximation").warnings[0]
    assert not FOUR.solve("approximation").warnings


@pytest.mark.parametrize(
    "change", [{"service_times": [1]}, {"buffer": 0}, {"window": 2.5}, {"detection": "timeout"}]
)
def test_bad_input_names_its_field(change):
    with pytest.raises(qt.InputError, match=next(iter(change))):
        FOUR.replace(**change)


def test_a_window_of_thousands_that_overflow_keeps_short_is_simulated_briefly():
    circuit = qt.WindowCircuit(service_times=[1] * 10, window=3000, buffer=5)
    result = circuit.solve()
    assert result.method == "simulation"
    shorter = circuit.replace(window=100).solve("simulation")  # it seldom fills even this one
    assert result.summary["throughput"] == pytest.approx(shorter.summary["throughput"], rel=0.03)
