"""Each design tool takes distances, bursts, drops and ports, or refuses them by name."""

import pytest

import qtools as qt
from qtools import study
from qtools._models.network.design import support
from qtools.study import networks
from qtools.study._explorer import Explorer

FIELDS = {
    "propagation_delay": {"propagation_delay": "50 ms"},
    "queue_limit": {"queue_limit": 2},
    "when_full": {"buffers": 2, "when_full": "drop"},
    "on_time": {"on_time": 1, "off_time": 1},
    "packet_bits": {"circuits.1.packet_bits": 400},
    "saturated": {"circuits.1.arrival_rate": "saturated"},
    "multipath": {"multipath": True, "routing": "weight"},
}
TOOLS = {
    "tune": lambda network: network.tune(budget="80 kbit/s", precision=0.3).model,
    "assign_capacities": lambda network: network.assign_capacities("80 kbit/s").model,
    "route_circuit": lambda network: network.route_circuit("A", "D", "1 kbit/s").network,
    "size_buffers": lambda network: network.size_buffers(0.05),
}
REFUSED = {
    *((tool, "on_time") for tool in ("assign_capacities", "route_circuit")),
    *((tool, "packet_bits") for tool in ("assign_capacities", "route_circuit")),
    *(("size_buffers", field) for field in ("saturated", "queue_limit")),
}


def diamond(**changes):
    return qt.Network(
        links=[{"from": a, "to": b} for a, b in ("AB", "AC", "BD", "CD")],
        circuits=[{"from": "A", "to": "D"}, {"from": "B", "to": "D"}],
        link_rate="10 kbit/s",
        packet_bits=1000,
        arrival_rate=3,
        window=3,
    ).replace(**changes)


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("tool", TOOLS)
def test_a_tool_keeps_a_field_or_names_it(tool, field):
    network = diamond(**FIELDS[field])
    if (tool, field) in REFUSED:
        with pytest.raises(qt.UnsupportedError, match=f"{tool} cannot take .*{field}"):
            TOOLS[tool](network)
    else:
        kept = support.features(TOOLS[tool](network)).keys()
        assert kept >= support.features(network).keys()


@pytest.mark.parametrize("tool", TOOLS)
def test_a_field_that_is_added_later_is_refused(tool):
    class Later(qt.Network):
        jitter: float = 0.0

    with pytest.raises(qt.UnsupportedError, match="cannot take jitter = 2"):
        TOOLS[tool](Later(**diamond().to_dict(), jitter=2))


def test_a_new_circuit_avoids_a_long_link_and_is_predicted_with_its_round_trip():
    network = diamond(**{"links.A->C.propagation_delay": 2, "links.B->D.propagation_delay": 0.3})
    new = network.replace(window=None).route_circuit("A", "D", "saturated", max_delay="1 s")
    solved = new.network.solve().circuits.loc["new"]
    assert new.route == ("A", "B", "D")
    assert (new.delay, new.throughput) == pytest.approx((solved["delay"], solved["throughput"]))


def test_capacities_allow_for_distance():
    """A circuit whose tokens are nearly always in flight gains little from a faster link."""
    links = [{"from": "A", "to": "B", "propagation_delay": 5}, {"from": "C", "to": "D"}]
    circuits = [{"route": route, "packet_bits": 8} for route in (["A", "B"], ["C", "D"])]
    network = qt.Network(links=links, circuits=circuits, link_rate=80, arrival_rate=20, window=3)
    found = network.assign_capacities()
    rates = found.links["after"]
    assert rates.sum() == pytest.approx(160)
    for moved in (-1, 1):
        other = {"links.A->B.rate": rates["A->B"] + moved, "links.C->D.rate": rates["C->D"] - moved}
        assert (
            network.replace(**other).solve().summary["throughput"]
            < (found.result.summary["throughput"])
        )


def test_the_explorer_simulates_where_no_analysis_applies():
    network = diamond(**FIELDS["on_time"], **FIELDS["queue_limit"], when_full="drop")
    explorer = Explorer(network.replace(**FIELDS["saturated"], **{"circuits.1.off_time": 0}))
    assert "by simulation" in explorer.verdict.value
    assert explorer.controls["queue_limit"].value == 2


def test_a_saturated_source_has_no_load_to_scale():
    scaled = networks.scale_load(diamond(**FIELDS["saturated"]), 2)
    assert (scaled.circuits[0].arrival_rate, scaled.arrival_rate) == ("saturated", 6)


def test_the_drawing_of_a_fabric_marks_the_full_links_of_its_deadlock():
    fabric = qt.load("leaf_spine")
    assert study.draw(fabric).get_legend() is None
    failed = {("leaf1", "spine2"), ("leaf2", "spine1")}
    links = [link for link in fabric.links if (link.source, link.destination) not in failed]
    ax = study.draw(fabric.replace(links=links, queue_limit=2))
    assert "full links" in ax.get_legend().get_texts()[0].get_text()
    assert sum(arrow.get_linewidth() == 9 for arrow in ax.patches) == 4
