"""Finding a table among everything else that a solver prints.

Both searches return the table's `Layout`, which holds its headings and splits a line into cells, and its rows. The
layout is the one that fits a sample of the rows best.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import designopt.text.tables.cells as cells
from designopt.errors import InputError, require, suggest
from designopt.text.numbers import is_number
from designopt.text.tables.cells import has_number, is_comment, is_empty, is_numeric
from designopt.text.tables.layout import (
    MATCHERS,
    SAMPLE_ROWS,
    Layout,
    Matcher,
    best_layout,
    candidate_layouts,
    find_columns,
)
from designopt.text.tables.rows import REMARK, Row, RowScanner

MAX_HEADER_LENGTH = 100_000  # characters
MAX_LINES_UNDER_HEADER = 4  # of units and the like, before the first row


def find_table_with_column(lines: Sequence[str], name: str) -> tuple[Layout, list[Row]]:
    """Return the layout and the rows of the last table that has a column of this name."""
    layout, pages = find_pages(lines, name)
    return layout, next(pages)


def find_pages(lines: Sequence[str], name: str) -> tuple[Layout, Iterator[list[Row]]]:
    """Return the layout of the last table with a column of this name, and the rows under each copy of its header.

    The last copy comes first. An exact heading anywhere is preferred to a looser match. Raise InputError if there is no
    such table, or if its header is repeated further down with no rows, as when a solver stopped before it printed its
    final results.
    """
    for matches in MATCHERS:
        without_rows = None  # the index of the last line that names the column, though no rows follow it
        headers = _find_headers(lines, name, matches)
        for index, candidates in headers:
            if sample := _sample_rows(lines, index + 1):
                if without_rows is not None and lines[without_rows].split() == lines[index].split():
                    break
                earlier, _ = next(headers, (index, []))
                _require_true_header(lines, index, earlier)
                layout = best_layout(candidates, sample)
                return layout, _pages(lines, index, layout, sample)
            without_rows = index if without_rows is None else without_rows
        if without_rows is not None:
            raise InputError(f"line {without_rows + 1}: there are no rows under it:\n{lines[without_rows]:.200}")
    raise InputError(f'there is no column "{name}". {suggest(name, _likely_headings(lines))}')


def isolate_table(text: str, name: str, which: int | str) -> str:
    """Return the text of one of several tables with a column of this name. Its lines keep their numbers.

    `which` is the table's number, from 1 or back from -1, or words between it and the table before it. Of several that
    have those words, the last counts.
    """
    lines = text.split("\n")
    found = ([k for k, _ in _find_headers(lines, name, each) if _sample_rows(lines, k + 1)] for each in MATCHERS)
    headers = next(filter(None, found), [])[::-1]
    require(headers, f'there is no column "{name}". {suggest(name, _likely_headings(lines))}')
    if isinstance(which, str):
        words = re.compile(r"(?<![\w.])" + r"\s+".join(map(re.escape, which.split())) + r"(?!\w|\.\d)", re.IGNORECASE)
        above = ("\n".join(lines[before + 1 : header + 1]) for before, header in pairwise([-1, *headers]))
        numbers = [number for number, part in enumerate(above, start=1) if words.search(part)]
        require(numbers, f'"{which}" stands above no table with a column "{name}"')
        which = numbers[-1]
    require(abs(which) <= len(headers), f'it has only {len(headers)} tables with a column "{name}"')
    start, end = list(pairwise([*headers, len(lines)]))[which - 1 if which > 0 else which]
    return "\n" * start + "\n".join(lines[start:end]) + "\n" * (end < len(lines))


def _pages(lines: Sequence[str], last: int, layout: Layout, sample: list[str]) -> Iterator[list[Row]]:
    """Yield the rows under the header at the index `last`, and then those under each earlier copy of it."""
    header, end = lines[last].split(), len(lines)
    for index in (k for k in range(last, -1, -1) if lines[k].split() == header):
        yield RowScanner(layout, sample).scan(lines, index + 1, end)
        end = index


def find_numeric_rows(lines: Sequence[str]) -> tuple[Layout, list[Row]]:
    """Return a layout with empty headings, and all rows of numbers, whatever headers stand among them.

    The last rows decide the layout, and among them those that start with a number, if any do. The splitter is the one
    that gives the largest fraction of numeric cells, and the number of columns is the commonest one.
    """
    numeric = (line for line in reversed(lines) if not is_comment(line) and not is_empty(line) and has_number(line))
    last_rows = list(islice(numeric, 10 * SAMPLE_ROWS))
    require(last_rows, "there are no rows of numbers")
    unlabelled = [line for line in last_rows if re.match(r'[\s|"]*[-+−]?[\d.*]', line)]
    sample = (unlabelled or last_rows)[:SAMPLE_ROWS][::-1]
    splitters: list[cells.Splitter] = [
        cells.DelimiterSplitter(char) for char in cells.DELIMITERS if char in "".join(sample)
    ]
    split = max([*splitters, cells.split_words], key=lambda splitter: _numeric_fraction(sample, splitter))
    widths = dict.fromkeys(len(cells.drop_trailing_empty(split(line))) for line in sample)
    layout = best_layout([Layout([""] * width, split) for width in widths], sample)
    return layout, RowScanner(layout, sample).scan(lines, 0)


def _numeric_fraction(lines: list[str], split: cells.Splitter) -> float:
    """Return the fraction of the lines' non-empty cells that are numeric."""
    filled = [cell for line in lines for cell in split(line) if cell]
    return sum(map(is_numeric, filled)) / max(len(filled), 1)


def _find_headers(lines: Sequence[str], name: str, matches: Matcher) -> Iterator[tuple[int, list[Layout]]]:
    """Yield the index of each line that may be a header with this name, from the last, with its possible layouts.

    A line with a lone "=" or ":" is a remark. Only the first line or a comment may have numbers for headings.
    """
    first_word, is_numeral = name.casefold().split()[0], is_number(name)
    for index in reversed(range(len(lines))):
        line = lines[index]
        allows_numbers = index == 0 or is_comment(line)
        if first_word not in line.casefold() or len(line) > MAX_HEADER_LENGTH or (is_numeral and not allows_numbers):
            continue
        candidates = [
            layout
            for layout in candidate_layouts(line, [name])
            if find_columns(layout.headings, name)
            and not {"=", ":"} & set(layout.headings)
            and (allows_numbers or not any(map(is_numeric, layout.headings)))
        ]
        # "T [s]" has the exact heading T only if it is split wrongly, so the looser layouts stay in the running.
        if any(matches(heading, name) for layout in candidates for heading in layout.headings):
            yield index, candidates


def _sample_rows(lines: Sequence[str], start: int) -> list[str]:
    """Return the first run of lines with numbers from `lines[start]` on, or none if that run does not begin soon.

    Lines that look like remarks are left out, unless all do.
    """
    sample: list[str] = []
    n_skipped = 0
    for line in (lines[k] for k in range(start, len(lines)) if not is_empty(lines[k])):
        if has_number(line) and not is_comment(line):
            sample.append(line)
        elif sample:
            break
        elif not is_comment(line):
            n_skipped += 1
        if len(sample) == SAMPLE_ROWS or n_skipped > MAX_LINES_UNDER_HEADER:
            break
    return [line for line in sample if not REMARK.search(line)] or sample


def _require_true_header(lines: Sequence[str], index: int, earlier: int) -> None:
    """Raise InputError if the header at `index` may be only a remark that names the column, in the midst of a table.

    That is so if it directly follows a row of numbers, and differs from the header before it, which is at `earlier`.
    """
    above = cells.split_vectors(re.sub(r"[,;|]", " ", lines[index - 1])) if index else []
    if lines[earlier].split() != lines[index].split() and above and all(map(is_numeric, above)):
        raise InputError(f"line {index + 1} may be a new heading or a remark:\n{lines[index]:.200}")


def _likely_headings(lines: Sequence[str]) -> list[str]:
    """Return the words above the first row of numbers, from the nearest line, to suggest in a message."""
    first_row = next((k for k, line in enumerate(lines[:1000]) if has_number(line) and not is_comment(line)), 1000)
    text = "\n".join(reversed(lines[: first_row or 20]))
    return list(dict.fromkeys(re.findall(r"[^\W\d]\w*(?:\(\w+\))?", text[:2000])))
