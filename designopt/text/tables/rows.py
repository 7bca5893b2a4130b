"""Which of the lines under a heading are its rows. A damaged row stays a row, lest an earlier one pass for it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from designopt.text.numbers import fortran_number
from designopt.text.tables.cells import by_blanks, is_datum, is_numeric, readings
from designopt.text.tables.layout import Layout, has_number, is_comment, is_empty

REMARK = re.compile(r"=|[^\W\d]\s*[:!](\s|$)|[a-z]\.\s*$|\.\.\.")
_ALL_NUMBERS = re.compile(r"\s*-?\d[-+.\deE\s,;()]*")
_SUMMARY = re.compile(r"(totals?|sum|mean|av(g|erage)|(min|max)(imum)?|rms|std|elapsed|cpu|wall|time)\b", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Row:
    line: int  # from 1
    text: str
    doubt: str = ""  # why nothing may be taken from it
    is_summary: bool = False  # such as a total, which only its label picks


class Walk:
    def __init__(self, layout: Layout, sample: Sequence[str]) -> None:
        self._layout = layout
        self._names = {heading.casefold() for heading in layout.headings if heading}
        firsts = [layout.cells(line)[0] for line in sample if not layout.misfit(line)]
        self._is_labelled = sum(map(is_numeric, firsts)) < len(firsts) / 2  # its rows begin with words
        self._has_remarks = any(map(REMARK.search, sample))  # its rows look like them, as in "rib: 2.5"
        self._rows: list[Row] = []

    def rows(self, lines: Sequence[str], start: int) -> list[Row]:
        between: list[Row] = []  # the lines since the last row
        for number in range(start + 1, len(lines) + 1):
            row = Row(number, lines[number - 1])
            is_plain = not self._is_labelled and _ALL_NUMBERS.fullmatch(row.text)  # quick, for a long history
            if not is_plain and is_empty(row.text):
                continue
            if not is_plain and (is_comment(row.text) or not self._is_row(row, between)):
                between.append(row)
                continue
            if between and self._names:
                if self._is_another_heading(between, row):
                    return self._rows + self._leftovers(between[:-1])
                if self._rows and not self._goes_on(between, row):
                    doubt = "the rows below it may belong to this table or to another"
                    return [*self._rows, Row(between[-1].line, between[-1].text, doubt)]
            self._rows += [*self._leftovers(between), row]
            between = []
        return self._rows + self._leftovers(between)

    def _is_row(self, row: Row, between: list[Row]) -> bool:
        cells, fits = self._layout.cells(row.text), not self._layout.misfit(row.text)
        if self._is_labelled:
            is_near = not between and self._rows and row.line == self._rows[-1].line + 1
            if REMARK.search(row.text) and not self._has_remarks and not (fits and self._layout.delimiter):
                return False
            return has_number(row.text) and bool(fits or is_near)
        if set(row.text.strip()) == {"*"}:  # a banner, unless it is as long as a row
            return bool(self._rows) and len(row.text.rstrip()) == len(self._rows[-1].text.rstrip())
        if fits and is_numeric(cells[0]):
            return cells[0][0] != "*" or all(map(is_datum, cells[1:])) or any(map(fortran_number, cells[1:]))
        is_begun = re.match(r'[\s|"]*[-+−]?(\d*\.?\d+|\*)', row.text)
        words = by_blanks(re.sub(r"[,;|]", " ", row.text))
        data = [word for word in words if is_datum(word) or re.fullmatch(r"[-+.*\d][-+.*\dEeDd]*", word)]
        if is_begun:
            return 2 * len(data) > len(words) or self._is_next(words[0]) or self._is_next(is_begun[1])
        return fits and len(data) == len(words) and bool(self._rows)

    def _leftovers(self, lines: list[Row]) -> list[Row]:
        """Of lines that are no plain rows: those that may be rows all the same."""
        found: list[Row] = []
        for row in lines if self._rows else ():
            text, cells = row.text, self._layout.cells(row.text)
            fits, is_near = not self._layout.misfit(text), row.line == (found or self._rows)[-1].line + 1
            if is_comment(text) or self._names & {cell.casefold() for cell in cells[1:]}:
                continue
            if fits and has_number(text) and (_SUMMARY.match(cells[0]) or " " in cells[0] or REMARK.search(text)):
                found.append(Row(row.line, text, is_summary=True))
            elif fits and has_number(text):
                found.append(Row(row.line, text, "it may be a row or a remark"))
            elif is_near and not REMARK.search(text) and self._may_be_damaged(text, fits):
                found.append(Row(row.line, text, "it may be a row without its numbers"))
        return found

    def _may_be_damaged(self, text: str, fits: bool) -> bool:
        if self._is_labelled:
            return self._layout.delimiter in text or len(text.split()) <= 2
        return fits and bool(self._layout.delimiter) and len(self._layout.headings) > 1

    def _is_another_heading(self, between: list[Row], row: Row) -> bool:
        texts = [line.text for line in between if not REMARK.search(line.text)]
        found = [(headings, splits) for text in texts[-3:] for headings, splits in readings(text, ())]
        heads = [
            headings
            for headings, splits in found
            if not any(map(is_numeric, headings)) and any(len(split(row.text)) == len(headings) for split in splits)
        ]
        if any(self._names & {heading.casefold() for heading in headings} for headings in heads):
            return True
        if not self._rows:  # units are no new heading
            return bool(heads) and between[0].line < between[-1].line and not re.search(r"[(\[#%]", between[-1].text)
        is_apart = between[0].line > self._rows[-1].line + 1 or len(between) > 1
        if self._layout.misfit(row.text):
            return bool(heads)
        return bool(heads) and not self._is_next(self._layout.cells(row.text)[0]) and (is_apart or self._has_counted())

    def _goes_on(self, between: list[Row], row: Row) -> bool:
        if all(is_comment(line.text) or REMARK.search(line.text) for line in between) and not self._has_counted():
            return not between[-1].text.rstrip().endswith(":")
        is_like_heading = any(
            not is_comment(line.text) and not REMARK.search(line.text) and not has_number(line.text)
            and len(line.text.split()) == len(self._layout.headings) and line.text.upper() == line.text
            for line in between
        )  # fmt: skip
        return self._is_next(self._layout.cells(row.text)[0]) and not is_like_heading

    def _counts(self) -> list[float]:
        firsts = (self._layout.cells(row.text)[:1] for row in self._rows[-4:])
        return [count for first in firsts if first and (count := fortran_number(first[0])) is not None]

    def _has_counted(self) -> bool:
        """Whether the first column rises, as iterations and times do."""
        counts = self._counts()
        return len(counts) > 1 and all(a < b for a, b in pairwise(counts))

    def _is_next(self, first: str) -> bool:
        counts, count = self._counts(), fortran_number(first)
        if not counts or count is None:
            return False
        longest = max((b - a for a, b in pairwise(counts)), default=float("inf"))
        return 0 < count - counts[-1] <= 3 * longest
