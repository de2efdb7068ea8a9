"""Tell a file's format by its content, whatever the file is called."""

import re
from enum import Enum
from pathlib import Path

from qtools._formats.text import read_bytes, read_text


class Format(Enum):
    """Each value completes the sentence "The file is ..."."""

    TABLE = "a table"
    XLSX = "an Excel workbook"
    GRAPHML = "a GraphML file"
    GML = "a GML file"
    JSON = "a JSON file"
    SNDLIB = "an SNDlib native file"
    SNDLIB_XML = "an SNDlib XML file"

    JMVA = "a JMVA model"
    TOML = "a qtools model file"

    DOT = "a Graphviz DOT file"
    GEXF = "a GEXF file"
    JSIM = "a JSIM model"
    NS3 = "an ns-3 topology"
    PAJEK = "a Pajek file"
    REPETITA = "a REPETITA file"
    XML = "an XML file of an unknown kind"
    ODS = "an OpenDocument file"
    XLS = "an old or encrypted Excel workbook"
    ARCHIVE = "a compressed archive"


GRAPHS = (Format.GRAPHML, Format.GML, Format.JSON, Format.SNDLIB, Format.SNDLIB_XML)
IMPORTED = (
    "`qtools import` reads CSV, xlsx, GraphML, GML, node-link JSON, and SNDlib's native and XML "
    "files."
)

_SIGNATURES = [
    (Format.ODS, rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis"),
    (Format.XLSX, rb"PK\x03\x04.*(xl/workbook|\[Content_Types\])"),
    (Format.XLS, rb"\xd0\xcf\x11\xe0"),
    (Format.ARCHIVE, rb"PK\x03\x04|\x1f\x8b|\xfd7zXZ|BZh\d1AY"),
]
_ROOTS = {
    "graphml": Format.GRAPHML,
    "network": Format.SNDLIB_XML,
    "model": Format.JMVA,
    "archive": Format.JSIM,
    "sim": Format.JSIM,
    "gexf": Format.GEXF,
}
_ROOT = r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([A-Za-z][\w.-]*)"
_COMMENTS = r"(?s)(?:\s|(?:#|//|%)[^\n]*|/\*.*?\*/)*+"
_OPENINGS = [  # what follows any comments
    (Format.SNDLIB, r"\?SNDlib|(?:META|NODES)\s*\(\s*\n"),
    (Format.GML, r'(?:\w+\s+(?:"[^"]*"|[\d.]+)\s+)*+graph\s*\[(?:\s|#[^\n]*)*+\w+\s+["\[\d-]'),
    (Format.JSON, r'\{\s*["}]'),
    (Format.DOT, r'(?i)(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|\w*)\s*\{'),
    (Format.REPETITA, r"(?:NODES|DEMANDS) +\d+\s+label\s"),
    (Format.PAJEK, r"(?i)\*(?:vertices|network)\s"),
    (Format.NS3, r"\d+ +\d+ +\d+ *\n[\d\s]*?\d+ +\d+ +[\d.]+[A-Za-z]+/?s\b"),
    (Format.TOML, r"""(?:\w+ *=[^\n]*\s+)*?kind *= *["']"""),
]
_OPENING_WITHIN = 50_000  # characters


def recognise(path: Path, encoding: str | None) -> tuple[Format, str]:
    """The file's format, and its text if it has any. What is nothing else may be a table."""
    content = read_bytes(path)
    for found, signature in _SIGNATURES:
        if re.match(signature, content, re.DOTALL):
            return found, ""
    text = read_text(path, encoding)
    if root := re.match(_ROOT, text):
        return _ROOTS.get(root[1], Format.XML), text
    comments = re.match(_COMMENTS, text)
    opening = text[comments.end() if comments else 0 :][:_OPENING_WITHIN]
    return next((f for f, pattern in _OPENINGS if re.match(pattern, opening)), Format.TABLE), text


def not_imported(found: Format) -> str:
    """Why a file of this format gives no network."""
    if found in (Format.JMVA, Format.TOML):
        return f"is {found.value}, which needs no importing. Use `qtools solve` or `load`."
    return f"is {found.value}, which is not read. {IMPORTED}"


def not_a_model(found: Format) -> str:
    """Why a file of this format is no model file."""
    models = "Models are read from .toml, .json and .jmva files"
    if found is Format.JSIM:
        return f"is {found.value}, which is not read. In JMT, export it to JMVA. {models}."
    if found in (Format.TABLE, Format.TOML, Format.JSON):
        return f"is not a .toml, .json or .jmva file. {IMPORTED}"
    if found in (*GRAPHS, Format.XLSX):
        return f"is {found.value}. {models}: make one with `qtools import`."
    return f"is {found.value}, which is not read. {models}, and {IMPORTED}"
