"""Show graded cells in the source's own rows and columns, each printed value beside ours."""

from collections import Counter
from collections.abc import Sequence
from html import escape
from typing import Any

import pandas as pd

from qtools.study._tables import without_maths

# In the order in which counts are read out. Styles are inline so that every viewer shows them.
GRADES = {
    "digits": ("to the printed digits", "#009E7330"),
    "close": ("close (1%, or one point)", "#009E7314"),
    "simulated": ("within the precision of a simulation", "#0072B220"),
    "amended": ("after an amended set-up", "#E69F0038"),
    "differs": ("differing", "#CC79A750"),
    "erratum": ("in error", "#D55E0050"),
    "derived": ("derived from other printed cells", "#88888818"),
    "repeat": ("counted in another exhibit", "#88888818"),
    "not comparable": ("not comparable", "#88888818"),
}
_MOST_NAMED = 4


def show_cells(cells: pd.DataFrame, row_names: Sequence[Any]) -> None:
    """Display the graded counts, the table, and each reason once."""
    from IPython.display import display

    counts = Counter(cells["grade"])
    listed = [f"{counts[grade]} {words}" for grade, (words, _) in GRADES.items() if counts[grade]]
    summary = f"{len(cells)} printed cell{'s' * (len(cells) > 1)}: {'; '.join(listed)}."
    notes = []
    for (grade, reason), group in cells.groupby(["grade", "reason"], sort=False):
        places = [f"{cell.row}, {cell.column}" for cell in group.itertuples()]
        where = "; ".join(places) if len(places) <= _MOST_NAMED else f"{len(places)} cells"
        if reason:
            notes.append(f"{str(grade).capitalize()} ({where}): {reason}")
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    markup = f"<p>{escape(summary)}</p>{_table(cells, row_names)}" + (items and f"<ul>{items}</ul>")
    plain = "\n".join([summary, *notes])
    display({"text/html": without_maths(markup), "text/plain": plain}, raw=True)


def _table(cells: pd.DataFrame, row_names: Sequence[Any]) -> str:
    rows, columns = cells["row"].unique(), cells["column"].unique()
    by_place = {(cell.row, cell.column): cell for cell in cells.itertuples()}
    labels = [row.split(" / ") for row in rows]
    if any(len(label) != len(row_names) for label in labels):
        labels, row_names = [[row] for row in rows], [None]
    head = "".join(f'<th rowspan="2">{escape(str(name or ""))}</th>' for name in row_names)
    head += "".join(
        f'<th colspan="2" style="text-align:center">{escape(column)}</th>' for column in columns
    )
    body = []
    above: list[str] = []
    for row, label in zip(rows, labels, strict=True):
        heads = (
            "" if label[: level + 1] == above[: level + 1] else escape(part)
            for level, part in enumerate(label)
        )
        body.append(
            "<tr>"
            + "".join(f'<th style="white-space:nowrap">{text}</th>' for text in heads)
            + "".join(_pair(by_place.get((row, column))) for column in columns)
            + "</tr>"
        )
        above = label
    return (
        f'<div style="overflow-x:auto"><table class="graded"><thead><tr>{head}</tr>'
        f"<tr>{'<th>printed</th><th>ours</th>' * len(columns)}</tr></thead>"
        f"<tbody>{''.join(body)}</tbody></table></div>"
    )


def _pair(cell: Any) -> str:
    if cell is None:
        return "<td></td><td></td>"
    style = f'style="background:{GRADES[cell.grade][1]};white-space:nowrap"'
    return (
        f"<td {style}>{escape(cell.printed)}<br><small>{cell.grade}</small></td>"
        f"<td {style}>{cell.ours}<br><small>{cell.deviation}</small></td>"
    )
