"""Reading one number from a table in a solver's output: the one that a person would read there, or an error."""

import re
from collections.abc import Sequence
from typing import TypeVar

from designopt.errors import InputError, require, suggest
from designopt.text.numbers import find_decimal_mark, is_number, is_valid_number, parse_localised
from designopt.text.tables.cells import is_data_cell
from designopt.text.tables.layout import SAMPLE_ROWS, Layout
from designopt.text.tables.printed import find_numeric_rows, find_table_with_column
from designopt.text.tables.rows import Row

T = TypeVar("T")
_TIME_HEADING = re.compile(r"time|iter|step", re.IGNORECASE)


def pick(items: Sequence[T], position: int, message: str) -> T:
    """Return the item at a position counted from 1, or back from -1. Raise InputError(message) if there is none."""
    require(0 < abs(position) <= len(items), message)
    return items[position - 1 if position > 0 else position]


class Column:
    """One column of a table that a solver printed, perhaps among other output.

    The delimiter and the decimal mark are detected.

    Parameters
    ----------
    text : str
        The solver's output, with line feeds as line ends.
    name : str or int
        The column's heading, which selects the last table that has it. Letter case and a unit in brackets are ignored
        if no heading matches exactly. Or the column's number, from 1 or back from -1, among all rows of numbers.

    Raises
    ------
    InputError
        If there is no such column, or more than one.
    """

    def __init__(self, text: str, name: int | str) -> None:
        lines = text.split("\n")
        self._n_lines = len(lines)
        if isinstance(name, str):
            self._layout, self._rows = find_table_with_column(lines, name)
            self._index = self._layout.column(name) or 0
        else:
            self._layout, self._rows = find_numeric_rows(lines)
            width = len(self._layout.headings)
            self._index = pick(range(width), name, f"it has only {width} columns")

    def number(self, which: int | str = -1, component: int | None = None) -> float:
        """Return the column's number in one row.

        Parameters
        ----------
        which : int or str, default -1
            The row's position, from 1 or back from -1; summary rows such as a total do not count. Or a label, which
            selects the last row that has it in a cell.
        component : int, optional
            The component of a vector such as (1 2 3), from 1.

        Returns
        -------
        float
            A finite number.

        Raises
        ------
        InputError
            If there is no such row, or if its cell is damaged, ambiguous or no number. The message then shows the line.
        """
        row, _ = self._select_row(which)
        return CellReader(self._layout, self._rows, self._n_lines).number(row, self._index, component)

    def locate(self, which: int | str = -1) -> tuple[int, int]:
        """Return where `number` reads.

        Parameters
        ----------
        which : int or str, default -1
            The row, as for `number`.

        Returns
        -------
        tuple of int
            The line's number from 1, and the number of rows among which it was chosen.
        """
        row, n_candidates = self._select_row(which)
        return row.line, n_candidates

    def _select_row(self, which: int | str) -> tuple[Row, int]:
        """Return the row at a position or with a label, and the number of rows among which it was chosen."""
        if isinstance(which, str):
            return self._find_labelled_row(which)
        rows = [row for row in self._rows if not row.is_summary]
        return pick(rows, which, f"it has only {len(rows)} rows of numbers"), len(rows)

    def labels_at_last_time(self) -> list[str]:
        """Return the labels of a table that has a row for each patch or field at each time.

        Returns
        -------
        list of str
            The distinct words in the second column, from the rows whose first cell equals that of the last row. It is
            empty if that column holds numbers.
        """
        rows = [self._layout.cells(row.text) for row in self._rows[-1000:]]
        latest = [cells for cells in rows if cells[:1] == rows[-1][:1]]
        return list(dict.fromkeys(cells[1] for cells in latest if cells[1:] and not is_data_cell(cells[1])))

    def _find_labelled_row(self, label: str) -> tuple[Row, int]:
        """Return the last row with this label, and how many have it. Letter case is ignored if none has it exactly.

        A label that recurs must not give a stale value. So if the table's last row is damaged, that row is returned,
        and reading it fails. If the first column is a time, the label must be there at the last time.
        """
        layout, rows = self._layout, self._rows
        found = [row for row in rows if self._has_label(row, label, ignore_case=False)]
        found = found or [row for row in rows if self._has_label(row, label, ignore_case=True)]
        if not found:
            labels = (cell for row in rows[-100:] for cell in layout.cells(row.text) if cell and not is_data_cell(cell))
            raise InputError(f'no row is labelled "{label}". {suggest(label, dict.fromkeys(labels))}')
        row, last = found[-1], rows[-1]
        if len(found) > 1 and (last.error or not layout.fits(last.text)):
            return last, len(found)
        if len(found) > 1 and _TIME_HEADING.search(layout.headings[0]) and not last.is_summary:
            time, last_time = layout.cells(row.text)[0], layout.cells(last.text)[0]
            require(time == last_time, f'line {last.line}: there is no row "{label}" at {last_time}, the last time')
        return row, len(found)

    def _has_label(self, row: Row, label: str, ignore_case: bool) -> bool:
        """Return whether a cell of the row is the label. A label that is a number must be in the first cell.

        A damaged row cannot be split reliably, so there the label may stand anywhere as a whole word.
        """
        fold, flags = (str.casefold, re.IGNORECASE) if ignore_case else (str, re.NOFLAG)
        if fold(label) not in fold(row.text):
            return False
        if row.error or not self._layout.fits(row.text):
            return bool(re.search(rf"(?<![\w.]){re.escape(label)}(?![\w.])", row.text, flags))
        cells = self._layout.cells(row.text)
        return any(fold(cell.rstrip(" :=")) == fold(label) for cell in (cells[:1] if is_number(label) else cells))


class CellReader:
    """Reads numbers in the rows of one table, whose last rows show its decimal mark and its format.

    The text's last line is `unterminated_line`. It has no line end, and so may have been cut off.
    """

    def __init__(self, layout: Layout, rows: list[Row], unterminated_line: int) -> None:
        self._layout, self._rows, self._unterminated_line = layout, rows, unterminated_line
        self._sample = [row for row in rows[-SAMPLE_ROWS:] if layout.fits(row.text)]

    def number(self, row: Row, index: int, component: int | None, mark: str = "") -> float:
        """Return the number in one cell. Raise InputError, which shows the line, if it cannot be read."""
        try:
            return self._read(row, index, component, mark)
        except InputError as error:
            cause = str(error).removeprefix(f"line {row.line}: ")  # an ambiguous decimal mark names its own line
            raise InputError(f"line {row.line}: {cause}\n{row.text:.300}") from None

    def numbers(self, index: int, component: int | None) -> list[float]:
        """Return the numbers of a whole column."""
        mark = self._decimal_mark(self._rows[:SAMPLE_ROWS] + self._sample)
        return [self.number(row, index, component, mark) for row in self._rows]

    def _read(self, row: Row, index: int, component: int | None, mark: str) -> float:
        error = row.error or self._layout.mismatch(row.text)
        require(not error, error)
        cell = self._layout.cells(row.text)[index]
        components = re.findall(r"[^\s(),]+", cell) if cell.startswith("(") else [cell]
        require(component or len(components) == 1, f"{cell:.80} is a vector: give a component")
        word = pick(components, component or 1, f"{cell:.80} has no component {component}")
        number = parse_localised(word, mark or self._decimal_mark([row, *self._sample]))
        if number is None or not is_valid_number(number):
            hint = " (a Fortran field overflowed)" if "**" in word else ""
            raise InputError(f'"{word:.60}" is not a number, or stands for none{hint}')
        if row.line == self._unterminated_line and row.text.endswith(word):
            above = [self._layout.cells(other.text)[index] for other in self._sample if other != row]
            require(not _is_truncated(word, above), "the file ends in the midst of it")
        return number

    def _decimal_mark(self, rows: list[Row]) -> str:
        """Return the decimal mark of these rows. It is a point unless one of their numbers has a comma."""
        numbers = [(row.line, cell) for row in rows for cell in self._layout.cells(row.text) if is_number(cell)]
        return find_decimal_mark(numbers) if any("," in cell for _, cell in numbers) else "."


def _is_truncated(word: str, above: list[str]) -> bool:
    """Return whether a number is shorter than the format that all the cells above it share, and so was cut off.

    Without exponents the evidence is weaker: three or more digits must be missing, against three or more cells.
    """
    lengths_after_point = {len(cell.partition(".")[2]) for cell in above}
    if len(lengths_after_point) != 1:
        return False
    n_missing = lengths_after_point.pop() - len(word.partition(".")[2])
    if all(re.search(r"\d[ed][-+]\d", cell, re.IGNORECASE) for cell in above):
        return n_missing > 0 and not re.search(r"[ed][-+]\d\d", word, re.IGNORECASE)
    return n_missing > 2 and len(above) > 2
