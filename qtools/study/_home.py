"""Find the collection that the running notebook belongs to. A kernel is not told its notebook."""

import contextlib
import glob
import os
from collections.abc import Iterator
from pathlib import Path

from qtools._files import BUNDLED, Collection


def find_collection(exhibit_id: str) -> Collection:
    """The collection in QTOOLS_COLLECTION, else the nearest with this exhibit, else the bundled."""
    if named := os.environ.get("QTOOLS_COLLECTION"):
        return Collection(Path(named).resolve())
    for place in _places():
        for folder in (place, *place.parents):
            if _holds(collection := Collection(folder), exhibit_id):
                return collection
    return BUNDLED


def _places() -> Iterator[Path]:
    """papermill keeps its caller's folder. JupyterLab and nbval start in the notebook's."""
    import psutil

    with contextlib.suppress(psutil.Error, OSError):
        runner = psutil.Process(int(os.environ.get("JPY_PARENT_PID") or os.getppid()))
        # On Windows, a virtual environment's launcher stands between the two.
        runner = runner.parent() or runner if "ipykernel_launcher" in runner.cmdline() else runner
        words = runner.cmdline()
        if any(Path(word).stem in ("papermill", "jupyter-nbconvert") for word in words[:4]):
            for notebook in [word for word in words if word.endswith(".ipynb")][:1]:
                yield Path(runner.cwd(), notebook).resolve().parent
    yield Path.cwd().resolve()


def _holds(collection: Collection, exhibit_id: str) -> bool:
    name = glob.escape(exhibit_id)
    patterns = [f"{study}{name}{subject}.ipynb" for study in ("", "*/") for subject in ("", "_*")]
    with contextlib.suppress(OSError):
        found = (path for pattern in patterns for path in collection.notebooks.glob(pattern))
        stored = (collection.data / kind for kind in ("published", "reference"))
        return any(map(Path.is_dir, stored)) and any(found)
    return False
