"""The whole report, in wall time, against as many notebooks that only import and plot."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import joblib
import nbformat
import papermill

from benchmarks.speed.timing import QTOOLS, duration, wall_seconds

BARE = """
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

plt.plot(pd.Series(np.arange(10) ** 2))
plt.show()
"""


def run_bare(folder: Path, count: int) -> None:
    """papermill is imported once and runs a kernel on each core, as in `qtools run`."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(BARE)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, folder / "bare.ipynb")
    execute = partial(papermill.execute_notebook, folder / "bare.ipynb", progress_bar=False)
    with ThreadPoolExecutor(joblib.cpu_count()) as pool:
        list(pool.map(execute, [folder / f"{number}.ipynb" for number in range(count)]))


def measure() -> Iterator[dict[str, object]]:
    count = len(json.loads(subprocess.check_output([QTOOLS, "list", "--json"])))
    with tempfile.TemporaryDirectory() as scratch:
        plain = partial(wall_seconds, sys.executable, "-m", __name__, scratch, count)
        run = partial(wall_seconds, QTOOLS, "run", "--out", Path(scratch) / "report")
        before, whole, after = plain(), run(), plain()
        bare = (before + after) / 2
        for name, seconds, target in [
            (f"{count} notebooks that import and plot", bare, ""),
            (f"`qtools run`, {count} exhibits, only compiled code cached", whole, "at most 1.8"),
            ("`qtools run`, nothing changed", run(), "a few seconds"),
        ]:
            ratio = f"{seconds / bare:.2f}"
            yield {"Job": name, "Time": duration(seconds), "Ratio": ratio, "Target": target}


if __name__ == "__main__":
    run_bare(Path(sys.argv[1]), int(sys.argv[2]))
