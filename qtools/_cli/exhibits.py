"""Commands for the collection of notebooks."""

import json
import os
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Exit, Option, Typer

from qtools._cli.options import AsJson, Jobs, assignments
from qtools._collection.catalogue import catalogue, every_notebook, open_collection
from qtools._errors import InputError
from qtools._files import IN_CHECKOUT, Collection

if TYPE_CHECKING:
    from qtools._collection.run import Job

commands = Typer()

Ids = Annotated[
    list[str] | None, Argument(metavar="[ID]...", help="Exhibits or studies. Default: all.")
]
Everything = Annotated[
    bool, Option("--all", help="Take the guides, the lectures and the study beyond the papers too.")
]
Folder = Annotated[
    Path | None,
    Option("--collection", metavar="DIR", help="A collection of your own. See `qtools new`."),
]
Timeout = Annotated[float, Option(min=1, max=1e6, help="Seconds that one notebook may take.")]


@commands.command("list")
def list_exhibits(
    ids: Ids = None, as_json: AsJson = False, everything: Everything = False, folder: Folder = None
) -> None:
    """List the exhibits. With ids, list their parameters too."""
    collection = _open(folder)
    entries = catalogue(_names(ids, everything, collection), collection)
    if as_json:
        described = [
            {"id": e.id, "title": e.title, "notebook": str(e.path), "parameters": e.parameters}
            for e in entries
        ]
        print(json.dumps(described, indent=2))
        return
    for entry in entries:
        print(f"{entry.id:<21} {entry.title}")
        for name, value in entry.parameters.items() if ids else []:
            print(f"    {name} = {value!r}  # {entry.parameter_notes[name]}".rstrip("# "))


@commands.command()
def run(
    ids: Ids = None,
    parameters: Annotated[
        list[str] | None,
        Option("-p", "--parameter", metavar="NAME=VALUE", help="A number, list or boolean."),
    ] = None,
    file: Annotated[
        Path | None,
        Option("-f", "--parameters-file", metavar="FILE", help="Parameters in YAML; -p overrides."),
    ] = None,
    out: Annotated[
        Path | None, Option(help="Default: figures/, or with -p a folder under runs/.")
    ] = None,
    jobs: Jobs = None,
    timeout: Timeout = 900,
    force: Annotated[bool, Option("--force", help="Run up-to-date exhibits too.")] = False,
    everything: Everything = False,
    folder: Folder = None,
) -> None:
    """Run exhibits, and write their figures, data and the HTML report."""
    from qtools._collection.run import choose_folder, plan_jobs

    settings: dict[str, Any] = assignments(parameters)
    if file:
        from qtools._collection.parameter_file import read_parameters

        settings = read_parameters(file) | settings
    collection = _open(folder)
    planned = plan_jobs(_names(ids, everything, collection), settings, collection)
    out = choose_folder(planned, out, collection)
    _run(planned, out, collection, workers=jobs, time_limit=timeout, force=force)


@commands.command()
def reference(
    ids: Annotated[list[str], Argument(metavar="ID...", help="Exhibits or studies.")],
    jobs: Jobs = None,
    timeout: Timeout = 900,
    folder: Folder = None,
) -> None:
    """Run exhibits, and store their numbers as the new references."""
    from qtools._collection.run import plan_jobs

    collection = _open(folder)
    if not collection.writable:
        raise InputError(
            "the bundled references belong to the repository. Run this in a clone of it, or name "
            "a collection of your own with --collection."
        )
    options = {"workers": jobs, "time_limit": timeout, "force": True, "renew_references": True}
    _run(plan_jobs(ids, {}, collection), collection.figures, collection, **options)


@commands.command()
def new(
    folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Start a collection of your own, with one working exhibit."""
    from qtools._collection.workspace import start_collection

    for path in start_collection(folder):
        print(f"Wrote {path}")
    print(f"Run it with {Collection(folder).command('run')}.")


@commands.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def lab(
    context: Context,
    folder: Annotated[
        Path | None,
        Option(help="Copy the notebooks here first. Default, outside a clone: qtools-notebooks."),
    ] = None,
    collection: Folder = None,
) -> None:
    """Open JupyterLab on the notebooks. Other options (--port, --no-browser) go to JupyterLab."""
    from qtools._collection.workspace import prepare_workspace

    if collection and folder:
        raise InputError("--folder copies the bundled notebooks. Leave it out with --collection.")
    own = open_collection(collection).root if collection else None
    tour = "notebooks/start_here.ipynb" if IN_CHECKOUT and not folder else "start_here.ipynb"
    folder, copied = (own, 0) if own else prepare_workspace(folder)
    if copied:
        print(f"Copied {copied} notebooks to {folder}.", flush=True)
    start = [] if own else [f"--LabApp.default_url=/lab/tree/{tour}"]
    options = [f"--ServerApp.root_dir={folder.resolve()}", *start, *context.args]
    # With -P, a file in the current folder, such as queue.py, cannot hide one of Python's.
    command = [sys.executable, "-P", "-m", "jupyterlab", *options]
    if sys.platform == "win32":  # there, execv neither quotes arguments nor waits
        raise Exit(_wait_for(command))
    os.execv(sys.executable, command)


def _wait_for(command: list[str]) -> int:
    """The command's exit status. Ctrl-C reaches it too, and it decides whether to stop."""
    import subprocess

    with subprocess.Popen(command) as process:
        while True:
            with suppress(KeyboardInterrupt):
                return process.wait()


def _open(folder: Path | None) -> Collection:
    here = Collection(Path.cwd().resolve())
    if folder is None and not here.bundled and (here.data / "reference").is_dir():
        print("note: for the exhibits of this folder, add --collection .", file=sys.stderr)
    return open_collection(folder)


def _names(ids: list[str] | None, everything: bool, collection: Collection) -> list[str]:
    return [*(ids or []), *(entry.id for entry in every_notebook(collection) if everything)]


def _run(jobs: "list[Job]", folder: Path, collection: Collection, **options: Any) -> None:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from qtools._collection.report import write_report
    from qtools._collection.run import run_jobs

    # jsonschema, under nbformat, spends over two seconds building this optional IRI parser, which
    # no notebook check uses. With None here, it carries on without.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    columns = [*Progress.get_default_columns(), MofNCompleteColumn()]
    failed = skipped = 0
    with (
        Progress(*columns, console=console, transient=True) as progress,
        closing(run_jobs(jobs, folder, **options)) as finished,
    ):
        for record, was_current in progress.track(finished, len(jobs), description="Exhibits"):
            skipped += was_current
            if record["error"]:
                failed += 1
                console.print(f"FAILED {record['id']}: {record['error']}", style="red")
            elif not was_current:
                console.print(f"ok     {record['id']} ({record['seconds']} s)")
    write_report(folder, collection)
    print(f"{len(jobs) - skipped - failed} ran, {skipped} up to date, {failed} failed.")
    print(f"Report: {folder / 'index.html'}")
    if failed:
        raise Exit(1)
