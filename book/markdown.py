"""The few pieces of MyST Markdown that the generated pages share."""

import posixpath
import re
from collections.abc import Iterable, Sequence

from qtools._collection.catalogue import Entry
from qtools._files import ROOT


class BookError(Exception):
    """The repository lacks something that the book needs. The message says what to do."""


def place(entry: Entry) -> str:
    """A notebook's path in the repository, and so in the book's sources."""
    return entry.path.relative_to(ROOT).as_posix()


def relative(target: str, page: str) -> str:
    """The address of `target` as seen from `page`."""
    return posixpath.relpath(target, posixpath.dirname(page) or ".")


def link(text: str, target: str, page: str) -> str:
    return f"[{text}]({relative(target, page)})"


def literal(text: str) -> str:
    """Plain text, with nothing in it left to be read as Markdown or maths."""
    return re.sub(r"([\\`*_$<>\[\]|{}&~])", r"\\\1", text)


def table(head: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def contents(pages: Iterable[str], caption: str = "") -> str:
    """A hidden table of contents, which puts `pages` in the sidebar and in the reading order.

    A page is its path from the root, or "Title <path>".
    """
    entries = [re.sub(r"^(.*<)?", r"\1/", page, count=1) for page in pages]
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["```{toctree}", *options, "", *entries, "```"]) if entries else ""
