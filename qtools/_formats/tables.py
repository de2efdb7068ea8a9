"""Read the rows of a table as people really save it: a CSV file, a sheet or a DataFrame."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from qtools._errors import InputError, unknown
from qtools._formats.columns import Columns, Heading
from qtools._formats.notices import listing
from qtools._formats.numbers import Cell, read_numbers
from qtools._formats.reading import LINK_RATES, Entry, Reading, quantity

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 100_000
DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30  # rows
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
_FLAGS = {
    **dict.fromkeys(["true", "yes", "y", "1", "1.0", "x", "wahr", "vrai"], True),
    **dict.fromkeys(["false", "no", "n", "0", "0.0", "falsch", "faux"], False),
}
FORMULA_ERRORS = {"#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!"}
_WITH_UNIT = re.compile(r"(.{0,100}\d\.?)\s*((?:[^\W\d_]|/)\D*)")

Row = tuple[str, list[Any]]  # where it stands, and its cells


class Table(NamedTuple):
    """The `rows` below a `header`. The `delimiter` bears on what a number like 1.500 means."""

    header: list[Heading]
    rows: Iterator[Row]
    delimiter: str = ","


class Amount(NamedTuple):
    """A numeric `cell` that is to become `entry[name]`. `unit` applies if it has none."""

    entry: Entry
    name: str
    cell: Any
    unit: str
    place: str


def csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows of CSV text, with their cells trimmed."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        began = 1
        for cells in reader:
            yield f"line {began}", trimmed(cells)
            began = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {began} is not valid CSV ({error}). Check its quotes.") from None


def trimmed(cells: Iterable[Any]) -> list[Any]:
    """The cells without surrounding spaces. A missing value is blank text."""
    return [
        cell.strip() if isinstance(cell, str) else "" if cell is None else cell for cell in cells
    ]


def csv_table(text: str, columns: Columns) -> Table | None:
    """The table in CSV text, under the delimiter that shows a header."""
    for delimiter in DELIMITERS:
        try:
            if table := find_table(csv_rows(text, delimiter), columns, delimiter):
                return table
        except InputError:
            continue  # quotes make no sense with this delimiter
    return None


def find_table(rows: Iterator[Row], columns: Columns, delimiter: str = ",") -> Table | None:
    """The table in `rows`. Titles above its header are passed over."""
    for _, cells in itertools.islice(rows, _HEADER_WITHIN):
        header = [columns.heading(cell) for cell in cells[:1000]]
        if has_required(header, columns):
            return Table(header, rows, delimiter)
    return None


def frame_table(frame: pd.DataFrame, columns: Columns) -> Table:
    """The table in a DataFrame. A named index counts as a column."""
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    rows = ((f"row {number}", row) for number, row in enumerate(frame_cells(frame), start=1))
    return Table([columns.heading(heading) for heading in frame], rows)


def frame_cells(frame: pd.DataFrame) -> list[list[Any]]:
    """A DataFrame's values, row by row."""
    return [trimmed(row) for row in frame.astype(object).where(frame.notna(), "").to_numpy()]


def has_required(header: Sequence[Heading], columns: Columns) -> bool:
    """Whether `header` has the columns that every row needs."""
    names = {heading.name for heading in header}
    return any(required <= names for required in columns.required)


def no_header(columns: Columns) -> str:
    """The message for a table whose header is not found."""
    wanted = ", or ".join(" and ".join(sorted(names)) for names in columns.required)
    return f"has no header row. Its columns must include {wanted}."


def read_entries(
    table: Table, columns: Columns, reading: Reading, nodes: Collection[str] = ()
) -> list[Entry]:
    """An entry for each row but blank ones and comments. `nodes` are those known already."""
    _check_header(table.header, columns, reading)
    names = [heading.name for heading in table.header]
    units = {name: unit or reading.units.get(name, "") for name, unit, _ in table.header}
    entries, amounts = [], []
    for place, cells in _without_comments(_filled_rows(table, columns), nodes, reading):
        entry = _entry(place, names, cells, columns)
        entries.append(entry)
        amounts += [
            Amount(entry, name, cell, units[name], f"{place}, {name}")
            for name, cell in entry.items()
            if columns.types[name] is float and cell != "saturated"
        ]
    if not entries:
        raise InputError("has a header but no rows. Add at least one.")
    read_amounts(amounts, reading, table.delimiter)
    return entries


def read_amounts(amounts: Sequence[Amount], reading: Reading, delimiter: str) -> None:
    """Put each amount in its entry, as a number in the model's unit."""
    texts, units = {}, {}
    for index, amount in enumerate(amounts):
        if isinstance(amount.cell, str):
            parts = _WITH_UNIT.fullmatch(amount.cell)
            texts[index] = Cell(parts[1] if parts else amount.cell, amount.place)
            units[index] = parts[2] if parts else ""
    values = read_numbers(list(texts.values()), reading.decimal, delimiter)
    numbers = dict(zip(texts, values, strict=True))
    # A demand in bit/s needs its circuit's own packet length, so those come first.
    for index in sorted(range(len(amounts)), key=lambda i: amounts[i].name != "packet_bits"):
        entry, name, cell, unit, place = amounts[index]
        value = (
            f"{numbers[index]!r} {units[index]}" if units.get(index) else numbers.get(index, cell)
        )
        given = quantity(value, place, unit)
        if name in LINK_RATES and given.dimension in ("bit/s", "packets/s"):
            # Left to the model, since the links' unit depends on the circuits' packet lengths too.
            entry[name] = f"{given.value!r} {given.dimension}"
        else:
            stated = f"{place} = {cell!r}"
            entry[name] = reading.convert(name, given, stated, entry.get("packet_bits"))


def _check_header(header: list[Heading], columns: Columns, reading: Reading) -> None:
    names = [heading.name for heading in header]
    for name, unit, assumed in header:
        if not name or is_remark(name):
            continue
        if name not in columns.types:
            hint = "To have a column passed over, start its heading with #."
            raise InputError(f"{unknown('column', name, columns.types)} {hint}")
        if names.count(name) > 1:
            raise InputError(f"two columns give {name!r}. Keep one.")
        if assumed:
            reading.notice(f"the unit in the heading of {name} is read as {unit}.")


def _filled_rows(table: Table, columns: Columns) -> list[Row]:
    """The rows that are neither blank, nor a lone remark, nor the header again."""
    rows: list[Row] = []
    for place, cells in table.rows:
        filled = [cell for cell in cells if not is_blank(cell)]
        if not filled or (len(filled) == 1 and str(filled[0]).startswith("#")):
            continue
        pairs = itertools.zip_longest(cells, table.header, fillvalue="")
        if all(columns.heading(cell) == heading for cell, heading in pairs):
            continue
        rows.append((place, cells))
        if len(rows) > MOST_ROWS:
            raise InputError(f"has more than {MOST_ROWS:,} rows, the limit for a table.")
    return rows


def _without_comments(rows: list[Row], nodes: Collection[str], reading: Reading) -> list[Row]:
    """A row that starts with # is a comment, unless the table shows that to be part of a name.

    It does where the name is a node's elsewhere, or the next cell or every row starts that way.
    """
    marked = {place: cells for place, cells in rows if str(cells[0]).startswith("#")}
    if not marked:
        return rows
    elsewhere = {*nodes, *(str(cell) for _, cells in rows for cell in cells[1:])}
    known = elsewhere.union(str(cells[0]) for _, cells in rows)
    comments, doubtful = set(), []
    for place, (first, second, *_) in marked.items():
        name_like = re.match(r"#[^\s#]", first)
        if first in elsewhere or first in FORMULA_ERRORS:
            continue
        if name_like and (len(marked) == len(rows) or str(second).startswith("#")):
            continue
        comments.add(place)
        if name_like and first[1:] not in known:
            doubtful.append(place)
    if doubtful:
        reading.notice(
            f"a row that starts with # is passed over as a comment: {listing(doubtful)}."
        )
    return [row for row in rows if row[0] not in comments]


def is_remark(heading: str) -> bool:
    """Whether a column under this heading is passed over."""
    return heading.casefold() in _REMARKS or heading.startswith("#")


def is_blank(cell: Any) -> bool:
    """Whether a trimmed cell holds nothing."""
    return isinstance(cell, str) and not cell


def _entry(place: str, header: list[str], cells: list[Any], columns: Columns) -> Entry:
    entry = {}
    for position, (name, cell) in enumerate(itertools.zip_longest(header, cells, fillvalue="")):
        if is_blank(cell):
            continue
        if not name and position > 0:  # a nameless first column is an exported row number
            raise InputError(
                f"{place} has {cell!r} under no heading. Name that column; or, if a number holds "
                "a comma, put it in quotes."
            )
        if name not in columns.types:
            continue
        if isinstance(cell, str) and "\n" in cell:
            raise InputError(f"{place}, {name} runs over several lines. Check its quotes.")
        if isinstance(cell, str) and cell in FORMULA_ERRORS:
            raise InputError(f"{place}, {name} = {cell}: a formula failed there. Give its value.")
        if columns.types[name] is bool:
            if str(cell).casefold() not in _FLAGS:
                raise InputError(f"{place}, {name} = {cell!r}: should be true or false.")
            cell = _FLAGS[str(cell).casefold()]
        is_saturated = name == "arrival_rate" and str(cell).casefold() == "saturated"
        entry[name] = "saturated" if is_saturated else cell
    if not any(required <= entry.keys() for required in columns.required):
        missing = min((sorted(names - entry.keys()) for names in columns.required), key=len)
        raise InputError(f"{place} has no {' or '.join(missing)}. Fill it in, or remove the row.")
    return entry
