"""The `qtools` command: parse, call, print. Commands import what they need when they run.

Exit status: 0 done; 1 a notebook or check failed; 2 bad input, or a model that cannot be solved.
"""

import atexit
import gc
import io
import os
import re
import signal
import sys
import warnings
from typing import Annotated

import typer

from qtools import __version__
from qtools._cli import exhibits, files, models, networks
from qtools._errors import QtoolsError
from qtools._progress import allow_notices

# How a lack of memory shows when a library is loaded, a thread starts, or C++ allocates.
_NO_MEMORY = re.compile("failed to map segment|can't start new thread|bad_alloc")

app = typer.Typer(
    help="Reproduce five classic papers on flow control and token rings; solve your own networks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for group in (exhibits, models, networks, files):
    app.add_typer(group.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qtools {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command, and turn every expected error into a message on stderr."""
    # Imports make a few hundred thousand objects that live to the end. Do not search them for
    # garbage as they appear, nor at exit: that is a quarter of a short command's time.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the cores go to replications and points
    as_json = "--json" in sys.argv[1:]
    allow_notices(not as_json)
    if as_json:
        _reserve_stdout()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's letters
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        app(prog_name="qtools")
    except QtoolsError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"error: {where}{error.strerror or error}", file=sys.stderr)
        sys.exit(2)
    except (MemoryError, ImportError, RuntimeError) as error:
        if not isinstance(error, MemoryError) and not _NO_MEMORY.search(str(error)):
            raise
        cause = f" ({error})" if str(error) else ""
        remedy = "Allow this command more, or choose a smaller model or a cheaper --method."
        print(f"error: out of memory{cause}. {remedy}", file=sys.stderr)
        sys.exit(2)


def _reserve_stdout() -> None:
    """Keep stdout for Python. What a native library prints, as HiGHS does, goes to stderr."""
    if (original := sys.__stdout__) and sys.stdout is original and sys.stderr:
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=original.encoding)
        os.dup2(2, 1)
