"""The exhibits, read from the notebooks themselves: notebooks/<study>/<id>_<subject>.ipynb.

Guides, lectures and the study beyond the papers run when they are named. They are no exhibits,
so no list or scoreboard counts them.
"""

import ast
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from qtools._errors import InputError, unknown
from qtools._files import BUNDLED, Collection

GUIDES = "guides"  # the bundled notebooks that lie beside the study folders
LECTURES = "lectures"  # those with "lecture" in the file's name, in any folder
BEYOND = "beyond_the_papers"
_REPORT_FILES = ("index", "findings", "manifest")  # an exhibit with such an id would replace one

# folder: (heading, source), in the order of the report
STUDIES = {
    "five_node": ("Windows and buffer limits in a five-node network", "Ramamurthy, chapters 2-4"),
    "admission_delay": ("Admission delay", "Ramamurthy, chapter 5"),
    "access_control": ("Access schemes and priorities", "Ramamurthy, chapter 6"),
    "dynamic_control": ("Dynamic control of the input limit", "Ramamurthy, chapter 7"),
    "window_throughput": ("Window throughput with a finite buffer", "van den Berg and Boxma"),
    "reserved_priority": ("Token ring with reserved priorities", "Murata, chapter 2"),
    "two_layer_lan": ("Two-layer LAN", "Murata, chapter 3"),
    "bridge_loss": ("Loss at a bridge", "Murata, chapter 4"),
    "network_design": ("Large networks and their design", "Lam and Hsieh; Lam and Wong, part 2"),
    "buffer_sharing": ("Buffer sharing and permits", "Lam and Wong, part 2"),
    BEYOND: ("Beyond the papers", ""),
    GUIDES: ("Guides", ""),
}


@dataclass(frozen=True)
class Entry:
    """A notebook of a collection. It is read when first needed, so a damaged one harms no other."""

    path: Path
    collection: Collection = BUNDLED

    @property
    def id(self) -> str:
        whole = self.group in (GUIDES, LECTURES)
        return self.path.stem if whole else self.path.stem.partition("_")[0]

    @property
    def study(self) -> str:
        if self.path.parent != self.collection.notebooks:
            return self.path.parent.name
        return GUIDES if self.collection.bundled else self.collection.root.name

    @property
    def group(self) -> str:
        """The name that picks this notebook together with its like."""
        return LECTURES if "lecture" in self.path.stem else self.study

    @property
    def is_exhibit(self) -> bool:
        """Whether it reproduces a part of a paper, and so counts on the scoreboard."""
        return self.group not in (GUIDES, LECTURES, BEYOND)

    @property
    def working_folder(self) -> Path:
        """Where it runs. A user's notebook runs in its own folder, as it does in JupyterLab."""
        return Path.cwd() if self.collection.bundled else self.path.parent

    @cached_property
    def sources(self) -> list[tuple[str, list[str], str]]:
        """Each cell's type, tags and text; nothing if the file is not a notebook."""
        try:
            return [
                (cell["cell_type"], cell["metadata"].get("tags", []), "".join(cell["source"]))
                for cell in json.loads(self.path.read_bytes())["cells"]
            ]
        except (ValueError, KeyError, TypeError):
            return []

    @property
    def title(self) -> str:
        """The first heading."""
        headings = (text for kind, _, text in self.sources if kind == "markdown")
        return next(headings, self.id).partition("\n")[0].lstrip("# ")

    @property
    def parameters(self) -> dict[str, Any]:
        """The defaults in the cell tagged `parameters`."""
        return {name: value for name, (value, _) in self._assignments.items()}

    @property
    def parameter_notes(self) -> dict[str, str]:
        """The comment after each default."""
        return {name: note for name, (_, note) in self._assignments.items()}

    @cached_property
    def _assignments(self) -> dict[str, tuple[Any, str]]:
        cell = next((text for _, tags, text in self.sources if "parameters" in tags), "")
        lines = cell.encode().split(b"\n")
        found = {}
        try:
            for statement in ast.parse(cell).body:
                match statement:
                    case ast.Assign(targets=[ast.Name(id=name)], value=value):
                        after = lines[(statement.end_lineno or 1) - 1][statement.end_col_offset :]
                        found[name] = (ast.literal_eval(value), after.decode().strip(" #"))
        except (SyntaxError, ValueError):
            pass  # a default that is not a literal ends the list; running reports a real fault
        return found


def catalogue(ids: Sequence[str] = (), collection: Collection = BUNDLED) -> list[Entry]:
    """The notebooks with these ids, or of these groups; by default every exhibit, in order."""
    known = every_notebook(collection)
    chosen = []
    for name in ids:
        matches = [e for e in known if name.lower() in (e.id.lower(), e.group.lower())]
        if not matches:
            raise InputError(unknown("exhibit", name, [entry.id for entry in known]))
        chosen += matches
    return list(dict.fromkeys(chosen)) or [entry for entry in known if entry.is_exhibit]


def every_notebook(collection: Collection = BUNDLED) -> list[Entry]:
    """The exhibits and all the rest, in the papers' order. A lecture opens its study."""
    folder = collection.notebooks
    paths = [*folder.glob("[!.]*.ipynb"), *folder.glob("[!.]*/[!.]*.ipynb")]
    return sorted((Entry(path, collection) for path in sorted(paths)), key=_order)


def open_collection(folder: Path | None) -> Collection:
    """The user's collection in `folder`, or with None the bundled one."""
    collection = Collection(folder.resolve()) if folder else BUNDLED
    if collection.bundled:
        return collection
    entries = every_notebook(collection)
    if not entries:
        raise InputError(
            f"--collection {folder} has no notebook in notebooks/ or one folder below. Check the "
            "path, or start a collection with `qtools new`."
        )
    seen: dict[str, Entry] = {}
    for entry in entries:
        if entry.id.lower() in _REPORT_FILES or not entry.id:
            raise InputError(f"{entry.path} cannot have the id {entry.id!r}. Rename the file.")
        if (first := seen.setdefault(entry.id.lower(), entry)) != entry:
            raise InputError(
                f"{first.path} and {entry.path} both have the id {entry.id!r}, which is a file's "
                "name up to its first underscore. Rename one."
            )
    return collection


def _order(entry: Entry) -> tuple[object, ...]:
    """By study and source, tables first, then by number: figure 4.10 follows 4.9."""
    rank = list(STUDIES).index(entry.study) if entry.study in STUDIES else len(STUDIES)
    source = re.split(r"-(?:fig-|table-|sec-|\d)", entry.id)[0]
    number = [part.zfill(4) if part.isdecimal() else part for part in re.split("[-.]", entry.id)]
    return rank, entry.study, entry.group != LECTURES, source, "-table-" not in entry.id, number
