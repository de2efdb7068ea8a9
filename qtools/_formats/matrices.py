"""Circuits from a traffic matrix: a row for each source and a column for each destination."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from qtools._errors import InputError, unknown
from qtools._formats.columns import with_unit
from qtools._formats.notices import counted, listing
from qtools._formats.reading import Entry, Reading
from qtools._formats.tables import (
    DELIMITERS,
    FORMULA_ERRORS,
    MOST_ROWS,
    Amount,
    Row,
    csv_rows,
    frame_cells,
    is_blank,
    is_remark,
    read_amounts,
    trimmed,
)
from qtools._models.fields import name_text

_NO_TRAFFIC = ("", "-", "–", "—", "NA", "nan", "NaN")


class NoMatrixError(InputError):
    """The rows are neither a table with a header nor a matrix of this network's nodes."""


def text_rows(text: str) -> tuple[Iterable[Row], str]:
    """The rows of a matrix in text, and their delimiter. That may be spaces, as NumPy writes."""
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    for delimiter in sorted(DELIMITERS, key=lambda mark: mark == ","):  # a comma may be decimal
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            return csv_rows(text, delimiter), delimiter
    return csv_rows(re.sub(r"(?m)[ \t]+$", "", text), " "), " "


def array_rows(array: Any) -> list[Row]:
    """The rows of a DataFrame, with the labels that it has, or of a two-dimensional array."""
    import pandas as pd

    try:
        frame = array if isinstance(array, pd.DataFrame) else pd.DataFrame(array)
    except (TypeError, ValueError):
        raise InputError("should be a table, or a matrix with rows of one length.") from None
    rows = [(f"row {number}", row) for number, row in enumerate(frame_cells(frame), start=1)]
    has_sources, has_destinations = (not isinstance(a, pd.RangeIndex) for a in frame.axes)
    if has_sources:
        labels = trimmed(frame.index)
        rows = [(place, [label, *row]) for label, (place, row) in zip(labels, rows, strict=True)]
    if has_destinations:
        rows.insert(0, ("the header", [""] * has_sources + trimmed(frame.columns)))
    return rows


def read_matrix(
    rows: Iterable[Row],
    nodes: Sequence[str],
    known: Collection[str],
    reading: Reading,
    delimiter: str = ",",
) -> list[Entry]:
    """A circuit for each cell that is filled and off the diagonal.

    Labels are among the `known` names. Without any, rows and columns follow the order of `nodes`.
    """
    titles, body = _grid(rows, known)
    body = _without_remarks(_without_margin(body, len(nodes)), known)
    sources, destinations, body, corner = _labels(body, nodes, known, reading)
    unit = _stated_unit([*corner, *titles], reading) or reading.units.get("arrival_rate", "")
    amounts, within = [], []
    for source, (place, cells) in zip(sources, body, strict=True):
        for cell in cells[len(destinations) :]:
            raise InputError(f"{place} has {cell!r} under no node. Remove it, or name its column.")
        for destination, cell in zip(destinations, cells, strict=False):
            if source == destination:
                within += [source] * bool(re.search("[1-9]", str(cell)))
            elif cell not in _NO_TRAFFIC:
                entry = {"from": source, "to": destination}
                where = f"{place}, {source} to {destination}"
                amounts.append(Amount(entry, "arrival_rate", cell, unit, where))
    if within:
        reading.notice(f"traffic on the diagonal uses no link, and is left out: {listing(within)}.")
    read_amounts(amounts, reading, delimiter)
    return [amount.entry for amount in amounts]


def _grid(rows: Iterable[Row], known: Collection[str]) -> tuple[list[str], list[Row]]:
    """The titles, and the rows from the first to the last that has a value, less blank ends."""
    titles: list[str] = []
    body: list[Row] = []
    for place, cells in itertools.islice(rows, MOST_ROWS + 1):
        filled = [cell for cell in cells if not is_blank(cell)]
        is_text = bool(filled) and not (_is_amount(filled[0]) or _name(filled[0]) in known)
        is_comment = is_text and str(filled[0]).startswith("#")
        is_comment = is_comment and filled[0] not in FORMULA_ERRORS
        is_title = is_text and not any(_is_amount(c) or _name(c) in known for c in filled)
        if is_comment or (is_title and not any(row for _, row in body)):
            titles += map(str, filled)
        elif len(cells) > 1 or filled:
            last = max((i for i, cell in enumerate(cells) if not is_blank(cell)), default=-1)
            body.append((place, cells[: last + 1]))
    return titles, body


def _without_margin(body: list[Row], size: int) -> list[Row]:
    """The rows without blank columns on the left, except those that a bare matrix needs."""
    rows = [cells for _, cells in body if cells]
    margin = min((len(list(itertools.takewhile(is_blank, cells))) for cells in rows), default=0)
    if margin and not any(map(_is_word, rows[0])):
        margin = min(margin, max(max(map(len, rows)) - size, 0))
    return [(place, cells[margin:]) for place, cells in body]


def _without_remarks(body: list[Row], known: Collection[str]) -> list[Row]:
    """The rows without the columns of notes on their right."""
    top = next((cells for _, cells in body if cells), [])
    end = len(top)
    while (
        end > 1 and is_remark(str(top[end - 1])) and top[end - 1] not in (*known, *FORMULA_ERRORS)
    ):
        end -= 1
    return [(place, cells[:end] + cells[len(top) :]) for place, cells in body]


def _are_labels(cells: list[Any], known: Collection[str]) -> bool:
    """Whether a row or column is one of names, and not one of numbers with a slip in it."""
    words = [cell for cell in cells if _is_word(cell)]
    return 2 * len(words) > len(cells) or any(_name(word) in known for word in words)


def _labels(
    body: list[Row], nodes: Sequence[str], known: Collection[str], reading: Reading
) -> tuple[list[str], list[str], list[Row], list[str]]:
    """The sources, the destinations, the rows of amounts, and the corner's text."""
    filled = [row for row in body if row[1]]
    if not filled:
        raise NoMatrixError("It is no traffic matrix either.")
    size, width = len(nodes), max(len(cells) for _, cells in filled)
    top = filled[0][1]
    has_top = _are_labels(top[1:], known)
    has_side = _are_labels([cells[0] for _, cells in filled[1:]], known)
    if not has_top and not has_side:  # names may be numbers, so the shape has to tell
        square = next((rows for rows in (filled, body) if len(rows) == size), None)
        if square and width <= size and not _is_word(top[0]):
            _check_widths(square, size)
            order = listing(nodes, 6)
            reading.notice(f"has no labels, so its rows and columns are taken as {order}.")
            return list(nodes), list(nodes), square, []
        has_side = width > size or not _is_amount(top[0])
        has_top = len(filled) > size or not _is_amount(top[0])
        labels = top[1:] if has_top else [cells[0] for _, cells in filled]
        if not (has_top or has_side) or any(_name(label) not in known for label in labels):
            raise NoMatrixError(
                f"As a traffic matrix without labels it has {counted(len(filled), 'row')} and "
                f"{counted(width, 'column')}, but the network has {size} nodes."
            )
    if not has_top:
        sources = _nodes([(place, cells[0]) for place, cells in filled], known)
        return sources, sources, [(place, cells[1:]) for place, cells in filled], []
    if not any(_name(cell) in known for cell in top[1:]):
        raise NoMatrixError("It is no traffic matrix either: its first row names no node.")
    # Over numbers for names, a corner shows that the first column holds labels too.
    has_corner = _name(top[0]) not in known or _name(top[0]) in map(_name, top[1:])
    place, below = filled[0][0], filled[1:]
    destinations = _nodes([(place, cell) for cell in top[has_corner:]], known)
    if has_side or has_corner:
        sources = _nodes([(place, cells[0]) for place, cells in below], known)
        below = [(place, cells[1:]) for place, cells in below]
        return sources, destinations, below, [str(top[0])] * has_corner
    if len(below) != len(destinations):
        below = body[body.index(filled[0]) + 1 :]
    if len(below) != len(destinations):
        raise InputError(
            f"has {len(destinations)} nodes across but {counted(len(below), 'row')}. "
            "Start each row with the name of its source."
        )
    return destinations, destinations, below, []


def _check_widths(rows: list[Row], size: int) -> None:
    """Rows that are all short are more likely a list without its header than a matrix."""
    if max(len(cells) for _, cells in rows) < size - 1:
        raise NoMatrixError(f"As a traffic matrix without labels it needs {size} columns.")


def _nodes(labels: list[tuple[str, Any]], known: Collection[str]) -> list[str]:
    names: dict[str, None] = {}
    for place, label in labels:
        name = _name(label)
        if name not in known:
            raise InputError(f"{place} of the traffic matrix: {unknown('node', name[:200], known)}")
        if name in names:
            raise InputError(f"{place} of the traffic matrix has {name!r} again. Keep one.")
        names[name] = None
    return list(names)


def _stated_unit(texts: list[str], reading: Reading) -> str:
    """A rate's unit in the corner or a title: "Mbit/s", "from/to (Gbps)"."""
    for word in re.findall(r"[^\s()\[\],:;]+", " ".join(texts)):
        if re.search(r"(?i)(ps|/s|/sec)$", word) and (heading := with_unit("arrival_rate", word)):
            reading.notice(f"its demands are read in {heading.unit}, as its heading says.")
            return heading.unit
    return ""


def _name(cell: Any) -> str:
    return str(name_text(cell))


def _is_amount(cell: Any) -> bool:
    """Whether a cell is a number, perhaps with a unit of rate."""
    return bool(re.fullmatch(r"(?i)[-+−]?[\d.,][\d.,\s'’e+-]*([a-z ]*(ps|/ ?s\w*))?", str(cell)))


def _is_word(cell: Any) -> bool:
    return cell not in _NO_TRAFFIC and not _is_amount(cell)
