"""Reading a file that is one table, as a spreadsheet saves it: CSV, other delimited text, or an Excel workbook.

Titles may stand above the header, and one line of units below it. Every other line below the header must be a row, a
comment or the header again, so that no data is dropped unnoticed. A `Layout` is one way to read the table: it holds
the headings, and splits a line into cells.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from designopt.errors import errors_at, require, suggest
from designopt.text import numbers
from designopt.text.decoding import read_text
from designopt.text.status_words import Status, is_only_status, read_status
from designopt.text.tables.cells import has_number, is_comment, is_empty
from designopt.text.tables.layout import SAMPLE_ROWS, Layout, best_layout, candidate_layouts, find_columns, unit_of
from designopt.text.tables.rows import Row
from designopt.text.tables.tool_headings import find_legend, is_optuna_header, plain_headings
from designopt.text.tables.workbook import SheetText, is_workbook, read_workbook

MAX_TABLE_BYTES = 200_000_000
MAX_HEADER_LINE = 50  # the header must be among this many non-empty lines
_QUOTED_CELL = re.compile(r'(?:^|(?<=[,;\t]))"(?:[^"]|"")*+"(?=[,;\t]|$)', re.MULTILINE)


@dataclass(frozen=True)
class Entry:
    """One row, with its requested cells by column name."""

    line: int  # its number in the file, from 1
    numbers: dict[str, float | None]  # of the numeric columns; None for an empty cell, NaN or a placeholder
    words: dict[str, str]  # the text of every requested cell, the numeric ones too
    cells: list[str]  # one for each heading
    error: str  # if a numeric cell holds other text. That matters only if the row is used
    is_aggregate: bool  # whether all its numeric cells are a workbook's formulas over their own columns


@dataclass(frozen=True)
class Sheet:
    """The rows of a table, with the units of those numeric columns that state one."""

    place: str  # the file, and a workbook's sheet, for messages
    headings: list[str]
    columns: dict[str, int]  # of the requested names that are there
    numeric: list[str]  # those of them that hold numbers
    entries: list[Entry] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    decimal_mark: str = "."

    def rounding(self, entry: Entry, name: str) -> float:
        """Return the place value of a cell's last printed digit, which bounds the cell's rounding error."""
        return numbers.last_digit_unit(entry.words[name], self.decimal_mark)


def read_sheet(
    path: Path,
    numeric: Sequence[str],
    optional: Sequence[str] = (),
    words: Sequence[str] = (),
    objective: str = "",
    max_rows: int | None = None,
    sheet_name: str | None = None,
) -> Sheet:
    """Return the table in a file. Raise InputError if its layout is not understood.

    `numeric` names the columns of numbers that must be there, `optional` those that may be, and `words` the columns of
    text that may be. Of a workbook's sheets, the one with all the `numeric` columns is read. `objective` is the name
    for which Optuna's "value" stands, if no other column does. `sheet_name` is the user's choice of sheet, which is ""
    if none was made, and None if none can be.
    """
    texts = _read_texts(path, sheet_name, max_rows)
    names = [*numeric, *words, *optional]
    tables = {title: _find_table(each.text, names) for title, each in texts.items() if each.text.strip()}
    require(tables, f"{path} is empty")
    n_found = {title: _count_found(layouts[0].headings, numeric) for title, (_, layouts) in tables.items()}
    complete = [title for title in tables if n_found[title] == len(numeric)]
    advice = "Save one alone." if sheet_name is None else "Name one with the key sheet."
    require(len(complete) < 2, f"{path}: the sheets {', '.join(complete)} all have these columns. {advice}")
    title = max(tables, key=lambda title: n_found[title])
    (header, *body), layouts = tables[title]
    body = [row for row in body if row.text.casefold().split() != header.text.casefold().split()]
    layout = best_layout(layouts, [row.text for row in body[:SAMPLE_ROWS] if has_number(row.text)])
    layout = _with_unheaded_remarks(layout, header, body)
    place, named = f"{path}, sheet {title}" if title else str(path), layout
    if objective in numeric and is_optuna_header(header.text) and not find_columns(layout.headings, objective):
        named = replace(layout, headings=[objective if heading == "value" else heading for heading in layout.headings])
    with errors_at(place):
        columns = _locate_columns(named, header.line, numeric, [*optional, *words])
        sheet = Sheet(place, layout.headings, columns, [name for name in [*numeric, *optional] if name in columns])
        return _parse_body(sheet, body, layout, texts[title].aggregates)


def _read_texts(path: Path, sheet_name: str | None, max_rows: int | None) -> dict[str, SheetText]:
    """Return the text of a file, or of a workbook's sheets by title. Raise InputError if one has too many rows."""
    texts = read_workbook(path) if is_workbook(path) else {"": SheetText(read_text(path, MAX_TABLE_BYTES))}
    if sheet_name:
        advice = "" if "" in texts else suggest(sheet_name, texts)
        texts = {title: each for title, each in texts.items() if title.casefold() == sheet_name.casefold()}
        require(texts, f'{path} has no sheet "{sheet_name}". {advice}')
    if max_rows is not None:  # counting lines is quick, and reading them is not
        n_lines = max((each.text.strip().count("\n") for each in texts.values()), default=0)
        require(n_lines <= max_rows + MAX_HEADER_LINE, f"{path} has more rows than the limit of {max_rows}")
    return texts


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
    legend, legend_end = find_legend([line.text for line in lines[:MAX_HEADER_LINE]])
    lines = lines[legend_end:]
    best_score, start, best_layouts = (-1, False), 0, [Layout([], str.split)]
    for index, line in enumerate(lines[:MAX_HEADER_LINE]):
        n_found, layouts = _layouts_with_most_names(line.text, names, legend)
        precedes_numbers = index + 1 < len(lines) and has_number(lines[index + 1].text)
        if (n_found, precedes_numbers) > best_score:
            best_score, start, best_layouts = (n_found, precedes_numbers), index, layouts
    return lines[start:] or [Row(1, "")], best_layouts


def _layouts_with_most_names(line: str, names: Sequence[str], legend: dict[str, str]) -> tuple[int, list[Layout]]:
    """Return how many of the names a line can have as headings, and the layouts in which it has that many.

    Matching is slow, so it is skipped for a line that mentions no name, and done once for each set of headings.
    """
    layouts = candidate_layouts(line, names)
    is_mentioned = any(name.casefold().split()[0] in line.casefold() for name in names)
    if line.isascii() and not is_mentioned and not any(key in line for key in legend):
        return 0, layouts
    plain = {headings: plain_headings(headings, names, legend) for headings in {tuple(x.headings) for x in layouts}}
    layouts = [replace(layout, headings=plain[tuple(layout.headings)]) for layout in layouts]
    counts = {headings: _count_found(headings, names) for headings in {tuple(layout.headings) for layout in layouts}}
    max_count = max(counts.values())
    return max_count, [layout for layout in layouts if counts[tuple(layout.headings)] == max_count]


def _count_found(headings: Sequence[str], names: Sequence[str]) -> int:
    """Return how many of the names match one of the headings."""
    return sum(bool(find_columns(headings, name)) for name in names)


def _with_unheaded_remarks(layout: Layout, header: Row, body: list[Row]) -> Layout:
    """Return the layout with the header's last, empty cells as columns, if rows have text there and no numbers."""
    width = len(layout.headings)
    n_unheaded = len(layout.split(header.text)) - width if layout.delimiter else 0
    extra = [cell for row in body for cell in layout.split(row.text)[width:] if cell] if n_unheaded > 0 else []
    if not extra or any(map(numbers.is_number, extra)):
        return layout
    return replace(layout, headings=layout.headings + [""] * n_unheaded)


def _locate_columns(layout: Layout, line: int, required: Sequence[str], optional: Sequence[str]) -> dict[str, int]:
    """Return the index of each name's column. Raise InputError if a required one is missing, or two names share one."""
    columns = {name: index for name in [*required, *optional] if (index := layout.column(name)) is not None}
    advice = " Head each of Optuna's values with its output's name." if "values_0" in layout.headings else ""
    for name in required:
        require(name in columns, f'line {line}: no column is headed "{name}". {suggest(name, layout.headings)}{advice}')
    name_at = {index: name for name, index in columns.items()}
    for name, index in columns.items():
        require(name_at[index] == name, f'line {line}: "{layout.headings[index]}" may mean {name} or {name_at[index]}')
    return columns


def _split_rows(body: list[Row], layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and its cells. Raise InputError for a row with too few or too many cells.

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
            yield row.line, cells


def _parse_body(sheet: Sheet, body: list[Row], layout: Layout, aggregates: set[tuple[int, int]]) -> Sheet:
    """Return the sheet with the rows that the lines below the header hold.

    Units come from the headings, or from a first line that has no number in any numeric column. A semicolon as the
    delimiter suggests a locale in which points separate thousands.
    """
    rows, numeric = dict(_split_rows(body, layout)), {name: sheet.columns[name] for name in sheet.numeric}
    units = {name: unit_of(layout.headings[k]) for name, k in numeric.items() if not unit_of(name)}
    top = body[0].line if body else 0
    first = {name: rows[top][k] for name, k in numeric.items() if top in rows and (top, k) not in aggregates}
    if first and not any(map(numbers.is_number, first.values())):
        units |= {name: cell.strip("()[]") for name, cell in first.items() if cell}
        del rows[top]
    numeric_cells = ((line, cells[k]) for line, cells in rows.items() for k in numeric.values())
    mark = numbers.find_decimal_mark(numeric_cells, points_may_group=layout.delimiter == ";")
    sheet = replace(sheet, units={name: unit for name, unit in units.items() if unit.strip("- ")}, decimal_mark=mark)
    return replace(sheet, entries=[_parse_row(sheet, line, cells, aggregates) for line, cells in rows.items()])


def _stands_for_no_value(cell: str) -> bool:
    """Return whether a cell is empty, or holds a placeholder such as "n/a" or a failure such as "crashed"."""
    return bool(numbers.PLACEHOLDER.fullmatch(cell)) or (is_only_status(cell) and read_status(cell) is Status.FAILED)


def _parse_row(sheet: Sheet, line: int, cells: list[str], aggregates: set[tuple[int, int]]) -> Entry:
    """Return the entry of a row. A numeric cell that stands for no value, or that cannot be read, gives None."""
    words, values, error = {name: cells[k] for name, k in sheet.columns.items()}, {}, ""
    for name in sheet.numeric:
        number = numbers.parse_localised(words[name], sheet.decimal_mark)
        if number is None and not _stands_for_no_value(words[name]):
            error = error or f'line {line}, {name}: "{words[name]:.60}" is not a number'
        values[name] = number if number is not None and numbers.is_valid_number(number) else None
    is_formula = [(line, sheet.columns[name]) in aggregates for name in sheet.numeric if words[name]]
    return Entry(line, values, words, cells, error, is_aggregate=bool(is_formula) and all(is_formula))
