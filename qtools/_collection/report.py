"""The HTML report and the manifest."""

from __future__ import annotations

import json
import re
from collections import Counter
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from qtools._collection import records
from qtools._collection.catalogue import STUDIES, Entry, every_notebook
from qtools._collection.links import BOOK, link_pages
from qtools._collection.papers import MAIN_FINDINGS, PAPERS, QUESTIONS
from qtools._collection.records import Record
from qtools._files import BUNDLED, Collection, write_atomically

if TYPE_CHECKING:
    from nbformat import NotebookNode


# Each grade, with its key in the scoreboard and its words in the report.
_GRADES = {
    "digits": ("cells_digits", "match the printed digits"),
    "close": ("cells_close", "are within 1%, or one point"),
    "simulated": ("cells_simulated", "are within a simulation's precision"),
    "amended": ("cells_amended", "match after an amended set-up"),
    "differs": ("cells_differ", "differ"),
    "erratum": ("cells_erratum", "are errata"),
    "derived": ("cells_derived", "follow from other printed cells"),
    "repeat": ("cells_repeat", "repeat another exhibit's"),
    "not comparable": ("cells_without_comparison", "are not comparable"),
}


def verdict(claim: dict[str, Any]) -> str | None:
    """A claim's verdict on the paper. The first release's records have only `holds`."""
    if not claim.get("on_paper", True):
        return None
    return str(claim.get("verdict", "holds" if claim["holds"] else "fails"))


def scoreboard(exhibits: list[Record]) -> dict[str, int]:
    """Counts of exhibits, printed cells and claims, by outcome."""
    printed = [cell for record in exhibits for cell in record["published"]]
    cells = Counter(cell["status"] for cell in printed)
    grades = Counter(cell.get("grade") for cell in printed)
    claims = Counter(verdict(claim) for record in exhibits for claim in record["claims"])
    return {
        "exhibits": len(exhibits),
        "exhibits_failed": sum(record["status"] != "ok" for record in exhibits),
        "cells": cells.total(),
        "cells_reproduced": cells["reproduced"],
        "errata": cells["erratum"],
        "cells_not_reproduced": cells["not reproduced"],
        "cells_not_comparable": cells["not comparable"],
        **{key: grades[grade] for grade, (key, _) in _GRADES.items()},
        "cells_ungraded": grades[None],
        "claims_hold": claims["holds"],
        "claims_fail": claims["fails"],
        "claims_inconclusive": claims["inconclusive"],
    }


def exhibit_page(record: Record, notebook: NotebookNode, entry: Entry) -> str:
    """The page of the notebook that `entry` names, as it ran."""
    from qtools._collection.markup import cell_html, fold_solutions

    cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", [])]
    pieces = [
        None
        if "parameters" in cell.metadata.get("tags", [])
        else cell_html(cell, entry.path.parent)
        for cell in cells
    ]
    fold_solutions(cells, pieces)
    return _render("exhibit.html", record=record, cells=pieces, notes=entry.parameter_notes)


def write_report(folder: Path, collection: Collection = BUNDLED) -> dict[str, int]:
    """Write the front page, the findings and the manifest for all exhibits in `folder`."""
    entries = every_notebook(collection)
    exhibits = [record for entry in entries if (record := records.read_record(folder, entry.id))]
    studies: dict[str, list[Record]] = {}
    for record in exhibits:
        studies.setdefault(record["study"], []).append(record)

    def steps(number: int) -> str:
        before, record, after = [None, *exhibits, None][number : number + 3]
        siblings = studies[exhibits[number]["study"]]
        return _render("steps.html", before=before, record=record, after=after, siblings=siblings)

    link_pages(folder, exhibits, {entry.path.stem: entry.id for entry in entries}, steps)
    on_papers = {entry.id for entry in entries if entry.is_exhibit}
    counted = [record for record in exhibits if record["id"] in on_papers]
    score = scoreboard(counted)
    # A user's collection goes by its folder's name, and has none of the five papers' texts.
    own = {} if collection.bundled else {"name": collection.root.name, "headings": {}}
    book = BOOK if (folder / BOOK / "index.html").is_file() else None
    as_printed = {r["id"] for r in counted if r["status"] == "ok" and not r["changed"]}
    findings = [finding for finding in MAIN_FINDINGS if finding.exhibit in as_printed]
    pages: dict[str, dict[str, Any]] = {
        "findings": {"exhibits": counted, "book": book},
        "index": {"studies": studies, "score": score, "book": book, "main_findings": findings},
    }
    for page, values in pages.items():
        write_atomically(folder / f"{page}.html", _render(f"{page}.html", **values, **own))
    manifest = {
        "format_version": records.FORMAT_VERSION,
        "versions": records.versions(),
        "scoreboard": score,
        "exhibits": {record["id"]: record for record in exhibits},
    }
    write_atomically(folder / "manifest.json", json.dumps(manifest, indent=1) + "\n")
    return score


def _italics(text: str) -> Markup:
    return Markup(re.sub(r"\*(.+?)\*", r"<i>\1</i>", escape(text)))


def _render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        scoreboard=scoreboard, headings=STUDIES, grades=_GRADES, verdict=verdict, name=None
    )
    environment.globals.update(papers=PAPERS, questions=QUESTIONS)
    environment.filters["italics"] = _italics
    return environment
