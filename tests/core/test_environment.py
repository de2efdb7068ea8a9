"""What goes wrong around a command: noisy libraries, too little memory, a lost cluster."""

import json
import subprocess
import sys
import time

import pytest

import qtools as qt
from qtools._numerics.cluster import Cluster

NOISY = """
import ctypes, sys
import qtools._cli, qtools._progress

@qtools._cli.app.command()
def noisy(json: bool = False):
    ctypes.CDLL(None).puts(b"from C")  # buffered, so it is written as the process ends
    sys.stderr.isatty = lambda: True
    with qtools._progress.notice("Waiting."):
        print("[1]")

qtools._cli.main()
"""


def test_json_is_spoiled_neither_by_native_output_nor_by_notices():
    done = subprocess.run([sys.executable, "-c", NOISY, "noisy", "--json"], capture_output=True)
    assert json.loads(done.stdout) == [1]
    assert done.stderr == b"from C\n"


@pytest.mark.parametrize(
    "error",
    [
        MemoryError("Unable to allocate 625 MiB"),
        ImportError("libopenblas.so: failed to map segment from shared object"),
        RuntimeError("can't start new thread"),
    ],
)
def test_a_lack_of_memory_is_explained(cli, monkeypatch, error):
    def solve(*_, **__):
        raise error

    monkeypatch.setattr(qt.Network, "solve", solve)
    outcome = cli("solve", "five_node")
    assert outcome.status == 2
    assert f"out of memory ({error})" in outcome.err


def test_a_lost_scheduler_is_one_clear_error(tmp_path, monkeypatch):
    address_file = tmp_path / "scheduler.json"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--port=0", *local]
    with subprocess.Popen([*command, f"--scheduler-file={address_file}"], **quiet) as scheduler:
        try:
            while not (address_file.exists() and address_file.read_text().endswith("}")):
                assert scheduler.poll() is None
                time.sleep(0.05)
            address = json.loads(address_file.read_text())["address"]
            # joblib asks this once the client has connected, and before it sends a task.
            monkeypatch.setattr(Cluster, "effective_n_jobs", lambda *_: scheduler.kill() or 2)
            with pytest.raises(qt.InputError, match="was lost before the work was done"):
                qt.sweep(qt.load("five_node"), window=[2, 3], method="reduced", scheduler=address)
        finally:
            scheduler.kill()


def test_jupyter_shows_a_notice_and_wipes_it_but_a_batch_run_has_none():
    from jupyter_client.manager import KernelManager

    from qtools._collection.launching import ThisPython

    manager = KernelManager(kernel_spec_manager=ThisPython())
    manager.start_kernel(stderr=subprocess.DEVNULL)
    client, messages = manager.client(), {True: [], False: []}
    try:
        client.start_channels()
        client.wait_for_ready()
        code = "from qtools._progress import notice\nwith notice('Waiting.'): pass"
        for person, received in messages.items():
            client.execute_interactive(code, allow_stdin=person, output_hook=received.append)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    watched, batch = (
        [message["content"]["data"] for message in received if "data" in message["content"]]
        for received in messages.values()
    )
    assert (watched[-2:], batch) == ([{"text/plain": "Waiting."}, {}], [])
