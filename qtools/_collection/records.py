"""What a run leaves for each exhibit, in <id>.json, and whether that is still up to date."""

import glob
import hashlib
import json
import platform
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypedDict

from qtools import __version__
from qtools._collection.catalogue import Entry
from qtools._files import DATA, PACKAGE, Collection, write_atomically

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "matplotlib", "networkx", "papermill")


class Record(TypedDict):
    """One exhibit's entry in the manifest."""

    format_version: int
    id: str
    title: str
    study: str
    status: str  # "ok" or "failed"
    error: str | None
    parameters: dict[str, Any]
    changed: list[str]  # the parameters that are not at their defaults
    seed: int | None
    seconds: float
    versions: dict[str, str]
    inputs: dict[str, str]  # SHA-256 of the notebook's source, the code and the data
    outputs: dict[str, str]  # SHA-256 of each file written
    published: list[dict[str, str]]
    claims: list[dict[str, Any]]


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@cache
def versions() -> dict[str, str]:
    """The versions of all that can change a number or a figure."""
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"qtools": __version__, "python": platform.python_version(), **libraries}


def input_hashes(entry: Entry, parameters: dict[str, Any]) -> dict[str, str]:
    """Hashes of the notebook without its outputs, the package, and the data it can read."""
    own = entry.collection.data
    name = glob.escape(entry.id)
    data = [*own.glob(f"*/{name}.csv"), *own.glob(f"*/{name}.json")]
    if not entry.collection.bundled:
        data += _shared_files(entry.collection)
    hashes = {
        "notebook": sha256(json.dumps(entry.sources).encode()),
        "code": _code_hash(),
        "data": _hash_files([*data, *DATA.glob("models/*.*")]),
    }
    for name, value in parameters.items():  # a parameter may name a model file of the user's
        if isinstance(value, str) and value.endswith((".toml", ".json", ".jmva")):
            hashes[name] = _hash_files(filter(Path.is_file, [entry.working_folder / value]))
    return hashes


def _shared_files(collection: Collection) -> list[Path]:
    """What any notebook of a user's may read or import: all but the other exhibits' own files."""
    return [
        path
        for folder in (collection.data, collection.notebooks)
        for path in folder.rglob("*")
        if path.is_file()
        and path.suffix not in (".ipynb", ".pyc")
        and path.parent not in (collection.data / "published", collection.data / "reference")
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]


@cache
def _code_hash() -> str:
    return _hash_files([*PACKAGE.rglob("*.py"), *PACKAGE.glob("_collection/templates/*")])


def _hash_files(paths: Iterable[Path]) -> str:
    return sha256("".join(path.name + sha256(path.read_bytes()) for path in sorted(paths)).encode())


def read_record(folder: Path, exhibit_id: str) -> Record | None:
    """The exhibit's record in `folder`, if there is one and its files are as it left them."""
    try:
        record: Record = json.loads((folder / f"{exhibit_id}.json").read_bytes())
        whole = record.keys() >= Record.__required_keys__ and all(
            sha256((folder / name).read_bytes()) == digest
            for name, digest in record["outputs"].items()
        )
    except (OSError, ValueError, AttributeError):
        return None
    return record if whole else None


def write_record(folder: Path, record: Record) -> None:
    write_atomically(folder / f"{record['id']}.json", json.dumps(record, indent=1) + "\n")


def is_current(record: Record, entry: Entry, parameters: dict[str, Any]) -> bool:
    """Whether running the exhibit with these parameters would only repeat `record`."""
    return (
        record["status"] == "ok"
        and record["parameters"] == parameters
        and record["versions"] == versions()
        and record["inputs"] == input_hashes(entry, parameters)
    )
