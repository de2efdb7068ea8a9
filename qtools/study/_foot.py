"""The foot of a figure: one legend for all its panels, and the caption."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from qtools.study._legend import is_swatch, legend_entries, typeset_legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS = 9.5
_LINE = 0.185  # inches
_CHARACTER = 0.071  # inches, on average; an estimate spares a pass of the renderer
_HANDLE = 0.7  # inches that a legend entry takes besides its text
_MARGIN = 0.1  # inches
_LINE_TRAITS = "color facecolor hatch linestyle linewidth alpha"


def add_foot(figure: Figure, caption: str, *, share_legend: bool) -> None:
    """Make the figure taller, and put the legend and the caption under the panels.

    Colours have one row of the legend, and line styles and marks another. The panels keep their
    own legends if one look would stand for two things.
    """
    if not figure.get_constrained_layout():
        figure.set_layout_engine("constrained")
    layout: Any = figure.get_layout_engine()
    if layout.get()["rect"][1]:  # it has a foot already
        return
    width, height = figure.get_size_inches()
    lines = _wrapped(caption, int((width - 2 * _MARGIN) / _CHARACTER))
    foot = _MARGIN + _LINE * len(lines)
    blocks = []
    for entries in reversed(_take_legends(figure) if share_legend else []):
        sizes = [_HANDLE + _CHARACTER * _length(text) for _, text in entries]
        columns = len(entries) if sum(sizes) < width else max(1, int(width / max(sizes)))
        blocks.append((entries, columns, foot))
        foot += 0.06 + 0.215 * -(-len(entries) // columns)

    total = height + foot + 0.05
    figure.set_size_inches(width, total)
    layout.set(rect=(0, 1 - height / total, 1, height / total))
    for number, line in enumerate(reversed(lines)):
        place = _MARGIN / width, (_MARGIN + _LINE * number) / total
        figure.text(*place, line, fontsize=_POINTS, color="#333333").set_in_layout(False)
    for entries, columns, bottom in blocks:
        legend = figure.legend(
            *zip(*entries, strict=True),
            loc="lower center",
            bbox_to_anchor=(0.5, bottom / total),
            ncols=columns,
            fontsize=_POINTS,
            frameon=False,
            borderaxespad=0,
            handlelength=2.4,
            columnspacing=1.6,
        )
        legend.set_in_layout(False)
        typeset_legend(legend, [text for _, text in entries])


def _take_legends(figure: Figure) -> list[list[tuple[Any, str]]]:
    entries = [entry for ax in figure.axes for entry in legend_entries(ax)]
    # A line style has a marker in the panels that show simulation, and means the same without it.
    lines = [(_look(handle, _LINE_TRAITS), text) for handle, text in entries]
    marked = {line: entry for line, entry in zip(lines, entries, strict=True) if _marked(entry[0])}
    entries = [
        entry if _marked(entry[0]) else marked.get(line, entry)
        for line, entry in zip(lines, entries, strict=True)
    ]
    meanings = {(_look(handle), text) for handle, text in entries}
    looks, texts = ({meaning[part] for meaning in meanings} for part in (0, 1))
    if not len(meanings) == len(looks) == len(texts):
        return []
    for ax in figure.axes:
        if legend := ax.get_legend():
            legend.remove()
    distinct = {text: (handle, text) for handle, text in entries}.values()
    rows = ([entry for entry in distinct if is_swatch(entry[0]) == kind] for kind in (True, False))
    return [row for row in rows if row]


def _marked(handle: Any) -> bool:
    return getattr(handle, "get_marker", str)() not in ("", "None")


def _look(handle: Any, traits: str = f"{_LINE_TRAITS} marker markerfacecolor") -> str:
    seen = [getattr(handle, f"get_{trait}", str)() for trait in traits.split()]
    return str([*seen, getattr(handle, "_unscaled_dash_pattern", None)])


def _length(text: str) -> int:
    """Roughly how many characters wide `text` is once its maths is typeset."""
    return len(re.sub(r"[${}_^]", "", re.sub(r"\\[a-zA-Z]+", "x", text)))


def _wrapped(caption: str, room: int) -> list[str]:
    """The caption in lines, never broken inside maths."""
    lines: list[str] = []
    for word in re.findall(r"(?:\$[^$]*\$|\S)+", caption):
        if lines and _length(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
