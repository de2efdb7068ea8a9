"""The process in which a notebook runs.

Importing the libraries takes longer than most notebooks compute. So on Linux one process imports
them, then forks a fresh kernel for each notebook. It runs no notebook itself, so none can leave
anything behind for the next. Forking is unsafe on macOS and missing on Windows: there each kernel
starts from nothing.
"""

import contextlib
import gc
import json
import os
import signal
import sys
import threading
from importlib import import_module
from pkgutil import walk_packages

_LIBRARIES = (
    "ipykernel.debugger",
    "ipykernel.kernelapp",
    "joblib",
    "networkx",
    "scipy.optimize",
    "scipy.sparse.csgraph",
    "scipy.sparse.linalg",
)


def serve(arguments: list[str]) -> None:
    """Be an IPython kernel, with these command-line arguments, until stopped."""
    from ipykernel.kernelapp import IPKernelApp

    app = IPKernelApp.instance()
    app.initialize(arguments)
    import_module("matplotlib").rcdefaults()  # a user's matplotlibrc must not reach the report
    if injected := sys.modules.get("qtools.study._injected"):  # imported before there was a shell
        injected.read_injected_text()
    app.start()


def fork_on_request(warm_up: bool) -> None:
    """For each line of JSON on stdin, fork a kernel. Print its process id, then its exit status."""
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # a library that prints must not be taken for a reply
    os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"  # as ipykernel would
    gc.disable()
    if warm_up:
        _warm_up()
    gc.freeze()  # or every kernel would search, and so copy, all that was imported
    gc.enable()
    while line := sys.stdin.readline():
        if not (pid := os.fork()):
            replies.close()
            _become_kernel(**json.loads(line))
            return
        print(pid, file=replies)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), file=replies)


def _warm_up() -> None:
    """Do once what nearly every notebook does first: import, set numba up, and load the fonts."""
    import numba

    from qtools import _models
    from qtools.study import _plot, _render

    ours = [module.name for module in walk_packages(_models.__path__, "qtools._models.")]
    for name in (*ours, *_LIBRARIES):
        with contextlib.suppress(ImportError):  # only a notebook that needs it should fail
            import_module(name)
    numba.njit("int64()")(lambda: 0)
    import_module("matplotlib").rcdefaults()
    (axes,) = _plot.panels()
    axes.set_xlabel(r"$\lambda_0$")
    _render.render_all(_render.figure_of(axes), ["png", "svg", "pdf"])


def _become_kernel(arguments: list[str], cwd: str, environment: dict[str, str]) -> None:
    os.setsid()  # its own group, so that its workers are stopped with it
    os.chdir(cwd)
    os.environ.update(environment)
    if numpy := sys.modules.get("numpy"):
        numpy.random.seed()  # or every kernel would draw the same unseeded numbers
    requests = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def end_with_the_run() -> None:
        os.read(requests, 1)  # nothing is sent while a kernel lives, so this awaits the pipe's end
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=end_with_the_run, daemon=True).start()
    serve(arguments)
