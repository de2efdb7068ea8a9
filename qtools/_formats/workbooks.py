"""The sheets of an Excel workbook (xlsx), as rows."""

import io
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qtools._errors import InputError
from qtools._formats.tables import MOST_ROWS, Row, is_blank, trimmed
from qtools._formats.text import read_bytes

MOST_UNPACKED = 32 * 2**20
_MOST_CELLS = 2_000_000
_MOST_PARTS = 2000
_TITLE_ROWS = 30


def read_workbook(path: Path) -> dict[str, list[Row]]:
    """The rows of each visible sheet that has any. A formula gives the value saved with it."""
    content = read_bytes(path)
    try:
        has_formulas = _check_parts(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never about values
            sheets = _sheets(content, formulas=False)
            if has_formulas:
                _require_calculated(sheets, _sheets(content, formulas=True))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part causes
        reason = f"{type(error).__name__}: {str(error)[:100]}".split("\n")[0]
        raise InputError(f"is not a valid xlsx workbook ({reason}). Save it again.") from None
    return {title: rows for title, rows in sheets.items() if any(cells for _, cells in rows)}


def _check_parts(content: bytes) -> bool:
    """Refuse what is too large or declares entities, and say whether there may be formulas.

    zipfile unpacks no more than the size that a part declares, so those sizes can be trusted.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > MOST_UNPACKED or len(parts) > _MOST_PARTS:
            raise InputError(
                f"unpacks to more than {MOST_UNPACKED // 2**20} MiB or {_MOST_PARTS:,} parts, the "
                "limit for a workbook. Copy the tables to a new one."
            )
        has_formulas = False
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("is not packed as an xlsx workbook is. Save it again.")
            with archive.open(part) as stream:
                markup = stream.read(part.file_size).replace(b"\0", b"")  # it may be UTF-16
            if b"<!ENTITY" in markup:
                raise InputError("declares XML entities, which are not expanded. Save it again.")
            has_formulas |= b"f>" in markup
        return has_formulas


def _sheets(content: bytes, formulas: bool) -> dict[str, list[Row]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
    sheets: dict[str, list[Row]] = {}
    cells_read = 0
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = sheets[sheet.title] = []
        for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
            cells_read += len(cells) + 1
            if cells_read > _MOST_CELLS:
                raise InputError(
                    f"spans more than {_MOST_CELLS:,} cells, the limit for a workbook."
                )
            if number <= MOST_ROWS + _TITLE_ROWS:
                rows.append(
                    (f"sheet {sheet.title!r}, row {number}", trimmed(map(_composed, cells)))
                )
            elif cells and not all(map(is_blank, trimmed(cells))):
                raise InputError(f"has more than {MOST_ROWS:,} rows, the limit for a table.")
    return sheets


def _composed(cell: Any) -> Any:
    """Text with its accents composed, as that of every other file is."""
    return unicodedata.normalize("NFC", cell) if isinstance(cell, str) else cell


def _require_calculated(values: dict[str, list[Row]], formulas: dict[str, list[Row]]) -> None:
    """Refuse formulas if none was calculated: as blanks they would silently take the defaults."""
    results = list(_formula_results(values, formulas))
    if results and all(is_blank(value) for _, value in results):
        raise InputError(
            f"{results[0][0]} has a formula that was never calculated. Open the workbook in a "
            "spreadsheet program, and save it."
        )


def _formula_results(
    values: dict[str, list[Row]], formulas: dict[str, list[Row]]
) -> Iterator[tuple[str, Any]]:
    for title, rows in values.items():
        for (place, cells), (_, written) in zip(rows, formulas[title], strict=True):
            yield from ((place, a) for a, b in zip(cells, written, strict=True) if a != b)
