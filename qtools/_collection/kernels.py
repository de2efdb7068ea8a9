"""Execute notebooks with papermill, each in a kernel that is always stopped afterwards."""

import logging
import os
import re
import subprocess
import threading
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbformat import NotebookNode
from papermill.engines import NBClientEngine, papermill_engines

from qtools._collection.catalogue import Entry
from qtools._collection.launching import CAN_FORK, Forked, Forker, Manager

_QUIET = logging.getLogger(__name__)
_QUIET.disabled = True
logging.getLogger("papermill").setLevel(logging.CRITICAL)  # failures are reported by the caller


class _KeepingEngine(NBClientEngine):  # type: ignore[misc]
    """papermill's engine, but the caller gets the notebook even when its execution fails."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> Any:
        options.pop("kept").append(nb_man.nb)
        return super().execute_managed_notebook(nb_man, kernel_name, **options)


papermill_engines.register("qtools", _KeepingEngine)


class Kernels:
    """The kernels of one run. `execute` may be called from several threads.

    `environment` is added to this process's. `warm_up` repays itself when a thread runs more than
    one notebook.
    """

    def __init__(self, time_limit: float, environment: dict[str, str], warm_up: bool) -> None:
        self._environment = {**os.environ, **environment}
        self._warm_up = warm_up
        self._forkers: dict[int, Forker] = {}  # by thread
        self._time_limit = time_limit
        self._live: set[Manager] = set()
        self._starting = threading.Lock()
        self.stopped = False

    def stop(self) -> None:
        """Kill every running kernel and start no other."""
        with self._starting:
            self.stopped = True
            for manager in list(self._live):
                _kill(manager)
            for forker in self._forkers.values():
                forker.close()

    def execute(
        self, entry: Entry, parameters: dict[str, Any], folder: Path, environment: dict[str, str]
    ) -> tuple[NotebookNode, str | None]:
        """The notebook as far as it ran, and why it failed if it did. `folder` is for scratch."""
        # Unix sockets cannot collide as ports do, but their paths are short.
        sockets = os.name == "posix" and len(os.fsencode(folder)) < 90
        manager = Manager(
            connection_file=str(folder / "kernel.json"),
            log=_QUIET,
            **({"transport": "ipc", "ip": str(folder / "ipc")} if sockets else {}),
        )
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            _kill(manager)

        timer = threading.Timer(self._time_limit, expire)
        kept = [nbformat.v4.new_notebook()]
        template = str(entry.path).replace("{", "{{").replace("}", "}}")  # papermill formats a path
        failure = None
        try:
            self._start(manager, entry.working_folder, environment)
            timer.start()
            papermill.execute_notebook(
                template, None, parameters, engine_name="qtools", progress_bar=False, km=manager,
                kept=kept,
            )  # fmt: skip
        except papermill.PapermillExecutionError as error:
            failure = f"{error.ename}: {error.evalue}"
        except Exception as error:  # a dead kernel, a file that is not a notebook, a full disk
            failure = f"{type(error).__name__}: {error}"
        finally:
            timer.cancel()
            self._live.discard(manager)
            manager.close()
        if failure and expired.is_set():
            failure = f"it passed the time limit of {self._time_limit:g} s. Raise --timeout."
        return _repeatable(kept[-1]), failure

    def _start(self, manager: Manager, cwd: Path, environment: dict[str, str]) -> None:
        with self._starting:
            if self.stopped:
                raise RuntimeError("the run was interrupted")
            self._live.add(manager)
            if CAN_FORK:
                thread = threading.get_ident()
                if thread not in self._forkers or not self._forkers[thread].alive:
                    self._forkers[thread] = Forker(self._environment, self._warm_up)
                provisioner = Forked(kernel_spec=manager.kernel_spec, parent=manager)
                provisioner.forker, manager.provisioner = self._forkers[thread], provisioner
        manager.start_kernel(
            cwd=str(cwd),
            env={**self._environment, **environment},
            extra_arguments=["--HistoryManager.enabled=False"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        if self.stopped:
            _kill(manager)


def _kill(manager: Manager) -> None:
    if process := getattr(manager.provisioner, "process", None):
        process.kill()


# The metadata of a cell that its author sets. The second folds a lecture's solution away.
_AUTHORED = ("tags", "jp-MarkdownHeadingCollapsed")


def _repeatable(notebook: NotebookNode) -> NotebookNode:
    """Drop what differs between two runs or machines: times, versions, paths and random ids."""
    notebook.metadata = nbformat.from_dict(
        {
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
            "language_info": {"name": "python", "pygments_lexer": "ipython3"},
        }
    )
    notebook.cells = [
        cell
        for cell in notebook.cells
        if "papermill-error-cell-tag" not in cell.metadata.get("tags", [])
    ]
    for number, cell in enumerate(notebook.cells, start=1):
        kept = {key: cell.metadata[key] for key in _AUTHORED if cell.metadata.get(key)}
        cell.metadata = nbformat.from_dict(kept)
        cell.id = f"cell-{number}"
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
            if output.output_type == "error":
                output.traceback = [re.sub(r"\x1b\[[0-9;]*m", "", row) for row in output.traceback]
    return notebook
