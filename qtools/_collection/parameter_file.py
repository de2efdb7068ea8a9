"""Notebook parameters from a YAML file, such as papermill's -f takes."""

import re
from pathlib import Path
from typing import Any

import yaml

from qtools._errors import InputError
from qtools._formats.text import read_text

_MOST_VALUES = 1_000_000  # aliases let a short file stand for any number of them


class _Loader(yaml.SafeLoader):  # type: ignore[misc]
    """Reads 5e-2 as a number and a date as text, and refuses a name that is given twice."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                line = key.start_mark.line + 1
                raise InputError(f"line {line}: {key.value} is given twice. Give it once.")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "+-.0123456789"
)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_yaml_str)


def read_parameters(path: Path) -> dict[str, Any]:
    """The file's values by name. JSON is YAML too."""
    try:
        empty = path.is_file() and not path.stat().st_size
        values = None if empty else yaml.load(read_text(path), _Loader)
        if not isinstance(values, dict):
            raise InputError("should hold one NAME: VALUE a line, such as `window: 4`.")
        _check(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1} " if mark else ""
        cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
        raise InputError(f"{path}: {where}cannot be read as YAML: {cause}.") from None
    return {str(name): value for name, value in values.items()}


def _check(values: object) -> None:
    pending = [values]
    for value in pending:
        if isinstance(value, dict | list):
            pending += value.values() if isinstance(value, dict) else value
        elif not isinstance(value, int | float | str | None):
            raise InputError(f"{value!r} is not a number, text, boolean, list or table.")
        if len(pending) > _MOST_VALUES:
            raise InputError(f"holds more than {_MOST_VALUES:,} values. Shorten it.")
