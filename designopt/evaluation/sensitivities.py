"""Reading an output's sensitivities: its derivatives by the coordinates of a shape's points, with a row for each."""

import io
from contextlib import suppress
from pathlib import Path

import numpy as np

from designopt.arrays import Array
from designopt.errors import InputError, errors_at, require
from designopt.evaluation.protocols.base import MAX_RESULT_BYTES
from designopt.text.decoding import read_text
from designopt.text.numbers import is_valid_number, parse_number
from designopt.text.tables.column import CellReader
from designopt.text.tables.printed import find_numeric_rows


def read_sensitivities(given: object, folder: Path | None) -> Array:
    """Return the table (points, 2 or 3) in a file, whose path starts from `folder`, or in an array.

    A first column that only numbers the rows is left out. Raise InputError if there is no such table.
    """
    if isinstance(given, str | Path):
        path = (folder or Path()) / given
        require(path.is_file(), f"the solver wrote no file {given}")
        with errors_at(path.name):
            table = _read_array(path) if path.suffix.lower() == ".npy" else _read_table(path)
    else:
        table = _as_numbers(given)
    if table.ndim == 2 and table.shape[1] > 2 and len(table) > 2 and (np.diff(table[:, 0]) == 1).all():
        table = table[:, 1:]
    require(table.ndim == 2, "it is neither slopes by variable, nor a row of sensitivities for each point")
    require(table.shape[1] in (2, 3), f"its sensitivities have {table.shape[1]} columns, and need one for each axis")
    require(table.size and is_valid_number(np.abs(table).max()), "a sensitivity is not a number, or stands for none")
    return table


def _as_numbers(given: object) -> Array:
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError):
        return np.empty(0)


def _read_array(path: Path) -> Array:
    try:
        return np.asarray(np.load(path, allow_pickle=False), float)
    except (OSError, ValueError, TypeError, EOFError):
        raise InputError("it is cut short, or is not a NumPy array of numbers") from None


def _read_table(path: Path) -> Array:
    """Return the rows of numbers in a text file."""
    text = read_text(path, MAX_RESULT_BYTES, lenient=True)
    lines = text.split("\n")
    layout, rows = find_numeric_rows(lines[-20:])
    if text.endswith("\n") and "." in lines[-2]:  # a mesh may have millions of rows, which NumPy reads far sooner
        has_heading = all(parse_number(word) is None for word in lines[0].replace(",", " ").split())
        with suppress(ValueError):
            table = np.loadtxt(io.StringIO(text.replace(",", " ")), skiprows=int(has_heading), ndmin=2)
            if table.shape[1] == len(layout.headings):
                return table
    layout, rows = find_numeric_rows(lines)
    reader = CellReader(layout, [row for row in rows if not row.is_summary], len(lines))
    return np.transpose([reader.numbers(index, None) for index in range(len(layout.headings))])
