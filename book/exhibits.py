"""The page that opens each study's exhibits."""

from book.markdown import contents, link, place, relative
from book.outcomes import Outcome
from qtools._collection.catalogue import LECTURES, STUDIES, Entry
from qtools._collection.papers import QUESTIONS
from qtools._files import ROOT
from qtools.study._side_by_side import GRADES


def study_place(study: str) -> str:
    return f"notebooks/{study}/index.md"


def study_page(study: str, entries: list[Entry], outcomes: dict[str, Outcome]) -> str:
    """A card for each notebook among `entries`, after a pointer to their lecture."""
    page = study_place(study)
    heading, source = STUDIES.get(study, (study.replace("_", " ").capitalize(), ""))
    opening = [f"The source is {source}." if source else "", QUESTIONS.get(study, "")]
    opening += [
        f"The lecture {link(entry.title, place(entry), page)} builds the model, and suggests a "
        "path through these exhibits."
        for entry in entries
        if entry.group == LECTURES
    ]
    shown = [entry for entry in entries if entry.group != LECTURES]
    if not any(entry.is_exhibit for entry in shown):
        opening.append(
            "These notebooks put the same tools to questions that the papers leave open, and to "
            "the networks of today. They reproduce nothing, so the scoreboard does not count them."
        )
    cards = [_card(entry, outcomes.get(entry.id), page) for entry in shown]
    gallery = "\n".join(["````{container} gallery", *cards, "````"])
    return "\n\n".join([f"# {heading}", " ".join(opening), gallery, contents(map(place, shown))])


def _card(entry: Entry, outcome: Outcome | None, page: str) -> str:
    lines = [f"**{link(entry.title, place(entry), page)}**"]
    figure = f"figures/{entry.id}.png"
    if (ROOT / figure).is_file():
        lines.append(link(f"![{entry.title}]({relative(figure, page)})", place(entry), page))
    if outcome:
        counts = outcome.counts
        cells = [
            f"{counts[grade]} {words}" for grade, (words, _) in GRADES.items() if counts[grade]
        ]
        verdicts = {"holds": "upheld", "fails": "refuted", "inconclusive": "inconclusive"}
        claims = [f"{counts[key]} {word}" for key, word in verdicts.items() if counts[key]]
        parts = {"Printed cells": cells, "Claims": claims}
        lines.append(
            " ".join(f"{name}: {'; '.join(part)}." for name, part in parts.items() if part)
        )
    return "```{container} card-of-exhibit\n" + "\n\n".join(lines) + "\n```"
