"""Text in and out: decoding what people save, and keeping their words inert."""

import codecs
from pathlib import Path

from coreward.errors import InputError

MAX_DOCUMENT_BYTES = 16_000_000

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away: a byte-order mark, or UTF-16's zero bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:512:2].count(0), head[1:512:2].count(0)
    if max(even, odd) > max(1, len(head[:512]) // 8):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def read_document(path: Path) -> str:
    """A settings file as text with plain line ends. Bytes of a legacy code page become U+FFFD."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_DOCUMENT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if len(raw) > MAX_DOCUMENT_BYTES:
        raise InputError(f"{path}: larger than {MAX_DOCUMENT_BYTES // 10**6} MB; is it the right file?")
    text = raw.decode(marked_encoding(raw) or "utf-8", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")


def one_line(text: str) -> str:
    """Text that is safe in a terminal or a log: control characters are spelt out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `from_spreadsheet_safe` undoes it."""
    return "'" + text if text.lstrip("'").startswith(("=", "+", "-", "@", "\t", "\r")) else text


def from_spreadsheet_safe(text: str) -> str:
    return text[1:] if text.startswith("'") and spreadsheet_safe(text[1:]) == text else text
