"""Where the bundled notebooks and data live, and how files are written."""

import contextlib
import os
import secrets
import shlex
import time
from dataclasses import dataclass
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
IN_CHECKOUT = not (PACKAGE / "_bundled").is_dir()
ROOT = PACKAGE.parent if IN_CHECKOUT else PACKAGE / "_bundled"
NOTEBOOKS = ROOT / "notebooks"
DATA = ROOT / "data"

_PARTIAL_SUFFIX = ".qtools-partial"


@dataclass(frozen=True)
class Collection:
    """A folder of notebooks and their data: the bundled one, or a user's. `root` is absolute."""

    root: Path

    @property
    def notebooks(self) -> Path:
        return self.root / "notebooks"

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def bundled(self) -> bool:
        return self.root == ROOT

    @property
    def writable(self) -> bool:
        """Nothing is ever written inside an installed package."""
        return not self.root.is_relative_to(PACKAGE)

    @property
    def figures(self) -> Path:
        """Where a run with the default parameters puts its report."""
        return self.root / "figures" if self.writable else Path("figures")

    def command(self, words: str) -> str:
        """The command `qtools <words>` for this collection, as a message quotes it."""
        option = "" if self.bundled else f" --collection {shlex.quote(str(self.root))}"
        return f"`qtools {words}{option}`"


BUNDLED = Collection(ROOT)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a reader sees the old content or the new, never a part.

    Text is written as UTF-8. A file that already has this content is left untouched.
    """
    data = content.encode() if isinstance(content, str) else content
    if path.is_file() and path.read_bytes() == data:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(6)}{_PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def remove_partials(folder: Path) -> None:
    """Remove what a killed process was writing. A fresh file may be a live one's, and stays."""
    for partial in folder.glob(f".*{_PARTIAL_SUFFIX}"):
        with contextlib.suppress(FileNotFoundError):
            if time.time() - partial.stat().st_mtime > 5:
                partial.unlink()
