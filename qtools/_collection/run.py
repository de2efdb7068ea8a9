"""Run exhibits in parallel, skip those that are up to date, and write their files."""

from __future__ import annotations

import json
import re
import tempfile
import time
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qtools._collection import records
from qtools._collection.catalogue import Entry, catalogue
from qtools._collection.records import Record
from qtools._errors import InputError, unknown
from qtools._files import BUNDLED, Collection, remove_partials, write_atomically
from qtools._formats.values import like_default
from qtools._numerics.parallel import default_workers

if TYPE_CHECKING:
    from qtools._collection.kernels import Kernels

_HANDED_OVER = ("csv", "png", "svg", "pdf")


@dataclass(frozen=True)
class Job:
    """An exhibit, and the parameters in which this run differs from its defaults."""

    entry: Entry
    changes: dict[str, Any]

    @property
    def parameters(self) -> dict[str, Any]:
        return {**self.entry.parameters, **self.changes}


def plan_jobs(
    ids: Sequence[str], settings: dict[str, Any], collection: Collection = BUNDLED
) -> list[Job]:
    """Give each exhibit the `settings` that it declares. Without ids, take those that have one."""
    entries = catalogue(ids, collection)
    declared = sorted({name for entry in entries for name in entry.parameters})
    for name in settings:
        if name not in declared:
            raise InputError(unknown("parameter", name, declared))
    jobs = []
    for entry in entries:
        defaults = entry.parameters
        given = {
            name: like_default(name, value, defaults[name])
            for name, value in settings.items()
            if name in defaults
        }
        if given or ids or not settings:
            jobs.append(Job(entry, {k: v for k, v in given.items() if v != defaults[k]}))
    return jobs


def choose_folder(jobs: list[Job], out: Path | None, collection: Collection = BUNDLED) -> Path:
    """`out`, else figures/; but other parameters than the defaults go to a folder of their own."""
    changes = {name: value for job in jobs for name, value in job.changes.items()}
    if out is None and changes:
        settings = json.dumps(changes, sort_keys=True)
        words = re.sub(r"[^\w.]+", "-", settings).strip("-")[:48]
        return Path("runs") / f"{words}-{records.sha256(settings.encode())[:6]}"
    if out is not None and changes and out.resolve() == collection.figures:
        raise InputError(
            f"--out {out} holds the default figures, which other parameters must not replace. "
            "Choose another folder."
        )
    return out or collection.figures


def run_jobs(
    jobs: list[Job],
    folder: Path,
    *,
    workers: int | None,
    time_limit: float,
    force: bool = False,
    renew_references: bool = False,
) -> Generator[tuple[Record, bool], None, None]:
    """Yield each exhibit's record as it finishes, and whether it was already up to date."""
    folder.mkdir(parents=True, exist_ok=True)
    remove_partials(folder)
    waiting = []
    for job in jobs:
        record = None if force else records.read_record(folder, job.entry.id)
        if record and records.is_current(record, job.entry, job.parameters):
            _keep_outputs(job, folder)
            yield record, True
        else:
            waiting.append(job)
    if not waiting:
        return

    from qtools._collection.kernels import Kernels

    cores = default_workers()
    workers = min(workers or cores, len(waiting))
    threads = str(max(1, cores // workers))
    environment = {"QTOOLS_WORKERS": threads, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    if renew_references:
        environment["QTOOLS_RENEW_REFERENCE"] = "1"
    kernels = Kernels(time_limit, environment, warm_up=len(waiting) > workers)
    with ThreadPoolExecutor(workers) as pool:
        try:
            running = [pool.submit(_run, job, folder, kernels, renew_references) for job in waiting]
            for finished in as_completed(running):
                yield finished.result(), False
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            kernels.stop()


def _run(job: Job, folder: Path, kernels: Kernels, renewing: bool) -> Record:
    import nbformat

    from qtools._collection.report import exhibit_page

    entry, began = job.entry, time.monotonic()
    inputs = records.input_hashes(entry, job.parameters)
    with tempfile.TemporaryDirectory(prefix="qtools-") as scratch:
        environment = {
            "QTOOLS_EXHIBIT_FOLDER": scratch,
            "QTOOLS_EXHIBIT_ID": entry.id,
            "QTOOLS_COLLECTION": str(entry.collection.root),
        }
        notebook, error = kernels.execute(entry, job.changes, Path(scratch), environment)
        handed = {
            path.name.removeprefix("exhibit."): path.read_bytes()
            for path in Path(scratch).glob("exhibit.*")
        }
    if kernels.stopped:
        raise KeyboardInterrupt

    # A failed notebook leaves its page, but replaces no figure or table of an earlier run.
    files = {} if error else {suffix: handed[suffix] for suffix in _HANDED_OVER if suffix in handed}
    files["ipynb"] = f"{nbformat.writes(notebook)}\n".encode()
    if "csv" in files and renewing:
        reference = entry.collection.data / "reference"
        write_atomically(reference / f"{entry.id}.csv", files["csv"])
        write_atomically(reference / f"{entry.id}.json", json.dumps(job.parameters) + "\n")
        inputs["data"] = records.input_hashes(entry, job.parameters)["data"]

    record = Record(
        format_version=records.FORMAT_VERSION,
        id=entry.id,
        title=entry.title,
        study=entry.study,
        status="failed" if error else "ok",
        error=error,
        parameters=job.parameters,
        changed=list(job.changes),
        seed=job.parameters.get("seed"),
        seconds=round(time.monotonic() - began, 1),
        versions=records.versions(),
        inputs=inputs,
        outputs={f"{entry.id}.{suffix}": records.sha256(data) for suffix, data in files.items()},
        published=json.loads(handed.get("published.json", "[]")),
        claims=json.loads(handed.get("claims.json", "[]")),
    )
    files["html"] = exhibit_page(record, notebook, entry).encode()
    record["outputs"][f"{entry.id}.html"] = records.sha256(files["html"])
    for suffix, data in files.items():
        write_atomically(folder / f"{entry.id}.{suffix}", data)
    if not error:
        _keep_outputs(job, folder)
    records.write_record(folder, record)  # last: an exhibit without its record runs again
    return record


def _keep_outputs(job: Job, folder: Path) -> None:
    """After a default run, store the outputs in the notebook, unless it is an installed one."""
    collection = job.entry.collection
    if collection.writable and not job.changes and folder.resolve() == collection.figures:
        path = job.entry.path
        if Entry(path).sources == job.entry.sources:  # unless it was edited meanwhile
            remove_partials(path.parent)
            write_atomically(path, (folder / f"{job.entry.id}.ipynb").read_bytes())
