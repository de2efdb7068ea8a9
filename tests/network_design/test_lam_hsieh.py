from itertools import product

import pytest

import qtools as qt
from qtools.study.lam_hsieh import tabulate
from qtools.study.lam_wong import single_channel


@pytest.mark.parametrize(
    ("changes", "method", "throughput", "delay"),
    [
        ({}, "convolution", 28.27, 0.325),
        ({"acknowledgements": "iterated", "ack_delay": None}, "convolution", 27.09, 0.316),
        ({"window": None}, "open", 36, 0.426),
        ({}, "ideal_open", 28.27, 0.366),
    ],
)
def test_the_four_models_give_tables_2_and_3(changes, method, throughput, delay):
    found = qt.load("lam_hsieh").replace(arrival_rate=2, **changes).solve(method).summary
    assert found["throughput"] == pytest.approx(throughput, abs=0.01)
    assert found["delay"] == pytest.approx(delay, abs=0.0011)


def test_the_ideal_open_model_of_one_link():
    network = qt.Network(link_rate=2, arrival_rate=2, window=1, circuits=[{"route": [1, 2]}])
    found = network.solve("ideal_open").circuits.iloc[0]
    assert found.to_dict() == pytest.approx({"throughput": 1, "delay": 1, "loss": 0.5})


@pytest.mark.parametrize(
    ("changes", "word"), [({"buffers": 9}, "buffers"), ({"window": None}, "window")]
)
def test_the_ideal_open_model_refuses_by_name(changes, word):
    with pytest.raises(qt.UnsupportedError, match=word):
        qt.load("lam_hsieh").replace(**changes).solve("ideal_open")


def test_table_3s_own_lighter_rows_fix_its_open_delay_at_3_packets_a_second():
    """The erratum needs no recovered route, only the 38 hops of table 4."""

    def delay(rate, links):
        return sum(count * n / (10 - n * rate) for n, count in enumerate(links, start=1)) / 18

    printed = {1 / 2: 0.240, 2 / 3: 0.251, 1: 0.279, 2: 0.426}
    sharings = [
        (38 - 2 * two - 3 * three, two, three) for two, three in product(range(20), repeat=2)
    ]
    fitting = [
        links
        for links in sharings
        if links[0] >= 0 and all(abs(delay(r, links) - d) <= 0.001 for r, d in printed.items())
    ]
    assert fitting == [(4, 8, 6)]
    ours = qt.load("lam_hsieh").replace(window=None).solve("open").summary["delay"]
    assert ours == pytest.approx(delay(3, fitting[0]))
    assert round(ours, 3) == 1.254


def test_tabulate_gives_a_row_of_table_4():
    row = tabulate("utilisation", [2], precision=0.2).loc[2]
    assert [*row[["iter", "fixed", "open"]]] == pytest.approx([0.297, 0.310, 0.380], abs=0.001)
    assert [*row[["exp", "hyper"]]] == pytest.approx([0.316, 0.291], rel=0.05)


def test_a_single_channel_gets_what_the_open_traffic_leaves():
    chains = single_channel(1, 4, [10], 0.5).solve("exact").chains
    assert chains.loc["channel", "throughput"] == pytest.approx(1 / (1 / 4 + 1 / 5))
