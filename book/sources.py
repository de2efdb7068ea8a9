"""The tree that Sphinx reads. Notebooks and pages of the manual are found, never listed."""

import json
import posixpath
import re
from collections import Counter
from pathlib import Path

from book.api import api_pages
from book.exhibits import study_page, study_place
from book.findings import OVERVIEW, RULES, Findings
from book.markdown import BookError, contents, link, place, relative, table
from book.notebooks import DOWNLOADS, as_page
from book.outcomes import VERDICTS, Outcome, outcome_of
from qtools._collection.catalogue import BEYOND, GUIDES, LECTURES, STUDIES, Entry, every_notebook
from qtools._collection.papers import MAIN_FINDINGS, PAPERS
from qtools._files import PACKAGE, ROOT

HERE = Path(__file__).parent

_FRONT = "index.md"
_TOUR = "start_here"
_BACK_MATTER = ("docs/glossary.md", "docs/bibliography.md")
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)\s\\]+(?=\))")


def gather() -> tuple[dict[str, bytes], list[str]]:
    """Every file of the book's sources, by its path, and what is missing from their counts."""
    entries = every_notebook()
    outcomes, faults = {}, []
    for entry in filter(lambda entry: entry.is_exhibit, entries):
        try:
            outcomes[entry.id] = outcome_of(entry)
        except BookError as error:
            outcomes[entry.id] = Outcome()
            faults.append(str(error))
    findings = Findings(entries, outcomes)

    studies: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.study != GUIDES:
            studies.setdefault(entry.study, []).append(entry)
    manual = _manual()
    pages = {page: (ROOT / page).read_text(encoding="utf-8") for page in manual}
    top_of_manual = _nest(pages)
    pages |= findings.pages()
    pages |= {study_place(name): study_page(name, own, outcomes) for name, own in studies.items()}
    pages |= {place(entry): json.dumps(as_page(entry), indent=1) for entry in entries}
    pages[_FRONT] = _front_page(entries, findings) + _sidebar(entries, studies, top_of_manual)

    moved = findings.moved() | {f"notebooks/{name}": study_place(name) for name in studies}
    files = {f"{DOWNLOADS}/{entry.path.name}": entry.path.read_bytes() for entry in entries}
    for page, text in pages.items():
        files[page] = _follow_links(page, text, moved, files).encode()
    files |= {page: text.encode() for page, text in api_pages().items()}
    files["inputs.txt"] = _other_inputs()
    return files, faults


def mirror(files: dict[str, bytes], folder: Path) -> bool:
    """Make `folder` hold just these files, and say whether that changed anything."""
    wanted = {folder / name: content for name, content in files.items()}
    stale = [path for path in folder.rglob("*") if path.is_file() and path not in wanted]
    fresh = [p for p, content in wanted.items() if not p.is_file() or p.read_bytes() != content]
    for path in stale:
        path.unlink()
    for path in fresh:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(wanted[path])
    return bool(stale or fresh)


def _manual() -> list[str]:
    """The README, then the pages of docs/ as its last links to them go, then any others."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    found = (path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md"))
    pages = sorted(page for page in found if "/." not in page)  # not JupyterLab's checkpoints
    return [
        "README.md",
        *sorted(pages, key=lambda p: (f"({p})" not in readme, readme.rfind(f"({p})"))),
    ]


def _nest(pages: dict[str, str]) -> list[str]:
    """Put the pages of docs/x/ under docs/x.md, and return those that have no such parent."""
    children: dict[str, list[str]] = {}
    for page in pages:
        parent = f"{posixpath.dirname(page)}.md"
        children.setdefault(parent if parent in pages else "", []).append(page)
    top = children.pop("")
    for parent, own in children.items():
        text = pages[parent]
        own.sort(key=lambda page: text.find(relative(page, parent)) % (len(text) + 1))
        pages[parent] += f"\n\n{contents(own)}\n"
    return top


def _front_page(entries: list[Entry], findings: Findings) -> str:
    by_id = {entry.id: entry for entry in entries}
    shown = []
    for finding in MAIN_FINDINGS:
        entry = by_id[finding.exhibit]
        figure = f"[![{entry.title}](figures/{entry.id}.png)]({place(entry)})"
        pointer = link("See the exhibit", place(entry), _FRONT)
        shown.append(f"### {finding.headline}\n\n{finding.text} {pointer}.\n\n{figure}")
    lectures = [
        [link(entry.title, place(entry), _FRONT), _companion(entry)] for entry in _lectures(entries)
    ]
    total: Counter[str] = findings.total()
    claims = sum(total[verdict] for verdict in VERDICTS)
    counts = {key.replace(" ", "_"): f"{count:,}" for key, count in total.items()}
    values = {
        "exhibits": sum(entry.is_exhibit for entry in entries),
        "cells": f"{total.total() - claims:,}",
        "claims": claims,
        "set_apart": total["derived"] + total["repeat"] + total["not comparable"],
        "main_findings": "\n\n".join(shown),
        "lectures": table(["Lecture", "Its exhibits"], lectures),
        "papers": "\n".join(f"- {paper.citation}" for paper in PAPERS),
    }
    return (HERE / "front.md").read_text(encoding="utf-8").format_map(Counter(counts | values))


def _lectures(entries: list[Entry]) -> list[Entry]:
    """Those that belong to no study come first."""
    lectures = [entry for entry in entries if entry.group == LECTURES]
    return sorted(lectures, key=lambda entry: entry.study != GUIDES)


def _companion(lecture: Entry) -> str:
    if lecture.study == GUIDES:
        return "None: it prepares for the others"
    heading, source = STUDIES.get(lecture.study, (lecture.study, ""))
    return link(source or heading, study_place(lecture.study), _FRONT)


def _sidebar(entries: list[Entry], studies: dict[str, list[Entry]], manual: list[str]) -> str:
    guides = sorted((e for e in entries if e.group == GUIDES), key=lambda e: e.id != _TOUR)
    elsewhere = ("README.md", OVERVIEW, RULES, *_BACK_MATTER)
    parts = {
        "Getting started": ["Overview and installation <README.md>", *map(place, guides)],
        "Lectures": map(place, _lectures(entries)),
        "Exhibits": [study_place(study) for study in studies if study != BEYOND],
        "Going further": [study_place(study) for study in studies if study == BEYOND],
        "Findings": [OVERVIEW, RULES],
        "Manual": [page for page in manual if page not in elsewhere],
        "Reference": ["api/index.rst", *(page for page in _BACK_MATTER if page in manual)],
    }
    return "".join(f"\n{contents(pages, caption)}\n" for caption, pages in parts.items())


def _follow_links(page: str, text: str, moved: dict[str, str], files: dict[str, bytes]) -> str:
    """Redirect the links whose targets have `moved`, and add linked pictures and data to `files`.

    A link to anything else stays as it is, for Sphinx to resolve or to report.
    """

    def follow(found: re.Match[str]) -> str:
        path, mark, anchor = found[0].partition("#")
        target = posixpath.normpath(posixpath.join(posixpath.dirname(page), path))
        if path and target + mark + anchor in moved:
            return relative(moved[target + mark + anchor], page)
        source = ROOT / target
        if (
            not target.startswith("..")
            and source.suffix not in (".md", ".ipynb")
            and source.is_file()
        ):
            files[target] = source.read_bytes()
        return found[0]

    return _LINK.sub(follow, text)


def _other_inputs() -> bytes:
    """Something that changes with the docstrings and with the book's own settings and style."""
    paths = [*PACKAGE.rglob("*.py"), *HERE.glob("*.py"), *HERE.glob("static/*")]
    return str(sorted((path.name, path.stat().st_mtime_ns) for path in paths)).encode()
