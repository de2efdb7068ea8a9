"""Distance, bursts, drops, queue limits and percentiles, against closed forms and ns-3."""

import numpy as np
import pytest
from scipy import linalg, stats

import qtools as qt

LEVELS = {"delay_p50": 0.5, "delay_p95": 0.95, "delay_p99": 0.99}


def line(route, **fields):
    return qt.Network(**{"link_rate": 1, "circuits": [{"route": list(route)}]} | fields)


def simulate(network, precision=0.01, **options):
    return network.solve("simulation", precision=precision, **options)


def finite_queue(load, room):
    chances = load ** np.arange(room + 1.0)
    return chances / chances.sum()


@pytest.mark.parametrize("links", [1, 3])
def test_percentiles_of_a_tandem_are_those_of_an_erlang_time(agrees, links):
    result = simulate(line("ABCD"[: links + 1], arrival_rate=0.6, propagation_delay=2))
    delay = stats.gamma(links, loc=2 * links, scale=1 / 0.4)
    agrees(result, "delay", delay.mean())
    for name, level in LEVELS.items():
        agrees(result, name, delay.ppf(level))
        agrees(result, f"circuits.{name}", delay.ppf(level))
    curve = result.distribution("1")
    assert curve["more"].tolist() == pytest.approx(delay.sf(curve["delay"]), abs=0.01)
    assert (curve["less"].iloc[0], curve["more"].iloc[-1]) == (0, 0)


def test_the_summary_s_percentiles_pool_the_circuits(agrees):
    circuits = [{"route": ["A", "B"]}, {"route": ["C", "D"]}]
    far = [{"from": "C", "to": "D", "propagation_delay": 1000}]
    network = line("", circuits=circuits, arrival_rate=0.5).replace(links=far)
    agrees(simulate(network, 0.02), "delay_p95", 1000 + 2 * np.log(10))


def test_a_delay_that_never_varies_is_within_its_percentiles_intervals():
    result = simulate(line("AB", arrival_rate="saturated", window=7, packet_lengths="constant"))
    for name in LEVELS:
        assert abs(result.summary[name] - 7) <= result.summary[f"{name}_ci"] < 0.1


def test_only_a_simulated_network_has_a_distribution():
    network = line("AB", arrival_rate=0.5)
    with pytest.raises(qt.UnsupportedError, match="simulation"):
        network.solve("open").distribution()
    with pytest.raises(qt.InputError, match="unknown circuit"):
        simulate(network, 0.1).distribution("2")


@pytest.mark.parametrize("limit", ["queue_limit", "buffers"])
def test_a_drop_tail_link_behind_another_is_mm1k(agrees, limit):
    """The first link's departures are Poisson (Burke), and a flight leaves them so."""
    room = {"links": [{"from": "B", "to": "C", "rate": 0.5, "queue_limit": 4}]}
    if limit == "buffers":
        room = {
            "links": [{"from": "B", "to": "C", "rate": 0.5}],
            "nodes": [{"name": "B", limit: 4}],
        }
    network = line("ABC", arrival_rate=0.6, when_full="drop", propagation_delay=3, **room)
    result, chances = simulate(network), finite_queue(1.2, 4)
    agrees(result, "loss", chances[-1])
    agrees(result, "throughput", 0.6 * (1 - chances[-1]))
    assert result.links["queue_length"].tolist() == pytest.approx([chances @ range(5), 1.5], 0.03)


def test_the_delay_leaves_out_the_packets_that_are_dropped(agrees):
    links = [{"from": "A", "to": "B", "rate": 1e4, "propagation_delay": 5}]
    links += [{"from": "B", "to": "C", "queue_limit": 1}]
    result = simulate(line("ABC", arrival_rate=3, when_full="drop", links=links))
    agrees(result, "delay", 1e-4 + 5 + 1)


def test_a_dropped_packet_s_token_is_back_after_the_timeout(agrees):
    """A crowd keeps B's link full, so each token cycles through one transmission and a time-out."""
    circuits = [
        {"route": list("ABC"), "window": 1, "arrival_rate": "saturated"},
        {"route": list("BC"), "arrival_rate": 19},
    ]
    links = [{"from": "B", "to": "C", "queue_limit": 1}]
    network = line("", circuits=circuits, links=links, when_full="drop", timeout=9)
    result = simulate(network, 0.03)
    loss = result.circuits["loss"]["1"]
    assert loss == pytest.approx(0.95, abs=0.01)
    assert result.links["throughput"]["A->B"] == pytest.approx(1 / (2 + 8 * loss), rel=0.01)


def test_a_packet_in_flight_holds_its_place(agrees):
    """B's one place is held for a flight and a transmission; then A's resending ends anew."""
    links = [{"from": "A", "to": "B", "propagation_delay": 3}]
    links += [{"from": "B", "to": "C", "queue_limit": 1}]
    result = simulate(line("ABC", links=links, window=9, arrival_rate="saturated"))
    agrees(result, "throughput", 1 / (3 + 1 + 1))


@pytest.mark.parametrize("window", [1, 3, 12])
@pytest.mark.parametrize("acknowledgements", ["delay", "standalone"])
def test_a_saturated_window_on_a_long_link_is_the_machine_repair_model(
    agrees, window, acknowledgements
):
    network = line("AB", window=window, arrival_rate="saturated", propagation_delay=4, ack_delay=1)
    if acknowledgements != "delay":
        network = network.replace(acknowledgements=acknowledgements, ack_length=1e-4)
    away = stats.poisson(4 + 4 + 1)
    result = simulate(network)
    assert result.summary["throughput"] == pytest.approx(
        away.cdf(window - 1) / away.cdf(window), rel=0.01
    )
    assert result.circuits["loss"].tolist() == [0]


def test_unequal_packets_wait_as_pollaczek_and_khinchine_say(agrees):
    circuits = [
        {"route": ["A", "B"], "packet_bits": "1500 B", "arrival_rate": "600 kbit/s"},
        {"route": ["A", "B"], "packet_bits": "100 B", "arrival_rate": 125},
    ]
    network = qt.Network(link_rate="1 Mbit/s", circuits=circuits, packet_lengths="constant")
    times = np.array([0.012, 0.0008])
    wait = np.array([50, 125]) @ times**2 / (2 * (1 - 0.7))
    agrees(simulate(network), "circuits.delay", wait + times)


def test_an_on_off_source_agrees_with_its_markov_chain(agrees):
    room, on, off, mean_rate = 5, 2.0, 6.0, 0.5
    up, down = np.eye(room + 1, k=1), np.eye(room + 1, k=-1)
    moves = np.kron(np.diag([mean_rate * (on + off) / on, 0]), up) + np.kron(np.eye(2), down)
    moves += np.kron([[0, 1 / on], [1 / off, 0]], np.eye(room + 1))
    chances = linalg.null_space((moves - np.diag(moves.sum(axis=1))).T).reshape(2, -1)
    chances /= chances.sum()
    loss = chances[0, -1] / chances[0].sum()
    result = simulate(line("AB", arrival_rate=mean_rate, on_time=on, off_time=off, queue_limit=5))
    agrees(result, "circuits.loss", loss)
    agrees(result, "delay", chances.sum(axis=0) @ range(room + 1) / (mean_rate * (1 - loss)))


def test_an_even_split_at_the_entry_makes_two_independent_queues(agrees):
    links = [{"from": "A", "to": via, "queue_limit": 3} for via in "XY"]
    links += [{"from": via, "to": "B", "rate": 1e3} for via in "XY"]
    circuits = [{"from": "A", "to": "B"}]
    result = simulate(line("", circuits=circuits, links=links, multipath=True, arrival_rate=1.8))
    agrees(result, "circuits.loss", finite_queue(0.9, 3)[-1])


def test_circuits_without_a_window_send_their_acknowledgements(agrees):
    """Cobham's formula for the lower class, with acknowledgements of load 0.2 ahead of it."""
    circuits = [{"route": list("AB")}, {"route": list("BA")}]
    network = line("", circuits=circuits, arrival_rate=0.4, acknowledgements="standalone")
    network = network.replace(ack_length=0.5, propagation_delay=200)  # which decouples the two
    wait = (0.4 + 0.4 * 0.25) / ((1 - 0.2) * (1 - 0.6))
    assert simulate(network, 0.005).summary["delay"] - 200 == pytest.approx(1 + wait, rel=0.04)


@pytest.mark.parametrize(
    ("fields", "route", "throughput", "delay"),
    [
        ({"link_rate": 1e5, "arrival_rate": 9e4, "window": 100}, "AB", 1999.138, 1.020187e-5),
        (
            {"link_rate": "10 Gbit/s", "packet_bits": 12000, "arrival_rate": 7.5e5, "window": 5000},
            "ABCD",
            99988.74,
            4.09072e-6,
        ),
    ],
)
def test_tokens_on_a_long_way_back_do_not_stay_in_a_burst(agrees, fields, route, throughput, delay):
    """The right values are those of the product form."""
    result = simulate(line(route, ack_delay="50 ms", **fields))
    assert result.summary["throughput"] == pytest.approx(throughput, rel=0.002)
    agrees(result, "delay", delay)
    assert not result.warnings


def test_links_that_hold_too_many_packets_are_refused_at_once():
    far = line("AB", link_rate="100 Gbit/s", packet_bits="64 B", arrival_rate=1e6)
    far = far.replace(propagation_delay="25 ms")
    with pytest.raises(qt.TooLargeError, match="so fast and long"):
        far.replace(arrival_rate="saturated", window=1_000_000).solve("simulation")
    with pytest.raises(qt.TooLargeError, match="before they are full"):
        far.solve("simulation", max_events=1e5)


def test_a_rare_drop_is_found_by_splitting():
    network = line("AB", arrival_rate=0.5, queue_limit=19, when_full="drop")
    summary = simulate(network, 0.1, metrics=["loss"], max_events=4e7).summary
    exact = finite_queue(0.5, 19)[-1]
    assert exact < 1e-6
    assert abs(summary["loss"] - exact) <= 2 * summary["loss_ci"] <= 0.25 * exact
    assert summary["delay"] == pytest.approx(2, rel=0.03)


def test_an_unknown_metric_is_named():
    with pytest.raises(qt.InputError, match=r"Did you mean 'circuits\.loss'"):
        simulate(line("AB", arrival_rate=0.5), metrics=["circuit.loss"])


def test_drops_and_kept_copies_are_refused_together():
    network = line("ABC", arrival_rate=0.5, queue_limit=2, when_full="drop", hop_ack_delay=0.1)
    with pytest.raises(qt.UnsupportedError, match="hop_ack_delay with when_full"):
        simulate(network)


@pytest.mark.parametrize("seed", range(10))
def test_the_new_fields_conserve_packets_with_every_other_option(seed, random_network):
    rng = np.random.default_rng(seed)
    network = random_network(rng, buffers=(3, 7)).replace(
        when_full="drop" if seed % 2 else "resend",
        hop_ack_delay=0,
        propagation_delay=0.2,
        queue_limit=3,
        on_time=2,
        off_time=1,
        packet_bits=1,
        **{"circuits.1.packet_bits": 0.5},
    )
    while network.deadlock().deadlock_possible:
        network = network.replace(
            **{"nodes.*.buffers": None, "queue_limit": 2 * network.queue_limit}
        )
    result = simulate(network, 0.03)
    for circuit, (_, row) in zip(network.circuits, result.circuits.iterrows(), strict=True):
        if not circuit.admission_queue:
            assert row["throughput"] == pytest.approx(
                circuit.arrival_rate * (1 - row["loss"]), 0.06
            )
        assert row["throughput"] * row["delay"] <= (circuit.window or np.inf)
        assert 0.2 < row["delay_p50"] < row["delay_p95"] < row["delay_p99"]
    assert (result.links["queue_length"] <= network.queue_limit).all()


# Means of four runs of ns-3.37, on point-to-point links: throughput, delay and its 99th percentile.
NS3 = {
    "drop tail": (
        {"when_full": "drop", "queue_limit": 12},
        [(20, 1), (10, 5), (20, 2)],
        [{"packet_bits": 12000, "arrival_rate": 600}, {"packet_bits": 3200, "arrival_rate": 1100}],
        [[544.7, 0.01211, 0.01743], [988.2, 0.01164, 0.01656]],
    ),
    "long-haul windows": (
        {},
        [(20, 4), (10, 12), (20, 2)],
        [
            {"packet_bits": 12000, "arrival_rate": 600, "window": 20},
            {"packet_bits": 4000, "arrival_rate": 700, "window": 30},
        ],
        [[492.5, 0.01949, 0.02428], [687.7, 0.01645, 0.02127]],
    ),
    "on and off": (
        {"when_full": "drop", "queue_limit": 40},
        [(50, 1), (10, 3), (50, 1)],
        [
            {"packet_bits": 9600, "arrival_rate": 500, "on_time": 0.01, "off_time": 0.03},
            {"packet_bits": 1600, "arrival_rate": 500},
        ],
        [[469.1, 0.01695, 0.03783], [491.2, 0.009724, 0.03486]],
    ),
}


@pytest.mark.parametrize("name", NS3)
def test_ns3_gives_the_same(name):
    fields, links, sources, expected = NS3[name]
    network = qt.Network(
        packet_lengths="constant",
        links=[
            {"from": a, "to": b, "rate": f"{rate} Mbit/s", "propagation_delay": f"{delay} ms"}
            for (a, b), (rate, delay) in zip(["AB", "BC", "DB"], links, strict=True)
        ],
        circuits=[
            {"from": a, "to": "C", **source} for a, source in zip("AD", sources, strict=True)
        ],
        **fields,
    )
    found = simulate(network, 0.02).circuits[["throughput", "delay", "delay_p99"]]
    assert found.to_numpy() == pytest.approx(np.array(expected), rel=0.03)


def test_equal_links_share_a_backlog_or_the_result_warns(agrees):
    agrees(simulate(line("ABC", window=40, arrival_rate="saturated")), "links.queue_length", 20)
    wide = simulate(line("ABC", window=5000, arrival_rate=2))
    assert "A->B, B->C are about equally busy" in wide.warnings[0]
    assert wide.summary["delay"] == pytest.approx(5000, rel=0.01)
    assert not simulate(line("AB", window=5000, arrival_rate=2)).warnings
