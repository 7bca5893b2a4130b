"""Reading whole columns of a table in a solver's output: two as the x and y of a curve, or one to reduce."""

from collections.abc import Iterator
from itertools import pairwise

from designopt.errors import require, suggest
from designopt.text.numbers import parse_number
from designopt.text.tables.column import CellReader, pick
from designopt.text.tables.layout import Layout
from designopt.text.tables.printed import find_numeric_rows, find_pages
from designopt.text.tables.rows import Row


def read_series(
    text: str, x: str | int, y: str | int, component: int | None, max_rows: int
) -> tuple[list[float], list[float], range]:
    """Return two columns, by heading or by number, and the lines that they span. Raise InputError if a row is bad.

    Of several tables under the same header, the last is read, together with earlier ones that it continues.
    """
    lines = text.split("\n")
    layout, pages = _find(lines, y, x)
    xs, ys, spanned = list[float](), list[float](), list[int]()
    for page in pages:
        rows = [row for row in page if not row.is_summary]
        require(len(rows) + len(xs) <= max_rows, f"it has more rows than the limit of {max_rows} for a curve")
        reader = CellReader(layout, rows, len(lines))
        earlier = reader.numbers(_index(layout, x), None)
        if xs and not _continues(earlier, xs):
            break
        xs, ys = earlier + xs, reader.numbers(_index(layout, y), component) + ys
        spanned += _ends(rows)
    require(xs, "it has no rows of numbers")
    return xs, ys, range(min(spanned), max(spanned) + 1)


def read_column(text: str, name: str | int, component: int | None) -> tuple[list[float], range]:
    """Return all the numbers of a column, and the lines that they span. Raise InputError if a row has none.

    Of several tables under the same header, the last is read. Earlier ones are its pages for as long as the first
    column counts on through them, as the numbers of nodes do.
    """
    lines = text.split("\n")
    layout, pages = _find(lines, name)
    index, rows = _index(layout, name), list[Row]()
    for page in ([row for row in page if not row.is_summary] for page in pages):
        counts = [parse_number("".join(layout.cells(row.text)[:1])) or 0 for row in [*page, *rows[:1]]]
        if rows and not (index and counts == sorted(counts) and counts[0] < counts[-1]):
            break
        rows = page + rows
    require(rows, "it has no rows of numbers")
    return CellReader(layout, rows, len(lines)).numbers(index, component), range(rows[0].line, rows[-1].line + 1)


def _find(lines: list[str], *columns: str | int) -> tuple[Layout, Iterator[list[Row]]]:
    """Return the layout and the pages, from the last, of the table with these columns."""
    if heading := next((name for name in columns if isinstance(name, str)), None):
        return find_pages(lines, heading)
    layout, rows = find_numeric_rows(lines)
    return layout, iter([rows])


def _ends(rows: list[Row]) -> list[int]:
    return [row.line for row in rows[:1] + rows[-1:]]


def _index(layout: Layout, name: str | int) -> int:
    """Return the index of a column, given its heading or its number from 1."""
    if isinstance(name, int):
        return pick(range(len(layout.headings)), name, f"it has only {len(layout.headings)} columns")
    index = layout.column(name)
    require(index is not None, f'the table has no column "{name}". {suggest(name, layout.headings)}')
    return index or 0


def _continues(earlier: list[float], later: list[float]) -> bool:
    """Return whether the `later` abscissae go on from the `earlier` ones, and do not start the table anew."""
    if not earlier or earlier[0] == later[0]:
        return False
    steps = [b - a for a, b in (*pairwise(earlier[-2:]), *pairwise(later[:2]))]
    return not steps or any(step * (later[0] - earlier[-1]) >= 0 for step in steps)
