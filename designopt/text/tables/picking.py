"""One number out of a printed table: that which a person would read there, or an error that shows the line."""

import re
from collections.abc import Sequence
from typing import TypeVar

from designopt.errors import InputError, require, suggest
from designopt.text.numbers import decimal_mark, is_number, is_value, local_number
from designopt.text.tables.cells import is_datum
from designopt.text.tables.layout import ROWS_SAMPLED, Layout
from designopt.text.tables.printed import bare_table, headed_table
from designopt.text.tables.rows import Row

T = TypeVar("T")
_TIME = re.compile(r"time|iter|step", re.IGNORECASE)


def nth(items: Sequence[T], position: int, complaint: str) -> T:
    """From 1, or back from -1."""
    require(0 < abs(position) <= len(items), complaint)
    return items[position - 1 if position > 0 else position]


class Column:
    """By its heading, or by its number."""

    def __init__(self, text: str, name: int | str) -> None:
        lines = text.split("\n")
        self._open_line = len(lines)  # has no line end, and so may have been cut off
        self._layout, self._rows = headed_table(lines, name) if isinstance(name, str) else bare_table(lines)
        width = len(self._layout.headings)
        if isinstance(name, str):
            self._index = self._layout.column(name) or 0
        else:
            self._index = nth(range(width), name, f"it has only {width} columns")

    def number(self, which: int | str = -1, component: int | None = None) -> float:
        """`which` is a row's number or its label."""
        rows = [row for row in self._rows if not row.is_summary]
        if isinstance(which, str):
            row = self._labelled(which)
        else:
            row = nth(rows, which, f"it has only {len(rows)} rows of numbers")
        try:
            return self._read(row, component)
        except InputError as error:
            raise InputError(f"line {row.line}: {error}\n{row.text:.300}") from None

    def labels_at_last_time(self) -> list[str]:
        """Of a table that has a row for each patch or field at each time."""
        rows = [self._layout.cells(row.text) for row in self._rows[-1000:]]
        latest = [cells for cells in rows if cells[:1] == rows[-1][:1]]
        return list(dict.fromkeys(cells[1] for cells in latest if cells[1:] and not is_datum(cells[1])))

    def _read(self, row: Row, component: int | None) -> float:
        fault = row.doubt or self._layout.misfit(row.text)
        require(not fault, fault)
        cell = self._layout.cells(row.text)[self._index]
        parts = re.findall(r"[^\s(),]+", cell) if cell.startswith("(") else [cell]
        require(component or len(parts) == 1, f"{cell:.80} is a vector: give a component")
        word = nth(parts, component or 1, f"{cell:.80} has no component {component}")
        others = [other for other in self._rows[-ROWS_SAMPLED:] if other != row and not self._layout.misfit(other.text)]
        number = local_number(word, self._decimal_mark([row, *others]))
        hint = " (a Fortran field overflowed)" * ("**" in word)
        if number is None or not is_value(number):
            raise InputError(f'"{word:.60}" is not a number, or stands for none{hint}')
        if row.line == self._open_line and row.text.endswith(word):
            above = [self._layout.cells(other.text)[self._index] for other in others]
            require(not _is_cut_off(word, above), "the file ends in the midst of it")
        return number

    def _decimal_mark(self, rows: list[Row]) -> str:
        table = [(row.line, self._layout.cells(row.text)) for row in rows]
        cells = [(line, cell) for line, row in table for cell in row if is_number(cell)]
        return decimal_mark(cells) if any("," in cell for _, cell in cells) else "."

    def _labelled(self, label: str) -> Row:
        layout, rows = self._layout, self._rows
        for fold in (str, str.casefold):
            found = [row for row in rows if fold(label) in fold(row.text) and _bears(layout, row, label, fold is str)]
            if found:
                break
        else:
            labels = (cell for row in rows[-100:] for cell in layout.cells(row.text) if cell and not is_datum(cell))
            raise InputError(f'no row is labelled "{label}". {suggest(label, dict.fromkeys(labels))}')
        row, last = found[-1], rows[-1]
        if last.doubt or (len(found) > 1 and layout.misfit(last.text)):
            return last if len(found) > 1 or row == last else row
        if len(found) > 1 and _TIME.search(layout.headings[0]) and not last.is_summary:
            times = [layout.cells(one.text)[0] for one in (row, last)]
            require(times[0] == times[1], f'line {last.line}: there is no row "{label}" at {times[1]}, the last time')
        return row


def _bears(layout: Layout, row: Row, label: str, is_exact: bool) -> bool:
    if row.doubt or layout.misfit(row.text):
        return bool(re.search(rf"(?<![\w.]){re.escape(label)}(?![\w.])", row.text, 0 if is_exact else re.IGNORECASE))
    cells = [cell.rstrip(" :=") for cell in layout.cells(row.text)[: 1 if is_number(label) else None]]
    return label in cells if is_exact else label.casefold() in map(str.casefold, cells)


def _is_cut_off(word: str, above: list[str]) -> bool:
    """Whether a number falls short of the one format that all above it share."""
    tails = {len(cell.partition(".")[2]) for cell in above}
    if len(tails) != 1:
        return False
    missing = tails.pop() - len(word.partition(".")[2])
    has_exponents = all(re.search(r"\d[ed][-+]\d", cell, re.IGNORECASE) for cell in above)
    if has_exponents:
        return missing > 0 and not re.search(r"[ed][-+]\d\d", word, re.IGNORECASE)
    return missing > 2 and len(above) > 2
