"""Tables as a reader sees them, and as CSV. Names in them always stay text."""

import html
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def label_text(label: Any) -> str:
    """A row or column label as text: 10.0 is "10", and levels are joined by " / "."""
    if isinstance(label, tuple):
        return " / ".join(filter(None, map(label_text, label)))
    return f"{label:g}" if isinstance(label, float | np.floating) else str(label)


def show(frame: pd.DataFrame, *, decimals: int | Mapping[Any, int] | None = None) -> None:
    """Display every row and column of `frame`, with each `<metric>_ci` as "± ..." beside its value.

    `decimals` is for all columns or for each; the default is four significant digits.
    """
    from IPython.display import display

    text = as_text(frame, decimals)
    named = any(name is not None for name in frame.index.names)
    indexed = named or not pd.api.types.is_integer_dtype(frame.index)
    with pd.option_context("display.max_colwidth", None):
        markup = text.to_html(index=indexed, border=0)
        plain = text.to_string(index=indexed)
    display({"text/html": without_maths(markup), "text/plain": plain}, raw=True)


def say(message: str, *, details: str = "") -> None:
    """Display a sentence, followed by any `details` in HTML."""
    from IPython.display import display

    markup = without_maths(f"<p>{html.escape(message)}</p>{details}")
    display({"text/html": markup, "text/plain": message}, raw=True)


def show_markdown(text: str) -> None:
    """Display Markdown, which may hold maths and links."""
    from IPython.display import display

    display({"text/markdown": text, "text/plain": text}, raw=True)


def without_maths(markup: str) -> str:
    """Keep JupyterLab from reading dollar signs in `markup` as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def as_text(frame: pd.DataFrame, decimals: int | Mapping[Any, int] | None = None) -> pd.DataFrame:
    """`frame` with every cell formatted."""
    intervals = {column: _interval_of(column, frame.columns) for column in frame.columns}
    shown = [column for column in frame.columns if column not in intervals.values()]
    text = frame[shown].astype(object)
    for column in shown:
        places = decimals.get(column) if isinstance(decimals, Mapping) else decimals
        cells = [_cell(value, places) for value in frame[column]]
        if intervals[column] is not None:
            cells = [
                cell if pd.isna(width) else f"{cell} ± {_cell(width, places, digits=2)}"
                for cell, width in zip(cells, frame[intervals[column]], strict=True)
            ]
        text[column] = cells
    return text.rename(index=label_text, columns=label_text)


def _interval_of(column: Any, columns: pd.Index) -> Any:
    """The column that holds the half-widths of `column`, if there is one."""
    if isinstance(column, tuple):
        options: list[Any] = [
            (*column[:level], f"{name}_ci", *column[level + 1 :])
            for level, name in enumerate(column)
        ]
    else:
        options = [f"{column}_ci"]
    return next((option for option in options if option in columns), None)


def _cell(value: Any, decimals: int | None, digits: int = 4) -> str:
    if not isinstance(value, float | np.floating):
        return "" if value is None or value is pd.NA else str(value)
    if np.isnan(value):
        return ""
    if decimals is not None:
        return f"{value:z.{decimals}f}"
    return f"{value:,.0f}" if 10**digits <= abs(float(value)) < 1e9 else f"{value:z.{digits}g}"


def flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` with one row of column names, and any meaningful index as columns."""
    flat = frame.set_axis([label_text(column) for column in frame.columns], axis="columns")
    if any(name is not None for name in frame.index.names):
        return flat.reset_index()
    if pd.api.types.is_integer_dtype(frame.index):
        return flat.reset_index(drop=True)
    return flat.set_axis(pd.Index(map(label_text, frame.index), name="row")).reset_index()


def to_csv(frame: pd.DataFrame) -> str:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""

    def inert(value: Any) -> Any:
        dangerous = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
        return f"'{value}" if dangerous else value

    safe = frame.copy()
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(inert)
    return safe.rename(columns=inert).to_csv(index=False, float_format="%.10g", lineterminator="\n")
