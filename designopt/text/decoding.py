"""From a file's bytes to its text, whatever editor saved it."""

import codecs
from pathlib import Path

from designopt.errors import InputError, require

LARGEST_INPUT = 10_000_000  # bytes
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive: save it as text or CSV",
    b"\xd0\xcf\x11\xe0": "an Office file: save it as text or CSV",
    b"\x1f\x8b": "compressed: unpack it",
    b"{\\rtf": "rich text: save it as plain text",
    b"%PDF": "a PDF",
}


def read_text(path: Path, limit: int = LARGEST_INPUT, lenient: bool = False) -> str:
    """With plain line ends. `lenient` lets stray binary through, as in a solver's log."""
    return read_text_and_encoding(path, limit, lenient)[0]


def read_text_and_encoding(
    path: Path, limit: int = LARGEST_INPUT, lenient: bool = False, keep_line_ends: bool = False
) -> tuple[str, str]:
    try:
        with path.open("rb") as file:
            is_small = path.stat().st_size <= limit
            content = file.read(limit + 1) if is_small else b""
    except FileNotFoundError:
        raise InputError(f"there is no file {path}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    require(is_small and len(content) <= limit, f"{path} is larger than the limit of {limit / 1e6:g} MB")
    for start, kind in _NOT_TEXT.items():
        require(not content.startswith(start), f"{path} is {kind}")
    encoding = _encoding(content)
    text = content.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a")
    require(lenient or "\0" not in text, f"{path} is not a text file")
    if not keep_line_ends:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without its mark: mostly ASCII, so every other byte is zero.
    even, odd = content[:400:2], content[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) / 20:
            return encoding
    for encoding in ("utf-8", "cp1252"):
        try:
            content.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"
