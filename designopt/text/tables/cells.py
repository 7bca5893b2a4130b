"""Classifying the lines of a text table, and the ways to split a line into cells.

A *splitter* is a function from a line to its cells. A table does not say how it is to be split, so `header_candidates`
offers every plausible way, and the caller takes the one that fits most rows. The *headings* are the header's cells.
"""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from designopt.text.numbers import PLACEHOLDER, is_number

Splitter = Callable[[str], list[str]]

DELIMITERS = "\t;|,"
_WORD = re.compile(r""""[^"]*"|'[^']*'|(?:[^\s(\[]|\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]|[(\[])+""")
_RUN_TOGETHER = re.compile(r"(?<=[\d*])(?=-\d*\.\d)")  # a minus sign fills the blank between Fortran's fields
_HEADER_PREFIX = re.compile(r"\s*(?:[#%!]+|//|variables\s*=)?", re.IGNORECASE)  # a comment sign, or Tecplot's keyword
_BLANK_OR_RULE = re.compile(r"[\s,;]*|[-=_+|:~\s]*[-=_~]{2}[-=_+|:~\s]*")


def is_empty(line: str) -> bool:
    """Return whether a line is blank, has only empty cells, or is a rule such as +-----+."""
    return bool(_BLANK_OR_RULE.fullmatch(line))


def is_comment(line: str) -> bool:
    """Return whether a line starts with # or %. A spreadsheet's error in the first cell, as #N/A, is no comment."""
    return line.lstrip().startswith(("#", "%")) and not re.match(r"\s*(##+|#[A-Z/0]+[!?]?)[,;\t]", line)


def has_number(line: str) -> bool:
    """Return whether a line has a numeric cell, whatever its delimiter is, and even if the number is quoted."""
    return any(map(is_numeric, split_words(re.sub(r'[,;|]|"(?=[-+.\d])|(?<=\d)"', " ", line))))


def is_numeric(cell: str) -> bool:
    """Return whether a cell is a number, a vector such as (1 2 3), or the stars of a Fortran field that overflowed."""
    first_component = cell.lstrip("( ").partition(" ")[0] if cell.startswith("(") else cell
    return is_number(first_component) or ("*" in cell and not cell.strip("-*"))


def is_data_cell(cell: str) -> bool:
    """Return whether a cell is numeric, or holds what a program prints in place of a number, such as "n/a"."""
    return is_numeric(cell) or bool(cell and PLACEHOLDER.fullmatch(cell))


def drop_trailing_empty(cells: list[str]) -> list[str]:
    """Return the cells up to the last one that is not empty."""
    return cells[: max((count for count, cell in enumerate(cells, start=1) if cell), default=0)]


@dataclass(frozen=True)
class DelimiterSplitter:
    """A splitter at one character, with CSV's quoting. Bars at both ends of a line are a frame, and not delimiters."""

    delimiter: str

    def __call__(self, line: str) -> list[str]:
        line = line.strip().removeprefix("|").removesuffix("|") if self.delimiter == "|" else line
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), []) if '"' in line else []
        except csv.Error:
            cells = []
        return [cell.strip() for cell in cells or line.split(self.delimiter)]


def split_words(line: str) -> list[str]:
    """Return the words between blanks. Text in quotes or brackets stays together, and loses its quotes."""
    words = _WORD.findall(_RUN_TOGETHER.sub(" ", line))
    return [word[1:-1].strip() if word[0] in "\"'" and word[0] == word[-1] else word for word in words]


def split_at_wide_gaps(line: str) -> list[str]:
    """Return the cells between tabs or runs of two or more blanks. A single blank separates only numbers."""
    cells = []
    for words in map(split_words, re.split(r"\s{2,}|\t", line.strip())):
        cells += words if all(map(is_numeric, words)) else [" ".join(words)]
    return cells


def split_joining_labels(line: str) -> list[str]:
    """Return the words, with each run of words that are not data joined into one label, such as "side wall"."""
    cells: list[str] = []
    for is_data, group in groupby(split_words(line), is_data_cell):
        words = list(group)
        cells += words if is_data else [" ".join(words)]
    return cells


def split_joining_units(line: str) -> list[str]:
    """Return the words, with each bracket joined to the word before it, as in "Time (s)"."""
    cells: list[str] = []
    for word in split_words(line):
        if cells and word.startswith(("(", "[")):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def split_vectors(line: str) -> list[str]:
    """Return the words, with each component of a vector such as (1 2 3) as a cell of its own."""
    cells = []
    for word in split_words(line):
        cells += split_vectors(word[1:-1]) if word.startswith("(") and word.endswith(")") else [word]
    return cells


def _split_keeping_names(line: str, names: Sequence[str]) -> list[str]:
    """Return the cells of `split_joining_units`, but keep each name whole, by masking its blanks with NULs."""
    for name in (name for name in names if " " in name):
        line = re.sub(re.escape(name), lambda match: match[0].replace(" ", "\0"), line, flags=re.IGNORECASE)
    return [cell.replace("\0", " ") for cell in split_joining_units(line)]


BLANK_SPLITTERS: tuple[Splitter, ...] = (split_joining_labels, split_words, split_at_wide_gaps, split_vectors)


def header_candidates(line: str, names: Sequence[str]) -> Iterator[tuple[list[str], Sequence[Splitter]]]:
    """Yield each list of headings that a line may hold, likeliest first, with the splitters that its rows may need.

    `names` are the headings that the caller looks for. The line is tried without a leading comment sign, then with it.
    """
    without_prefix = line if line.startswith("\t") else _HEADER_PREFIX.sub("", line, count=1)
    for text in dict.fromkeys([without_prefix, line]):
        for split in (DelimiterSplitter(delimiter) for delimiter in DELIMITERS if delimiter in text):
            yield drop_trailing_empty(split(text)), (split, *BLANK_SPLITTERS)
        yield split_at_wide_gaps(text), (split_at_wide_gaps,)
        for split_header in (split_joining_units, split_words, split_vectors, split_at_wide_gaps):
            yield split_header(text), BLANK_SPLITTERS
        yield _split_keeping_names(text, names), BLANK_SPLITTERS
