"""Folders of notebooks that the user may edit: a copy of ours, or a collection of their own."""

from pathlib import Path

from qtools._errors import InputError
from qtools._files import DATA, IN_CHECKOUT, NOTEBOOKS, ROOT, Collection, write_atomically

DEFAULT_FOLDER = Path("qtools-notebooks")
_COPIED = (".ipynb", ".svg")  # the notebooks, and the lectures' drawings
_STARTER = DATA / "starter"  # a collection with one exhibit


def prepare_workspace(folder: Path | None) -> tuple[Path, int]:
    """The folder to open, and how many notebooks were copied there. None is overwritten.

    A checkout is opened in place, unless `folder` is given. It is opened at its top, so that the
    notebooks' links to the manual lead somewhere.
    """
    if folder is None and IN_CHECKOUT:
        return ROOT, 0
    folder = folder or DEFAULT_FOLDER
    copied = 0
    for source in [*NOTEBOOKS.glob("[!.]*.*"), *NOTEBOOKS.glob("[!.]*/[!.]*.*")]:
        target = folder / source.relative_to(NOTEBOOKS)
        if source.suffix in _COPIED and not target.exists() and not target.is_symlink():
            write_atomically(target, source.read_bytes())
            copied += source.suffix == ".ipynb"
    return folder, copied


def start_collection(folder: Path) -> list[Path]:
    """Copy the starter collection into `folder`, and list its files. None may be there yet."""
    if not Collection(folder.resolve()).writable:
        raise InputError(f"{folder} is inside the qtools package. Choose a folder of your own.")
    patterns = ["README.md", "notebooks/[!.]*/*.ipynb", "data/*/*.csv", "data/*/*.json"]
    sources = [path for pattern in patterns for path in sorted(_STARTER.glob(pattern))]
    targets = [folder / source.relative_to(_STARTER) for source in sources]
    for target in targets:
        files_above = [path for path in target.parents if path.exists() and not path.is_dir()]
        for taken in [*files_above, target]:
            if taken.exists() or taken.is_symlink():
                raise InputError(f"{taken} exists already. Choose a new or empty folder.")
    for source, target in zip(sources, targets, strict=True):
        write_atomically(target, source.read_bytes())
    return targets
