"""An exhibit's grades and verdicts, read back from the outputs stored in its notebook.

A fresh clone has no records of a run, so these outputs are the only committed source. They are
the plain texts that `Exhibit.compare_published` and `Exhibit.check_claims` display.
"""

import json
import re
from collections import Counter
from dataclasses import dataclass, field
from html import unescape

from book.markdown import BookError
from qtools._collection.catalogue import Entry
from qtools.study._side_by_side import GRADES

VERDICTS = ("holds", "fails", "inconclusive")

_GRADE_OF = {words: grade for grade, (words, _) in GRADES.items()}
_CELLS = re.compile(r"(\d+) printed cells?: (.*)\.")
_CLAIMS = re.compile(r"Claims that hold: (\d+); fail: (\d+); are inconclusive: (\d+)\.")
_CLAIM = re.compile(r'<li><b class="(\w+)"[^>]*>(.*?)</b> (.*?)<br><i>(.*?)</i></li>', re.DOTALL)


@dataclass
class Outcome:
    """`counts` is by grade and by verdict. A claim is (verdict, label, text, evidence)."""

    counts: Counter[str] = field(default_factory=Counter)
    cell_notes: list[str] = field(default_factory=list)
    claims: list[tuple[str, ...]] = field(default_factory=list)


def outcome_of(entry: Entry) -> Outcome:
    """Raises `BookError` if the notebook makes a check whose result is not stored."""
    found = Outcome()
    for cell in json.loads(entry.path.read_bytes())["cells"]:
        for output in cell.get("outputs", []):
            data = {kind: "".join(text) for kind, text in output.get("data", {}).items()}
            first, *rest = data.get("text/plain", "").split("\n")
            if cells := _CELLS.fullmatch(first):
                parts = [part.partition(" ") for part in cells[2].split("; ")]
                if all(words in _GRADE_OF for _, _, words in parts):
                    found.counts.update({_GRADE_OF[words]: int(n) for n, _, words in parts})
                    found.cell_notes += rest
            elif claims := _CLAIMS.fullmatch(first):
                found.counts.update(dict(zip(VERDICTS, map(int, claims.groups()), strict=True)))
                listed = _CLAIM.findall(data["text/html"])
                found.claims += [tuple(map(unescape, claim)) for claim in listed]

    code = "\n".join(text for kind, _, text in entry.sources if kind == "code")
    graded, judged = (sum(found.counts[key] for key in keys) for keys in (GRADES, VERDICTS))
    if (
        ("compare_published(" in code and not graded)
        or ("check_claims(" in code and not judged)
        or judged != len(found.claims)
    ):
        raise BookError(
            f"{entry.path.name}: its stored outputs lack their grades or verdicts. "
            f"Run `qtools run {entry.id}`."
        )
    return found
