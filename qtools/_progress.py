"""Tell a person who is waiting how far a long job has come, and leave no trace of it."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_PATIENCE = 2.0  # seconds before anything is shown
_REFRESH = 0.2  # seconds between updates
_said: set[str] = set()
_notices = True
_outermost: list[Callable[[str], None]] = []  # only it shows: a sweep, and not its simulations


@contextmanager
def progress(job: str, at_once: bool = False) -> Iterator[Callable[[str], None]]:
    """Give a function that reports where `job` stands, such as "12 of 50 points".

    The line appears `at_once` or after two seconds, on a terminal or in a live notebook. It is
    removed at the end, and never reaches a pipe, or a notebook that papermill or nbval runs.
    """
    if _outermost:
        yield lambda standing: _outermost[0]("") if _outermost else None  # its clock runs on
        return
    began = time.monotonic()
    due, line, last = began + (0 if at_once else _PATIENCE), None, "starting"

    def report(standing: str) -> None:
        nonlocal due, line, last
        last = standing or last
        if (now := time.monotonic()) >= due:
            due, line = now + _REFRESH, line or _line()
            line(f"{job}: {last} ({now - began:.0f} s)")

    _outermost.append(report)
    try:
        yield report
    finally:
        _outermost.remove(report)
        if line:
            line("")


@contextmanager
def notice(text: str) -> Iterator[None]:
    """Explain a wait at once: one line on a terminal, or in a live notebook until the wait ends."""
    processes = sys.modules.get("multiprocessing")
    wanted = _notices and not (processes and processes.parent_process())  # not from each worker
    line = _line() if wanted and in_live_notebook() else None
    if line:
        line(text)
    elif wanted and text not in _said and sys.stderr and sys.stderr.isatty():
        _said.add(text)
        print(f"\r{text}" if _outermost else text, file=sys.stderr, flush=True)
    try:
        yield
    finally:
        if line:
            line("")


def allow_notices(allowed: bool) -> None:
    """A command that prints JSON gives none."""
    global _notices
    _notices = allowed


def _line() -> Callable[[str], None]:
    """A function that replaces the text of one line wherever a person is looking."""
    if in_live_notebook():
        from IPython.display import display

        handle: Any = display({"text/plain": ""}, raw=True, display_id=True)
        return lambda text: handle.update({"text/plain": text} if text else {}, raw=True)
    from multiprocessing import current_process

    if current_process().name != "MainProcess" or not (sys.stderr and sys.stderr.isatty()):
        return lambda text: None
    width = 0

    def write(text: str) -> None:
        nonlocal width
        print(f"\r{text:{width}}", end="" if text else "\r", file=sys.stderr, flush=True)
        width = len(text)

    return write


def in_live_notebook() -> bool:
    """Whether a person runs this cell. Programs that run notebooks allow no input."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    return kernel is not None and bool(kernel.get_parent().get("content", {}).get("allow_stdin"))
