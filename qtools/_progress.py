"""Tell a person who is waiting how far a long job has come, and leave no trace of it."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_PATIENCE = 2.0  # seconds before anything is shown
_REFRESH = 0.2  # seconds between updates
_showing = threading.Lock()  # only the outermost job reports: a sweep, and not its simulations
_said: set[str] = set()
_notices = True


@contextmanager
def progress(job: str) -> Iterator[Callable[[str], None]]:
    """Give a function that reports where `job` stands, such as "12 of 50 points".

    The line appears once the job has lasted two seconds, on a terminal or in a live notebook. It is
    removed at the end, and never reaches a pipe, or a notebook that papermill or nbval runs.
    """
    if not _showing.acquire(blocking=False):
        yield lambda standing: None
        return
    began = time.monotonic()
    due, line = began + _PATIENCE, None

    def report(standing: str) -> None:
        nonlocal due, line
        if (now := time.monotonic()) >= due:
            due, line = now + _REFRESH, line or _line()
            line(f"{job}: {standing} ({now - began:.0f} s)")

    try:
        yield report
    finally:
        _showing.release()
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
        print(f"\r{text}" if _showing.locked() else text, file=sys.stderr, flush=True)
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
    if not (sys.stderr and sys.stderr.isatty()):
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
