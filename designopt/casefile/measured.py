"""Reads the [measured] tables of a case file, and the files of measurements that they name."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from designopt.errors import errors_at, join_names, require, suggest
from designopt.problem import Measurement
from designopt.problem.curve import MAX_POINTS
from designopt.text.keys import Table, parse_dataclass
from designopt.text.tables.sheet import Sheet, read_sheet


@dataclass(frozen=True, kw_only=True)
class _MeasuredTable:
    """The keys of one `[measured.NAME]` table. `x`, `y` and perhaps `sigma` are headings in the file."""

    file: str
    sheet: str | None = None
    x: str | None = None
    y: str
    sigma: float | str | None = None
    output: str | None = None
    point: str | None = None


def read_measurements(document: Table, home: Path, label: str) -> list[Measurement]:
    """Return the measurements of a case whose folder is `home`. `label` is the case file's name, for messages."""
    measurements = []
    for name, keys in _tables(document, label).items():
        with errors_at(f"{label}, [measured.{name}]"):
            output = _curve_name(
                keys.output or name, keys.point, document.get("points", {}), document.get("derived", {})
            )
            columns = [column for column in (keys.x, keys.y, keys.sigma) if isinstance(column, str)]
            require(all(map(str.strip, columns)), "a column's name must not be empty")
            require(len(set(columns)) == len(columns), "x, y and sigma must be different columns")
            sheet = read_sheet(home / keys.file, columns, max_rows=MAX_POINTS, sheet_name=keys.sheet or "")
            with errors_at(sheet.place):
                values = _complete_columns(sheet, keys.sigma)
            x, sigma = values.get(keys.x or ""), values[keys.sigma] if isinstance(keys.sigma, str) else keys.sigma
            labels = [_with_unit(column, sheet) for column in (keys.x or "", keys.y)]
            measurements.append(Measurement(name, x, values[keys.y], sigma, output, labels))
    return measurements


def measured_files(document: Table, home: Path, label: str) -> list[Path]:
    """Return the files that hold a case's measurements."""
    return [home / keys.file for keys in _tables(document, label).values()]


def _tables(document: Table, label: str) -> dict[str, _MeasuredTable]:
    """Return the checked keys of each table, by its name."""
    tables = document.get("measured", {})
    for name, table in tables.items():
        advice = "name the table after the solver's curve, as in [measured.force]"
        require(isinstance(table, dict), f"{label}, [measured] {name}: {advice}")
    return {name: parse_dataclass(_MeasuredTable, keys, f"{label}, [measured.{name}]") for name, keys in tables.items()}


def _curve_name(output: str, point: str | None, points: Collection[str], formulas: Collection[str]) -> str:
    """Return the name that a curve has at an operating point. It may already be given with its point."""
    if point is None:
        is_known = len(points) < 2 or output in formulas or output.endswith(tuple(f"_{each}" for each in points))
        require(is_known, f"point must say where it was measured: at {join_names(list(points))}")
        return output
    require(point in points, f"point: there is no [points.{point}]. {suggest(point, points) if points else ''}")
    require(output not in formulas, f"point: {output} is a formula. Write the point into that, as in force_{point}")
    return f"{output}_{point}"


def _complete_columns(sheet: Sheet, sigma: object) -> dict[str, list[float]]:
    """Return the sheet's columns. Raise InputError for a cell that is no number, or that is empty amid numbers.

    Tests of unequal length often share a sheet, so a column may end before the others do.
    """
    rows = [entry for entry in sheet.entries if any(entry.words.values()) and not entry.is_aggregate]
    while rows and len(sheet.numeric) > 1 and not any(rows[-1].words[name] for name in sheet.numeric[1:]):
        rows.pop()
    require(rows, "there are no measurements under the headings")
    columns: dict[str, list[float]] = {name: [] for name in sheet.numeric}
    for entry in rows:
        require(not entry.error, f"{entry.error}. Mend or delete that row.")
        for name, number in entry.numbers.items():
            if number is None or (name == sigma and number <= 0):
                found = f'"{entry.words[name]:.60}"' if entry.words[name] else "an empty cell"
                needed = "a positive number" if name == sigma else "a measured value"
                raise ValueError(f"line {entry.line}, {name}: {found} is not {needed}. Mend or delete that row.")
            columns[name].append(number)
    return columns


def _with_unit(column: str, sheet: Sheet) -> str:
    return f"{column} ({sheet.units[column]})" if column in sheet.units else column
