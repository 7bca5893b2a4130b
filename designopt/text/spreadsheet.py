"""Tables of numbers as spreadsheets save them, in any locale."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from designopt.errors import InputError, choices, require
from designopt.text.decoding import read_text
from designopt.text.numbers import fortran_number

LARGEST_TABLE = 200_000_000  # bytes
HEADER_WITHIN = 50  # lines
_GROUPING = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_NO_VALUE = re.compile(r"|-|#.*|n/?a|null|none|fail\w*", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int
    numbers: dict[str, float | None]  # None for a cell without a value
    words: dict[str, str]


def read_table(
    path: Path, numeric: Sequence[str], optional: Sequence[str] = (), words: Sequence[str] = ()
) -> list[Row]:
    """The rows under the header that names all `numeric` columns. `optional` and `words` columns may be absent."""
    text = read_text(path, LARGEST_TABLE)
    delimiter, header_line, header = _find_header(path, text, numeric)
    keys = [_key(cell) for cell in header]
    numeric = [*numeric, *(name for name in optional if _key(name) in keys)]
    columns = {name: _column(path, header, keys, name) for name in [*numeric, *(w for w in words if _key(w) in keys)]}
    width = max(k for k, key in enumerate(keys) if key) + 1
    body = []
    for line, cells in _rows(path, text, delimiter):
        is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
        if line <= header_line or not any(cells) or is_comment or [_key(cell) for cell in cells] == keys:
            continue
        hint = ". Are there decimal commas in a file separated by commas?" if delimiter == "," else ""
        require(not any(cells[width:]), f"{path}, line {line}: more cells than the header's {width}{hint}")
        require(len(cells) >= width, f"{path}, line {line}: only {len(cells)} of the header's {width} cells")
        body.append((line, {name: cells[k] for name, k in columns.items()}))
    mark = _decimal_mark(path, delimiter, [(line, cells[name]) for line, cells in body for name in numeric])
    return [
        Row(line, {name: _number(cells[name], mark, f"{path}, line {line}, {name}") for name in numeric}, cells)
        for line, cells in body
    ]


def _key(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().lstrip("'%#").strip().casefold()


def _column(path: Path, header: list[str], keys: list[str], name: str) -> int:
    if header.count(name) == 1:
        return header.index(name)
    require(keys.count(_key(name)) == 1, f'{path}: more than one column is headed "{name}"')
    return keys.index(_key(name))


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = (line.strip() if delimiter == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _find_header(path: Path, text: str, names: Sequence[str]) -> tuple[str, int, list[str]]:
    start = "\n".join(text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN])
    candidates = [(sign, line, cells) for sign in ",;\t| " for line, cells in _rows(path, start, sign)]
    require(text.strip(), f"{path} is empty")
    wanted = {_key(name) for name in names}
    best = max(candidates, key=lambda candidate: len(wanted & {_key(cell) for cell in candidate[2]}))
    for name in names:
        is_there = _key(name) in map(_key, best[2])
        require(is_there, f'{path}, line {best[1]}: no column is headed "{name}". {choices(name, best[2])}')
    return best


def _decimal_mark(path: Path, delimiter: str, cells: list[tuple[int, str]]) -> str:
    """Decided for the whole file, since 1,234 alone may be one and a bit or a thousand and more."""
    proven: dict[str, tuple[int, str]] = {}
    doubtful: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        marks = [sign for sign in cell if sign in ".,"]
        if not marks or _NO_VALUE.fullmatch(cell):
            continue
        if len(marks) > 1:  # the last of two kinds is the decimal mark; one kind repeated groups thousands
            proven.setdefault(marks[-1] if len(set(marks)) == 2 else ".,".replace(marks[0], ""), (line, cell))
        elif re.fullmatch(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}", cell):
            doubtful.setdefault(marks[0], (line, cell))
        else:
            proven.setdefault(marks[0], (line, cell))
    if len(proven) == 2:
        shown = " and ".join(f'"{cell}" on line {line}' for line, cell in proven.values())
        raise InputError(f"{path} mixes decimal points and commas: {shown}")
    if proven:
        return next(iter(proven))
    for mark, (line, cell) in doubtful.items():
        if mark == "," or delimiter == ";":
            raise InputError(f'{path}, line {line}: "{cell}" may hold a decimal mark or a thousands separator, '
                             "and no other cell tells which. Save the numbers with more decimals.")  # fmt: skip
    return "."


def _number(cell: str, mark: str, place: str) -> float | None:
    if _NO_VALUE.fullmatch(cell):
        return None
    word, group = _GROUPING.sub("", cell).replace("−", "-"), ".,".replace(mark, "")
    if re.fullmatch(rf"[-+]?\d{{1,3}}(\{group}\d{{3}})+(\{mark}\d*)?", word):
        word = word.replace(group, "")
    number = None if group in word else fortran_number(word.replace(mark, "."))
    require(number is not None, f'{place}: "{cell:.60}" is not a number')
    return number if number == number else None
