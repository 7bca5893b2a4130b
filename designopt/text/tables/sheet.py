"""A file that is one table, as a spreadsheet saves it. Every line under the heading must be understood."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from designopt.errors import InputError, errors_at, require, suggest
from designopt.text.decoding import read_text
from designopt.text.numbers import NO_VALUE, decimal_mark, is_number, is_value, last_place, local_number
from designopt.text.tables.layout import (
    ROWS_SAMPLED,
    Layout,
    best_fitting,
    columns_headed,
    has_number,
    is_comment,
    is_empty,
    layouts,
    unit_of,
)
from designopt.text.tables.workbook import is_workbook, sheet_texts

LARGEST_TABLE = 200_000_000  # bytes
HEADING_WITHIN = 50  # lines
_QUOTED = re.compile(r'(?:^|(?<=[,;\t]))"(?:[^"]|"")*+"(?=[,;\t]|$)', re.MULTILINE)

Line = tuple[int, str]


@dataclass(frozen=True)
class Entry:
    line: int
    numbers: dict[str, float | None]  # None for a cell without a value
    words: dict[str, str]


@dataclass(frozen=True)
class Sheet:
    entries: list[Entry]
    units: dict[str, str]
    mark: str

    def rounding(self, entry: Entry, name: str) -> float:
        """How far the printed number may lie from the true one."""
        return last_place(entry.words[name], self.mark)


def read_sheet(path: Path, numeric: Sequence[str], optional: Sequence[str] = (), words: Sequence[str] = ()) -> Sheet:
    """The rows under the heading that names all `numeric` columns. `optional` and `words` columns may be absent."""
    texts = sheet_texts(path) if is_workbook(path) else {"": read_text(path, LARGEST_TABLE)}
    sheets = {title: list(_lines(text)) for title, text in texts.items() if text.strip()}
    require(sheets, f"{path} is empty")
    headings = {title: _heading(lines, [*numeric, *words]) for title, lines in sheets.items()}
    whole = [title for title, (_, found) in headings.items() if _named(found[0], numeric) == len(numeric)]
    require(len(whole) < 2, f"{path}: the sheets {', '.join(whole)} all have these columns. Save one alone.")
    title = whole[0] if whole else max(headings, key=lambda title: _named(headings[title][1][0], numeric))
    index, candidates = headings[title]
    with errors_at(f"{path}, sheet {title}" if title else str(path)):
        return _read(sheets[title][index:], candidates, numeric, optional, words)


def _lines(text: str) -> Iterator[Line]:
    """Those with anything in them. A quoted cell may hold line ends."""
    number = 1
    for line in _QUOTED.sub(lambda match: match[0].replace("\n", "\r"), text).split("\n"):
        if not is_empty(line):
            yield number, line.replace("\r", " ")
        number += 1 + line.count("\r")


def _named(layout: Layout, names: Sequence[str]) -> int:
    return sum(bool(columns_headed(layout.headings, name)) for name in names)


def _heading(lines: list[Line], names: Sequence[str]) -> tuple[int, list[Layout]]:
    """The line that names most columns, with the readings in which it does. A title may name them too."""
    best: tuple[tuple[int, bool], int, list[Layout]] = ((-1, False), 0, [Layout([], str.split)])
    for index, (_, line) in enumerate(lines[:HEADING_WITHIN]):
        found = layouts(line, names)
        distinct = {tuple(layout.headings): layout for layout in found}
        counts = {key: _named(layout, names) if _mentions(line, names) else 0 for key, layout in distinct.items()}
        most = max(counts.values())
        found = [layout for layout in found if counts[tuple(layout.headings)] == most]
        score = most, any(has_number(text) for _, text in lines[index + 1 : index + 2])
        if score > best[0]:
            best = score, index, found
    return best[1:]


def _mentions(line: str, names: Sequence[str]) -> bool:
    return not line.isascii() or any(name.casefold().split()[0] in line.casefold() for name in names)


def _read(
    lines: list[Line], candidates: list[Layout], numeric: Sequence[str], optional: Sequence[str], words: Sequence[str]
) -> Sheet:
    (first, heading), *body = lines or [(1, "")]
    body = [(n, text) for n, text in body if text.casefold().split() != heading.casefold().split()]
    layout = best_fitting(candidates, [text for _, text in body[:ROWS_SAMPLED] if has_number(text)])
    columns = {name: k for name in [*numeric, *optional, *words] if (k := layout.column(name)) is not None}
    for name in numeric:
        require(name in columns, f'line {first}: no column is headed "{name}". {suggest(name, layout.headings)}')
    owners = {k: name for name, k in columns.items()}
    for name, k in columns.items():
        require(owners[k] == name, f'line {first}: "{layout.headings[k]}" may mean {name} or {owners[k]}')
    numeric = [name for name in [*numeric, *optional] if name in columns]
    units = {name: unit_of(layout.headings[columns[name]]) for name in numeric if not unit_of(name)}
    rows: list[tuple[int, dict[str, str]]] = []
    for number, text in body:
        cells = layout.cells(text)
        if is_comment(text) and not (layout.delimiter and not layout.misfit(text) and any(cells[1:])):
            continue
        if misfit := layout.misfit(text):
            require(number == body[0][0] and not has_number(text), f"line {number}: {misfit}")
            continue
        row = {name: cells[k] for name, k in columns.items()}
        if number == body[0][0] and numeric and not any(is_number(row[name]) for name in numeric):
            units |= {name: row[name].strip("()[]") for name in numeric if row[name]}
        else:
            rows.append((number, row))
    mark = decimal_mark(((n, row[name]) for n, row in rows for name in numeric), layout.delimiter == ";")
    entries = [Entry(n, {name: _number(row[name], mark, n, name) for name in numeric}, row) for n, row in rows]
    return Sheet(entries, {name: unit for name, unit in units.items() if unit.strip("- ")}, mark)


def _number(cell: str, mark: str, line: int, name: str) -> float | None:
    number = local_number(cell, mark)
    if number is None and not NO_VALUE.fullmatch(cell):
        raise InputError(f'line {line}, {name}: "{cell:.60}" is not a number')
    return number if number is not None and is_value(number) else None
