"""Turn a figure into a file or a notebook's output, with the same bytes on every run."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

from qtools._errors import InputError
from qtools._files import write_atomically
from qtools.study._foot import add_foot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNDATED = {"png": "Software", "svg": "Date", "pdf": "CreationDate"}  # metadata that would vary
DPI = 150
MULTIPLES: WeakSet[Any] = WeakSet()  # figures whose panels are too small for legends


def show_figure(axes: Axes | Sequence[Axes]) -> None:
    """Display, in a notebook, the figure that `axes` belong to."""
    show_png(render(axes, "png", DPI), "<figure>")


def show_png(png: bytes, caption: str) -> None:
    """Display an image. `caption` stands in for it where only text can be shown."""
    from IPython.display import display

    width = round(int.from_bytes(png[16:20]) * 96 / DPI)  # a screen has 96 points to the inch
    content = {"image/png": base64.b64encode(png).decode(), "text/plain": caption}
    display(content, metadata={"image/png": {"width": width}}, raw=True)


def save_figure(axes: Axes | Sequence[Axes], path: str | PathLike[str]) -> None:
    """Write the figure that `axes` belong to as a .png, .svg or .pdf file."""
    write_atomically(Path(path), render(axes, figure_format(Path(path)), DPI))


def figure_format(path: Path) -> str:
    """The format that a figure's file name asks for."""
    if path.suffix[1:].lower() not in _UNDATED:
        raise InputError(f"{path}: a figure is saved as .png, .svg or .pdf. Change its ending.")
    return path.suffix[1:].lower()


def figure_of(axes: Axes | Sequence[Axes]) -> Figure:
    figure = (axes[0] if isinstance(axes, Sequence) else axes).get_figure(root=True)
    assert figure is not None
    return figure


def render(axes: Axes | Sequence[Axes], file_format: str, dpi: int = 110) -> bytes:
    """The figure that `axes` belong to as a file's content, the same bytes on every run."""
    return render_all(figure_of(axes), [file_format], dpi)[file_format]


def render_all(figure: Figure, formats: Sequence[str], dpi: int = DPI) -> dict[str, bytes]:
    """The figure in each format, laid out once for all of them."""
    from matplotlib import rc_context

    if figure in MULTIPLES:
        add_foot(figure, "", share_legend=True)
    files, layout = {}, figure.get_layout_engine()
    fixed: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}
    with rc_context({"svg.hashsalt": "qtools", **fixed}):
        try:
            for name in formats:
                stream = io.BytesIO()
                figure.savefig(stream, format=name, dpi=dpi, metadata={_UNDATED[name]: None})
                files[name] = stream.getvalue()
                figure.set_layout_engine(None)
        finally:
            figure.set_layout_engine(layout)
    return files
