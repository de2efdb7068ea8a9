"""`qtools run`, on small notebooks in a copy of the checkout."""

import hashlib
import json
import signal
import time

import pandas as pd
import psutil
import pytest

SQUARES = """
import pandas as pd
from qtools import study

exhibit = study.Exhibit("a-fig-1", globals())
data = pd.DataFrame({"x": xs, "y": [(-1 if negate else 1) * scale * x**2 for x in xs]})
exhibit.figure(study.plot(data, "x", "y", xlabel="x", ylabel="y"), data)
exhibit.check_claims(lambda: [study.Claim("Rises.", data.y.is_monotonic_increasing, "")])
exhibit.check_reference()
"""
DEFAULTS = "xs = [1, 2, 3]  # where\nscale = 1.0\nnegate = False\nseed = 7"
PYPLOT = "import matplotlib.pyplot as plt\nplt.plot([1, 2])\n"
WAITS = """
import os, pathlib, time
pathlib.Path("kernel.tmp").write_text(str(os.getpid()))
os.replace("kernel.tmp", "kernel.pid")
while not os.path.exists("go"):
    time.sleep(0.05)
"""


def tracked(root):
    paths = [*root.glob("notebooks/*/*"), *root.glob("figures/*.png"), *root.glob("data/*/*")]
    return {path: path.read_bytes() for path in paths if path.is_file()}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_an_exhibit_from_first_run_to_rerun(checkout):
    notebook, figures = checkout.add("a-fig-1", SQUARES, DEFAULTS), checkout.root / "figures"
    status, printed = checkout.run("qtools", "reference", "a-fig-1")
    assert status == 0, printed
    assert "agree with the stored reference" in notebook.read_text()
    manifest = json.loads((figures / "manifest.json").read_text())
    record = manifest["exhibits"]["a-fig-1"]
    assert (record["seed"], record["parameters"]["xs"]) == (7, [1, 2, 3])
    assert manifest["scoreboard"]["claims_hold"] == 1
    assert {name.split(".")[-1] for name in record["outputs"]} >= {"csv", "html", "png", "svg"}
    for name, digest in record["outputs"].items():
        assert hashlib.sha256((figures / name).read_bytes()).hexdigest() == digest
    before = tracked(checkout.root)

    assert "0 ran, 1 up to date" in checkout.run("qtools", "run")[1]
    (figures / "a-fig-1.svg").unlink()
    assert "1 ran, 0 up to date" in checkout.run("qtools", "run")[1]
    assert tracked(checkout.root) == before

    settings = ["-p", "xs=2,4", "-p", "scale=1e-1", "-p", "negate=true"]
    assert checkout.run("qtools", "run", *settings)[0] == 0
    (other,) = checkout.root.glob("runs/*")
    assert pd.read_csv(other / "a-fig-1.csv")["y"].tolist() == [-0.4, -1.6]
    assert "does not apply" in (other / "a-fig-1.html").read_text()
    assert checkout.run("qtools", "run", *settings, "--out", "figures")[0] == 2
    assert tracked(checkout.root) == before

    (checkout.root / "data/reference/a-fig-1.csv").write_text("x,y\n1,1\n2,4\n3,9.001\n")
    status, printed = checkout.run("qtools", "run")
    assert status == 1
    assert "y in row 3 is 9, but its reference is 9.001" in printed


def test_plain_papermill_takes_numbers_lists_and_booleans_as_text(checkout):
    """With no `Exhibit` too, as in the guides. Text stays text where the default is text."""
    defaults = "xs = [1]\nnegate = True\nrate = 1\nlimit = None\nrows = [[1]]\nname = 'a'"
    notebook = checkout.add(
        "a-fig-1",
        "print('got', [xs, negate, rate, limit, rows, name])",
        f"from qtools import study\n{defaults}",
    )
    settings = ["-p", "xs", "[5,6]", "-p", "negate", "false", "-r", "name", "12"]
    settings += ["-y", "{rate: 5e-2, limit: 1e3, rows: [[1e-1, 2]]}"]
    status, printed = checkout.run("papermill", notebook, "out.ipynb", *settings)
    assert status == 0, printed
    out = (checkout.root / "out.ipynb").read_text()
    assert "got [[5, 6], False, 0.05, 1000.0, [[0.1, 2]], '12']" in out
    assert not (checkout.root / "figures").exists()


def test_failures_do_not_stop_the_other_notebooks(checkout):
    raising = checkout.add("a-fig-1", "raise ValueError('<b>no</b>')")
    checkout.add("a-fig-2", "import os; os._exit(1)")
    checkout.add("a-fig-3", "").write_text("not a notebook")
    checkout.add("a-fig-4", "print(6 * 7)")
    source = raising.read_bytes()
    status, printed = checkout.run("qtools", "run", "--jobs", 2)
    assert status == 1
    assert "1 ran, 0 up to date, 3 failed" in printed
    assert "ValueError: &lt;b&gt;no" in (checkout.root / "figures/index.html").read_text()
    assert "<pre>42" in (checkout.root / "figures/a-fig-4.html").read_text()
    assert raising.read_bytes() == source


def test_a_notebook_has_a_time_limit(checkout):
    checkout.add("a-fig-1", WAITS)
    status, printed = checkout.run("qtools", "run", "--timeout", 2)
    assert status == 1
    assert "time limit of 2 s" in printed


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_no_kernel_and_the_next_finishes(checkout, stop):
    checkout.add("a-fig-1", "print(1)")
    checkout.add("a-fig-2", WAITS)
    run = checkout.start("qtools", "run", "--jobs", 1)
    wait_until((checkout.root / "kernel.pid").exists)
    run.send_signal(stop)
    printed, _ = run.communicate(timeout=60)
    assert run.returncode != 0
    assert "Traceback" not in printed
    wait_until(lambda: has_ended(int((checkout.root / "kernel.pid").read_text())))
    assert {path.stem for path in (checkout.root / "figures").iterdir()} == {"a-fig-1"}

    (checkout.root / "go").touch()
    assert "1 ran, 1 up to date, 0 failed" in checkout.run("qtools", "run")[1]


def test_an_odd_machine_does_not_reach_the_notebooks(checkout):
    """Braces in the path, a file named like one of Python's, and a matplotlibrc that needs TeX."""
    root = checkout.root / "a {b} {prefix}"
    odd = type(checkout)(root)
    plots = "from qtools import study\nstudy.show_figure(study.panels())\nprint(study.__file__)"
    odd.add("a-fig-1", plots)
    odd.root = checkout.root  # the current folder
    (odd.root / "queue.py").write_text("raise SystemExit('the wrong queue')")
    (odd.root / "matplotlibrc").write_text("text.usetex: True\ntext.latex.preamble: \\broken")
    status, printed = odd.run("qtools", "run", python=["-P"])
    assert status == 0, printed
    assert "a {b} {prefix}" in (root / "figures/a-fig-1.html").read_text()


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_no_notebook_sees_what_another_left(checkout, platform):
    """Kernels are forked on Linux, and started from nothing elsewhere."""
    code = "import numpy, qtools\nassert not hasattr(qtools, 'left')\nqtools.left = 1\n"
    for name in ("a-fig-1", "a-fig-2"):
        checkout.add(name, f"{code}{PYPLOT}print(numpy.random.rand())")
    if platform != "linux":
        with (checkout.root / "qtools/_collection/launching.py").open("a") as source:
            source.write("CAN_FORK = False\n")
    status, printed = checkout.run("qtools", "run", "--jobs", 1)
    assert status == 0, printed
    drawn = [json.loads(path.read_text()) for path in checkout.root.glob("figures/*.ipynb")]
    assert len({notebook["cells"][-1]["outputs"][0]["text"][0] for notebook in drawn}) == 2
    assert "image/png" in drawn[0]["cells"][-1]["outputs"][1]["data"]


def test_a_long_run_gathers_no_threads_and_no_sockets(checkout):
    """Each notebook reports what the process that runs them all has open."""
    code = """
import psutil
parents = psutil.Process().parents()
runner = next(parent for parent in parents if parent.cmdline()[1:3] == ["-m", "qtools"])
print(runner.num_threads(), runner.num_fds())
"""
    for number in range(12):
        checkout.add(f"a-fig-{number}", code)
    status, printed = checkout.run("qtools", "run", "--jobs", 1)
    assert status == 0, printed
    notebooks = [json.loads(path.read_text()) for path in checkout.root.glob("figures/*.ipynb")]
    counts = [notebook["cells"][-1]["outputs"][0]["text"][0].split() for notebook in notebooks]
    for of_each in zip(*counts, strict=True):
        assert max(map(int, of_each)) - min(map(int, of_each)) < len(notebooks) / 2
