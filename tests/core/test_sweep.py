import os
import threading
import time

import pandas as pd
import pytest

import qtools as qt
from qtools._models.method import Methods
from qtools.study import _sweep

GRID = {"window": [2, 3], "arrival_rate": [2, 8], "method": ["reduced", "simulation"]}


def test_a_point_that_cannot_be_solved_is_marked_and_the_rest_go_on():
    queue = qt.Network(link_rate=4, arrival_rate=1, circuits=[{"route": ["A", "B"]}])
    curve = qt.sweep(queue, arrival_rate=[-1, 2, 5, 3], method="open")
    assert curve["status"].tolist() == ["input", "ok", "unstable", "ok"]
    assert curve["delay"].dropna().tolist() == pytest.approx([1 / 2, 1])


def test_rows_of_a_table_equal_those_of_solve():
    network = qt.load("five_node")
    rows = qt.sweep(network, window=[2, 3], table="circuits", method="reduced")
    solved = network.replace(window=3).solve("reduced").circuits
    assert rows[rows.window == 3].set_index("circuit")[solved.columns].equals(solved)


def test_worker_processes_give_the_same_numbers(monkeypatch):
    serial = qt.sweep(qt.load("five_node"), **GRID, precision=0.05, workers=1)
    monkeypatch.setattr(_sweep, "_WORTH_PROCESSES", 0.0)
    assert qt.sweep(qt.load("five_node"), **GRID, precision=0.05, workers=2).equals(serial)


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_lost(tmp_path):
    from distributed import LocalCluster

    network, lost = qt.load("five_node"), tmp_path / "lost"

    def build(window, arrival_rate):
        if (window, arrival_rate) == (3, 8) and not lost.exists():
            lost.touch()
            os._exit(1)
        return network.replace(window=window, arrival_rate=arrival_rate)

    serial = qt.sweep(network, **GRID, precision=0.05, workers=1)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        address = cluster.scheduler_address
        assert qt.sweep(build, **GRID, precision=0.05, scheduler=address).equals(serial)
        replicated = network.solve("simulation", precision=0.05, scheduler=address)
    assert lost.exists()
    assert replicated.to_dict() == network.solve("simulation", precision=0.05).to_dict()


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupt_stops_a_long_simulation(workers):
    import _thread

    network = qt.load("five_node")
    network.solve("simulation", precision=0.1)
    threads = threading.active_count()
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):  # uninterrupted, this would run for days
        network.solve("simulation", precision=1e-9, max_events=1e13, workers=workers)
    for _ in range(600):
        time.sleep(0.05 * (threading.active_count() > threads))
    assert threading.active_count() <= threads


def test_the_command_prints_a_table_and_writes_a_plot(cli, tmp_path):
    grid = ["arrival_rate=1:2:0.5", "window=2,4", "--method", "reduced,convolution"]
    outcome = cli("sweep", "five_node", *grid, "--out", "t.csv", "--plot", "p.svg")
    assert outcome.status == 0, outcome.err
    assert len(outcome.out.splitlines()) == 1 + 12
    assert pd.read_csv(tmp_path / "t.csv")["arrival_rate"].unique().tolist() == [1, 1.5, 2]
    assert "window 4" in (tmp_path / "p.svg").read_text()


def test_a_parameter_does_not_hide_the_metric_of_its_name():
    network = qt.load("five_node").replace(acknowledgements="standalone")
    frame = qt.sweep(network, ack_delay=[0.1], method="reduced", table="circuits")
    solved = network.replace(ack_delay=0.1).solve("reduced").circuits["ack_delay"]
    assert frame["ack_delay"].tolist() == [0.1] * 4
    assert frame["result_ack_delay"].tolist() == solved.tolist()


def test_several_tables_come_from_one_solution():
    options = {"window": [2, -1], "method": "reduced"}
    frames = qt.sweep(qt.load("five_node"), table=["summary", "nodes"], **options)
    for frame, table in zip(frames, [None, "nodes"], strict=True):
        assert frame.equals(qt.sweep(qt.load("five_node"), table=table, **options))


@pytest.mark.parametrize("limit", [{}, {"max_events": 2e8}])
def test_only_a_named_metric_without_max_events_may_extend_a_run(limit, monkeypatch):
    plans, ring = [], qt.load("bridge_ring")
    answer = ring.solve("exact")
    monkeypatch.setattr(Methods, "solve", lambda *given: plans.append(given[-1]) or answer)
    ring.solve("simulation", metrics=["bridge_loss"], **limit)
    qt.sweep(ring, bridge_buffer=[3], method="simulation", metrics=["bridge_loss"], **limit)
    qt.sweep(ring, bridge_buffer=[3], method="simulation", **limit)
    assert [plan.extensible for plan in plans] == [not limit, not limit, False]
