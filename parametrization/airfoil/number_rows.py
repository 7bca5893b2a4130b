"""Parse the lines of a coordinate file as numbers, whatever their separator and decimal mark.

`select_xy_columns` first reduces a wider table to its x and y, by the headings above them. A heading may be as plain as
"x", or have the form "Y/c", "X [mm]" or "Points:x".
"""

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from parametrization.checks import require

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)
_PLACEHOLDER = re.compile(r"\.{2,}|-{2,}")  # printed tables put dots or dashes where a value is missing
MAX_HEADING_LINE = 50  # headings are looked for in this many lines at the top
_AXIS = re.compile(r"(?:(?:points?|pos\w*|coord\w*)[ _.:-]?)?([xyz])(?:[ _/-]?(?:c|chord|coord\w*|pos\w*|[cm]?m|in))?")
_UNIT = re.compile(r"\[[^\]]*\]|\([^)]*\)")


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


def select_xy_columns(text: str) -> str:
    """Return the text with only the x and y columns left in its table, and every line at its original number.

    The text is returned unchanged if it has no headings that name the axes and match most of the rows below them.
    """
    lines = text.split("\n")
    for k, line in enumerate(lines[:MAX_HEADING_LINE]):
        heading = _UNIT.sub("", line.lower()).lstrip("#% ")
        delimiter = next((mark for mark in "\t;|," if mark in heading), " ")
        axes = [match[1] if match else None for match in map(_AXIS.fullmatch, _cells(heading, delimiter))]
        columns = [axes.index(axis) for axis in "xyz" if axes.count(axis) == 1]
        if axes.count("x") != 1 or len(columns) < 2 or axes == ["x", "y"]:
            continue
        rows = {n: _cells(row, delimiter) for n, row in enumerate(lines) if n > k and len(re.findall(r"\d+", row)) > 1}
        full_rows = [cells for cells in rows.values() if len(cells) == len(axes)]
        if len(full_rows) > len(rows) / 2:
            xy = _plane_columns(columns, full_rows, k + 1)
            replaced = {k: "x y"} | dict(_select_cells(rows, xy, len(axes), delimiter))
            return "\n".join(replaced.get(n, original) for n, original in enumerate(lines))
    return text


def _select_cells(rows: dict[int, list[str]], xy: list[int], width: int, delimiter: str) -> Iterator[tuple[int, str]]:
    """Yield the line index and the text "x y" of each row that fits under `width` headings.

    A row may lack cells at its end, unless blanks separate the cells and x and y are not the first two. An empty x or y
    becomes "?", which the reader of the numbers then reports.
    """
    for n, cells in rows.items():
        is_short_but_usable = max(xy) < len(cells) < width and (delimiter != " " or max(xy) == 1)
        if len(cells) == width or is_short_but_usable:
            yield n, " ".join(cells[column] or "?" for column in xy)
        elif sum(map(_is_number, cells)) > 1:
            raise ValueError(f"line {n + 1} has {len(cells)} cells under {width} headings")


def _cells(line: str, delimiter: str) -> list[str]:
    """Return the cells of one line of CSV, without the blanks around them."""
    line = line.strip() if delimiter == " " else line
    cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_number(cell: str) -> bool:
    return any(line.values for line in parse_lines(cell))


def _plane_columns(columns: list[int], rows: list[list[str]], line: int) -> list[int]:
    """Return the two coordinate columns that vary. CAD programs write three, of which one is constant."""
    if len(columns) == 2:
        return columns
    varying = [k for k in columns if len({row[k].lstrip("-") for row in rows if _is_number(row[k])}) > 1]
    require(len(varying) == 2, f"line {line}: {len(varying)} of x, y and z vary, where a plane section has two")
    return varying
