"""Which heading names a column, and how the rows under it are split."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from designopt.errors import require
from designopt.text.tables.cells import Delimited, Split, by_blanks, is_numeric, readings

ROWS_SAMPLED = 20
_UNIT = re.compile(r"\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])$")
_RULE = re.compile(r"[\s,;]*|[-=_+|:~\s]*[-=_~]{2}[-=_+|:~\s]*")


def _plain(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading).strip().lstrip("'%#").casefold().split())


Likeness = Callable[[str, str], bool]
LIKENESSES: tuple[Likeness, ...] = (  # of a heading to a name, the strictest first
    lambda heading, name: heading == name,
    lambda heading, name: _plain(heading) == _plain(name),
    lambda heading, name: _plain(_UNIT.sub("", heading)) == _plain(name),
)


def columns_headed(headings: Sequence[str], name: str) -> list[int]:
    found = ([k for k, heading in enumerate(headings) if alike(heading, name)] for alike in LIKENESSES)
    return next(filter(None, found), [])


def unit_of(heading: str) -> str:
    match = _UNIT.search(heading)
    return (match[1] or match[2] or "") if match else ""


def is_empty(line: str) -> bool:
    """Blank, or ruled."""
    return bool(_RULE.fullmatch(line))


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%")) and not re.match(r"\s*(##+|#[A-Z/0]+[!?]?)[,;\t]", line)


def has_number(line: str) -> bool:
    return any(map(is_numeric, by_blanks(re.sub(r'[,;|]|"(?=[-+.\d])|(?<=\d)"', " ", line))))


@dataclass(frozen=True)
class Layout:
    headings: list[str]
    split: Split

    @property
    def delimiter(self) -> str:
        return self.split.sign if isinstance(self.split, Delimited) else ""

    def column(self, name: str) -> int | None:
        found = columns_headed(self.headings, name)
        require(len(found) < 2, f'more than one column is headed "{name}"')
        return found[0] if found else None

    def cells(self, line: str) -> list[str]:
        cells = self.split(line)
        return cells if any(cells[len(self.headings) :]) else cells[: len(self.headings)]

    def misfit(self, line: str) -> str:
        """Why the line's cells cannot be matched with the headings, if they cannot."""
        count, width = len(self.cells(line)), len(self.headings)
        if count > width:
            hint = ". Are there decimal commas in a file separated by commas?" * (self.delimiter == ",")
            return f"more cells than the table's {width}{hint}"
        return f"only {count} of the table's {width} cells" if count < width else ""


def layouts(line: str, names: Sequence[str]) -> list[Layout]:
    return [Layout(headings, split) for headings, splits in readings(line, names) for split in splits]


def best_fitting(candidates: Sequence[Layout], rows: Sequence[str]) -> Layout:
    """The last row has no vote: if it is damaged, a reading that fits it is a wrong one."""
    return max(candidates, key=lambda layout: sum(not layout.misfit(row) for row in rows[:-1] or rows))
