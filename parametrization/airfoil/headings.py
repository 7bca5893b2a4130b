"""A table of coordinates whose headings say which columns are x and y."""

import csv
import re

from parametrization.airfoil.number_rows import numbered_lines

MOST_LINES_ABOVE = 50
_AXIS = re.compile(r"(?:(?:points?|pos\w*|coord\w*)[ _.:-]?)?([xyz])(?:[ _/-]?(?:c|chord|coord\w*|pos\w*|[cm]?m|in))?")
_UNIT = re.compile(r"\[[^\]]*\]|\([^)]*\)")


def by_headings(text: str) -> str:
    """The same lines, with only x and y left in them. Text without such a heading comes back as it is."""
    lines = text.split("\n")
    for k, line in enumerate(lines[:MOST_LINES_ABOVE]):
        heading = _UNIT.sub("", line.lower()).lstrip("#% ")
        mark = next((mark for mark in "\t;|," if mark in heading), " ")
        axes = [(match := _AXIS.fullmatch(cell)) and match[1] for cell in _cells(heading, mark)]
        columns = {axis: axes.index(axis) for axis in "xyz" if axes.count(axis) == 1}
        if "x" not in columns or len(columns) < 2 or axes == ["x", "y"]:
            continue
        rows = {n: _cells(row, mark) for n, row in enumerate(lines) if n > k and len(re.findall(r"\d+", row)) > 1}
        if sum(len(cells) == len(axes) for cells in rows.values()) > len(rows) / 2:
            kept = _in_the_plane(columns, [cells for cells in rows.values() if len(cells) == len(axes)], k + 1)
            for n, cells in rows.items():
                is_cut_short = max(kept) < len(cells) < len(axes) and (mark != " " or max(kept) == 1)
                if len(cells) == len(axes) or is_cut_short:
                    lines[n] = " ".join(cells[column] or "?" for column in kept)
                elif sum(map(_is_number, cells)) > 1:
                    raise ValueError(f"line {n + 1} has {len(cells)} cells under {len(axes)} headings")
            return "\n".join([*lines[:k], "x y", *lines[k + 1 :]])
    return text


def _cells(line: str, mark: str) -> list[str]:
    line = line.strip() if mark == " " else line
    return [cell.strip() for cell in next(csv.reader([line[:10_000]], delimiter=mark, skipinitialspace=True), [])]


def _is_number(cell: str) -> bool:
    return any(line.values for line in numbered_lines(cell))


def _in_the_plane(columns: dict[str, int], rows: list[list[str]], line: int) -> list[int]:
    """CAD writes three coordinates, of which one is the same throughout."""
    kept = [
        column
        for column in columns.values()
        if len(columns) == 2 or len({row[column].lstrip("-") for row in rows if _is_number(row[column])}) > 1
    ]
    if len(kept) != 2:
        raise ValueError(f"line {line}: {len(kept)} of x, y and z vary, where a plane section has two")
    return kept
