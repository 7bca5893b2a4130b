"""Finding one number in what a solver wrote."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from designopt.errors import require
from designopt.evaluation.protocols.base import parse_result_number, read_result, reading_result
from designopt.evaluation.protocols.json_files import read_json
from designopt.evaluation.protocols.pattern import Pattern
from designopt.problem.failures import bad_result
from designopt.text.tables.picking import Column


@dataclass(frozen=True, kw_only=True)
class Extract:
    """One of: `regex`, whose group holds the number; `column`, by name or from 1; `key`, dotted if nested.

    Solvers print as they converge, so the last match or row counts, unless `row` (from 1, or a label) says otherwise.
    """

    file: str = "stdout.txt"
    regex: str | None = None
    column: int | str | None = None
    key: str | None = None
    row: int | str = -1
    component: int | None = None  # of a vector, from 1

    def __post_init__(self) -> None:
        ways = (self.regex, self.column, self.key)
        require(sum(way is not None for way in ways) == 1, "give one of regex, column and key")
        require(0 not in (self.row, self.column, self.component), "rows and columns count from 1, or back from -1")
        require(str(self.row).strip() and str(self.column).strip(), "a row's or column's name must not be empty")
        is_for_table = isinstance(self.row, str) or self.component
        require(self.column is not None or not is_for_table, "a component, or a row's label, needs a column")
        if self.regex is not None:
            Pattern(self.regex)

    def read(self, folder: Path) -> float:
        path = folder / self.file
        if self.key is not None:
            return self._by_key(read_json(path), self.key)
        with reading_result(self.file):
            if self.column is not None:
                return Column(read_result(path), self.column).number(self.row, self.component)
            return Pattern(self.regex or "").number(read_result(path), int(self.row))

    def _by_key(self, content: Any, key: str) -> float:
        for part in [key] if isinstance(content, dict) and key in content else key.split("."):
            try:
                content = content[int(part) if isinstance(content, list) else part]
            except (LookupError, TypeError, ValueError):
                raise bad_result("missing output", f'{self.file} has no key "{key}"') from None
        return parse_result_number(str(content), self.file)
