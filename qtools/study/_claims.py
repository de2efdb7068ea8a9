"""What a source's text says, and our verdict on it."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from html import escape
from typing import Any, NamedTuple

from qtools._errors import InputError, unknown
from qtools.study._judge import Judgement, as_judgement
from qtools.study._tables import without_maths

_SUBJECTS = {"equations": "the source's equations", "system": "the system itself"}
_TINTS = {"holds": "#00805E", "fails": "#C04E00", "inconclusive": "#8A6D00"}


class _Stated(NamedTuple):
    text: str
    holds: bool
    evidence: str


class Claim(_Stated):
    """Something the source's text says, whether our numbers bear it out, and those numbers.

    `holds` is a boolean, what `judge` returns, or a function that gives either. With a function,
    a claim that cannot be evaluated under other parameters is passed over alone.

    `about` is "equations" or "system": whether the claim is judged by the source's analysis, or
    by simulation or an exact solution. `other` is the outcome on the other side, shown where it
    differs. `assumed` names what we had to assume, if the outcome rests on it, and makes the
    verdict inconclusive.
    """

    about: str | None = None
    _doubt = ""
    _other: Judgement | None = None
    _error: Exception | None = None

    def __new__(
        cls,
        text: str,
        holds: Any,
        evidence: str = "",
        *,
        about: str | None = None,
        other: Any = None,
        assumed: str | None = None,
    ) -> Claim:
        if about not in _SUBJECTS and (about is not None or other is not None):
            raise InputError(unknown("subject (about)", str(about), _SUBJECTS))
        error = None
        try:
            outcome = as_judgement(holds() if callable(holds) else holds)
            if other is not None:
                other = as_judgement(other() if callable(other) else other)
        except Exception as caught:
            if not (callable(holds) or callable(other)):
                raise
            outcome, other, error = Judgement(False), None, caught
        if assumed:
            doubt = f"It rests on {assumed}, which we had to assume. {outcome.doubt}"
            outcome = replace(outcome, doubt=doubt.strip())
        evidence = " ".join(filter(None, [outcome.evidence, evidence]))
        claim = super().__new__(cls, text, outcome.met, evidence)
        claim.about, claim._doubt, claim._other, claim._error = about, outcome.doubt, other, error
        return claim

    @property
    def verdict(self) -> str:
        """One of "holds", "fails" and "inconclusive"."""
        if self._error:
            raise self._error
        return Judgement(self.holds, doubt=self._doubt).verdict


def claim_record(claim: Claim, *, on_paper: bool) -> dict[str, Any]:
    """The claim as a record keeps it. `on_paper` is false under other parameters."""
    other = None
    if claim._other is not None:
        other = {"verdict": claim._other.verdict, "evidence": claim._other.evidence}
    return {
        **claim._asdict(),
        "verdict": claim.verdict,
        "reason": claim._doubt,
        "about": claim.about,
        "other": other,
        "on_paper": on_paper,
    }


def show_claims(records: list[dict[str, Any]]) -> None:
    """Display the count of each verdict, then the claims."""
    from IPython.display import display

    counts = Counter(record["verdict"] for record in records)
    summary = "Claims that hold: {holds}; fail: {fails}; are inconclusive: {inconclusive}."
    lines, items = [summary.format_map(counts)], []
    for record in records:
        verdict, about, other = record["verdict"], record["about"], record["other"]
        label = verdict.capitalize() + (f" for {_SUBJECTS[about]}" if about else "")
        label += "." if record["on_paper"] else ", in this run."
        details = [record["evidence"]]
        if record["reason"]:
            details.append(
                f"{record['reason']} As computed, it is {'not ' * (not record['holds'])}met."
            )
        if other and other["verdict"] != verdict:
            (subject,) = (words for name, words in _SUBJECTS.items() if name != about)
            outcome = other["verdict"].replace("inconclusive", "is inconclusive")
            details.append(f"For {subject} it {outcome}. {other['evidence']}")
        detail = " ".join(filter(None, details)).strip()
        lines.append(f"{label} {record['text']} {detail}")
        items.append(
            f'<li><b class="{verdict}" style="color:{_TINTS[verdict]}">{label}</b> '
            f"{escape(record['text'])}<br><i>{escape(detail)}</i></li>"
        )
    markup = without_maths(f'<p>{lines[0]}</p><ul class="claims">{"".join(items)}</ul>')
    display({"text/html": markup, "text/plain": "\n".join(lines)}, raw=True)
