"""Finding a table among all else that a solver prints."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from designopt.errors import InputError, suggest
from designopt.text.numbers import is_number
from designopt.text.tables.cells import DELIMITERS, Delimited, Split, by_blanks, flattened, is_numeric
from designopt.text.tables.layout import (
    LIKENESSES,
    ROWS_SAMPLED,
    Layout,
    Likeness,
    best_fitting,
    has_number,
    is_comment,
    is_empty,
    layouts,
)
from designopt.text.tables.rows import REMARK, Row, Walk

LONGEST_HEADING = 100_000  # characters
LINES_UNDER_HEADING = 4  # of units and the like, before the first row


def headed_table(lines: Sequence[str], name: str) -> tuple[Layout, list[Row]]:
    """The last table with a column of this name."""
    for alike in LIKENESSES:
        bare = None  # the last line that names the column, though no rows follow it
        headings = _headings(lines, name, alike)
        for index, candidates in headings:
            if sample := _sample(lines, index + 1):
                if bare is not None and lines[bare].split() == lines[index].split():
                    break
                _require_no_remark(lines, index, next(headings, (index,))[0])
                layout = best_fitting(candidates, sample)
                return layout, Walk(layout, sample).rows(lines, index + 1)
            bare = index if bare is None else bare
        if bare is not None:
            raise InputError(f"line {bare + 1}: there are no rows under it:\n{lines[bare]:.200}")
    first_row = next((k for k, line in enumerate(lines[:1000]) if has_number(line) and not is_comment(line)), 1000)
    words = dict.fromkeys(re.findall(r"[^\W\d]\w*(?:\(\w+\))?", "\n".join(reversed(lines[: first_row or 20]))[:2000]))
    raise InputError(f'there is no column "{name}". {suggest(name, words)}')


def bare_table(lines: Sequence[str]) -> tuple[Layout, list[Row]]:
    """All rows, whatever heads them. The columns are those that most of the last rows have."""
    numeric = (line for line in reversed(lines) if not is_comment(line) and not is_empty(line) and has_number(line))
    last = list(islice(numeric, 10 * ROWS_SAMPLED))
    sample = ([line for line in last if re.match(r'[\s|"]*[-+−]?[\d.*]', line)] or last)[:ROWS_SAMPLED][::-1]
    if not sample:
        raise InputError("there are no rows of numbers")
    splits: list[Split] = [Delimited(sign) for sign in DELIMITERS if any(sign in line for line in sample)]
    split = max([*splits, by_blanks], key=lambda way: _share_of_numbers([c for s in sample for c in way(s) if c]))
    widths = dict.fromkeys(max(k for k, cell in enumerate(["-", *split(line)]) if cell) for line in sample)
    layout = best_fitting([Layout([""] * width, split) for width in widths], sample)
    return layout, Walk(layout, sample).rows(lines, 0)


def _share_of_numbers(cells: list[str]) -> float:
    return sum(map(is_numeric, cells)) / max(len(cells), 1)


def _headings(lines: Sequence[str], name: str, alike: Likeness) -> Iterator[tuple[int, list[Layout]]]:
    """From the last line to the first."""
    start, is_numbered = name.casefold().split()[0], is_number(name)
    for index in reversed(range(len(lines))):
        line = lines[index]
        may_hold_numbers = index == 0 or is_comment(line)
        if start not in line.casefold() or len(line) > LONGEST_HEADING or (is_numbered and not may_hold_numbers):
            continue
        candidates = [
            layout
            for layout in layouts(line, [name])
            if any(alike(heading, name) for heading in layout.headings)
            and not {"=", ":"} & set(layout.headings)
            and (may_hold_numbers or not any(map(is_numeric, layout.headings)))
        ]
        if candidates:
            yield index, candidates


def _sample(lines: Sequence[str], start: int) -> list[str]:
    """The lines with numbers that come first, if they come soon."""
    sample: list[str] = []
    filled = (lines[k] for k in range(start, len(lines)) if not is_empty(lines[k]))
    for count, line in enumerate(line for line in filled if sample or not is_comment(line)):
        if has_number(line) and not is_comment(line):
            sample.append(line)
        elif sample or count >= LINES_UNDER_HEADING:
            break
        if len(sample) == ROWS_SAMPLED:
            break
    return [line for line in sample if not REMARK.search(line)] or sample


def _require_no_remark(lines: Sequence[str], index: int, earlier: int) -> None:
    """In the midst of a table, a remark that names the column could pass for a heading."""
    before = flattened(re.sub(r"[,;|]", " ", lines[index - 1])) if index else []
    if lines[earlier].split() != lines[index].split() and before and all(map(is_numeric, before)):
        raise InputError(f"line {index + 1} may be a new heading or a remark:\n{lines[index]:.200}")
