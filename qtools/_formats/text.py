"""The one place where a user's file becomes text."""

import codecs
import re
import unicodedata
from pathlib import Path

from qtools._errors import InputError

MOST_BYTES = 16 * 2**20

_MARKS = [  # the UTF-32 marks start like the UTF-16 ones, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.-]{1,40})["']""")


def read_bytes(path: Path) -> bytes:
    """The content of a file that is not empty and not past the size limit."""
    try:
        with path.open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path.") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"is larger than {MOST_BYTES // 2**20} MiB, the limit for a model.")
    if not content.strip():
        raise InputError("is empty. `qtools example` copies out a model to start from.")
    return content


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text, with Unix line ends and composed accents."""
    text = _decode(read_bytes(path), encoding)
    if "\0" in text:
        raise InputError(
            "is not a text file. Save it as text (from a spreadsheet, as CSV or xlsx)."
        )
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _decode(content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(content)
    try:
        return content.decode(encoding)
    except LookupError:
        raise InputError(f"encoding = {encoding!r} is unknown. Try 'cp1252' or 'utf-8'.") from None
    except UnicodeError as error:
        raise InputError(f"is not valid {encoding} text ({error}). Save it as UTF-8.") from None


def _unmarked_encoding(content: bytes) -> str:
    """UTF-16 by its zero bytes, else UTF-8, else what XML declares, else Windows-1252.

    UTF-8 comes before the declaration, since editors convert a file and leave that as it was.
    """
    if content.count(0) > len(content) // 4:
        return "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        line, byte = content.count(b"\n", 0, error.start) + 1, content[error.start]
    else:
        return "utf-8"
    declared = match[1].decode().lower() if (match := _DECLARATION.match(content)) else "utf"
    if not declared.startswith("utf"):
        is_windows = declared == "iso-8859-1" and re.search(rb"[\x80-\x9f]", content)
        return "cp1252" if is_windows else declared
    if _is_mostly_utf8(content):
        raise InputError(
            f"line {line} has a stray byte (0x{byte:02X}) in what is otherwise UTF-8. "
            "Retype that character, or name the encoding (--encoding cp1252, for example)."
        )
    if not _is_western(content.decode("cp1252", errors="replace")):
        raise InputError(
            f"line {line} is not UTF-8, and its code page cannot be told. Save the file as "
            "UTF-8, or name the encoding (--encoding cp1251, for example)."
        )
    return "cp1252"


def _is_mostly_utf8(content: bytes) -> bool:
    """Text in a code page seldom holds a UTF-8 sequence by chance, least of all an accent."""
    text = content.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - invalid
    return valid >= invalid or (valid > invalid / 4 and bool(re.search("[À-ÿ]", text)))


def _is_western(text: str) -> bool:
    """Western words have isolated accents.

    Runs of them, or symbols inside a word, are what Cyrillic, Greek, Central European or Asian
    code pages look like when read as Windows-1252.
    """
    return not re.search("[^\x00-\x7f]{3}|[\ufffd£¥³¹¯¿¾¼ˆƒ„‚†‡‰¤¦¨¸]", text)
