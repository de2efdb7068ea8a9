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


def test_input_limits_match_exhaustive_search_among_safe_settings():
    network = qt.Network(
        link_rate=10,
        exit_rate=20,
        arrival_rate=8,
        ack_delay=0.4,
        buffers=3,
        circuits=[{"name": "east", "route": ["A", "B"]}, {"name": "west", "route": ["B", "A"]}],
    )
    safe = []
    for *windows, at_a, at_b in itertools.product(range(3, 7), range(3, 7), (2, 3), (2, 3)):
        limits = {"nodes.A.input_limit": at_a, "nodes.B.input_limit": at_b}
        try:
            found = with_windows(network, windows).replace(**limits).solve().summary
        except qt.UnstableError:
            continue
        if not found["deadlock_possible"]:
            safe.append(found["power"])
    tuning = network.tune()
    assert not tuning.model.deadlock()
    assert tuning.comparison["status"][1] == "deadlock"
    assert tuning.model.solve().summary["power"] >= 0.999 * max(safe)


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
