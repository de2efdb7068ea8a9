"""Run tasks on this machine's cores, or on a dask cluster, through joblib."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

from qtools._errors import InputError

_CONNECT_SECONDS = 10


def default_workers() -> int:
    """All cores, unless QTOOLS_WORKERS says otherwise. `qtools run` sets it for its notebooks."""
    setting = os.environ.get("QTOOLS_WORKERS")
    if setting is None:
        from joblib import cpu_count

        return int(cpu_count())
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f"QTOOLS_WORKERS = {setting!r}: should be a whole number, 1 or more.")
    return int(setting)


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Send joblib's tasks to the dask scheduler at this address. With None, change nothing."""
    if scheduler is None:
        yield
        return
    from joblib import parallel_config

    from qtools._numerics.cluster import Cluster

    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"scheduler = {scheduler!r} needs dask. Install qtools with its dask extra."
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler = {scheduler!r} cannot be reached ({error}). Check the address."
        ) from None
    # dask logs a traceback for each failed attempt to reconnect; `Cluster` raises one error.
    log = logging.getLogger("distributed.client")
    silenced, log.disabled = log.disabled, True
    try:
        with client, parallel_config(backend=Cluster(client, scheduler)):
            yield
    finally:
        log.disabled = silenced
