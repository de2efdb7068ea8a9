import io
import sys

import nbformat
import pytest
from nbclient import NotebookClient

import qtools as qt
from qtools import _progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def long_jobs():
    network = qt.load("five_node")
    network.solve("simulation", precision=0.1)
    qt.sweep(network, window=[1, 2], method="simulation", precision=0.1)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(_progress, "_PATIENCE", 0)
    monkeypatch.setattr(_progress, "_REFRESH", 0)


def test_a_terminal_sees_the_outermost_job_and_is_left_blank(impatient, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    long_jobs()
    simulation, sweep = sys.stderr.getvalue().split("Solving", 1)
    assert "Simulating: " in simulation
    assert "2 of 2 points" in sweep
    assert "Simulating" not in sweep
    assert sweep.split("\r")[-2].isspace()


def test_a_pipe_sees_nothing(impatient, capsys):
    long_jobs()
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("live", [False, True])
def test_a_notebook_shows_progress_only_to_a_person_and_keeps_none(live):
    code = "from qtools._progress import progress\nwith progress('Job', True) as say: say('half')"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    client = NotebookClient(notebook, kernel_name="python3")
    with client.setup_kernel():
        client.kc.allow_stdin = live  # as JupyterLab sets it
        outputs = client.execute_cell(notebook.cells[0], 0).outputs
    assert [output["data"] for output in outputs] == [{}] * live
