"""`Extract`, an entry of `[solver.outputs]`, which says where one output stands in the files that a solver wrote."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from designopt.errors import require
from designopt.evaluation.protocols.base import parse_result_number, read_result, reading_result
from designopt.evaluation.protocols.json_files import read_json
from designopt.evaluation.protocols.pattern import Pattern
from designopt.problem.answers import looks_like_curve
from designopt.problem.curve import MAX_POINTS
from designopt.problem.failures import bad_result
from designopt.text.tables.column import Column
from designopt.text.tables.series import read_series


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
    """

    file: str = "stdout.txt"
    regex: str | None = None
    column: int | str | None = None
    key: str | None = None
    row: int | str = -1
    component: int | None = None
    over: int | str | None = field(default=None, metadata={"is_later": True})

    def __post_init__(self) -> None:
        selectors = (self.regex, self.column, self.key)
        require(sum(selector is not None for selector in selectors) == 1, "give one of regex, column and key")
        require(
            0 not in (self.row, self.column, self.component, self.over),
            "rows and columns count from 1, or back from -1",
        )
        names = (self.row, self.column, self.over)
        require(all(str(name).strip() for name in names), "a row's or column's name must not be empty")
        require(self.over is None or (self.column is not None and self.row == -1), "over needs a column, and no row")
        needs_column = isinstance(self.row, str) or self.component
        require(self.column is not None or not needs_column, "a component, or a row's label, needs a column")
        if self.regex is not None:
            Pattern(self.regex)  # refuses an invalid one before any call

    def read(self, folder: Path) -> Any:
        """Return the number or the curve from a finished call's folder. Raise SolverError if it cannot be read."""
        path = folder / self.file
        if self.key is not None:
            return self._look_up(read_json(path), self.key)
        with reading_result(self.file):
            if self.column is not None and self.over is not None:
                x, y, _ = read_series(read_result(path), self.over, self.column, self.component, MAX_POINTS)
                return {"x": x, "y": y}
            if self.column is not None:
                return Column(read_result(path), self.column).number(self.row, self.component)
            return Pattern(self.regex or "").number(read_result(path), int(self.row))

    def describe_source(self, folder: Path) -> str:
        """Return the line from which `read` took its number, and how it was chosen. For a JSON key, return ""."""
        if self.key is not None:
            return ""
        text = read_result(folder / self.file)
        if self.column is not None and self.over is not None:
            lines = read_series(text, self.over, self.column, self.component, MAX_POINTS)[2]
            return f"lines {lines[0]} to {lines[-1]} of {self.file}"
        if self.column is not None:
            (line, count), things = Column(text, self.column).locate(self.row), "rows"
        else:
            (line, count), things = Pattern(self.regex or "").locate(text, int(self.row)), "matches"
        if isinstance(self.row, str):
            choice = f', the last of {count} rows labelled "{self.row}"'
        elif self.row == -1:
            choice = f", the last of {count} {things} (the key row chooses another)"
        else:
            choice = f", number {self.row if self.row > 0 else count + 1 + self.row} of {count} {things}"
        content = text.split("\n")[line - 1].strip()
        return f"line {line} of {self.file}{choice if count > 1 else ''}: {content:.200}"

    def _look_up(self, content: Any, key: str) -> Any:
        """Return the output at a key of JSON data. A top-level key with dots in it is preferred to a nested one."""
        parts = [key] if isinstance(content, dict) and key in content else key.split(".")
        for part in parts:
            try:
                content = content[int(part) if isinstance(content, list) else part]
            except (LookupError, TypeError, ValueError):
                raise bad_result("missing output", f'{self.file} has no key "{key}"') from None
        return content if looks_like_curve(content) else parse_result_number(str(content), self.file)
