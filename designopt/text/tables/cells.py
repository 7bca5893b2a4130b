"""The ways in which a line may fall into cells."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

from designopt.text.numbers import NO_VALUE, is_number

Split = Callable[[str], list[str]]

DELIMITERS = "\t;|,"
_WORD = re.compile(r""""[^"]*"|'[^']*'|(?:[^\s(\[]|\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]|[(\[])+""")
_RUN_TOGETHER = re.compile(r"(?<=[\d*])(?=-\d*\.\d)")  # a minus sign takes the blank between Fortran's fields
_LEAD_IN = re.compile(r"\s*(?:[#%!]+|//|variables\s*=)?", re.IGNORECASE)
_GLUE = "\0"  # stands for the blanks in a name while its line is split


def is_numeric(cell: str) -> bool:
    """Also a vector, and the stars of a field that overflowed."""
    return is_number(cell.removeprefix("(").lstrip("( ").partition(" ")[0] if cell[:1] == "(" else cell) or (
        cell.lstrip("-")[:1] == "*" and not cell.strip("-*")
    )


def is_datum(cell: str) -> bool:
    """A number, or what a program prints for want of one."""
    return is_numeric(cell) or bool(cell and NO_VALUE.fullmatch(cell))


@dataclass(frozen=True)
class Delimited:
    sign: str

    def __call__(self, line: str) -> list[str]:
        line = line.strip().removeprefix("|").removesuffix("|") if self.sign == "|" else line
        try:
            cells = next(csv.reader([line], delimiter=self.sign, skipinitialspace=True), []) if '"' in line else None
        except csv.Error:
            cells = None
        return [cell.strip() for cell in cells or line.split(self.sign)]


def by_blanks(line: str) -> list[str]:
    """Quotes and brackets hold their words together."""
    words = _WORD.findall(_RUN_TOGETHER.sub(" ", line))
    return [word[1:-1].strip() if word[0] in "\"'" and word[0] == word[-1] else word for word in words]


def by_gaps(line: str) -> list[str]:
    """Two blanks part the cells, and one parts numbers."""
    parts = [by_blanks(part) for part in re.split(r"\s{2,}|\t", line.strip())]
    return [cell for words in parts for cell in (words if all(map(is_numeric, words)) else [" ".join(words)])]


def with_labels(line: str) -> list[str]:
    """Words side by side are one label."""
    runs = groupby(by_blanks(line), is_datum)
    return [cell for is_data, words in runs for cell in (words if is_data else [" ".join(words)])]


def with_units(line: str) -> list[str]:
    """A bracket belongs to the word before it."""
    cells: list[str] = []
    for word in by_blanks(line):
        if cells and word[:1] in ("(", "["):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def flattened(line: str) -> list[str]:
    """Each component of a vector is a cell."""
    words = by_blanks(line)
    return [cell for word in words for cell in (flattened(word[1:-1]) if word[:1] + word[-1:] == "()" else [word])]


def _keeping(names: Sequence[str], line: str) -> list[str]:
    for name in names:
        line = re.sub(re.escape(name), lambda match: match[0].replace(" ", _GLUE), line, flags=re.IGNORECASE)
    return [cell.replace(_GLUE, " ") for cell in with_units(line)]


BLANK_SPLITS: tuple[Split, ...] = (with_labels, by_blanks, by_gaps, flattened)


def readings(line: str, names: Sequence[str]) -> Iterator[tuple[list[str], Sequence[Split]]]:
    """The headings that a line may hold, likeliest first, each with the ways in which its rows may be split."""
    spaced = partial(_keeping, [name for name in names if " " in name])
    for text in dict.fromkeys([_LEAD_IN.sub("", line, count=1) if line[:1] != "\t" else line, line]):
        for split in (Delimited(sign) for sign in DELIMITERS if sign in text):
            headings = split(text)
            while headings and not headings[-1]:
                headings.pop()
            yield headings, (split, *BLANK_SPLITS)
        yield by_gaps(text), (by_gaps,)
        for other in (with_units, by_blanks, flattened, by_gaps, spaced):
            yield other(text), BLANK_SPLITS
