"""Reading a text file whose encoding and line ends are not known, and refusing files that are not text."""

import codecs
from pathlib import Path

from designopt.errors import InputError, require

MAX_INPUT_BYTES = 10_000_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {  # a file's first bytes, and what to tell the user
    b"PK\x03\x04": "a workbook or zip archive: save it as text or CSV",
    b"\xd0\xcf\x11\xe0": "an Office file: save it as text or CSV",
    b"\x1f\x8b": "compressed: unpack it",
    b"{\\rtf": "rich text: save it as plain text",
    b"%PDF": "a PDF",
}


def read_text(path: Path, limit: int = MAX_INPUT_BYTES, lenient: bool = False) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32, Windows-1252 or Latin-1.

    Parameters
    ----------
    path : Path
        The file.
    limit : int, default 10_000_000
        The largest size to accept, in bytes.
    lenient : bool, default False
        Whether to accept NUL characters, which a solver's log may hold by accident.

    Returns
    -------
    str
        The text without a byte-order mark. Every line end is a single line feed.

    Raises
    ------
    InputError
        If the file is missing, unreadable, too large or not text.
    """
    text, _ = read_text_and_encoding(path, limit, lenient)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text_and_encoding(path: Path, limit: int = MAX_INPUT_BYTES, lenient: bool = False) -> tuple[str, str]:
    """Return a file's text with its original line ends, and the name of its encoding. See `read_text`."""
    try:
        with path.open("rb") as file:
            is_small = path.stat().st_size <= limit
            content = file.read(limit + 1) if is_small else b""
    except FileNotFoundError:
        raise InputError(f"there is no file {path}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    require(is_small and len(content) <= limit, f"{path} is larger than the limit of {limit / 1e6:g} MB")
    for signature, description in _OTHER_FORMATS.items():
        require(not content.startswith(signature), f"{path} is {description}")
    encoding = _detect_encoding(content)
    text = content.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a")  # DOS's end of file
    require(lenient or "\0" not in text, f"{path} is not a text file")
    return text, encoding


def _detect_encoding(content: bytes) -> str:
    """Return the encoding that the byte-order mark names, or else the first that suits the content.

    UTF-16 without a mark is recognised by its zeros: the text is mostly ASCII, so that every other byte is zero.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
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
