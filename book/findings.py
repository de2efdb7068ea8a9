"""The findings: docs/errata.md divided among the papers, with what each paper's exhibits found.

The pages stand in docs/, so that the errata's own links hold. The overview keeps its address.
"""

import re
from collections import Counter

from myst_parser.mdit_to_docutils.base import default_slugify

from book.markdown import BookError, contents, link, literal, place, table
from book.outcomes import VERDICTS, Outcome
from qtools._collection.catalogue import Entry
from qtools._collection.papers import PAPERS, Paper
from qtools._files import ROOT
from qtools.study._side_by_side import GRADES

OVERVIEW = "docs/errata.md"
RULES = "docs/scoreboard.md"

_VERDICT_WORDS = {"holds": "hold", "fails": "fail", "inconclusive": "are inconclusive"}


def paper_place(paper: Paper) -> str:
    return f"docs/findings-{paper.prefix}.md"


class Findings:
    def __init__(self, entries: list[Entry], outcomes: dict[str, Outcome]) -> None:
        self._outcomes = outcomes
        exhibits = [entry for entry in entries if entry.is_exhibit]
        self._exhibits = {
            paper: [entry for entry in exhibits if entry.id.startswith(f"{paper.prefix}-")]
            for paper in PAPERS
        }
        if strays := set(exhibits).difference(*self._exhibits.values()):
            names = ", ".join(sorted(entry.id for entry in strays))
            raise BookError(f"{names}: add the source to PAPERS in qtools/_collection/papers.py.")

        errata = (ROOT / OVERVIEW).read_text(encoding="utf-8")
        opening, *parts = re.split(r"^## (.*)\n", errata, flags=re.MULTILINE)
        self._opening = opening.partition("\n")[2]
        self._sections = dict(zip(parts[::2], parts[1::2], strict=True))
        for paper in PAPERS:
            if paper.authors not in self._sections:
                raise BookError(f"{OVERVIEW} needs a section headed '## {paper.authors}'.")

    def pages(self) -> dict[str, str]:
        return {OVERVIEW: self._overview(), **{paper_place(p): self._page(p) for p in PAPERS}}

    def moved(self) -> dict[str, str]:
        """The new address of each heading of the errata that has gone to a paper's page."""
        moves, seen = {}, Counter[str]()
        for paper in PAPERS:
            below = re.findall(r"^#+ (.*)", self._sections[paper.authors], flags=re.MULTILINE)
            here = Counter[str]()
            for slug in map(default_slugify, [paper.authors, *below]):
                old, new = (f"{slug}-{n[slug]}" if n[slug] else slug for n in (seen, here))
                moves[f"{OVERVIEW}#{old}"] = f"{paper_place(paper)}#{new}"
                seen[slug] += 1
                here[slug] += 1
        return moves

    def total(self, papers: tuple[Paper, ...] = PAPERS) -> Counter[str]:
        """The cells of each grade and the claims of each verdict."""
        chosen = (entry for paper in papers for entry in self._exhibits[paper])
        return sum((self._outcomes[entry.id].counts for entry in chosen), Counter())

    def scoreboard(self, page: str) -> str:
        """A table with a column for each paper."""
        counts = [self.total(), *(self.total((paper,)) for paper in PAPERS)]
        names = {grade: f"Cells {words}" for grade, (words, _) in GRADES.items()}
        names |= {verdict: f"Claims that {words}" for verdict, words in _VERDICT_WORDS.items()}
        head = ["", "All", *(link(paper.authors, paper_place(paper), page) for paper in PAPERS)]
        rows = [[name, *(f"{count[key]:,}" for count in counts)] for key, name in names.items()]
        return f"```{{container}} scoreboard\n{table(head, rows)}\n```"

    def _overview(self) -> str:
        papers = {paper.authors for paper in PAPERS}
        rest = [f"## {name}\n{text}" for name, text in self._sections.items() if name not in papers]
        pointers = [f"- {link(p.authors, paper_place(p), OVERVIEW)}: {p.citation}" for p in PAPERS]
        return "\n\n".join(
            [
                "# Findings and errata",
                self._opening,
                "Each paper has a page, with its wrong equations, the cells that do not come out, "
                "and the claims that we could not confirm.",
                "\n".join(pointers),
                "## The counts",
                f"They follow {link('one set of rules', RULES, OVERVIEW)}, and are read from the "
                "outputs that are stored in the notebooks.",
                self.scoreboard(OVERVIEW),
                *rest,
                contents(map(paper_place, PAPERS)),
            ]
        )

    def _page(self, paper: Paper) -> str:
        page, counts = paper_place(paper), self.total((paper,))
        cells = [
            f"{counts[grade]:,} {words}" for grade, (words, _) in GRADES.items() if counts[grade]
        ]
        claims = ", ".join(f"{counts[key]} {_VERDICT_WORDS[key]}" for key in VERDICTS)
        summary = f"This source has {len(self._exhibits[paper])} exhibits. "
        summary += f"Their printed cells are graded so: {'; '.join(cells)}. " if cells else ""
        summary += f"Of the claims in its text, {claims}."
        disputed = [
            text for entry in self._exhibits[paper] if (text := self._disputed(entry, page))
        ]
        return "\n\n".join(
            [
                f"# {paper.authors}",
                self._errata(paper),
                "## Exhibit by exhibit",
                summary,
                "Below are the cells and claims that do not simply agree. A cell that differs, or "
                "a claim that is inconclusive, proves nothing against the source."
                if disputed
                else "",
                *disputed,
            ]
        )

    def _errata(self, paper: Paper) -> str:
        """The paper's section, with its headings raised a level and its exhibits' ids as links."""
        text = re.sub(r"^#(#+ )", r"\1", self._sections[paper.authors], flags=re.MULTILINE)
        for entry in self._exhibits[paper]:
            linked = link(entry.id, place(entry), paper_place(paper))
            text = re.sub(rf"(?<!\[)`{re.escape(entry.id)}`", linked, text)
        return text

    def _disputed(self, entry: Entry, page: str) -> str:
        outcome = self._outcomes[entry.id]
        items = []
        for note in outcome.cell_notes:
            grade, _, rest = note.partition(" ")
            if grade in ("Erratum", "Differs", "Amended"):
                items.append(f"- **{grade}** {literal(rest)}")
        for verdict, label, text, evidence in outcome.claims:
            if verdict != "holds":
                text, evidence = (literal(" ".join(part.split())) for part in (text, evidence))
                items.append(f"- **{label}** {text} <small>{evidence}</small>")
        heading = f"```{{rubric}} {link(entry.title, place(entry), page)}\n```"
        return "\n".join([heading, *items]) if items else ""
