"""One figure, table or study of the collection, as its notebook sees it."""

from __future__ import annotations

import inspect
import json
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from qtools._errors import CheckError
from qtools._files import write_atomically
from qtools._formats.values import like_default
from qtools.study import _published, _reference
from qtools.study._claims import Claim, claim_record, show_claims
from qtools.study._foot import add_foot
from qtools.study._home import find_collection
from qtools.study._plot import ignore_user_style
from qtools.study._render import figure_of, render_all, show_png
from qtools.study._side_by_side import show_cells
from qtools.study._tables import flattened, say, show, show_markdown, to_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Exhibit:
    """Shows a notebook's figures and tables, and compares them with print and with the reference.

    `namespace` is the notebook's `globals()`. Print and the reference are compared only while its
    parameters are those stored with the reference. Lists and booleans that papermill passed as
    text are converted in place. Matplotlib's settings go back to their defaults.

    Its printed values and its reference are in the data/ of the collection that holds the notebook.

    Nothing is written to disk unless `qtools run` started the notebook. It names a folder in
    QTOOLS_EXHIBIT_FOLDER, where it collects the data, the first figure and the findings.
    """

    def __init__(self, exhibit_id: str, namespace: dict[str, Any]) -> None:
        ignore_user_style()
        self._id = exhibit_id
        self._collection = find_collection(exhibit_id)
        self._renewal = self._collection.command(f"reference {exhibit_id}")
        self._frames: list[pd.DataFrame] = []
        self._has_figure = False
        folder = os.environ.get("QTOOLS_EXHIBIT_FOLDER")
        self._folder = Path(folder) if folder else None
        filed_as = os.environ.get("QTOOLS_EXHIBIT_ID", exhibit_id)
        if filed_as != exhibit_id and not self._collection.bundled:
            raise CheckError(
                f"the notebook says Exhibit({exhibit_id!r}), but its file's name gives the id "
                f"{filed_as!r}. Make them the same."
            )
        self._renewing = bool(folder and os.environ.get("QTOOLS_RENEW_REFERENCE"))
        stored = self._collection.data / "reference" / f"{exhibit_id}.json"
        known = stored.is_file() and not self._renewing
        self._changed = []
        for name, default in (json.loads(stored.read_bytes()) if known else {}).items():
            namespace[name] = like_default(name, namespace.get(name, default), default)
            if namespace[name] != default:
                self._changed.append(name)

    def table(
        self,
        frame: pd.DataFrame,
        *,
        decimals: int | Mapping[Any, int] | None = None,
        caption: str = "",
    ) -> None:
        """Show a table under its `caption`, in Markdown, and add its numbers to the data."""
        self._add(frame)
        if caption:
            show_markdown(inspect.cleandoc(caption))
        show(frame.drop(columns=[c for c in frame.columns if c == "message"]), decimals=decimals)

    def figure(
        self,
        axes: Axes | list[Axes],
        *plotted: pd.DataFrame,
        caption: str = "",
        legend: Literal["shared", "panels"] = "shared",
    ) -> None:
        """Show the figure that `axes` belong to, and add the `plotted` numbers to the data.

        `caption`, in which $...$ is typeset, is drawn under the panels, so that it stays with the
        files. The panels' legends become one above it, unless `legend` is "panels".
        """
        for frame in plotted:
            self._add(frame)
        figure, caption = figure_of(axes), " ".join(caption.split())
        if caption:
            add_foot(figure, caption, share_legend=legend == "shared")
        kept = self._folder and not self._has_figure
        files = render_all(figure, ["png", "svg", "pdf"] if kept else ["png"])
        for suffix, content in files.items() if kept else []:
            self._hand_over(suffix, content)
        self._has_figure = True
        show_png(files["png"], f"<{caption or f'figure of {self._id}'}>")

    def conclude(self, text: str | Callable[[], str]) -> None:
        """Show Markdown that holds computed numbers.

        `text` is best a function: under other parameters, one that fails leaves a notice.
        """
        with self._forgiving("The conclusion"):
            written = inspect.cleandoc(text() if callable(text) else text)
            if self._changed and re.search(r"\bnan\b", written):
                raise CheckError("this run has no value for one of its numbers")
            notice = "*The numbers are this run's. The explanation is for the default parameters.*"
            show_markdown(f"{notice}\n\n{written}" if self._changed else written)

    def compare_published(self, ours: pd.DataFrame | Callable[[], pd.DataFrame]) -> None:
        """Set each printed cell beside the cell of `ours` that has its row and column labels.

        `ours` may be a function, which is called only with the default parameters. A cell
        that differs and has no recorded reason raises `CheckError`.
        """
        if not self._applies("The comparison with print"):
            return
        path = self._collection.data / "published" / f"{self._id}.csv"
        if not path.is_file():
            raise CheckError(f"{self._id} has no printed values in {path}.{self._advice()}")
        frame = ours() if callable(ours) else ours
        cells = _published.compare(path, frame)
        self._hand_over("published.json", cells.to_json(orient="records"))
        show_cells(cells, frame.index.names)
        unexplained = cells[cells["status"] == _published.UNEXPLAINED]
        if len(unexplained):
            first = unexplained.head(20).drop(columns=["status", "grade", "reason"])
            raise CheckError(
                f"{len(unexplained)} printed cells of {self._id} do not reproduce, and {path.name} "
                f"gives no reason:\n{first.to_string(index=False)}"
            )

    def check_claims(self, claims: Callable[[], Iterable[Claim]]) -> None:
        """Report each claim that `claims()` yields. One that fails is a finding, not an error.

        Under other parameters they are evaluated where they can be, as no verdict on the paper.
        """
        if self._changed:
            say(
                f"With another value of {', '.join(self._changed)}, the source's text does not "
                "apply. What follows describes this run, and is no verdict on the paper."
            )
        judged = []
        with self._forgiving("The rest of the claims"):
            for stated in claims():
                claim = stated if isinstance(stated, Claim) else Claim(*stated)
                with self._forgiving(f'The claim "{claim.text}"'):
                    judged.append(claim_record(claim, on_paper=not self._changed))
        self._hand_over("claims.json", json.dumps(judged))
        if judged:
            show_claims(judged)

    def check_reference(self) -> None:
        """Raise `CheckError` unless all the exhibit's data agree with data/reference/<id>.csv."""
        if not self._applies("The check against the stored reference"):
            return
        path = self._collection.data / "reference" / f"{self._id}.csv"
        if not self._frames or not (self._renewing or path.is_file()):
            raise CheckError(
                f"{self._id} has no reference. Show a table or a figure with its data, then run "
                f"{self._renewal}.{self._advice()}"
            )
        fresh = self._csv()
        stored = fresh if self._renewing else path.read_text(encoding="utf-8")
        count = _reference.check(self._id, stored, fresh, self._renewal)
        say(
            f"All {count:,} numbers agree with the stored reference to a relative "
            f"{_reference.RELATIVE_TOLERANCE:g}."
        )

    @contextmanager
    def _forgiving(self, what: str) -> Iterator[None]:
        """Under other parameters, turn a failure of code written for the defaults into a notice."""
        if not self._changed:
            yield
            return
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            say(f"{what} cannot be evaluated with these parameters ({cause}).")

    def _advice(self) -> str:
        """What to do when the collection that was found may be the wrong one."""
        if not self._collection.bundled or self._folder:
            return ""
        return " For a notebook of your own collection, set QTOOLS_COLLECTION to that folder."

    def _applies(self, comparison: str) -> bool:
        if self._changed:
            changed = ", ".join(self._changed)
            say(f"{comparison} does not apply: it needs the default value of {changed}.")
        return not self._changed

    def _add(self, frame: pd.DataFrame) -> None:
        self._frames.append(flattened(frame).drop(columns="message", errors="ignore"))
        if self._folder:
            self._hand_over("csv", self._csv())

    def _csv(self) -> str:
        """All the data as one table. Where there are several frames, `part` numbers them."""
        if len(self._frames) == 1:
            return to_csv(self._frames[0])
        parts = pd.concat(dict(enumerate(self._frames, start=1)), names=["part", None])
        return to_csv(parts.reset_index("part"))

    def _hand_over(self, suffix: str, content: str | bytes) -> None:
        if self._folder:
            write_atomically(self._folder / f"exhibit.{suffix}", content)
