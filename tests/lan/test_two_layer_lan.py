import math

import numpy as np
import pandas as pd
import pytest

import qtools as qt
from qtools.study.two_layer_lan import accuracy, pair_curves, ring_of_pairs

PAIRED = ["lan_piggybacked", "lan_explicit", "lan_duplex", "lan_ack_priority"]
BUNDLED = [*PAIRED, "lan_client_server"]


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def random_lan(seed, unit=1.0, widest=40):
    """Groups of three stations, with everything unequal and the ring anywhere up to saturation."""
    rng = np.random.default_rng(seed)

    def time(low, high):
        return unit * math.exp(rng.uniform(math.log(low), math.log(high)))

    count = 3 * int(rng.integers(1, 8))
    stations = [
        {"name": f"S{place}", "transport_time": time(0.05, 10), "llc_time": time(0.01, 1)}
        for place in range(count)
    ]
    connections = []
    for first in range(0, count, 3):
        for _ in range(rng.integers(1, 3)):
            source, destination = first + rng.choice(3, 2, replace=False)
            connections.append(
                {
                    "name": f"C{len(connections)}",
                    "from": f"S{source}",
                    "to": f"S{destination}",
                    "window": rng.integers(1, widest + 1),
                    "acknowledgement": rng.choice(["explicit", "piggybacked"]),
                    "application_time": time(0.1, 1000),
                    "transmission_time": exponential(time(0.1, 5)),
                }
            )
    return qt.TwoLayerLan(
        stations=stations,
        connections=connections,
        switchover=time(1e-4, 1),
        ack_transmission_time=0.05 * unit,
    )


def as_polling_ring(lan, throughputs):
    """The ring of a LAN with one connection to each pair, at these throughputs."""
    service = [lan.transmission_time, lan.ack_transmission_time or lan.transmission_time]
    return qt.PollingRing(
        arrival_rates=np.repeat(throughputs, 2),
        service=service * len(throughputs),
        switchover=lan.switchover,
    )


@pytest.mark.parametrize("name", ["lan_piggybacked", "lan_explicit"])
@pytest.mark.parametrize(("stations", "window"), [(2, 1), (6, 8), (24, 8), (40, 40)])
def test_the_answer_satisfies_both_layers(name, stations, window):
    lan = ring_of_pairs(name, stations, window=window).replace(**{"connections.1.window": 3})
    found = lan.solve("mva").connections
    ring = as_polling_ring(lan, found["throughput"].to_numpy()).solve("boxma_meister")
    frames = [1, 1 if name == "lan_piggybacked" else 0.1]
    delays = ring.stations["wait"].to_numpy().reshape(-1, 2) + frames + stations * 0.005 / 2
    assert found[["data_mac_delay", "ack_mac_delay"]].to_numpy() == pytest.approx(delays, rel=1e-5)

    # Eqs. 3.6 to 3.8 for the first chain.
    times, lengths = np.array([6.0] * 4 + [1.0] * 4), np.zeros(8)
    delay = delays[0].sum() + (100 if name == "lan_piggybacked" else 50)
    for population in range(1, 4):
        stays = times * (1 + lengths)
        throughput = population / (delay + stays.sum())
        lengths = throughput * stays
    assert found["throughput"].iloc[0] == pytest.approx(throughput, rel=1e-5)


@pytest.mark.parametrize("name", PAIRED)
def test_a_saturated_ring_carries_what_the_token_allows(name):
    summary = ring_of_pairs(name, 40, window=40).solve("mva").summary
    round_trip = (2 if name == "lan_piggybacked" else 1.1) + 2 * 0.005
    assert 0.995 < summary["throughput"] * round_trip < 1


@pytest.mark.parametrize("seed", range(40))
def test_unequal_lans_converge_within_every_capacity(seed):
    lan = random_lan(seed, widest=200 if seed % 2 else 40)
    result = lan.solve("mva")
    found = result.connections
    assert result.stations.to_numpy().max() <= 1 + 1e-9
    sent = dict.fromkeys(result.stations.index, 0.0)
    for connection, (_, row) in zip(lan.connections, found.iterrows(), strict=True):
        cycle = row["response_time"] + connection.application_time
        assert row["throughput"] * cycle == pytest.approx(connection.window)
        sent[connection.source] += row["throughput"]
        sent[connection.destination] += row["throughput"]
    latency = len(lan.stations) * lan.switchover.mean
    assert result.summary["ring_load"] + max(sent.values()) * latency < 1


def test_a_wide_window_between_two_equally_fast_limits_converges():
    lan = qt.TwoLayerLan(
        stations=[
            {"name": "A", "transport_time": 1.53},
            {"name": "B", "transport_time": 2.04},
            3,
            4,
        ],
        connections=[
            {"from": 3, "to": 4, "window": 9, "transmission_time": 0.134},
            {"from": "A", "to": "B", "window": 900, "acknowledgement": "piggybacked"},
        ],
        transport_time=0.1,
        application_time=2.3,
        transmission_time=0.507,
        ack_transmission_time=0.05,
        switchover=0.22,
    )
    assert 0.4 < lan.solve("mva").connections["throughput"]["A->B"] <= 1 / 2.04


@pytest.mark.parametrize("seed", range(6))
def test_order_and_time_unit_do_not_matter(seed):
    lan, other = random_lan(seed), random_lan(seed, unit=1e-6)
    other = other.replace(stations=other.stations[::-1], connections=other.connections[::-1])
    found, scaled = lan.solve("mva").connections, other.solve("mva").connections
    for metric, factor in [("throughput", 1e-6), ("data_mac_delay", 1e6)]:
        assert (factor * scaled[metric]).to_dict() == pytest.approx(found[metric].to_dict())


def test_copies_of_a_group_get_what_separate_solutions_give():
    lan = qt.load("lan_ack_priority")
    unequal = lan.replace(**{"stations.A2.llc_time": 1 + 1e-9, "stations.B3.llc_time": 1 - 1e-9})
    assert unequal.solve("mva").connections.to_numpy() == pytest.approx(
        lan.solve("mva").connections.to_numpy()
    )


@pytest.mark.parametrize("name", BUNDLED)
def test_the_methods_agree_on_the_thesis_models(name):
    lan = qt.load(name)
    assert qt.TwoLayerLan(**lan.to_dict()) == lan
    mva = lan.solve("mva")
    assert mva.method == "mva"
    assert bool(mva.warnings) == (name == "lan_ack_priority")
    assert lan.solve("thesis").summary == pytest.approx(mva.summary, rel=1e-4)
    assert lan.solve("linearizer").summary == pytest.approx(mva.summary, rel=0.01)
    simulated = lan.solve("simulation", precision=0.02)
    tolerance = 0.06 if mva.warnings else 0.02
    for metric in ["throughput", "response_time", "ring_load", "llc_delay", "reply_delay"]:
        assert simulated.summary[metric] == pytest.approx(mva.summary[metric], rel=tolerance)
    stations = simulated.stations[mva.stations.columns].to_numpy()
    assert stations == pytest.approx(mva.stations.to_numpy(), rel=2 * tolerance)
    found = simulated.connections
    assert (found["throughput"] * (found["response_time"] + 50)).tolist() == pytest.approx(
        [8] * len(found), rel=0.02
    )


def test_many_slow_sources_load_the_simulated_ring_as_poisson_streams():
    lan = ring_of_pairs(
        "lan_piggybacked", 4, window=150, application_time=750, transport_time=1e-3, llc_time=0
    ).replace(switchover=exponential(0.2))
    simulated = lan.solve("simulation", precision=0.02).summary
    ring = as_polling_ring(lan, [simulated["throughput"] / 2] * 2).solve("exact")
    assert simulated["mac_delay"] == pytest.approx(ring.summary["wait"] + 1 + 0.4, rel=0.02)


@pytest.mark.parametrize("method", ["mva", "thesis", "simulation"])
def test_an_idle_lan_delays_a_message_by_its_own_service(method):
    lan = qt.load("lan_explicit").replace(window=1, application_time=1e9, switchover=0.5)
    # Each frame waits half a round for the token, and travels half a round.
    expected = 4 * 6 + 4 * 1 + 1.1 + 2 * 3
    assert lan.solve(method).summary["response_time"] == pytest.approx(expected, rel=0.01)


def file_server(clients, **fields):
    return qt.load("lan_client_server").replace(
        stations=[*range(clients), {"name": "S", "server": True}],
        connections=[{"from": client, "to": "S"} for client in range(clients)],
        **fields,
    )


def test_a_large_group_is_refused_by_name_and_falls_back():
    lan = file_server(30)
    with pytest.raises(qt.TooLargeError, match=r"0->S.*26 more.*'linearizer'"):
        lan.solve("mva")
    result = lan.solve()
    assert result.method == "linearizer"
    assert "Did not use 'mva'" in result.warnings[0]
    assert result.summary["throughput"] == pytest.approx(1 / 6, rel=0.02)


def test_a_large_group_without_product_form_is_simulated():
    lan = file_server(12, window=4, acknowledgement="explicit", ack_transmission_time=0.1)
    lan = lan.replace(**{"connections.1.acknowledgement": "piggybacked"}, ack_priority="preemptive")
    with pytest.raises(qt.TooLargeError, match="'simulation'"):
        lan.solve("linearizer")
    assert lan.solve(precision=0.05).method == "simulation"


def test_an_approximation_that_overloads_a_server_is_refused():
    lan = (
        qt.load("lan_ack_priority")
        .replace(
            stations=[
                "A",
                {"name": "B", "ack_transport_time": 14, "ack_priority": "nonpreemptive"},
            ],
            connections=[
                {"from": "A", "to": "B"},
                {
                    "from": "A",
                    "to": "B",
                    "name": "C",
                    "window": 4,
                    "acknowledgement": "piggybacked",
                },
            ],
            transport_time=8,
            ack_transport_time=0.1,
            application_time=0.2,
        )
        .replace(**{"stations.A.transport_time": 0.2})
    )
    with pytest.raises(qt.UnsupportedError, match="station B busy 10"):
        lan.solve("mva")
    assert lan.solve(precision=0.05).stations["send_utilisation"]["B"] <= 1.001


@pytest.mark.parametrize("seed", [1, 4])
def test_the_thesis_iteration_admits_when_it_stops_short(seed):
    with pytest.raises(qt.ConvergenceError, match=r"appendix A.*'mva'"):
        random_lan(seed).solve("thesis")


def test_times_that_underflow_are_a_named_error():
    tiny = {"transmission_time": 1e-300, "ack_transmission_time": 1e-300, "switchover": 0}
    with pytest.raises(qt.InputError, match="transmission_time = 1e-300: is below 1e-30"):
        qt.load("lan_explicit").replace(**tiny).solve("mva")


def test_a_short_run_on_a_full_ring_has_forgotten_its_start():
    lan = ring_of_pairs("lan_duplex", 18, reverse_window=16)
    delays = lan.solve("simulation", precision=0.05).connections["data_mac_delay"]
    # Chain 1 starts near 40 ms, and reaches 69 ms only after some 50 round trips.
    assert delays.iloc[::2].mean() == pytest.approx(69, rel=0.05)


def test_a_busy_ring_warns():
    assert "Waiting for the token" in ring_of_pairs("lan_explicit", 24).solve("mva").warnings[0]


def test_the_simulator_states_its_limits():
    lan = qt.load("lan_explicit")
    with pytest.raises(qt.TooLargeError, match="window"):
        lan.replace(window=1_000_000).solve("simulation")
    with pytest.raises(qt.UnsupportedError, match="transmission_time"):
        lan.replace(application_time=1e30).solve("simulation")
    assert "warm-up" in lan.replace(window=40).solve("simulation", max_events=2e5).warnings[-1]


def test_a_claim_of_accuracy_can_hold_and_fail():
    curves = pair_curves("lan_piggybacked", window=[8], simulated={"window": [8]})
    assert accuracy("", curves, "throughput", -1, 1).holds
    assert not accuracy("", curves, "throughput", 3, 9).holds
    assert not accuracy("", curves, "throughput", -9, -3).holds


@pytest.mark.parametrize(
    ("bound", "verdict"),
    [
        ({"within": 5}, "holds"),
        ({"within": 2.5}, "inconclusive"),
        ({"within": 1}, "fails"),
        ({"low": 0, "high": 2.5}, "inconclusive"),
        ({"within": 1, "assumed": "the window"}, "inconclusive"),
    ],
)
def test_an_error_of_three_percent_is_judged_with_its_noise(bound, verdict):
    curves = pd.DataFrame(
        {"window": 8, "method": ["mva", "simulation"], "delay": [103, 100], "delay_ci": [None, 1]}
    )
    assert accuracy("", curves, "delay", **bound).verdict == verdict


def test_a_loaded_lan_fills_a_ring_with_its_own_fields():
    ring = ring_of_pairs(qt.load("lan_duplex").replace(window=3), 9, reverse_window=5)
    assert ring == ring_of_pairs("lan_duplex", 9, reverse_window=5, window=3)
    assert (len(ring.stations), len(ring.connections), ring.window) == (9, 8, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"connections.1.to": "B11"}, r"A1->B11\.to: unknown station 'B11'. Did you mean 'B1'"),
        ({"connections.1.to": "A1"}, "from and to are both"),
        ({"connections.2": {"from": "A1", "to": "B1"}}, "'A1->B1' appears 2 times"),
        ({"stations.2": "A1"}, "stations: 'A1' appears 2 times"),
        ({"window": None}, r"connections.A1->B1.window is missing"),
        ({"transport_time": None}, r"stations.A1.transport_time is missing"),
        ({"ack_transmission_time": None}, "ack_transmission_time is missing"),
        ({"transmission_time": 0}, "transmission_time.*greater than 0"),
        ({"connections.1.reply_time": 3}, "reply_time does not apply"),
        ({"stations.A1.ack_priority": "high"}, "ack_priority = 'high'"),
        ({"stations.A1.sever": True}, "Did you mean 'server'"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(qt.InputError, match=message):
        qt.load("lan_explicit").replace(**change)


def test_stop_and_wait_is_simulated_since_its_one_message_cannot_queue():
    lan = qt.TwoLayerLan(
        stations=["A", "B"],
        connections=[{"from": "A", "to": "B"}],
        window=1,
        switchover=0.01,
        transmission_time=1,
        ack_transmission_time=0.1,
        transport_time=0.05,
        application_time=0.1,
    )
    assert "small windows" in lan.solve("mva").warnings[0]
    found = lan.solve().summary
    response_time = 1 + 0.1 + 4 * 0.05 + 0.04  # and last, two token waits and two flights
    assert found["response_time"] == pytest.approx(response_time, rel=0.01)
    assert found["throughput"] == pytest.approx(1 / (response_time + 0.1), rel=0.01)
    assert found["ring_load"] == pytest.approx(1.1 / (response_time + 0.1), rel=0.01)


def test_a_lan_whose_ring_hardly_matters_is_analysed():
    result = qt.load("lan_explicit").replace(transmission_time=0.2).solve()
    assert (result.method, result.warnings) == ("mva", ())


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("lan_explicit", {"reply_time": 5}),
        ("lan_piggybacked", {"ack_transmission_time": 0.1}),
        ("lan_piggybacked", {"ack_priority": "preemptive"}),
        ("lan_piggybacked", {"ack_transport_time": 1}),
        ("lan_explicit", {"stations.B1.server": True}),
    ],
)
def test_an_option_that_changes_nothing_is_reported(name, change):
    plain, changed = qt.load(name).solve("mva"), qt.load(name).replace(**change).solve("mva")
    assert changed.summary == plain.summary
    (warning,) = set(changed.warnings) - set(plain.warnings)
    assert warning.startswith(f"{next(iter(change))} has no effect")


def test_a_full_ring_gives_two_equal_directions_equal_delays():
    lan = ring_of_pairs("lan_piggybacked", 40).replace(application_time=25)
    found = lan.solve("simulation", precision=0.02).summary
    margin = 1.5 * (found["data_mac_delay_ci"] + found["ack_mac_delay_ci"])
    assert margin < 0.15 * found["mac_delay"]
    assert found["data_mac_delay"] == pytest.approx(found["ack_mac_delay"], abs=margin)
