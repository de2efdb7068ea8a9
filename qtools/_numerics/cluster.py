"""A joblib backend for a dask cluster. joblib's own waits for ever once the scheduler is lost."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from joblib.parallel import AutoBatchingMixin, ParallelBackendBase

from qtools._errors import InputError, QtoolsError

_CHECK_SECONDS = 1.0  # between looks at the connection while a task runs


class Cluster(AutoBatchingMixin, ParallelBackendBase):  # type: ignore[misc]
    """Runs each batch of tasks through `client`, which is connected to `scheduler`."""

    supports_retrieve_callback = True

    def __init__(self, client: Any, scheduler: str) -> None:
        super().__init__(nesting_level=0)
        self._client = client
        self._scheduler = scheduler
        self._threads = sum(client.nthreads().values())

    def effective_n_jobs(self, n_jobs: int) -> int:
        return max(2, self._threads)  # with one, joblib would do the work in this process

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future[Any]:
        outcome: Future[Any] = Future()
        outcome.add_done_callback(callback)
        threading.Thread(target=self._see_through, args=(func, outcome), daemon=True).start()
        return outcome

    def retrieve_result_callback(self, outcome: Future[Any]) -> Any:
        return outcome.result()

    def _see_through(self, batch: Callable[[], Any], outcome: Future[Any]) -> None:
        try:
            result = self._await(batch)
        except BaseException as error:
            outcome.set_exception(self._explained(error))
        else:
            outcome.set_result(result)

    def _await(self, batch: Callable[[], Any]) -> Any:
        task = self._client.submit(batch, pure=False)
        finished = threading.Event()
        task.add_done_callback(lambda _: finished.set())
        while not finished.wait(_CHECK_SECONDS):
            if self._client.status != "running":
                raise ConnectionError
        return task.result()

    def _explained(self, error: BaseException) -> BaseException:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return QtoolsError(
                f"every worker of {self._scheduler!r} that took one of the tasks died. "
                "Give the workers more memory, or run without a scheduler."
            )
        if self._client.status != "running":
            return InputError(
                f"scheduler = {self._scheduler!r} was lost before the work was done. "
                "Start it again, or run without it."
            )
        return error
