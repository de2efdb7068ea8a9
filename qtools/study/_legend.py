"""Read a legend back: its entries, which of them are colours, and which are typeset."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

SWATCH = 7.0  # the width of a legend entry that stands for a colour, whatever its line style


class Maths(str):
    """Text in which $...$ is typeset. Any other text is drawn as it is."""


def is_swatch(handle: Any) -> bool:
    """Whether a legend entry stands for a colour alone."""
    return hasattr(handle, "get_marker") and handle.get_linewidth() == SWATCH


def legend_entries(ax: Axes) -> list[tuple[Any, str]]:
    """The handles and texts of the legend that `ax` has."""
    legend = ax.get_legend()
    if legend is None:
        return []
    texts = [(Maths if t.get_parse_math() else str)(t.get_text()) for t in legend.get_texts()]
    return list(zip(legend.legend_handles, texts, strict=True))


def typeset_legend(legend: Legend, texts: Sequence[str]) -> None:
    for drawn, text in zip(legend.get_texts(), texts, strict=True):
        drawn.set_parse_math(isinstance(text, Maths))
