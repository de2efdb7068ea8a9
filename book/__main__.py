"""python -m book [--out DIR]: build the book, with Sphinx's warnings as errors."""

import argparse
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

from book.markdown import BookError
from book.sources import HERE, gather, mirror
from qtools._collection.links import BOOK
from qtools._collection.report import write_report
from qtools._files import BUNDLED

FIGURES = BUNDLED.figures


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m book", description="Build the book.")
    parser.add_argument("--out", type=Path, default=FIGURES / BOOK)
    site = parser.parse_args().out.resolve()
    work = site.with_name(f".{site.name}-work")
    if site.exists() and any(site.iterdir()) and not work.is_dir() and not _is_book(site):
        parser.error(f"{site} holds files that are not a book. Choose an empty folder.")
    try:
        files, faults = gather()
    except BookError as error:
        print(error, file=sys.stderr)
        return 1

    # Sphinx warns only of the pages that it reads or writes, and keeps pages that have gone. So an
    # earlier build is reused only if it was clean and nothing has changed.
    clean = work / "clean"
    if mirror(files, work / "source") or not clean.exists():
        clean.unlink(missing_ok=True)
        for folder in (site, work / "doctrees"):
            shutil.rmtree(folder, ignore_errors=True)
    options = ["--quiet", "--fail-on-warning", "--jobs", "auto", "--conf-dir", HERE]
    folders = ["--doctree-dir", work / "doctrees", work / "source", site]
    status = build_main([*map(str, options + folders)])
    if faults:
        print(*faults, "The book's counts are incomplete.", sep="\n", file=sys.stderr)
        return 1
    if status == 0:
        clean.touch()
        if site == FIGURES / BOOK and (FIGURES / "manifest.json").is_file():
            write_report(FIGURES)  # so that the quick report links to the book
        print(f"The book is at {site / 'index.html'}")
    return status


def _is_book(folder: Path) -> bool:
    """Whether this command made `folder`, and so may empty it."""
    return all((folder / name).is_file() for name in (".buildinfo", "_static/book.js"))


if __name__ == "__main__":
    sys.exit(main())
