"""Clocks, and the checks that stop a benchmark whose answers disagree."""

import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
QTOOLS = str(Path(sys.executable).with_name("qtools"))


def cpu_clock() -> float:
    """CPU seconds of this process and of the children that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(
    job: Callable[[], T], repeats: int = 1, clock: Callable[[], float] = cpu_clock
) -> tuple[float, T]:
    """The median seconds of `repeats` calls, and the last answer."""
    return in_turn([job], repeats, clock)[0]


def in_turn(
    jobs: Sequence[Callable[[], T]], rounds: int, clock: Callable[[], float] = cpu_clock
) -> list[tuple[float, T]]:
    """Each job's median seconds and last answer. They alternate, as a machine's speed wanders."""
    seconds: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        answers = []
        for job, times in zip(jobs, seconds, strict=True):
            began = clock()
            answers.append(job())
            times.append(clock() - began)
    return list(zip(map(statistics.median, seconds), answers, strict=True))


def wall_seconds(*command: object, **options: object) -> float:
    """The time that a command takes, from start to exit."""
    began = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True, **options)
    return time.perf_counter() - began


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def installed(module: str) -> bool:
    """Whether a peer is there. If not, say so, and the benchmark goes on without it."""
    if not (found := find_spec(module) is not None):
        print(f"{module} is not installed; it is in the peers extra.", file=sys.stderr)
    return found


def require(agree: bool, what: str) -> None:
    if not agree:
        raise SystemExit(f"The answers disagree: {what}.")
