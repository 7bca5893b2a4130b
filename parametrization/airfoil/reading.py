"""Coordinate files as people have them: Selig, Lednicer, MISES, MSES and CSV."""

import re
from itertools import groupby

import numpy as np

from parametrization.airfoil.headings import by_headings
from parametrization.airfoil.number_rows import Line, numbered_lines
from parametrization.airfoil.section import Section, heights
from parametrization.curves import Array, cross

FEWEST_POINTS, MOST_POINTS = 9, 20_000
ELEMENT_BREAK = (999.0, 999.0)  # as MSES writes it
_DECIMALS = re.compile(r"\d?\.(\d{3,})")


def parse_section(text: str, name: str) -> tuple[Section, list[str]]:
    """The section in the file's own axes, and notes on how it was read. Raises ValueError with the cause."""
    if text.count("\n") > 5 * MOST_POINTS:
        raise ValueError(f"it has more lines than a section of the limit of {MOST_POINTS} points needs")
    lines = numbered_lines(by_headings(text))
    rows, notes = _coordinate_rows(lines), []
    if any(row.values[:2] == ELEMENT_BREAK for row in rows[:-1]):
        raise ValueError("it holds several elements, parted by 999.0; give one element in a file of its own")
    rows = [row for row in rows if row.values[:2] != ELEMENT_BREAK]
    before = [line for line in lines if line.number < rows[0].number]
    if before and len(before[-1].values) in (4, 5) and len(rows[0].values) == 2:
        notes.append("MISES blade file" if len(before[-1].values) == 5 else "MSES blade file")
    points = _without_counts(_two_columns(rows, notes), notes)
    points = _anticlockwise_from_tail(_as_loop(points, notes), notes)
    if 99 < np.ptp(points[:, 0]) < 101:
        points = points / 100
        notes.append("in percent of chord")
    has_title = (
        before and not before[0].values and not before[0].text.lower().startswith(("x,", "x;", "x ", "x\t", "x/"))
    )
    section = Section(points, before[0].text.lstrip("# ") if has_title else name)
    _check_is_airfoil(section)
    return section, notes


def _coordinate_rows(lines: list[Line]) -> list[Line]:
    """The long runs of lines with equally many numbers. Text may stand around them, and label a second side."""
    runs = [list(run) for width, run in groupby(lines, lambda line: len(line.values)) if width >= 2]
    longest = max(runs, key=len, default=[])
    alike = [run for run in runs if len(run[0].values) == len(longest[0].values)]
    chosen = [k for k, run in enumerate(alike) if len(run) >= 4]
    if not chosen:
        raise ValueError("it holds no list of x and y coordinates, as two columns of numbers alone")
    # A stray short run beside the list is part of it, cut off by a bad line.
    first, last = alike[chosen[0]][0].number, alike[chosen[-1]][-1].number
    numbers = [line.number for line in lines]
    for run in alike:
        gap = min(
            abs(numbers.index(run[-1].number) - numbers.index(first)),
            abs(numbers.index(run[0].number) - numbers.index(last)),
        )
        between = [line for line in lines if run[-1].number < line.number < first or last < line.number < run[0].number]
        if gap == 2 and between[0].starts_with_number:
            first, last = min(first, run[0].number), max(last, run[-1].number)
    inside = [line for line in lines if first <= line.number <= last]
    width = len(longest[0].values)
    for line in inside:
        if len(line.values) != width and (line.starts_with_number or sum(map(str.isdigit, line.text)) > 3):
            hint = " Are there decimal commas in a file separated by commas?" if line.text.count(",") > 1 else ""
            raise ValueError(
                f'line {line.number}: expected {width} numbers like the lines around it, not "{line.text:.60}".{hint}'
            )
    rows = [line for line in inside if line.values]
    _refuse_doubtful(lines, rows)
    if not FEWEST_POINTS <= len(rows) <= MOST_POINTS:
        raise ValueError(f"it has {len(rows)} points; a section needs from {FEWEST_POINTS} to {MOST_POINTS}")
    return rows


def _refuse_doubtful(lines: list[Line], rows: list[Line]) -> None:
    """A spoilt first or last row must not pass for a note, nor a bookkeeper's negative for a positive."""
    for row, step in ((rows[0], -1), (rows[-1], 1)):
        position = lines.index(row) + step
        if 0 <= position < len(lines) and (beside := lines[position]).number == row.number + step:
            is_alike = {len(digits) for digits in _DECIMALS.findall(beside.text)} & {
                len(digits) for digits in _DECIMALS.findall(row.text)
            }
            is_title = beside.number == 1 and beside.text[:1].isalpha()
            if is_alike and len(beside.values) < 2 and len(beside.text.split()) <= 3 and not is_title:
                raise ValueError(
                    f'line {beside.number}: "{beside.text:.60}" looks like a point, but is not two numbers'
                )
    bracketed = [row for row in rows if re.search(r"\(\d*[.,]?\d+\)", row.text)]
    if len(bracketed) > 2:
        raise ValueError(f"line {bracketed[0].number}: do the brackets mean a negative number? Use minus signs.")


def _two_columns(rows: list[Line], notes: list[str]) -> Array:
    table = np.array([row.values for row in rows])
    if table.shape[1] == 2:
        return table
    if (table == table.round()).all() and "," in rows[0].text:
        raise ValueError(f"line {rows[0].number}: commas seem to mark both the decimals and the columns")
    is_idle = (np.ptp(table, axis=0) == 0) | (np.diff(table, axis=0) == 1).all(axis=0)
    if (~is_idle).sum() == 2:
        notes.append("a constant or counting column was left out")
        return table[:, ~is_idle]
    raise ValueError(f"line {rows[0].number}: there are {table.shape[1]} columns, and it is unclear which are x and y")


def _without_counts(points: Array, notes: list[str]) -> Array:
    counts, rest = points[0], points[1:]
    if (counts == counts.round()).all() and counts.min() >= 2:
        if counts.sum() == len(rest):
            notes.append("Lednicer layout")
            return rest
        if (counts > 1.5 * np.abs(rest).max()).all():
            raise ValueError(f"its first line announces {counts[0]:g} and {counts[1]:g} points, but {len(rest)} follow")
    return points


def _as_loop(points: Array, notes: list[str]) -> Array:
    """Joins two sides that both run the same way, and drops repeated points."""
    size = float(np.hypot(*np.ptp(points, axis=0)))
    steps = np.hypot(*np.diff(points, axis=0).T)
    jumps = np.flatnonzero(steps > 0.7 * size)
    if len(jumps) == 1:
        points = np.vstack([points[: jumps[0] + 1][::-1], points[jumps[0] + 1 :]])
    is_new = np.r_[True, np.hypot(*np.diff(points, axis=0).T) > 1e-9 * size]
    if (~is_new).sum() > len(jumps):
        notes.append("repeated points were dropped")
    points = points[is_new]
    if len(points) < FEWEST_POINTS:
        raise ValueError(f"it has only {len(points)} different points")
    along = (points - points.mean(axis=0)) @ np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    travel = np.abs(np.diff(along)).sum() / np.ptp(along)
    if travel > 2.15 or len(jumps) > 1 or _closes_early(points, size):
        raise ValueError("it holds several elements, or its points are not in order around one section")
    if travel < 1.85:
        raise ValueError("its points do not go all around a section: is one side missing, or the file cut short?")
    return points


def _closes_early(points: Array, size: float) -> bool:
    returns = np.flatnonzero(np.hypot(*(points - points[0]).T) < 1e-9 * size)
    return bool(((returns > 4) & (returns < len(points) - 4)).any())


def _anticlockwise_from_tail(points: Array, notes: list[str]) -> Array:
    x, span = points[:, 0], np.ptp(points[:, 0])
    if np.ptp(points[:, 1]) > 4 * span:
        raise ValueError("the section stands upright: are the columns y and x?")
    if x.max() - min(x[0], x[-1]) > 0.1 * span:
        if np.hypot(*(points[0] - points[-1])) > 0.1 * span:
            raise ValueError("its ends do not meet at the trailing edge: is the file cut short?")
        loop = points[:-1] if np.allclose(points[0], points[-1], rtol=0, atol=1e-9 * span) else points
        loop = np.roll(loop, -int(loop[:, 0].argmax()), axis=0)
        points = np.vstack([loop, loop[0]])
        notes.append("the list began away from the trailing edge")
    if cross(points, np.roll(points, -1, axis=0)).sum() < 0:
        points = points[::-1]
        notes.append("listed clockwise")
    for _ in "ab":  # a point across a blunt base, at either end, belongs to neither side
        base, side = points[0] - points[1], points[1] - points[3]
        is_corner = base @ side < 0.35 * np.hypot(*base) * np.hypot(*side)
        points = points[1:][::-1] if is_corner and abs(base[0]) < 0.005 * span else points[::-1]
    return points


def _check_is_airfoil(section: Section) -> None:
    upper, lower = section.in_chord_axes()
    x = np.linspace(0.02, 0.98, 97)
    thickness = heights(upper, x) - heights(lower, x)
    if thickness.min() < -2e-3 or thickness.max() < 1e-4:
        raise ValueError(f"its upper and lower sides cross or coincide, at {x[thickness.argmin()]:.0%} of the chord")
    if abs(upper[-1, 0] - lower[-1, 0]) > 0.03:
        raise ValueError("one side ends short of the trailing edge: is the file cut short?")
