"""Parse the lines of a coordinate file as numbers, whatever their separator and decimal mark."""

import re
import unicodedata
from dataclasses import dataclass

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)
_PLACEHOLDER = re.compile(r"\.{2,}|-{2,}")  # printed tables put dots or dashes where a value is missing


@dataclass(frozen=True)
class Line:
    """One line of the file. `number` counts from 1, and `text` is the line without its surrounding separators."""

    number: int
    text: str
    values: tuple[float, ...]  # empty unless the whole line is numbers
    starts_with_number: bool


def parse_lines(text: str) -> list[Line]:
    """Return the parsed lines of a text, without blank lines and two-column rows that hold a placeholder.

    A comment that starts with # or ! is ignored, unless it is the whole line.
    """
    lines = []
    for number, raw in enumerate(text.split("\n"), start=1):
        words = _split_words(re.split(r"[#!]", raw)[0] or raw)
        if words and not (len(words) == 2 and any(_PLACEHOLDER.fullmatch(word) for word in words)):
            are_numbers = [bool(_NUMBER.fullmatch(word)) and abs(float(word)) < 1e100 for word in words]
            values = tuple(map(float, words)) if all(are_numbers) else ()
            lines.append(Line(number, raw.strip().strip(',;"').strip(), values, are_numbers[0]))
    return lines


def _split_words(line: str) -> list[str]:
    """Return a line's words in lower case, with decimal commas and Fortran's D exponents in Python's form."""
    line = unicodedata.normalize("NFKC", line).lower().replace("−", "-").strip().strip(",;")
    if '"' in line:
        line = re.sub(r'"\s*,|,\s*"', ";", line).replace('"', "")
    line = re.sub(r",\s+|\s+,|[;|]", " ", line.replace("(", " ").replace(")", " "))
    words = line.split()
    # Where something else separates the columns, a comma inside a word is a decimal mark.
    words = [word.replace(",", ".") for word in words] if len(words) > 1 else line.strip().split(",")
    parts = [part for word in words for part in re.split(r"(?<=\d)(?=-\d*\.\d)", word)]  # fixed columns may touch
    return [re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", word) for word in parts if word]
