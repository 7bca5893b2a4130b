"""Reading a file that is one table, as a spreadsheet saves it: CSV, other delimited text, or an Excel workbook.

Titles may stand above the header, and one line of units below it. Every other line below the header must be a row, a
comment or the header again, so that no data is dropped unnoticed. A `Layout` is one way to read the table: it holds
the headings, and splits a line into cells.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from designopt.errors import InputError, errors_at, require, suggest
from designopt.text import numbers
from designopt.text.decoding import read_text
from designopt.text.tables.cells import has_number, is_comment, is_empty
from designopt.text.tables.layout import SAMPLE_ROWS, Layout, best_layout, candidate_layouts, find_columns, unit_of
from designopt.text.tables.rows import Row
from designopt.text.tables.workbook import is_workbook, read_workbook

MAX_TABLE_BYTES = 200_000_000
MAX_HEADER_LINE = 50  # the header must be among this many non-empty lines
_QUOTED_CELL = re.compile(r'(?:^|(?<=[,;\t]))"(?:[^"]|"")*+"(?=[,;\t]|$)', re.MULTILINE)


@dataclass(frozen=True)
class Entry:
    """The requested cells of one row, by column name."""

    line: int  # its number in the file, from 1
    numbers: dict[str, float | None]  # of the numeric columns; None for an empty cell, NaN or a placeholder
    words: dict[str, str]  # the text of every requested cell, the numeric ones too


@dataclass(frozen=True)
class Sheet:
    """The rows of a table, with the units of those numeric columns that state one."""

    entries: list[Entry]
    units: dict[str, str]
    decimal_mark: str

    def rounding(self, entry: Entry, name: str) -> float:
        """Return the place value of a cell's last printed digit, which bounds the cell's rounding error."""
        return numbers.last_digit_unit(entry.words[name], self.decimal_mark)


def read_sheet(path: Path, numeric: Sequence[str], optional: Sequence[str] = (), words: Sequence[str] = ()) -> Sheet:
    """Return the named columns of the table in a file. Raise InputError if anything in it is not understood.

    `numeric` names the columns of numbers that must be there, `optional` those that may be, and `words` the columns of
    text that may be. Of a workbook's sheets, the one with all the `numeric` columns is read.
    """
    texts = read_workbook(path) if is_workbook(path) else {"": read_text(path, MAX_TABLE_BYTES)}
    tables = {title: _find_table(text, [*numeric, *words]) for title, text in texts.items() if text.strip()}
    require(tables, f"{path} is empty")
    n_found = {title: _count_found(layouts[0].headings, numeric) for title, (_, layouts) in tables.items()}
    complete = [title for title in tables if n_found[title] == len(numeric)]
    require(len(complete) < 2, f"{path}: the sheets {', '.join(complete)} all have these columns. Save one alone.")
    title = max(tables, key=lambda title: n_found[title])
    (header, *body), layouts = tables[title]
    body = [row for row in body if row.text.casefold().split() != header.text.casefold().split()]
    layout = best_layout(layouts, [row.text for row in body[:SAMPLE_ROWS] if has_number(row.text)])
    with errors_at(f"{path}, sheet {title}" if title else str(path)):
        columns = _locate_columns(layout, header.line, numeric, [*optional, *words])
        return _parse_body(body, layout, columns, [name for name in [*numeric, *optional] if name in columns])


def _non_empty_lines(text: str) -> Iterator[Row]:
    """Yield the lines that hold anything. A line end inside a quoted cell becomes a blank, but is still counted."""
    number = 1
    for line in _QUOTED_CELL.sub(lambda match: match[0].replace("\n", "\r"), text).split("\n"):
        if not is_empty(line):
            yield Row(number, line.replace("\r", " "))
        number += 1 + line.count("\r")


def _find_table(text: str, names: Sequence[str]) -> tuple[list[Row], list[Layout]]:
    """Return the lines from the header on, and the layouts in which the header has the most of these names.

    The header is the first line with the most names. A title may hold them too, so a line that is followed by numbers
    wins a tie. A text without content gives an empty header.
    """
    lines = list(_non_empty_lines(text))
    best_score, start, best_layouts = (-1, False), 0, [Layout([], str.split)]
    for index, line in enumerate(lines[:MAX_HEADER_LINE]):
        n_found, layouts = _layouts_with_most_names(line.text, names)
        precedes_numbers = index + 1 < len(lines) and has_number(lines[index + 1].text)
        if (n_found, precedes_numbers) > best_score:
            best_score, start, best_layouts = (n_found, precedes_numbers), index, layouts
    return lines[start:] or [Row(1, "")], best_layouts


def _layouts_with_most_names(line: str, names: Sequence[str]) -> tuple[int, list[Layout]]:
    """Return how many of the names a line can have as headings, and the layouts in which it has that many.

    Matching is slow, so it is skipped for a line that mentions no name, and done once for each set of headings.
    """
    layouts = candidate_layouts(line, names)
    if line.isascii() and not any(name.casefold().split()[0] in line.casefold() for name in names):
        return 0, layouts
    counts = {headings: _count_found(headings, names) for headings in {tuple(layout.headings) for layout in layouts}}
    max_count = max(counts.values())
    return max_count, [layout for layout in layouts if counts[tuple(layout.headings)] == max_count]


def _count_found(headings: Sequence[str], names: Sequence[str]) -> int:
    """Return how many of the names match one of the headings."""
    return sum(bool(find_columns(headings, name)) for name in names)


def _locate_columns(layout: Layout, line: int, required: Sequence[str], optional: Sequence[str]) -> dict[str, int]:
    """Return the index of each name's column. Raise InputError if a required one is missing, or two names share one."""
    columns = {name: index for name in [*required, *optional] if (index := layout.column(name)) is not None}
    for name in required:
        require(name in columns, f'line {line}: no column is headed "{name}". {suggest(name, layout.headings)}')
    name_at = {index: name for name, index in columns.items()}
    for name, index in columns.items():
        require(name_at[index] == name, f'line {line}: "{layout.headings[index]}" may mean {name} or {name_at[index]}')
    return columns


def _split_rows(body: list[Row], layout: Layout, columns: dict[str, int]) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each row's line number and its cells by name. Raise InputError for a row with too few or too many cells.

    Comments are skipped, and so is a first line without numbers that does not fit. A line that starts like a comment
    but fills a delimited table's columns is a row, such as one whose first cell is "#3".
    """
    for row in body:
        cells, mismatch = layout.cells(row.text), layout.mismatch(row.text)
        if is_comment(row.text) and (mismatch or not layout.delimiter or not any(cells[1:])):
            continue
        if mismatch:
            require(row is body[0] and not has_number(row.text), f"line {row.line}: {mismatch}")
        else:
            yield row.line, {name: cells[index] for name, index in columns.items()}


def _parse_body(body: list[Row], layout: Layout, columns: dict[str, int], numeric: Sequence[str]) -> Sheet:
    """Return the sheet that the lines below the header hold.

    Units come from the headings, or from a first line that has no number in any `numeric` column. A semicolon as the
    delimiter suggests a locale in which points separate thousands.
    """
    rows = dict(_split_rows(body, layout, columns))
    units = {name: unit_of(layout.headings[columns[name]]) for name in numeric if not unit_of(name)}
    first = rows.get(body[0].line) if body else None
    if first and numeric and not any(numbers.is_number(first[name]) for name in numeric):
        units |= {name: first[name].strip("()[]") for name in numeric if first[name]}
        del rows[body[0].line]
    numeric_cells = ((line, cells[name]) for line, cells in rows.items() for name in numeric)
    mark = numbers.find_decimal_mark(numeric_cells, points_may_group=layout.delimiter == ";")
    entries = []
    for line, cells in rows.items():
        entries.append(Entry(line, {name: _parse_cell(cells[name], mark, line, name) for name in numeric}, cells))
    return Sheet(entries, {name: unit for name, unit in units.items() if unit.strip("- ")}, mark)


def _parse_cell(cell: str, mark: str, line: int, name: str) -> float | None:
    """Return a cell's number, or None if the cell stands for no value. Raise InputError for any other text."""
    number = numbers.parse_localised(cell, mark)
    if number is None and not numbers.PLACEHOLDER.fullmatch(cell):
        raise InputError(f'line {line}, {name}: "{cell:.60}" is not a number')
    return number if number is not None and numbers.is_valid_number(number) else None
