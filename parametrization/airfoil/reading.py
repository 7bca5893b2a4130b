"""Read an airfoil from a coordinate file in the Selig, Lednicer, MISES, MSES or CSV layout.

The layout is detected from the content. The reader finds the table of numbers, reduces it to x and y, and puts the
points in Selig order: from the trailing edge over the upper side to the nose, and back along the lower side. A helper
that takes `notes` appends to that list whatever it had to assume, for the user to read. Every helper raises ValueError
for a file that it cannot read with confidence.
"""

import re
from itertools import groupby

import numpy as np

from parametrization.airfoil.number_rows import Line, parse_lines, select_xy_columns
from parametrization.airfoil.section import Section, interpolate_y
from parametrization.checks import require
from parametrization.curves import Array, polygon_area

MIN_POINTS, MAX_POINTS = 9, 20_000
MIN_RUN = 4  # fewer consecutive rows of numbers may be a header or a note
ELEMENT_BREAK = (999.0, 999.0)  # the row with which MSES separates the elements of a multi-element airfoil
_DECIMALS = re.compile(r"\d?\.(\d{3,})")


def parse_section(text: str, name: str) -> tuple[Section, list[str]]:
    """Return the section in the file's own axes, and notes on how the text was read.

    `name` is used if the file has no title. Raise ValueError, with the cause, unless the text holds exactly one
    section.
    """
    if text.count("\n") > 5 * MAX_POINTS:
        raise ValueError(f"it has more lines than a section of the limit of {MAX_POINTS} points needs")
    lines = parse_lines(select_xy_columns(text))
    rows, notes = _coordinate_rows(lines), []
    if any(row.values[:2] == ELEMENT_BREAK for row in rows[:-1]):
        raise ValueError("it holds several elements, parted by 999.0; give one element in a file of its own")
    rows = [row for row in rows if row.values[:2] != ELEMENT_BREAK]
    header = [line for line in lines if line.number < rows[0].number]
    if header and len(header[-1].values) in (4, 5) and len(rows[0].values) == 2:
        notes.append("MISES blade file" if len(header[-1].values) == 5 else "MSES blade file")
    points = _drop_point_counts(_xy_columns(rows, notes), notes)
    points = _to_selig_order(_join_into_loop(points, notes), notes)
    if 99 < np.ptp(points[:, 0]) < 101:
        points = points / 100
        notes.append("in percent of chord")
    if header and not header[0].values and not re.match(r"[xX][,; \t/]", header[0].text):  # a title, not headings
        name = header[0].text.lstrip("# ")
    section = Section(points, name)
    _check_is_airfoil(section)
    return section, notes


def _coordinate_rows(lines: list[Line]) -> list[Line]:
    """Return the rows of the table of coordinates. Text may surround the table, and may label a second side in it.

    A run is a sequence of consecutive lines that have equally many numbers. The longest run sets the table's width.
    """
    runs = [list(run) for width, run in groupby(lines, lambda line: len(line.values)) if width >= 2]
    longest = max(runs, key=len, default=[])
    require(len(longest) >= MIN_RUN, "it holds no list of x and y coordinates, as two columns of numbers alone")
    width = len(longest[0].values)
    table = _table_lines(lines, [run for run in runs if len(run[0].values) == width])
    for line in table:
        if len(line.values) != width and (line.starts_with_number or sum(map(str.isdigit, line.text)) > 3):
            problem = f'expected {width} numbers like the lines around it, not "{line.text:.60}"'
            hint = " Are there decimal commas in a file separated by commas?" if line.text.count(",") > 1 else ""
            raise ValueError(f"line {line.number}: {problem}.{hint}")
    rows = [line for line in table if line.values]
    _reject_ambiguous_rows(lines, rows)
    if not MIN_POINTS <= len(rows) <= MAX_POINTS:
        raise ValueError(f"it has {len(rows)} points; a section needs from {MIN_POINTS} to {MAX_POINTS}")
    return rows


def _table_lines(lines: list[Line], runs: list[list[Line]]) -> list[Line]:
    """Return all lines from the first long run to the last.

    A short run also belongs to the table if only one line, which starts with a number, separates the two. That line is
    a damaged row, and including it gets it reported.
    """
    index = {line.number: k for k, line in enumerate(lines)}
    spans = [(index[run[0].number], index[run[-1].number]) for run in runs]
    long_spans = [(start, end) for start, end in spans if end - start + 1 >= MIN_RUN]
    first, last = long_spans[0][0], long_spans[-1][1]
    for start, end in spans:
        if end == first - 2 and lines[first - 1].starts_with_number:
            first = start
        elif start == last + 2 and lines[last + 1].starts_with_number:
            last = end
    return lines[first : last + 1]


def _reject_ambiguous_rows(lines: list[Line], rows: list[Line]) -> None:
    """Raise ValueError if a damaged first or last row could pass for a note, or if brackets may mean a minus sign."""
    for row, step in ((rows[0], -1), (rows[-1], 1)):
        position = lines.index(row) + step
        if 0 <= position < len(lines) and (beside := lines[position]).number == row.number + step:
            is_alike = set(map(len, _DECIMALS.findall(beside.text))) & set(map(len, _DECIMALS.findall(row.text)))
            is_title = beside.number == 1 and beside.text[:1].isalpha()
            is_damaged = is_alike and len(beside.values) < 2 and len(beside.text.split()) <= 3 and not is_title
            message = f'line {beside.number}: "{beside.text:.60}" looks like a point, but is not two numbers'
            require(not is_damaged, message)
    bracketed = [row for row in rows if re.search(r"\(\d*[.,]?\d+\)", row.text)]
    if len(bracketed) > 2:
        raise ValueError(f"line {bracketed[0].number}: do the brackets mean a negative number? Use minus signs.")


def _xy_columns(rows: list[Line], notes: list[str]) -> Array:
    """Return the rows as points of shape (n, 2), without any column that is constant or counts the rows."""
    table = np.array([row.values for row in rows])
    if table.shape[1] == 2:
        return table
    if (table == table.round()).all() and "," in rows[0].text:
        raise ValueError(f"line {rows[0].number}: commas seem to mark both the decimals and the columns")
    is_extra = (np.ptp(table, axis=0) == 0) | (np.diff(table, axis=0) == 1).all(axis=0)
    if (~is_extra).sum() == 2:
        notes.append("a constant or counting column was left out")
        return table[:, ~is_extra]
    raise ValueError(f"line {rows[0].number}: there are {table.shape[1]} columns, and it is unclear which are x and y")


def _drop_point_counts(points: Array, notes: list[str]) -> Array:
    """Return the points without the first row, if that row holds the two point counts of a Lednicer file."""
    counts, rest = points[0], points[1:]
    if (counts == counts.round()).all() and counts.min() >= 2:
        if counts.sum() == len(rest):
            notes.append("Lednicer layout")
            return rest
        if (counts > 1.5 * np.abs(rest).max()).all():
            raise ValueError(f"its first line announces {counts[0]:g} and {counts[1]:g} points, but {len(rest)} follow")
    return points


def _join_into_loop(points: Array, notes: list[str]) -> Array:
    """Return the points as one loop around the section, without repeated points.

    If both sides run in the same direction, there is one long jump between them, and the first side is reversed. A
    single loop travels the length of its principal axis twice, which tells it from one side or from several elements.
    """
    size = float(np.hypot(*np.ptp(points, axis=0)))
    steps = np.hypot(*np.diff(points, axis=0).T)
    jumps = np.flatnonzero(steps > 0.7 * size)
    if len(jumps) == 1:
        points = np.vstack([points[: jumps[0] + 1][::-1], points[jumps[0] + 1 :]])
    is_new = np.r_[True, np.hypot(*np.diff(points, axis=0).T) > 1e-9 * size]
    if (~is_new).sum() > len(jumps):
        notes.append("repeated points were dropped")
    points = points[is_new]
    require(len(points) >= MIN_POINTS, f"it has only {len(points)} different points")
    along = (points - points.mean(axis=0)) @ np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    travel = np.abs(np.diff(along)).sum() / np.ptp(along)
    if travel > 2.15 or len(jumps) > 1 or _closes_early(points, size):
        raise ValueError("it holds several elements, or its points are not in order around one section")
    if travel < 1.85:
        raise ValueError("its points do not go all around a section: is one side missing, or the file cut short?")
    return points


def _closes_early(points: Array, size: float) -> bool:
    """Return whether the points come back to the first one well before the end of the list."""
    returns = np.flatnonzero(np.hypot(*(points - points[0]).T) < 1e-9 * size)
    return bool(((returns > 4) & (returns < len(points) - 4)).any())


def _to_selig_order(points: Array, notes: list[str]) -> Array:
    """Return the loop anticlockwise from the trailing edge, without points across a blunt base."""
    x, span = points[:, 0], np.ptp(points[:, 0])
    require(np.ptp(points[:, 1]) <= 4 * span, "the section stands upright: are the columns y and x?")
    if x.max() - min(x[0], x[-1]) > 0.1 * span:
        if np.hypot(*(points[0] - points[-1])) > 0.1 * span:
            raise ValueError("its ends do not meet at the trailing edge: is the file cut short?")
        loop = points[:-1] if np.allclose(points[0], points[-1], rtol=0, atol=1e-9 * span) else points
        loop = np.roll(loop, -int(loop[:, 0].argmax()), axis=0)
        points = np.vstack([loop, loop[0]])
        notes.append("the list began away from the trailing edge")
    if polygon_area(points) < 0:
        points = points[::-1]
        notes.append("listed clockwise")
    for _ in range(2):  # check the first point and reverse the loop, so that both ends are checked
        base, side = points[0] - points[1], points[1] - points[3]
        is_corner = base @ side < 0.35 * np.hypot(*base) * np.hypot(*side)
        points = points[1:][::-1] if is_corner and abs(base[0]) < 0.005 * span else points[::-1]
    return points


def _check_is_airfoil(section: Section) -> None:
    """Raise ValueError if the sides cross or coincide, or if they do not both reach the trailing edge."""
    upper, lower = section.in_chord_axes()
    x = np.linspace(0.02, 0.98, 97)
    thickness = interpolate_y(upper, x) - interpolate_y(lower, x)
    if thickness.min() < -2e-3 or thickness.max() < 1e-4:
        raise ValueError(f"its upper and lower sides cross or coincide, at {x[thickness.argmin()]:.0%} of the chord")
    if abs(upper[-1, 0] - lower[-1, 0]) > 0.03:
        raise ValueError("one side ends short of the trailing edge: is the file cut short?")
