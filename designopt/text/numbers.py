"""Numbers as Fortran programs print them."""

import re

# Fortran drops the letter from an exponent of three digits: 3.14-114.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[edq]([-+]?\d+)|([-+]\d{3}))?", re.IGNORECASE | re.ASCII)
_NOT_FINITE = re.compile(r"[-+]?(nan\S*|inf|infinity)", re.IGNORECASE)


def fortran_number(word: str) -> float | None:
    """None if the word is no number. NaN and infinities all come back as NaN."""
    if match := _NUMBER.fullmatch(word):
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    return float("nan") if _NOT_FINITE.fullmatch(word) else None
