"""Numbers as programs print them and as people write them, in any locale."""

import re
from collections.abc import Iterable
from math import isclose

from designopt.errors import InputError

# Fortran drops the letter from an exponent of three digits: 3.14-114.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[edq]([-+]?\d+)|([-+]\d{3}))?", re.IGNORECASE | re.ASCII)
_NOT_FINITE = re.compile(r"[-+]?(nan(q|s|\(\w*\)|0x\w+)?|[qs]nan|inf|infinity|1\.#[a-z]+\d*(e[-+]\d+)?)", re.IGNORECASE)
_GROUPING = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
NO_VALUE = re.compile(r"|-+|—|\?+|[-+]?\*+|#.*|n/?a|null|none|(fail|err|diverg|undef|overflow)\w*", re.IGNORECASE)
# What programs write for "no value": round huge numbers, the greatest single, and netCDF's fill value.
_MARKERS = (1e30, 1e37, 9.96921e36, 3.402823e38, 1e99, 9.99e99, 9.999e99, 1e100, 1e150)


def fortran_number(word: str) -> float | None:
    """None if the word is no number. NaN and infinities all come back as NaN."""
    if match := _NUMBER.fullmatch(word):
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    return float("nan") if _NOT_FINITE.fullmatch(word) else None


def is_value(number: float) -> bool:
    """False for NaN, an infinity, or a marker such as OpenFOAM's -1e300 for a probe outside the mesh."""
    size = abs(number)
    return size < 1e29 or (size < 1e299 and not any(isclose(size, marker, rel_tol=1e-6) for marker in _MARKERS))


def local_number(text: str, mark: str) -> float | None:
    """`mark` is the decimal one; the other of point and comma may group thousands."""
    word, group = _GROUPING.sub("", text).replace("−", "-"), ".,".replace(mark, "")
    if group in word and re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?", word):
        word = word.replace(group, "")
    return None if group in word else fortran_number(word.replace(mark, "."))


def is_number(text: str) -> bool:
    if fortran_number(text) is not None:
        return True
    return text[-1:].isdigit() and any(local_number(text, mark) is not None for mark in ".,")


def last_place(text: str, mark: str) -> float:
    """The worth of a printed number's last digit: 0.01 for 3.14."""
    match = re.search(rf"(?:\{mark}(\d*))?(?:[edq]([-+]?\d+))?$", text, re.IGNORECASE)
    assert match is not None
    return float(f"1e{int(match[2] or 0) - len(match[1] or '')}")


def decimal_mark(cells: Iterable[tuple[int, str]], points_may_group: bool = False) -> str:
    """From cells with their lines. All decide together, since 1,234 alone may be one and a bit, or over a thousand."""
    proven: dict[str, tuple[int, str]] = {}
    doubtful: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        marks = [sign for sign in cell if sign in ".,"]
        if not marks or not is_number(cell) or "#" in cell:
            continue
        if len(marks) > 1:  # the last of two kinds is the decimal mark; one kind repeated groups thousands
            proven.setdefault(marks[-1] if len(set(marks)) == 2 else ".,".replace(marks[0], ""), (line, cell))
        elif re.fullmatch(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}", cell):
            doubtful.setdefault(marks[0], (line, cell))
        else:
            proven.setdefault(marks[0], (line, cell))
    if len(proven) == 2:
        shown = " and ".join(f'"{cell}" on line {line}' for line, cell in proven.values())
        raise InputError(f"it mixes decimal points and commas: {shown}")
    if proven:
        return next(iter(proven))
    for mark, (line, cell) in doubtful.items():
        if mark == "," or points_may_group:
            raise InputError(f'line {line}: "{cell}" may hold a decimal mark or a thousands separator, '
                             "and no other number tells which. Write the numbers with more decimals.")  # fmt: skip
    return "."
