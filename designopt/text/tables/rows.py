"""Deciding which of the lines below a header are the table's rows, and where the table ends.

Solvers mix their tables with *remarks*: lines of prose, such as "Warning: slow" or "CPU time = 3 s". A run that fails
may also leave a damaged last row. Such a row is kept, so that reading it fails. If it were skipped, the row before it
would pass for the final result.

A table is *labelled* if its rows start with words, as in "rib 2.5". Otherwise its first column is often a *counter*,
such as the iteration or the time. A counter that goes on after a remark shows that the same table goes on.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from designopt.text.numbers import parse_number
from designopt.text.tables.cells import has_number, is_comment, is_data_cell, is_empty, is_numeric, split_words
from designopt.text.tables.layout import Layout, candidate_layouts

REMARK = re.compile(r"=|[^\W\d]\s*[:!](\s|$)|[a-z]\.\s*$|\.\.\.")  # "=", "word:", "word!", a full stop, or "..."
_ONLY_NUMBERS = re.compile(r"\s*-?\d[-+.\deE\s,;()]*")
_LEADING_NUMBER = re.compile(r'[\s|"]*[-+−]?(\d*\.?\d+|\*)')
_DAMAGED_NUMBER = re.compile(r"[-+.*\d][-+.*\dEeDd]*")  # such as two fields that have run together
_SUMMARY = re.compile(r"(totals?|sum|mean|av(g|erage)|(min|max)(imum)?|rms|std|elapsed|cpu|wall|time)\b", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Row:
    """One line of a table, not yet split into cells."""

    line: int  # its number in the file, from 1
    text: str
    error: str = ""  # why no number may be read from it, if that is so
    is_summary: bool = False  # such as a total, which can be selected only by its label


class RowScanner:
    """Collects the rows of one table. `sample` holds some typical rows, which show what the others look like.

    In the methods, `skipped` holds the lines since the previous row that are neither empty nor clearly rows.
    """

    def __init__(self, layout: Layout, sample: Sequence[str]) -> None:
        self._layout = layout
        self._headings = {heading.casefold() for heading in layout.headings if heading}
        first_cells = [layout.cells(line)[0] for line in sample if layout.fits(line)]
        self._is_labelled = sum(map(is_numeric, first_cells)) < len(first_cells) / 2
        self._rows_resemble_remarks = any(map(REMARK.search, sample))  # as "rib: 2.5" does
        self._rows: list[Row] = []

    def scan(self, lines: Sequence[str], start: int, end: int | None = None) -> list[Row]:
        """Return the table's rows, from `lines[start]` to the next table, or else to `end` or the end of the text.

        If it is unclear whether the table goes on, the last row returned has an `error`. A table without headings
        takes all rows to the end of the text.
        """
        is_row = self._is_labelled_row if self._is_labelled else self._is_numeric_row
        skipped: list[Row] = []
        for number, text in enumerate(lines[start:end], start + 1):
            row = Row(number, text)
            if self._is_labelled or not _ONLY_NUMBERS.fullmatch(text):  # spares a long history the slow tests
                if is_empty(text):
                    continue
                if is_comment(text) or not is_row(row):
                    skipped.append(row)
                    continue
            if skipped and self._headings:
                if self._starts_new_table(row, skipped):
                    return self._rows + self._possible_rows(skipped[:-1])
                if self._rows and not self._continues_table(row, skipped):
                    error = "the rows below it may belong to this table or to another"
                    return [*self._rows, replace(skipped[-1], error=error)]
            self._rows += [*self._possible_rows(skipped), row]
            skipped = []
        return self._rows + self._possible_rows(skipped)

    def _is_labelled_row(self, row: Row) -> bool:
        """Return whether a line is a row of a labelled table: it has a number, and fits or directly follows a row."""
        fits = self._layout.fits(row.text)
        if REMARK.search(row.text) and not self._rows_resemble_remarks and not (fits and self._layout.delimiter):
            return False
        follows_row = bool(self._rows) and row.line == self._rows[-1].line + 1
        return has_number(row.text) and (fits or follows_row)

    def _is_numeric_row(self, row: Row) -> bool:
        """Return whether a line is a row, perhaps a damaged one, of a table whose rows start with numbers.

        Stars may be overflowed Fortran fields or a banner. A line of only stars is a row if it is as long as the
        previous row. A line that starts with stars is a row if its other cells look like data.
        """
        text = row.text
        if set(text.strip()) == {"*"}:
            return bool(self._rows) and len(text.rstrip()) == len(self._rows[-1].text.rstrip())
        cells, fits = self._layout.cells(text), self._layout.fits(text)
        if fits and is_numeric(cells[0]):
            return cells[0][0] != "*" or all(map(is_data_cell, cells[1:])) or any(map(parse_number, cells[1:]))
        words = split_words(re.sub(r"[,;|]", " ", text))
        n_data = sum(is_data_cell(word) or bool(_DAMAGED_NUMBER.fullmatch(word)) for word in words)
        if start := _LEADING_NUMBER.match(text):
            return 2 * n_data > len(words) or self._continues_counter(words[0]) or self._continues_counter(start[1])
        return fits and n_data == len(words) and bool(self._rows)

    def _possible_rows(self, skipped: list[Row]) -> list[Row]:
        """Return the skipped lines that may be rows after all, each marked as a summary or with an error."""
        if not self._rows:
            return []
        found: list[Row] = []
        for row in skipped:
            cells = self._layout.cells(row.text)
            if is_comment(row.text) or self._headings & {cell.casefold() for cell in cells[1:]}:
                continue
            previous = found[-1] if found else self._rows[-1]
            if self._layout.fits(row.text) and has_number(row.text):
                is_summary = bool(_SUMMARY.match(cells[0]) or " " in cells[0] or REMARK.search(row.text))
                found.append(Row(row.line, row.text, "" if is_summary else "it may be a row or a remark", is_summary))
            elif row.line == previous.line + 1 and not REMARK.search(row.text) and self._may_lack_numbers(row.text):
                found.append(replace(row, error="it may be a row without its numbers"))
        return found

    def _may_lack_numbers(self, text: str) -> bool:
        """Return whether a line may be a row whose numbers are missing, such as "skin,failed"."""
        if self._is_labelled:
            return self._layout.delimiter in text or len(text.split()) <= 2
        return self._layout.fits(text) and bool(self._layout.delimiter) and len(self._layout.headings) > 1

    def _starts_new_table(self, row: Row, skipped: list[Row]) -> bool:
        """Return whether the skipped lines hold the header of another table, of which `row` is the first row.

        A header that shares a heading with this table always does. A line of words that merely has as many cells as
        `row` may instead be a line of units or a remark, so it needs more evidence.
        """
        headers = _possible_headers(skipped, row)
        if not headers:
            return False
        if any(heading.casefold() in self._headings for headings in headers for heading in headings):
            return True
        if not self._rows:  # a single line, or one with brackets or a comment sign, holds this table's units
            return len(skipped) > 1 and not re.search(r"[(\[#%]", skipped[-1].text)
        if not self._layout.fits(row.text):
            return True
        is_set_apart = skipped[0].line > self._rows[-1].line + 1 or len(skipped) > 1
        return not self._continues_counter(self._layout.cells(row.text)[0]) and (is_set_apart or self._has_counter())

    def _continues_table(self, row: Row, skipped: list[Row]) -> bool:
        """Return whether `row` clearly belongs to this table, although other lines came before it.

        Without a counter, it does after mere remarks, unless the last one ends in a colon and so announces something.
        Otherwise it must continue the counter, and no skipped line may look like a header in capitals.
        """
        others = [line.text for line in skipped if not is_comment(line.text) and not REMARK.search(line.text)]
        if not others and not self._has_counter():
            return not skipped[-1].text.rstrip().endswith(":")
        width = len(self._layout.headings)
        has_header = any(len(text.split()) == width and not has_number(text) for text in others if text.upper() == text)
        return self._continues_counter(self._layout.cells(row.text)[0]) and not has_header

    def _recent_counts(self) -> list[float]:
        """Return the numbers in the first column of the last four rows."""
        rows = [self._layout.cells(row.text) for row in self._rows[-4:]]
        return [count for cells in rows if cells and (count := parse_number(cells[0])) is not None]

    def _has_counter(self) -> bool:
        """Return whether the first column has lately been rising, as iterations and times do."""
        counts = self._recent_counts()
        return len(counts) > 1 and all(a < b for a, b in pairwise(counts))

    def _continues_counter(self, cell: str) -> bool:
        """Return whether a cell exceeds the first column's last number, by at most three times its largest step."""
        counts, count = self._recent_counts(), parse_number(cell)
        if not counts or count is None:
            return False
        largest_step = max((b - a for a, b in pairwise(counts)), default=float("inf"))
        return 0 < count - counts[-1] <= 3 * largest_step


def _possible_headers(skipped: list[Row], row: Row) -> list[list[str]]:
    """Return each list of headings that could head `row`, from the last three skipped lines that are no remarks."""
    texts = [line.text for line in skipped if not REMARK.search(line.text)]
    layouts = [layout for text in texts[-3:] for layout in candidate_layouts(text, ())]
    fitting = [layout.headings for layout in layouts if len(layout.split(row.text)) == len(layout.headings)]
    return [headings for headings in fitting if not any(map(is_numeric, headings))]
