"""Numbers as spreadsheets write them: decimal points or commas, and grouped thousands."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from qtools._errors import InputError


class Cell(NamedTuple):
    """The text of a numeric cell, and where it stands ("line 4, rate")."""

    text: str
    place: str


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def read_numbers(cells: Sequence[Cell], decimal: str | None, delimiter: str) -> list[float]:
    """The cells' values, under the one decimal mark that fits them all.

    Where both marks fit and disagree (1.234, "1,234") it asks for `decimal`, unless the file is
    separated by commas or spaces and no number has a comma.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal = {decimal!r}: should be '.' or ','.")
    marks = [decimal] if decimal else [".", ","]
    for cell in cells:
        fitting = [mark for mark in marks if _number(cell.text, mark) is not None]
        if not fitting:
            other = any(_number(cell.text, mark) is not None for mark in _PATTERNS)
            problem = f"does not use the file's decimal {marks[0]!r}" if other else "is no number"
            raise InputError(
                f"{cell.place} = {cell.text!r} {problem}. Write it like 12{marks[0]}5."
            )
        marks = fitting
    if len(marks) == 2 and (delimiter in ";\t" or any("," in cell.text for cell in cells)):
        for text, place in cells:
            if _number(text, ".") != _number(text, ","):
                raise InputError(
                    f"{place} = {text!r} could be {_number(text, '.'):g} or "
                    f"{_number(text, ','):g}. Name the decimal mark: --decimal . or --decimal ,"
                )
    return [_number(cell.text, marks[0]) or 0.0 for cell in cells]


def _number(text: str, decimal: str) -> float | None:
    text = re.sub(r"\s", " ", text).replace("−", "-")
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    return float(re.sub(rf"[^\d{decimal}eE+-]", "", text).replace(",", "."))
