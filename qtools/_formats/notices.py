"""What a reader tells the user: which file an error is in, and what it changed or left unused."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from qtools._errors import InputError


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the file's name before every line of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError("\n".join(f"{source}: {row}" for row in str(error).split("\n"))) from None


def announce(notices: Iterable[str]) -> None:
    """Issue each notice as a warning, at the line that called the public function."""
    for notice in dict.fromkeys(notices):
        warnings.warn(notice, stacklevel=3)


def listing(items: Sequence[str], most: int = 3) -> str:
    """The first few `items`, and how many more there are. Control characters are left out."""
    shown = ", ".join("".join(filter(str.isprintable, item[:80])) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    """Such as "1 link" or "12 links"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
