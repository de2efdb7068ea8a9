"""Units, and the routes that weights and equal-cost multipath give."""

import json

import pytest

import qtools as qt

ONE_LINK = {"link_rate": 10, "arrival_rate": 1, "circuits": [{"route": ["A", "B"]}]}


def test_units_give_the_same_model_as_plain_numbers():
    written = {"link_rate": "10 Gbit/s", "packet_bits": "1500 B", "propagation_delay": "5 ms"}
    written |= {"arrival_rate": "2.4Mbps", "exit_rate": "100 packets/s", "window": 3}
    plain = {"link_rate": 1e10, "packet_bits": 12000, "propagation_delay": 0.005}
    plain |= {"arrival_rate": 200, "exit_rate": 1.2e6, "window": 3}
    assert qt.Network(**ONE_LINK | written) == qt.Network(**ONE_LINK | plain)
    assert qt.Network(**ONE_LINK).replace(**written) == qt.Network(**ONE_LINK | plain)


def test_a_default_bit_rate_is_shared_by_circuits_of_any_length():
    circuits = [{"route": ["A", "B"], "packet_bits": 100}, {"route": ["A", "B"]}]
    network = qt.Network(link_rate=1e4, packet_bits=500, arrival_rate="1 kbit/s", circuits=circuits)
    assert (network.circuits[0].arrival_rate, network.arrival_rate) == (10, 2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"propagation_delay": "5 Mbit/s"}, "is in bit/s, but should be a time"),
        ({"links.A->B.rate": "5 ms"}, r"links\.A->B\.rate = '5 ms': is in seconds"),
        ({"packet_bits": "5 ms"}, "should be a length"),
        ({"link_rate": "1 Gbit/s"}, "Set packet_bits"),
        ({"window": "5 ms"}, "window"),
        ({"arrival_rate": "saturated"}, "needs a window"),
        ({"arrival_rate": "saturated", "window": 1, "admission_queue": True}, "admission_queue"),
        ({"on_time": 1}, "needs off_time"),
        ({"off_time": 1}, "needs on_time"),
    ],
)
def test_what_does_not_fit_is_named(changes, words):
    with pytest.raises(qt.InputError, match=words):
        qt.Network(**ONE_LINK).replace(**changes)


def test_the_command_takes_units_and_prints_them_but_json_keeps_seconds(cli, tmp_path):
    qt.save(qt.Network(**ONE_LINK), tmp_path / "link.toml")
    settings = ["link_rate=1 Gbit/s", "packet_bits=1250B", "arrival_rate=500Mbps"]
    command = ["solve", "link.toml", *(word for s in settings for word in ("--set", s))]
    assert ["delay", "(µs)", "20"] in [row.split() for row in cli(*command).out.splitlines()]
    assert json.loads(cli(*command, "--json").out)["summary"]["delay"] == pytest.approx(2e-5)


def flows(links, **fields):
    network = qt.Network(
        link_rate=100,
        arrival_rate=1,
        links=[{"from": a, "to": b, "weight": weight} for (a, b), weight in links.items()],
        circuits=[{"from": "A", "to": "Z"}],
        **fields,
    )
    result = network.solve("open")
    return {name: flow for name, flow in result.links["throughput"].items() if flow}, result


def test_weights_choose_the_route_and_are_reported_if_unused():
    links = {"AZ": 5, "AB": 1, "BZ": 1}
    assert flows(links, routing="weight")[0] == {"A->B": 1, "B->Z": 1}
    direct, result = flows(links)
    assert direct == {"A->Z": 1}
    assert result.warnings[0].startswith("weight has no effect")


def test_multipath_splits_at_each_node_and_not_among_whole_routes():
    links = dict.fromkeys(["AB", "AC", "BD", "BE", "CE", "DZ", "EZ"])
    found = flows(links, multipath=True)[0]
    assert [found[name] for name in ("A->C", "B->D", "E->Z")] == [0.5, 0.25, 0.75]


def test_weights_that_differ_by_round_off_tie():
    found = flows({"AB": 0.1, "BZ": 0.2, "AZ": 0.3}, routing="weight", multipath=True)[0]
    assert found == {"A->B": 0.5, "B->Z": 0.5, "A->Z": 0.5}
