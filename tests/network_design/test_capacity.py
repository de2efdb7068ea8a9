import itertools
import json
import math

import numpy as np
import pytest

import qtools as qt
from qtools._models.network.design.estimates import Unblocked
from qtools._models.network.layout import lay_out

LINKS = ["A->B", "B->C", "C->D"]


def line(**fields):
    routes = {"long": "ABCD", "left": "AB", "right": "BCD", "middle": "BC"}
    circuits = [{"name": name, "route": list(route)} for name, route in routes.items()]
    defaults = {"link_rate": 10, "arrival_rate": 3, "window": 2, "ack_delay": 0.1}
    return qt.Network(circuits=circuits, **defaults | fields)


def at(network, rates):
    changes = {f"links.{name}.rate": rate for name, rate in zip(LINKS, rates, strict=True)}
    return network.replace(**changes).solve("finite_buffer")


@pytest.mark.parametrize("seed", range(4))
def test_the_gradient_matches_finite_differences(seed):
    rng = np.random.default_rng(seed)
    windows = [*rng.integers(1, 5, 3), [None, 1][seed % 2]]
    network = line(window=None, exit_rate=15)
    network = network.replace(**{f"circuits.{i + 1}.window": w for i, w in enumerate(windows) if w})
    rates = rng.uniform(5, 15, 3)
    rated = network.replace(**{f"links.{n}.rate": r for n, r in zip(LINKS, rates, strict=True)})
    layout = lay_out(rated)
    slopes = [
        (
            at(network, rates + h).summary["throughput"]
            - at(network, rates - h).summary["throughput"]
        )
        / 2e-4
        for h in 1e-4 * np.eye(3)
    ]
    assert Unblocked(layout).gradient(layout)[:3] == pytest.approx(slopes, rel=1e-6)


@pytest.mark.parametrize("method", ["optimal", "heuristic"])
@pytest.mark.parametrize("costs", [dict(zip(LINKS, [1, 2, 3], strict=True)), lambda _, c: c**0.8])
def test_every_link_gains_the_same_at_the_optimum(method, costs):
    found = line().assign_capacities(40, method=method, costs=costs)
    assert found.cost == pytest.approx(40)
    assert found.cost <= 40
    gains = found.links["gain"]
    assert gains.tolist() == pytest.approx([gains.mean()] * 3, rel=1e-3)


@pytest.mark.parametrize("fields", [{}, {"buffers": 5, "exit_rate": 20}])
def test_no_other_division_of_the_budget_is_better(fields):
    network = line(**fields)
    found = network.assign_capacities(24)
    rates = found.links["after"].to_numpy()
    best = at(network, rates).summary["throughput"]
    for giver, taker in itertools.permutations(np.eye(3), 2):
        for amount in (0.1, 3):
            assert at(network, rates + amount * (taker - giver)).summary["throughput"] < best


def test_without_windows_the_optimum_is_the_square_root_rule():
    network, flows, prices = line(window=None), np.array([6, 9, 6]), np.array([1, 2, 3])
    spare = 80 - flows @ prices
    expected = flows + spare * np.sqrt(flows / prices) / np.sqrt(flows * prices).sum()
    costs = dict(zip(LINKS, prices, strict=True))
    for method in ("square_root", "optimal", "heuristic"):
        found = network.assign_capacities(80, method=method, costs=costs)
        assert found.links["after"].tolist() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("budget", "bound"), [(14, None), (17, None), (17, 0.75), (20, 0.5)])
def test_discrete_capacities_match_exhaustive_search(budget, bound):
    levels, network = [2.4, 4.8, 9.6, 19.2], line()

    def cost(_, rate):
        return 1 + math.sqrt(2 * rate)

    feasible = []
    for rates in itertools.product(levels, repeat=3):
        if sum(cost(None, rate) for rate in rates) <= budget:
            result = at(network, rates)
            if bound is None or result.circuits["delay"].max() <= bound:
                feasible.append(result.summary["throughput"])
    found = network.assign_capacities(budget, capacities=levels, costs=cost, max_delay=bound)
    assert found.result.summary["throughput"] == pytest.approx(max(feasible))


@pytest.mark.parametrize("method", ["optimal", "heuristic"])
def test_a_delay_bound_is_met_at_a_price(method):
    free = line().assign_capacities(24)
    bound = 0.8 * free.result.circuits.loc["left", "delay"]
    held = line().assign_capacities(24, method=method, max_delay={"left": bound})
    assert 0.99 * bound < held.result.circuits.loc["left", "delay"] <= bound
    assert held.result.summary["throughput"] < free.result.summary["throughput"]


def test_units_change_nothing_and_duplex_links_stay_symmetric():
    bits = qt.load("lam_hsieh").assign_capacities()
    packets = qt.load("lam_hsieh").replace(packet_bits=None, link_rate=10).assign_capacities()
    assert (bits.links["after"] / 1000).tolist() == pytest.approx(packets.links["after"], rel=1e-5)
    assert all(link.duplex for link in bits.model.links)
    assert bits.cost == pytest.approx(200_000)
    assert "No circuit uses D->F" in bits.warnings[0]
    assert qt.Network(**json.loads(json.dumps(bits.to_dict()))["model"]) == bits.model


def test_a_circuit_that_is_cut_off_is_named():
    circuits = [{"name": "<long>", "route": list("ABCDE")}, {"route": ["X", "Y"]}]
    network = qt.Network(link_rate=1, arrival_rate=50, window=2, circuits=circuits)
    assert "cut off, as others use the money better: &lt;long&gt;" in (
        network.assign_capacities()._repr_html_()
    )


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"budget": 0}, qt.InputError, "budget = 0"),
        ({"method": "sqrt"}, qt.InputError, "unknown capacity method"),
        ({"budget": 20, "method": "square_root"}, qt.InputError, "costs 21"),
        ({"costs": {"A->B": 1}}, qt.InputError, "B->C has none"),
        ({"costs": {"A->C": 1}}, qt.InputError, "unknown link"),
        ({"costs": lambda _, rate: -rate}, qt.InputError, "should be a finite number"),
        ({"budget": 9, "costs": lambda _, rate: 1}, qt.InputError, "buys any capacity"),
        ({"capacities": [20, 30]}, qt.InputError, "can have cost 60"),
        ({"capacities": []}, qt.InputError, "capacities = "),
        ({"capacities": [5], "method": "optimal"}, qt.UnsupportedError, "Use 'heuristic'"),
        ({"max_delay": 0.2}, qt.InputError, "circuit long still takes"),
        ({"max_delay": {"lng": 1}}, qt.InputError, "Did you mean 'long'"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, error, message):
    with pytest.raises(error, match=message):
        line().assign_capacities(**arguments)
