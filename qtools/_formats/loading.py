"""Load a model from a file, or by the name of a bundled one."""

import json
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from qtools._errors import InputError, unknown
from qtools._files import DATA
from qtools._formats.notices import announce, naming
from qtools._formats.text import read_text
from qtools._models.kinds import KINDS, model_class
from qtools._models.model import Model

FORMAT_VERSION = 1


def bundled_models() -> dict[str, Path]:
    """The model files that come with qtools, by name."""
    return {path.stem: path for path in sorted((DATA / "models").glob("*.toml"))}


def load(source: str | PathLike[str], *, encoding: str | None = None) -> Model:
    """The model in a .toml, .json or .jmva file, or the bundled model of that name.

    `encoding` is needed only for a file in a code page other than Windows-1252.
    """
    path = Path(source)
    if not path.suffix and len(path.parts) <= 1:
        bundled = bundled_models()
        if str(source) not in bundled:
            raise InputError(f"{unknown('bundled model', str(source), bundled)} Or give a file.")
        path = bundled[str(source)]
    notices: list[str] = []
    with naming(source):
        model = _build(_read(path, encoding, notices))
    announce(f"{path.name}: {notice}" for notice in notices)
    return model


def _read(path: Path, encoding: str | None, notices: list[str]) -> Any:
    suffix = path.suffix.lower()
    if suffix == ".toml":
        text = read_text(path, encoding)
        with _parsing("TOML"):
            return tomllib.loads(text)
    if suffix == ".json":
        return parse_json(read_text(path, encoding))
    from qtools._formats.jmva import read_jmva
    from qtools._formats.recognition import Format, not_a_model, recognise

    found, text = recognise(path, encoding)
    if found is Format.JMVA or (suffix == ".jmva" and found is not Format.JSIM and text):
        return read_jmva(text, notices)
    raise InputError(not_a_model(found))


def parse_json(text: str) -> Any:
    """The value of JSON text in which no object repeats a key."""
    with _parsing("JSON"):
        return json.loads(text, object_pairs_hook=_without_repeats)


@contextmanager
def _parsing(language: str) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise InputError("is nested too deeply to be a model.") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"is not valid {language}: {error}.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"{key!r} is given twice in one object. Keep one.")
        fields[key] = value
    return fields


def _build(fields: Any) -> Model:
    if not isinstance(fields, dict):
        raise InputError('should hold one object, such as {"kind": "network", ...}.')
    version = fields.pop("format_version", FORMAT_VERSION)
    if str(version).removesuffix(".0") != str(FORMAT_VERSION):
        raise InputError(
            f"format_version = {version!r}, but this qtools reads version {FORMAT_VERSION}. "
            "If a later qtools wrote the file, upgrade."
        )
    if "kind" not in fields and "nodes" in fields and "circuits" not in fields:
        raise InputError("has no kind, and looks like a graph. For that, use `qtools import`.")
    if "kind" not in fields:
        raise InputError(f"kind is missing. Add one of: {', '.join(KINDS)}.")
    return model_class(fields["kind"])(**fields)
