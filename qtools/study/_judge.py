"""Judge numbers against a source's figure or word, allowing for simulation noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qtools._errors import InputError, unknown
from qtools.study._tables import label_text

# For each word, the differences in percent at which a claim holds and beyond which it fails.
# Between the two the outcome would turn on our choice. docs/scoreboard.md lists the synonyms.
AT_MOST = {
    "exact": (0.0001, 0.0001),
    "negligible": (2.0, 4.0),
    "small": (5.0, 10.0),
    "good": (10.0, 20.0),
    "about": (10.0, 20.0),
    "rough": (25.0, 50.0),
}
AT_LEAST = {"significant": (10.0, 5.0), "much": (50.0, 25.0)}
_NOISE = "It lies within simulation noise."


@dataclass(frozen=True)
class Judgement:
    """An outcome, the numbers behind it, and any reason why it is inconclusive.

    `a & b` needs both. It fails if either fails for certain, whatever the doubt about the other.
    """

    met: bool
    evidence: str = ""
    doubt: str = ""

    __array_ufunc__ = None  # so that a NumPy boolean on the left of & defers to this class

    @property
    def verdict(self) -> str:
        return "inconclusive" if self.doubt else "holds" if self.met else "fails"

    def __and__(self, other: Any) -> Judgement:
        both = self, as_judgement(other)
        failed = any(part.verdict == "fails" for part in both)
        return Judgement(
            all(part.met for part in both),
            " ".join(part.evidence for part in both if part.evidence),
            "" if failed else " ".join(dict.fromkeys(part.doubt for part in both if part.doubt)),
        )

    __rand__ = __and__

    def __bool__(self) -> bool:
        raise TypeError("a judgement may be inconclusive. Join it with &, or read its verdict.")


def as_judgement(outcome: Any) -> Judgement:
    return outcome if isinstance(outcome, Judgement) else Judgement(bool(outcome))


def judge(
    what: str,
    values: Any,
    *,
    near: Any = None,
    within: float | str | None = None,
    above: Any = None,
    below: Any = None,
    by: float | str | None = None,
    ci: Any = 0.0,
    unit: str = "",
) -> Judgement:
    """Whether all `values` meet a bound, with a sentence of evidence whose subject is `what`.

    - `near=x, within=w`: they differ from x by at most w percent of x. The default is "about".
    - `within=w` alone: their size is at most w. With a word they must be percentages.
    - `above=x` or `below=x`, strictly. With `by=w`, the larger exceeds the smaller by w percent.

    `w` is the source's own figure, or a word of docs/scoreboard.md. `ci` is the 95% half-width
    of the values, or of their difference from x. Series are matched by their labels.
    """
    sides = {"near": near, "above": above, "below": below}
    given = [side for side, bound in sides.items() if bound is not None]
    side = given[0] if given else "size"
    ordered = side in ("above", "below")
    if len(given) > 1 or (within if ordered else by) is not None or (not given and within is None):
        raise InputError("judge takes near and within, or within alone, or above or below and by.")
    points = _points(what, values, sides.get(side, 0.0), ci)
    value, bound, noise = (points[name].to_numpy() for name in ("value", "bound", "ci"))

    word = by if ordered else "about" if within is None else within
    words = AT_LEAST if ordered else AT_MOST
    if isinstance(word, str) and word not in words:
        raise InputError(unknown("word", word, words))
    strict, lax = words[word] if isinstance(word, str) else (word or 0.0, word or 0.0)
    relative = side == "near" or by is not None
    base = np.abs(value if side == "below" else bound) / 100 if relative else np.ones(len(value))
    if side == "near" and not base.all():
        raise InputError(f"{what}: nothing is a percentage of zero. Use within alone.")
    gap = bound - value if side == "below" else value - bound

    def margin(limit: float) -> Any:
        return gap - limit * base if ordered else limit * base - np.abs(gap)

    def meets(room: Any) -> Any:
        return room > 0 if ordered and by is None else room >= -1e-12 * base

    doubts = []
    if meets(margin(lax) + noise).all() and not meets(margin(strict) - noise).all():
        if meets(margin(lax)).all() and not meets(margin(strict)).all():
            doubts.append(f'It turns on our threshold for "{word}".')
        else:
            doubts.append(_NOISE)
    with np.errstate(divide="ignore", invalid="ignore"):
        # The point that decides: one that fails beyond its noise if any does, else the closest.
        failing = not meets(margin(lax) + noise).all()
        worst = int(np.argmin((margin(lax) + noise if failing else margin(strict) - noise) / base))
        percent = (gap / base)[worst]

    unit = unit or ("%" if side == "size" and isinstance(word, str) else "")
    unit = unit if unit in ("", "%") else f" {unit}"
    spread = f" ± {noise[worst]:.2g}" if noise[worst] else ""
    evidence = f"{what} is {_number(value[worst])}"
    if side == "size":
        evidence += spread + unit
    else:  # the noise may be either number's, so it is not set beside one of them
        evidence += f" against {_number(bound[worst])}{unit}"
        evidence += spread and f", with noise of{spread}"
    if relative:
        evidence += f" ({percent:+z.1f}%)" if side == "near" else f" (a gap of {percent:z.1f}%)"
    if len(points) > 1:
        evidence += f" at {_place(points.index, worst)}, the least favourable of {len(points)}"
    if isinstance(word, str):
        evidence += f'; "{word}" is {"at least" if ordered else "at most"} {strict:g}%'
    elif word is not None:
        evidence += f"; the bound is {word:g}{'%' if relative else unit}"
    return Judgement(bool(meets(margin(strict)).all()), f"{evidence}.", " ".join(doubts))


def _points(what: str, values: Any, bound: Any, ci: Any) -> pd.DataFrame:
    """One row for each of `values`, with its bound and its half-width."""

    def column(numbers: Any) -> Any:
        while isinstance(numbers, pd.DataFrame):
            numbers = numbers.stack()
        return numbers

    value = column(values)
    value = value if isinstance(value, pd.Series) else pd.Series(np.ravel(value))
    points = value.to_frame("value").assign(bound=column(bound), ci=column(ci)).astype(float)
    points["ci"] = points["ci"].fillna(0.0)
    missing = points.isna().any(axis="columns").to_numpy()
    if points.empty or missing.any():
        where = f" at {_place(points.index, int(missing.argmax()))}" if len(points) > 1 else ""
        raise InputError(f"{what} has no value or no bound{where}, so it cannot be judged.")
    return points


def _place(index: pd.Index, position: int) -> str:
    labels = index[position] if isinstance(index, pd.MultiIndex) else [index[position]]
    return ", ".join(
        f"{str(name).replace('_', ' ')} = {label_text(label)}" if name else label_text(label)
        for name, label in zip(index.names, labels, strict=True)
    )


def _number(value: float) -> str:
    """Four digits, without the round-off that differs between processors."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{round(value, 12):z.4g}"
