import pytest
from pytest import approx

import qtools as qt

METHODS = ["convolution", "reduced", "linearizer", "open", "finite_buffer"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_conservation_laws(random_fields, method, seed):
    fields = random_fields(seed)
    if method == "open":
        fields["link_rate"] = fields["exit_rate"] = 30
    result = qt.Network(**fields).solve(method)
    circuits, links, nodes = result.circuits, result.links, result.nodes
    exits = links.index.str.endswith("exit")
    assert links["throughput"][exits].sum() == approx(result.summary["throughput"])
    assert nodes["occupancy"].sum() == approx(circuits["throughput"] @ circuits["delay"])
    assert (links["utilisation"] <= 1).all()
    assert (links["queue_length"] >= links["utilisation"] * (1 - 1e-9)).all()
    if method == "finite_buffer":  # each link has its own chance of success
        return
    assert (nodes["external_blocking"] >= nodes["transit_blocking"]).all()
    for name, link in links[~exits].iterrows():
        accepted = 1 - nodes.loc[name.split("->")[1], "transit_blocking"]
        assert link["throughput"] == approx(link["utilisation"] * fields["link_rate"] * accepted)


@pytest.mark.parametrize("method", [*METHODS, "thesis_first", "thesis_second"])
@pytest.mark.parametrize("seed", range(2))
def test_names_order_and_time_unit_do_not_matter(random_fields, method, seed):
    fields = {**random_fields(seed), "link_rate": 25}
    if method != "finite_buffer":
        fields["acknowledgements"] = "standalone"
    other = {**fields, "link_rate": 25e6, "exit_rate": fields["exit_rate"] * 1e6}
    other["circuits"] = [
        {
            **circuit,
            "route": [9 - int(node[1:]) for node in circuit["route"]],
            "arrival_rate": circuit["arrival_rate"] * 1e6,
        }
        for circuit in reversed(fields["circuits"])
    ]
    first, second = (qt.Network(**f).solve(method).circuits.sort_index() for f in (fields, other))
    assert second["throughput"].tolist() == approx((first["throughput"] * 1e6).tolist())
    assert second["delay"].tolist() == approx((first["delay"] / 1e6).tolist(), rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_heuristics_stay_near_convolution(random_fields, seed):
    network = qt.Network(**random_fields(seed))
    exact = network.solve("convolution").circuits["throughput"].tolist()
    assert network.solve("linearizer").circuits["throughput"].tolist() == approx(exact, rel=0.03)
    assert network.solve("reduced").circuits["throughput"].tolist() == approx(exact, rel=0.08)


@pytest.mark.parametrize("method", [*METHODS, "thesis_first", "thesis_second"])
def test_light_load_meets_no_queue(five_node, method):
    result = five_node.replace(arrival_rate=1e-9).solve(method)
    assert result.circuits["delay"].tolist() == approx([0.4, 0.3, 0.3, 0.3])
    assert result.summary["throughput"] == approx(4e-9, rel=1e-6, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_saturated_sources_reach_a_limit(five_node, method):
    heavy, endless = (five_node.replace(arrival_rate=a).solve(method).summary for a in (1e8, 1e30))
    assert endless["throughput"] == approx(heavy["throughput"], rel=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("extreme", "nearly", "scale"),
    [
        ({"link_rate": 1e-30}, {"link_rate": 1e-7}, 1e-23),
        ({"exit_rate": 1e30}, {"exit_rate": 1e9}, 1),
        ({"arrival_rate": 1e-30}, {"arrival_rate": 1e-7}, 1e-23),
    ],
)
def test_extreme_rates_give_the_limit_of_large_ones(five_node, method, extreme, nearly, scale):
    found, near = (five_node.replace(**c).solve(method).summary for c in (extreme, nearly))
    assert found["throughput"] == approx(near["throughput"] * scale, rel=1e-3, abs=0)


@pytest.mark.parametrize("method", ["convolution", "reduced", "linearizer", "finite_buffer"])
def test_an_endless_way_back_passes_one_window_each_time(five_node, method):
    summary = five_node.replace(ack_delay=1e30).solve(method).summary
    assert (summary["throughput"] * 1e30, summary["delay"]) == approx((4 * 4, 0.325))


@pytest.mark.parametrize("method", ["convolution", "reduced", "linearizer"])
def test_a_million_tokens_are_refused_with_a_method_that_takes_them(five_node, method):
    with pytest.raises(qt.TooLargeError, match="'open'"):
        five_node.replace(window=1_000_000).solve(method)
