"""Start-up in wall time: the median of nine alternating runs, or of three that compile."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed.timing import QTOOLS, duration, wall_seconds

CHECKOUT = Path(__file__).parents[2]
RELEASE = "4ed17d0"


def measure() -> Iterator[dict[str, object]]:
    for command, baseline in [
        ("--help", "import pandas"),
        ("list", "import pandas"),
        ("solve five_node", "import numba, scipy, pandas"),
    ]:
        pairs = [
            (wall_seconds(QTOOLS, *command.split()), wall_seconds(sys.executable, "-c", baseline))
            for _ in range(10)
        ]
        ours, theirs = map(statistics.median, zip(*pairs[1:], strict=True))
        yield {
            "Command": f"`qtools {command}`",
            "Time": duration(ours),
            "Baseline": f"`{baseline}`, {duration(theirs)}",
            "Ratio": f"{ours / theirs:.2f}",
            "Target": "at most 1.5",
        }
    with tempfile.TemporaryDirectory() as scratch:
        release = check_out_release(Path(scratch))
        for command, target in [
            ("solve five_node", "at most 0.5"),
            ("solve five_node --method simulation", ""),
        ]:
            pairs = [(first_run(CHECKOUT, command), first_run(release, command)) for _ in range(3)]
            ours, theirs = map(statistics.median, zip(*pairs, strict=True))
            yield {
                "Command": f"first `qtools {command}`",
                "Time": duration(ours),
                "Baseline": f"release 0.1.0, {duration(theirs)}",
                "Ratio": f"{ours / theirs:.2f}",
                "Target": target,
            }


def check_out_release(folder: Path) -> Path:
    """Unpack the release from git's history, with its bytecode as an installer leaves it."""
    command = ["git", "archive", RELEASE, "qtools", "data/models"]
    archive = subprocess.run(command, cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        raise SystemExit(f"Commit {RELEASE} is not in this clone. Run: git fetch --unshallow")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    compileall.compile_dir(folder / "qtools", quiet=1)
    return folder


def first_run(checkout: Path, command: str) -> float:
    """The seconds that `command` takes with the code in `checkout`, and none of it compiled."""
    with tempfile.TemporaryDirectory() as empty:
        environment = {**os.environ, "PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": empty}
        python = [sys.executable, "-m", "qtools"]
        return wall_seconds(*python, *command.split(), env=environment, cwd=empty)
