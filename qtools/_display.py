"""Show an answer as aligned text in a terminal, and as HTML in Jupyter."""

import html
from collections.abc import Sequence

Grid = Sequence[Sequence[str]]  # a table of text, whose first row is its header


class Displayed:
    """An answer with a headline, `warnings` and tables, from which both of its looks follow."""

    warnings: tuple[str, ...]

    def _headline(self) -> str:
        raise NotImplementedError

    def _grids(self) -> Sequence[Grid]:
        raise NotImplementedError

    def __repr__(self) -> str:
        lines = [self._headline(), *(f"warning: {warning}" for warning in self.warnings)]
        return "\n\n".join(["\n".join(lines), *map(_aligned, self._grids())])

    def _repr_html_(self) -> str:
        parts = [f"<p><b>{html.escape(self._headline())}</b></p>"]
        parts += [f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in self.warnings]
        return without_maths("".join([*parts, *map(_table, self._grids())]))


def without_maths(markup: str) -> str:
    """`markup` in a block that MathJax leaves alone, so that a name with a $ stays a name."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def _aligned(grid: Grid) -> str:
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in grid
    )


def _table(grid: Grid) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row(cells, "td") for cells in grid[1:])
    return f"<table><thead>{row(grid[0], 'th')}</thead><tbody>{body}</tbody></table>"
