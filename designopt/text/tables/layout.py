"""The layout of a text table: its column headings, and the function that splits its rows into cells.

A heading matches a name in one of three ways, which `MATCHERS` lists from the strictest: exactly; regardless
of letter case, spacing and a leading comment sign; or like that, once its unit in brackets is removed.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from designopt.errors import require
from designopt.text.tables.cells import DelimiterSplitter, Splitter, header_candidates

SAMPLE_ROWS = 20  # how many rows decide on a table's layout or its decimal mark
_UNIT = re.compile(r"\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])$")  # (m/s) or [m/s], at a heading's end

Matcher = Callable[[str, str], bool]
MATCHERS: tuple[Matcher, ...] = (
    lambda heading, name: heading == name,
    lambda heading, name: _normalise(heading) == _normalise(name),
    lambda heading, name: _normalise(_UNIT.sub("", heading)) == _normalise(name),
)


def _normalise(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading).strip().lstrip("'%#").casefold().split())


def find_columns(headings: Sequence[str], name: str) -> list[int]:
    """Return the indices of the headings that match a name, in the strictest way in which any does."""
    for matches in MATCHERS:
        if indices := [k for k, heading in enumerate(headings) if matches(heading, name)]:
            return indices
    return []


def unit_of(heading: str) -> str:
    """Return the text in the brackets that end a heading, or "" if there are none."""
    match = _UNIT.search(heading)
    return (match[1] or match[2] or "") if match else ""


@dataclass(frozen=True)
class Layout:
    """One way to read a table: a heading for each column, and a function that splits a row into cells."""

    headings: list[str]
    split: Splitter

    @property
    def delimiter(self) -> str:
        """Return the character between the cells, or "" if blanks separate them."""
        return self.split.delimiter if isinstance(self.split, DelimiterSplitter) else ""

    def column(self, name: str) -> int | None:
        """Return the index of the column with this name, or None if there is none. Raise InputError for several."""
        indices = find_columns(self.headings, name)
        require(len(indices) < 2, f'more than one column is headed "{name}"')
        return indices[0] if indices else None

    def cells(self, line: str) -> list[str]:
        """Return a line's cells. Those beyond the last heading are dropped if they are all empty."""
        cells = self.split(line)
        return cells if any(cells[len(self.headings) :]) else cells[: len(self.headings)]

    def fits(self, line: str) -> bool:
        """Return whether a line has one cell for each heading."""
        return len(self.cells(line)) == len(self.headings)

    def mismatch(self, line: str) -> str:
        """Return a message that says why a line does not fit the headings, or "" if it fits."""
        count, width = len(self.cells(line)), len(self.headings)
        if count > width:
            hint = ". Are there decimal commas in a file separated by commas?" if self.delimiter == "," else ""
            return f"more cells than the table's {width}{hint}"
        return f"only {count} of the table's {width} cells" if count < width else ""


def candidate_layouts(header: str, names: Sequence[str]) -> list[Layout]:
    """Return every layout that a header line allows, likeliest first. `names` are the columns that are sought."""
    return [Layout(headings, split) for headings, splitters in header_candidates(header, names) for split in splitters]


def best_layout(candidates: Sequence[Layout], rows: Sequence[str]) -> Layout:
    """Return the first of the layouts that fit the most rows.

    The last row counts only if it is the only one. It may be damaged, and a layout that then fits it is a wrong one.
    """
    return max(candidates, key=lambda layout: sum(map(layout.fits, rows[:-1] or rows)))
