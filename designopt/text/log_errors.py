"""Finding the first error in a program's log. It is often the cause, and the last lines only its consequences."""

import re
from itertools import islice, takewhile
from pathlib import Path

MAX_BYTES = 50_000_000  # of a log's start
MAX_LINES, MAX_LENGTH = 3, 600  # of a message
_KEYWORD = re.compile(rb"error|fatal|severe", re.IGNORECASE)
_MESSAGE = re.compile(
    r"^\W*(\w+\W+){0,2}?(ERROR|FATAL)\b"  # *ERROR reading, --> FOAM FATAL ERROR, *** USER FATAL MESSAGE
    r"|^\W*(Fatal|fatal|[Ee]rror)\b"
    r"|(^|: +|\] *)(\w*Error|(runtime |fatal )?error|Fortran runtime error|severe \(\d+\)):"
)
_MEASUREMENT = re.compile(  # a residual, a count, or a setting
    r"errors?\W*( [a-z]+){0,3} *[=:]? *[-+]?(\d*\.\d|\d+e|0\b)|\b(0|no) +(fatal +)?error", re.IGNORECASE
)


def first_error(path: Path) -> str:
    """Return the first message of an error in a log, with the lines that continue it, or "" if there is none."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES).replace(b"\0", b"")  # UTF-16 is then read too
            content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    except OSError:
        return ""
    end = 0
    for keyword in _KEYWORD.finditer(content):
        if keyword.start() >= end:
            start = max(end, content.rfind(b"\n", end, keyword.start()) + 1)
            first, *others = content[start : start + MAX_LENGTH].decode(errors="replace").splitlines()
            if _MESSAGE.search(first) and not _MEASUREMENT.search(first):
                following = islice(takewhile(str.strip, others), MAX_LINES - 1)
                return "\n".join(dict.fromkeys([first.strip(), *(line.rstrip() for line in following)]))
            end = content.find(b"\n", keyword.end()) + 1 or len(content)
    return ""
