import itertools
import json

import numpy as np
import pytest

import qtools as qt
from qtools._models.network.design.tuning import search


def crossing(**fields):
    """Two opposite circuits on a line, which can deadlock, and a short one."""
    routes = {"east": "ABC", "west": "CBA", "short": "BC"}
    circuits = [{"name": name, "route": list(route)} for name, route in routes.items()]
    return qt.Network(**{"link_rate": 10, "arrival_rate": 7, "circuits": circuits, **fields})


def with_windows(network, windows):
    names = [circuit.name for circuit in network.circuits]
    return network.replace(
        **{f"circuits.{name}.window": w for name, w in zip(names, windows, strict=True)}
    )


@pytest.fixture(scope="module")
def every_window():
    network = crossing(ack_delay=0.15)
    grid = itertools.product(range(1, 5), range(2, 9), range(2, 8))
    return network, [with_windows(network, windows).solve().summary for windows in grid]


def test_power_matches_exhaustive_search(every_window):
    network, totals = every_window
    tuning = network.tune()
    best = max(found["power"] for found in totals)
    assert tuning.model.solve().summary["power"] == pytest.approx(best, rel=1e-3)
    assert tuning.confirmed
    assert tuning.comparison["status"].tolist() == ["unstable", "unstable", "ok", "ok"]
    assert set(tuning.before) == set()


def test_throughput_under_a_bound_matches_exhaustive_search(every_window):
    network, totals = every_window
    tuning = network.tune(max_delay=0.37)
    found = tuning.after["analysis"].summary
    rivals = [other["throughput"] for other in totals if other["delay"] <= found["delay"]]
    assert found["throughput"] >= 0.999 * max(rivals)
    assert 0.35 < found["delay"] <= 0.37
    assert tuning.after["simulation"].summary["delay"] <= 0.37


def test_the_search_for_large_networks_finds_the_same_power(every_window, monkeypatch):
    monkeypatch.setattr(search, "_MOST_SWEEP", 0)
    monkeypatch.setattr(search, "_MOST_PAIRS", 0)
    network, totals = every_window
    power = network.tune().model.solve().summary["power"]
    assert power == pytest.approx(max(found["power"] for found in totals), rel=0.01)


def test_small_buffers_get_wide_windows_behind_input_limits_of_one():
    network = qt.Network(
        link_rate=10,
        exit_rate=20,
        arrival_rate=8,
        ack_delay=0.4,
        buffers=3,
        circuits=[{"name": "east", "route": ["A", "B"]}, {"name": "west", "route": ["B", "A"]}],
    )
    tuning = network.tune(precision=0.04)
    assert not tuning.model.deadlock()
    assert tuning.comparison["status"][1] == "deadlock"
    rivals = [network.replace(window=w, input_limit=n) for w in (3, 5, 20) for n in (1, 2)]
    found, *powers = (
        model.solve("simulation", seed=9, metrics=["power"]).summary["power"]
        for model in [tuning.model, *rivals]
    )
    assert found >= 0.97 * max(powers)


def test_a_saturated_line_gets_the_window_of_the_closed_form():
    """With H equal links, power is proportional to W / (W + H - 1)^2."""
    network = qt.Network(link_rate=1, arrival_rate=1e6, circuits=[{"route": list("ABCDEFG")}])
    assert network.tune(precision=0.1).model.window == 5


def test_buffers_are_added_only_when_nothing_else_helps():
    tuning = crossing(buffers=1, exit_rate=10).tune(precision=0.1)
    assert not tuning.model.deadlock()
    tightest = tuning.model.replace(window=1, nodes=[], input_limit=1)
    assert tightest.replace(buffers=tuning.model.buffers - 1).deadlock()
    assert "fewest that can" in tuning.warnings[0]


def test_a_budget_is_kept_and_beats_equal_capacities():
    network = crossing(window=2, **{"links": [{"from": "B", "to": "C", "rate": 10}]})
    bought, fixed = network.tune(budget=40, precision=0.1), network.tune(precision=0.1)
    assert 39.9 < sum(link.rate for link in bought.model.links) <= 40
    assert bought.model.solve().summary["power"] > 1.02 * fixed.model.solve().summary["power"]


def test_a_starved_circuit_is_named():
    circuits = [{"name": "long", "route": list("ABCDEF")}]
    circuits += [{"route": list(hop)} for hop in itertools.pairwise("ABCDEF")]
    tuning = qt.Network(link_rate=10, arrival_rate=9, circuits=circuits).tune(precision=0.1)
    assert any("long (" in warning for warning in tuning.warnings)


def test_simulation_corrects_an_analysis_that_understates_the_delay():
    network = crossing(packet_lengths="hyperexponential", window=1)
    tuning = network.tune(max_delay=0.3, precision=0.05)
    assert tuning.confirmed
    assert tuning.after["simulation"].summary["delay"] <= 0.3


def test_advice_that_simulation_refutes_says_so():
    """The analysis leaves out time-outs, and so promises a delay that no setting has."""
    network = qt.Network(
        link_rate=10,
        exit_rate=10,
        arrival_rate=50,
        buffers=1,
        timeout=20,
        circuits=[{"route": [source, "B", "C"]} for source in "AD"],
    )
    tuning = network.tune(max_delay=0.55, precision=0.1)
    assert not tuning.confirmed
    assert "NOT confirm" in repr(tuning)


def test_the_report_is_plain_repeatable_and_escaped():
    network = crossing(window=6).replace(**{"circuits.east.name": "<b>$x$"})
    tuning = network.tune(precision=0.1)
    answer = json.loads(json.dumps(tuning.to_dict(), allow_nan=False))
    assert answer == network.tune(precision=0.1, workers=2).to_dict()
    assert qt.Network(**answer["model"]) == tuning.model
    changed = network.replace(**{row["setting"]: row["after"] for row in answer["changes"]})
    assert changed.solve().summary == tuning.model.solve().summary
    assert "&lt;b&gt;" in tuning._repr_html_()
    assert "<b>$x$" not in tuning._repr_html_()
    assert "Nothing needs to change" in repr(tuning.model.tune(precision=0.1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"max_delay": 0.01}, "the least mean delay that was found is 0.1"),
        ({"max_delay": np.nan}, "max_delay = nan"),
        ({"budget": -1}, "budget = -1"),
        ({"precision": 0}, "precision = 0"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        crossing().tune(**arguments)


def test_a_long_path_gets_the_window_that_exact_analysis_gives():
    """By exact mean value analysis, 716 is the widest window within the bound."""
    network = qt.Network(
        link_rate=1e5, arrival_rate=9e4, window=100, ack_delay=0.05, circuits=[{"route": [*"ABCD"]}]
    )
    tuning = network.tune(max_delay="35 us", precision=0.1)
    assert (tuning.model.window, tuning.confirmed) == (716, True)
    assert tuning.model.solve().summary["throughput"] == pytest.approx(14306.21)
    assert "the exact solution confirms" in repr(tuning)


def test_ten_gigabits_get_the_bandwidth_delay_product():
    path = qt.Network(
        circuits=[{"route": ["A", "B"], "packet_bits": "1500 B"}],
        link_rate="10 Gbit/s",
        propagation_delay="25 ms",
        arrival_rate="saturated",
        window=44,
    )
    window = path.tune(precision=0.2).model.window
    assert window == pytest.approx(1e10 * 0.05 / 12_000, rel=0.02)


def parking_lot(**fields):
    """One circuit over three links, and one on each of them."""
    circuits = [{"route": list(route)} for route in ("ABCD", "AB", "BC", "CD")]
    return qt.Network(**{"link_rate": 10, "arrival_rate": 20, "circuits": circuits, **fields})


def test_the_goals_share_a_line_as_theory_says():
    """The most throughput shuts the long circuit out. Max-min fairness halves each link."""
    most = parking_lot().tune(goal="throughput", precision=0.2)
    assert most.model.solve().summary["throughput"] > 0.98 * 30
    assert any("'fair'" in warning for warning in most.warnings)
    fair = parking_lot().replace(**{"circuits.4.arrival_rate": 2}).tune(goal="fair", precision=0.2)
    carried = fair.model.solve().circuits["throughput"]
    assert carried.tolist() == pytest.approx([5, 5, 5, 2], rel=0.03)
    assert fair.to_dict()["objective"] == "fair"


def test_a_safe_present_setting_is_never_given_up_for_a_worse_one():
    network = qt.Network(link_rate=10, arrival_rate=9, circuits=[{"route": [*"ABC"]}])
    for present in (network, network.replace(window=2000)):
        tuning = present.tune(goal="throughput", precision=0.2)
        assert tuning.model == present
        assert tuning.confirmed


def test_the_99th_percentile_is_bounded():
    """A packet waits for the whole window at a saturated link, so its delay is Erlang."""
    link = qt.Network(
        link_rate=1, arrival_rate="saturated", window=1, circuits=[{"route": ["A", "B"]}]
    ).replace(ack_delay=1e-3)
    assert link.tune(max_delay_p99=7.5, precision=0.05).model.window == 2  # 6.64 s; 3 give 8.41 s
    with pytest.raises(qt.InputError, match="least 99th percentile that was found is 4"):
        link.tune(max_delay_p99=3, precision=0.05)


def test_queue_limits_are_raised_only_when_nothing_else_helps():
    circuits = [{"route": list(route)} for route in ("ABC", "BCA", "CAB")]
    ring = qt.Network(link_rate=1, arrival_rate=1, queue_limit=1, circuits=circuits)
    tuning = ring.tune(precision=0.2)
    assert (tuning.model.queue_limit, tuning.model.deadlock().verdict) == (2, "impossible")
    assert "links.A->B.queue_limit" in tuning.changes["setting"].tolist()
