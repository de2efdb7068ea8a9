"""Links between the report's pages, which can be made only once the set of pages is known.

An exhibit's page is written as its notebook ends. It then holds an empty `<nav class="steps">`,
and `<a data-page="NAME">` for each link to a notebook or to the manual. `link_pages` fills these
in, so that no link leads to a page that the folder lacks.
"""

import re
from collections.abc import Callable
from html import unescape
from pathlib import Path
from urllib.parse import quote

from qtools._collection import records
from qtools._collection.records import Record
from qtools._files import write_atomically

BOOK = "book"  # the folder, within the report's, that `make book` fills

_STEPS = re.compile(r'(?<=<nav class="steps">).*?(?=</nav>)', re.DOTALL)
_LINK = re.compile(r'<a data-page="([^"]*)"[^>]*>')


def page_name(url: str) -> str | None:
    """The report's page, without ".html", for a relative link to a notebook or to the manual."""
    if notebook := re.fullmatch(r"(?:[^:#]*/)?([^:#/]+)\.ipynb(#.*)?", url):
        return notebook[1]
    if manual := re.fullmatch(r"(?:\.\./)*([^:#]+)\.md(#.*)?", url):
        return f"{BOOK}/{manual[1]}"
    return None


def link_pages(
    folder: Path, pages: list[Record], ids: dict[str, str], steps: Callable[[int], str]
) -> None:
    """Link the `pages` to each other, and keep their records' hashes true.

    `ids` gives the id for each notebook's file name, and `steps` the navigation of the n-th page.
    """
    present = {record["id"] for record in pages}

    def resolve(found: re.Match[str]) -> str:
        name = ids.get(unescape(found[1]), unescape(found[1]))
        there = name in present or (
            name.startswith(f"{BOOK}/") and (folder / f"{name}.html").is_file()
        )
        address = f' href="{quote(name)}.html"' if there else ""
        return f'<a data-page="{found[1]}"{address}>'

    for number, record in enumerate(pages):
        name = f"{record['id']}.html"
        if name not in record["outputs"]:
            continue
        old = (folder / name).read_bytes()
        text = _LINK.sub(resolve, old.decode())
        if gap := _STEPS.search(text):
            text = text[: gap.start()] + steps(number) + text[gap.end() :]
        if (new := text.encode()) != old:
            record["outputs"][name] = records.sha256(new)
            write_atomically(folder / name, new)
            records.write_record(folder, record)
