import json

import numpy as np
import pandas as pd
import pytest

import qtools as qt
from qtools import study


def ring(**fields):
    """Each circuit crosses two links of a one-way ring, so full ports can wait in a circle."""
    circuits = [{"route": route} for route in ([1, 2, 3], [2, 3, 1], [3, 1, 2])]
    return qt.Network(link_rate=10, arrival_rate=4, queue_limit=3, circuits=circuits, **fields)


def test_an_overloaded_queue_grows_at_the_excess_rate():
    network = qt.Network(link_rate=1000, arrival_rate=3000, circuits=[{"route": ["A", "B"]}])
    trace = network.trace("10 s", points=10)
    assert trace.queues.index.tolist() == pytest.approx(range(1, 11))
    assert trace.queues["A->B"].tolist()[4:] == pytest.approx(2000 * np.arange(4.5, 10), rel=0.05)
    assert trace.throughputs["1"].tolist() == pytest.approx([1000] * 10, rel=0.15)
    assert trace.nodes["A"].tolist() == pytest.approx(trace.queues["A->B"].tolist())


def test_full_ports_deadlock_and_nothing_moves_afterwards():
    trace = ring().trace(500)
    assert trace.deadlock_nodes == ("1", "2", "3")
    after = trace.queues.index > trace.deadlock_time + 2.5
    assert after.any()
    assert trace.queues[after].to_numpy() == pytest.approx(3)
    assert not trace.throughputs[after].to_numpy().any()
    assert ring().trace().deadlock_time == pytest.approx(trace.deadlock_time)
    with pytest.raises(qt.DeadlockError, match=r"1->2, 2->3, 3->1 were full.*queue_limit"):
        ring().solve("simulation")


def test_a_network_that_drops_does_not_deadlock():
    trace = ring(when_full="drop").trace(500)
    assert trace.deadlock_time is None
    assert trace.drops.to_numpy().any()
    assert "dropped" in [text.get_text() for text in study.plot_trace(trace)[1].get_legend().texts]


def test_the_seed_fixes_the_run():
    first, again, other = (qt.load("five_node").trace(5, seed=s).to_dict() for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"duration": "5 kB"}, "not seconds"),
        ({"points": 0}, "points"),
        ({"duration": 1e12}, "Shorten"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(qt.QtoolsError, match=words):
        ring().trace(**arguments)


def test_the_command_writes_the_series_and_a_plot(cli, tmp_path):
    files = ("--out", "run.csv", "--plot", "run.png")
    outcome = cli("trace", "five_node", "--duration", "500ms", "--points", 5, "--json", *files)
    answer, table = json.loads(outcome.out), pd.read_csv(tmp_path / "run.csv")
    assert answer["time"] == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5])
    assert table["queues.M1->M2"].tolist() == pytest.approx(answer["queues"]["M1->M2"])
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
