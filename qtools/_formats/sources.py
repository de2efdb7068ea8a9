"""Open what `import_network` is given, as a graph, as a table's entries, or as a traffic matrix."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from qtools._errors import InputError
from qtools._formats import matrices, tables
from qtools._formats.columns import CIRCUITS, LINKS, NODES, Columns
from qtools._formats.notices import listing
from qtools._formats.reading import Entry, Reading
from qtools._formats.recognition import GRAPHS, IMPORTED, Format, not_imported, recognise

_COLUMNS = {"links": LINKS, "circuits": CIRCUITS, "nodes": NODES}
_SHEET_NAMES = {
    "links": ("links", "edges", "topology"),
    "circuits": ("circuits", "demands", "traffic", "matrix", "traffic matrix", "flows"),
    "nodes": ("nodes",),
}


class Source:
    """A file, a DataFrame, an array, a graph or a topohub name, given for one `role`."""

    def __init__(self, given: Any, role: str) -> None:
        self._given = given
        self.is_file = isinstance(given, str | PathLike)
        self.name = str(given) if self.is_file else role
        self._format: Format | None = None
        self._text = ""
        self._sheets: dict[str, list[tables.Row]] = {}
        self._sheets_read: set[str] = set()

    def open(self, reading: Reading) -> Any:
        """Read the source, and return its graph if it is one."""
        given = self._given
        if isinstance(given, str) and given.startswith("topohub:"):
            from qtools._formats.graphs import read_topohub

            return read_topohub(given.removeprefix("topohub:"), reading)
        if not self.is_file:
            return given if hasattr(given, "edges") and not hasattr(given, "columns") else None
        self._format, self._text = recognise(Path(given), reading.encoding)
        if self._format is Format.XLSX:
            from qtools._formats.workbooks import read_workbook

            self._sheets = read_workbook(Path(given))
        return _read_graph(self._format, self._text, reading) if self._format in GRAPHS else None

    def has_sheet(self, role: str) -> bool:
        """Whether this is a workbook with a sheet that is named for `role`, and not yet read."""
        return bool(set(self._named_sheets(role)) - self._sheets_read)

    def report_unread_sheets(self, reading: Reading) -> None:
        """Name the sheets that have content and gave nothing."""
        if unread := [repr(title) for title in self._sheets if title not in self._sheets_read]:
            reading.notice(
                f"sheets not read: {listing(unread)}. Those named links, circuits and nodes are."
            )

    def entries(
        self, role: str, reading: Reading, order: Sequence[str] = (), known: Collection[str] = ()
    ) -> list[Entry]:
        """The links, circuits or nodes. Circuits may be a matrix over the nodes in `order`."""
        columns = _COLUMNS[role]
        if table := self._table(role, columns):
            return tables.read_entries(table, columns, reading, known)
        if self._format not in (None, Format.TABLE, Format.XLSX):
            raise InputError(not_imported(self._format))
        if role != "circuits":
            formats = f" {IMPORTED}" * (role == "links" and self._format is Format.TABLE)
            raise InputError(tables.no_header(columns) + formats)
        reason = ""
        for title, rows, delimiter in self._matrices():
            try:
                circuits = matrices.read_matrix(rows, order, known, reading, delimiter)
            except matrices.NoMatrixError as error:
                reason = f" {error}"
                continue
            self._sheets_read.add(title)
            return circuits
        raise InputError(tables.no_header(columns) + reason)

    def _table(self, role: str, columns: Columns) -> tables.Table | None:
        if self._format is Format.XLSX:
            for title in self._candidate_sheets(role):
                if table := tables.find_table(iter(self._sheets[title]), columns):
                    self._sheets_read.add(title)
                    return table
            return None
        if self.is_file:
            return tables.csv_table(self._text, columns)
        if hasattr(self._given, "columns"):
            table = tables.frame_table(self._given, columns)
            return (
                table if role != "circuits" or tables.has_required(table.header, columns) else None
            )
        if role != "circuits" or not hasattr(self._given, "__len__"):
            kind = type(self._given).__name__
            raise InputError(f"is a {kind}. Give a file's path or a DataFrame.")
        return None

    def _matrices(self) -> list[tuple[str, Any, str]]:
        """What may be a matrix: its sheet's title, if any, its rows and their delimiter."""
        if self._format is Format.XLSX:
            return [
                (title, self._sheets[title], ",") for title in self._candidate_sheets("circuits")
            ]
        if self.is_file:
            return [("", *matrices.text_rows(self._text))]
        return [("", matrices.array_rows(self._given), ",")]

    def _named_sheets(self, role: str) -> list[str]:
        return [title for title in self._sheets if title.strip().casefold() in _SHEET_NAMES[role]]

    def _candidate_sheets(self, role: str) -> list[str]:
        """The sheets named for `role`, or else those that have no other use."""
        taken = self._sheets_read.union(*map(self._named_sheets, _SHEET_NAMES))
        return self._named_sheets(role) or [title for title in self._sheets if title not in taken]


def _read_graph(found: Format, text: str, reading: Reading) -> Any:
    from qtools._formats import graphml, node_lists, sndlib

    match found:
        case Format.GRAPHML:
            return graphml.read_graphml(text, reading)
        case Format.GML:
            return node_lists.read_gml(text)
        case Format.JSON:
            return node_lists.read_node_link(text)
        case Format.SNDLIB:
            return sndlib.read_sndlib(text, reading)
        case _:
            return sndlib.read_sndlib_xml(text, reading)
