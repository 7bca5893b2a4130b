"""`Extract`, an entry of `[solver.outputs]`, which says where one output stands in the files that a solver wrote."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from math import fsum
from pathlib import Path
from statistics import fmean
from typing import Any, Literal

from designopt.errors import require
from designopt.evaluation.protocols.base import parse_result_number, read_result, reading_result
from designopt.evaluation.protocols.json_files import read_json
from designopt.evaluation.protocols.pattern import Pattern
from designopt.problem.answers import looks_like_curve, read_answer
from designopt.problem.curve import MAX_POINTS
from designopt.problem.failures import bad_result, mismatch
from designopt.text.tables.calculix import Block, blocks_with, find_block, read_blocks
from designopt.text.tables.column import Column, pick
from designopt.text.tables.printed import isolate_table
from designopt.text.tables.series import read_column, read_series

REDUCTIONS: dict[str, Callable[[list[float]], float]] = {
    "max": max,
    "min": min,
    "max_abs": lambda numbers: max(map(abs, numbers)),
    "mean": fmean,
    "sum": fsum,
    "first": lambda numbers: numbers[0],
    "last": lambda numbers: numbers[-1],
}
LATER = {"is_later": True}  # marks a key that the runs of earlier releases do not have
_ADVICE = 'Say which you want: reduce = "max", "max_abs" or "last", or a row.'
_MESH_HEADING = re.compile(r"^\W*(node|elem|element|cell)([ _]?(id|no|number|label))?\b", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Reading:
    """A number or a curve, where it was read, and any reason to doubt that the user meant it."""

    value: Any
    source: str = ""
    doubt: str = ""


@dataclass(frozen=True, kw_only=True)
class Extract:
    """The place of one number or curve in a solver's output. Exactly one of `regex`, `column` and `key` must be given.

    Attributes
    ----------
    file : str
        The file, relative to the call's folder. By default it is the command's standard output.
    regex : str or None
        A regular expression with one group, which holds the number.
    column : int, str or None
        A table's column, by its heading or by its number from 1.
    key : str or None
        A key of a JSON file. Dots separate nested keys and list indices, as in "forces.0".
    row : int or str
        Which match or row to take, from 1 or back from -1, or a row's label. Solvers print as they converge, so the
        default is the last.
    component : int or None
        The component of a vector in the column, from 1.
    over : int, str or None
        Another column of the table. The output is then a curve, which has that column as its x.
    reduce : str or None
        How all the rows, all the matches or a JSON list become one number.
    block : int, str or None
        Which of several tables with this heading is read: its number, or words that stand above it.
    """

    file: str = "stdout.txt"
    regex: str | None = None
    column: int | str | None = None
    key: str | None = None
    row: int | str = -1
    component: int | None = None
    over: int | str | None = field(default=None, metadata=LATER)
    reduce: Literal["max", "min", "max_abs", "mean", "sum", "first", "last"] | None = field(
        default=None, metadata=LATER
    )
    block: int | str | None = field(default=None, metadata=LATER)

    def __post_init__(self) -> None:
        selectors = (self.regex, self.column, self.key)
        require(sum(selector is not None for selector in selectors) == 1, "give one of regex, column and key")
        names = (self.row, self.column, self.over, self.block)
        require(0 not in (*names, self.component), "rows, columns and blocks count from 1, or back from -1")
        require(all(str(name).strip() for name in names), "a row's, column's or block's name must not be empty")
        require(self.reduce is None or self.row == -1, "give either row or reduce")
        is_whole = self.row == -1 and self.reduce is None
        is_curve = self.column is not None and (is_whole or self._is_over_time)
        require(self.over is None or is_curve, "over needs a column, and no row or reduce")
        needs_column = isinstance(self.row, str) or self.component
        require(self.column is not None or not needs_column, "a component, or a row's label, needs a column")
        require(self.block is None or isinstance(self.column, str), "block needs a column that is given by its heading")
        if self.regex is not None:
            Pattern(self.regex)  # refuses an invalid one before any call

    @property
    def _is_over_time(self) -> bool:
        """Return whether this may be a curve with a point for each of CalculiX's blocks."""
        return str(self.over).lower() == "time"

    def read(self, folder: Path) -> Reading:
        """Return the output from a finished call's folder. Raise SolverError if it cannot be read."""
        if self.key is not None:
            return Reading(self._look_up(read_json(folder / self.file), self.key))
        text = read_result(folder / self.file)
        with reading_result(self.file):
            if self.column is None:
                return self._read_matches(text)
            if isinstance(self.column, str) and (blocks := read_blocks(text)):
                return self._read_calculix(blocks, self.column.strip().lower())
            text = isolate_table(text, str(self.column), self.block) if self.block else text
            return self._read_table(text, self.column)

    def _read_matches(self, text: str) -> Reading:
        pattern = Pattern(self.regex or "")
        if self.reduce:
            numbers = pattern.numbers(text)
            return Reading(REDUCTIONS[self.reduce](numbers), f"{self.file}, as {self._choice(len(numbers), 'matches')}")
        number = pattern.number(text, int(self.row))
        return Reading(number, self._describe_line(text, *pattern.locate(text, int(self.row)), "matches"))

    def _read_table(self, text: str, name: int | str) -> Reading:
        if self.over is not None:
            require(self.row == -1 and not self.reduce, "over goes with row or reduce only in a .dat file of CalculiX")
            x, y, lines = read_series(text, self.over, name, self.component, MAX_POINTS)
            return Reading({"x": x, "y": y}, f"lines {lines[0]} to {lines[-1]} of {self.file}")
        if self.reduce:
            numbers, lines = read_column(text, name, self.component)
            source = f"lines {lines[0]} to {lines[-1]} of {self.file}, as {self._choice(len(numbers), 'rows')}"
            return Reading(REDUCTIONS[self.reduce](numbers), source)
        column = Column(text, name)
        number, (line, count) = column.number(self.row, self.component), column.locate(self.row)
        is_doubtful = self.row == -1 and count > 1 and (_MESH_HEADING.search(text) or read_blocks(text))
        doubt = f"is only the last row of {self.file}, which seems to have one for each node or element. {_ADVICE}"
        return Reading(number, self._describe_line(text, line, count, "rows"), doubt if is_doubtful else "")

    def _read_calculix(self, blocks: list[Block], name: str) -> Reading:
        if self.over is None:
            block, count = find_block(blocks, name, self.block)
            number, source = self._read_block(block, name)
            among = f", one of {count} blocks (the key block chooses another)" if count > 1 else ""
            time = f" at the time {block.time:g}" if block.time >= 0 else ""
            return Reading(number, f'the "{block.subject}"{time}{among}, {source}')
        require(self._is_over_time and not isinstance(self.block, int), 'a curve is over "time", and over all blocks')
        chosen = blocks_with(blocks, name, str(self.block or ""))
        curve = {"x": [block.time for block in chosen], "y": [self._read_block(block, name)[0] for block in chosen]}
        return Reading(curve, f'the "{chosen[0].subject}" in {self.file}, at {len(chosen)} times')

    def _read_block(self, block: Block, name: str) -> tuple[float, str]:
        """Return the number in one of CalculiX's blocks, and where it stands."""
        rows = block.rows()
        if self.reduce:
            source = f"lines {rows[0][0]} to {rows[-1][0]} of {self.file}, as {self._choice(len(rows), 'rows')}"
            return REDUCTIONS[self.reduce]([block.number(row, name) for row in rows]), source
        if isinstance(self.row, str):
            rows = [row for row in rows if row[1].split()[0] == self.row]
            require(len(rows) == 1, f'{len(rows)} rows of the "{block.subject}" start with {self.row}, and one must')
        elif self.row == -1 and len(rows) > 1:
            raise mismatch(f'{self.file}: the "{block.subject}" have several rows for {name}. {_ADVICE}')
        row = pick(rows, 1 if isinstance(self.row, str) else self.row, f"it has only {len(rows)} rows of {name}")
        return block.number(row, name), f"line {row[0]} of {self.file}: {row[1].strip():.200}"

    def _choice(self, count: int, things: str) -> str:
        """Return how the number was chosen among so many rows or matches."""
        if self.reduce:
            return f"the {self.reduce} of {count} {things}"
        if isinstance(self.row, str):
            return f'the last of {count} rows labelled "{self.row}"'
        if self.row == -1:
            return f"the last of {count} {things} (the keys row and reduce choose otherwise)"
        return f"number {self.row if self.row > 0 else count + 1 + self.row} of {count} {things}"

    def _describe_line(self, text: str, line: int, count: int, things: str) -> str:
        choice, content = f", {self._choice(count, things)}" if count > 1 else "", text.split("\n")[line - 1].strip()
        return f"line {line} of {self.file}{choice}: {content:.200}"

    def _look_up(self, content: Any, key: str) -> Any:
        """Return the output at a key of JSON data. A top-level key with dots in it is preferred to a nested one."""
        parts = [key] if isinstance(content, dict) and key in content else key.split(".")
        for part in parts:
            try:
                content = content[int(part) if isinstance(content, list) else part]
            except (LookupError, TypeError, ValueError):
                raise bad_result("missing output", f'{self.file} has no key "{key}"') from None
        if not looks_like_curve(content):
            return parse_result_number(str(content), self.file)
        return (
            REDUCTIONS[self.reduce](read_answer({key: content}, [key]).curves[key].y.tolist())
            if self.reduce
            else content
        )
