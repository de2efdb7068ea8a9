"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from qtools._errors import InputError
from qtools._formats.values import parse_value

if TYPE_CHECKING:
    from qtools._models.model import Model

ModelSource = Annotated[
    str, Argument(metavar="MODEL", help="A .toml, .json or .jmva file, or a bundled model's name.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Change a field: window=5, circuits.VC1.window=3."),
]
Encoding = Annotated[
    str | None, Option(help="The file's code page, if not Unicode or Windows-1252.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Seed = Annotated[int, Option(help="The simulation's seed.")]
Precision = Annotated[float, Option(help="Relative half-width of the 95% intervals.")]
MaxEvents = Annotated[float, Option(help="Stop a simulation after this many events.")]
Jobs = Annotated[int | None, Option(min=1, help="Cores to use. Default: all.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the dask cluster at this address.")
]


def assignments(items: list[str] | None) -> dict[str, str]:
    """NAME=VALUE arguments, by name."""
    found = {}
    for item in items or []:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise InputError(f"cannot read {item!r}. Write NAME=VALUE, such as window=4.")
        if name in found:
            raise InputError(f"{name} is given twice. Give it once.")
        found[name] = value
    return found


def values(items: list[str] | None) -> dict[str, Any]:
    """NAME=VALUE arguments, with their values parsed."""
    return {name: parse_value(text) for name, text in assignments(items).items()}


def open_model(source: str, settings: list[str] | None, encoding: str | None) -> "Model":
    """The model that MODEL, --set and --encoding describe."""
    from qtools._formats.loading import load

    changes = values(settings)
    model = load(source, encoding=encoding)
    return model.replace(**changes) if changes else model


def require_csv(out: Path | None) -> None:
    """Refuse, before any work is done, a name for a table that is not a CSV file's."""
    if out and out.suffix.lower() != ".csv":
        raise InputError(f"--out {out}: the table is written as CSV. End its name in .csv.")


def require_new_model_file(path: Path) -> None:
    """Refuse, before any work is done, a name that cannot be saved to or is a file already."""
    from qtools._formats.saving import model_format

    model_format(path)
    if path.exists():
        raise InputError(f"{path} exists already. Remove it, or choose another name with --out.")
