"""Read the parameters that papermill passes to a notebook as text."""

import contextlib
import sys
from typing import Any

from qtools._errors import InputError
from qtools._formats.values import like_default, parse_value

_INJECTED = "# Parameters\n"  # how the cell that papermill adds begins


def read_injected_text() -> None:
    """From now on, give each parameter that papermill passes as text the form of its default.

    papermill leaves `[1, 2]` and `false` as text, and YAML `5e-2`. Text that cannot be read so
    stays as it is, for the code that uses it to refuse. Outside IPython this does nothing.
    """
    ipython = sys.modules.get("IPython")
    shell = ipython and ipython.get_ipython()
    if not shell or getattr(shell, "qtools_reads_text", False):
        return
    shell.qtools_reads_text = True
    defaults: dict[str, Any] = {}

    def note_defaults(cell: Any) -> None:
        if cell.raw_cell.startswith(_INJECTED):
            defaults.update(shell.user_ns)

    def convert(_result: object) -> None:
        for name, default in defaults.items():
            value = shell.user_ns.get(name)
            if value is default or name.startswith("_"):  # not passed, or IPython's own
                continue
            with contextlib.suppress(InputError):
                if isinstance(value, str):
                    if isinstance(default, int | float | list | dict | None):
                        shell.user_ns[name] = like_default(name, value, default)
                elif isinstance(default, list | dict) and default and not _holds_text(default):
                    shell.user_ns[name] = _with_numbers(value)
        defaults.clear()

    shell.events.register("pre_run_cell", note_defaults)
    shell.events.register("post_run_cell", convert)


def _with_numbers(value: Any) -> Any:
    """`value`, with each text in it that spells a number as that number."""
    if isinstance(value, list):
        return [_with_numbers(item) for item in value]
    if isinstance(value, dict):
        return {key: _with_numbers(item) for key, item in value.items()}
    if isinstance(value, str) and isinstance(number := parse_value(value), int | float):
        return number
    return value


def _holds_text(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(_holds_text, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str)
