"""Finding one number in what a solver wrote."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from designopt.errors import InputError, SolverError, choices, require
from designopt.evaluation.protocols.base import result_number, result_text
from designopt.evaluation.protocols.json_files import read_json
from designopt.text.numbers import fortran_number


@dataclass(frozen=True, kw_only=True)
class Extract:
    """One of: `regex`, whose group holds the number; `column`, by name or from 1; `key`, dotted if nested.

    Solvers print as they converge, so the last match or row counts, unless `row` (from 1) says otherwise.
    """

    file: str = "stdout.txt"
    regex: str | None = None
    column: int | str | None = None
    key: str | None = None
    row: int = -1

    def __post_init__(self) -> None:
        require(
            sum(way is not None for way in (self.regex, self.column, self.key)) == 1,
            "give one of regex, column and key",
        )
        require(self.row != 0 and self.column != 0, "rows and columns count from 1, or back from -1")
        if self.regex is not None:
            try:
                groups = re.compile(self.regex).groups
            except re.error as error:
                raise InputError(f"regex: {error}") from None
            require(groups == 1, "regex needs exactly one group in round brackets, around the number")

    def read(self, folder: Path) -> float:
        path = folder / self.file
        if self.key is not None:
            return self._by_key(read_json(path), self.key)
        text = result_text(path)
        if self.regex is None:
            return result_number(self._from_table(text), self.file)
        match = _nth(
            list(re.finditer(self.regex, text, re.MULTILINE)), self.row, f"{self.file} has no match of {self.regex}"
        )
        # A pattern like [0-9.]+ stops short of an exponent, and would lose it silently.
        exponent = re.match(r"[EeDdQq][-+]?\d+|[-+]\d{3}(?![\d.])", text[match.end(1) : match.end(1) + 8])
        return result_number((match[1] or "").strip() + (exponent[0] if exponent else ""), self.file)

    def _by_key(self, content: Any, key: str) -> float:
        for part in [key] if isinstance(content, dict) and key in content else key.split("."):
            try:
                content = content[int(part) if isinstance(content, list) else part]
            except (LookupError, TypeError, ValueError):
                raise SolverError("missing output", f'{self.file} has no key "{key}"') from None
        return result_number(str(content), self.file)

    def _from_table(self, text: str) -> str:
        header: list[str] = []
        rows: list[list[str]] = []
        for line in text.splitlines():
            separator = next((sign for sign in ";," if sign in line), None)
            cells = [cell.strip().strip('"') for cell in line.lstrip("#% \t").split(separator)]
            if self.column in cells:
                header, rows = cells, []
            elif cells and not line.lstrip().startswith(("#", "%")) and fortran_number(cells[0]) is not None:
                rows.append(cells)
        if isinstance(self.column, str) and not header:
            words = dict.fromkeys(re.findall(r"[^\W\d]\w*", text[:2000]))
            raise SolverError(
                "missing output", f'{self.file} has no column "{self.column}". {choices(self.column, words)}'
            )
        row = _nth(rows, self.row, f"{self.file} has only {len(rows)} rows of numbers")
        if len(row) != len(header or rows[0]):
            raise SolverError(
                "short result", f"the row in {self.file} has {len(row)} cells, not {len(header or rows[0])}"
            )
        column = header.index(self.column) + 1 if isinstance(self.column, str) else self.column or 1
        return str(_nth(row, column, f"{self.file} has only {len(row)} columns"))


def _nth(items: list[Any], position: int, complaint: str) -> Any:
    if abs(position) > len(items):
        raise SolverError("missing output", complaint)
    return items[position - 1 if position > 0 else position]
