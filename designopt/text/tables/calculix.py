"""Reading the tables of CalculiX's .dat file, whose headings stand in a sentence above each *block* of rows.

    stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz) for set PLATE and time  0.1000000E+01

There is a block for each quantity, each set and each time. The node's number has no heading, and a total has no number.
"""

import re
from dataclasses import dataclass
from math import hypot, nan, sqrt

from designopt.errors import InputError, join_names, require, suggest
from designopt.text.numbers import is_valid_number, parse_number
from designopt.text.tables.column import pick

_TITLE = re.compile(
    r"^ ?(?P<subject>[a-zM][^\n]*?for (?:set[^\n]*?|all contact elements)) *and time *(?P<time>\S+) *$"
    r"|^ +(?P<banner>(?:[A-Z] +){8,}[A-Z\d]*) *$",
    re.MULTILINE,
)
_BANNERS = {  # of the tables that have a row for each mode
    "EIGENVALUEOUTPUT": ["mode", "eigenvalue", "omega", "frequency", "imaginary"],
    "BUCKLINGFACTOROUTPUT": ["mode", "factor"],
}
_ROW = re.compile(r" *[-+*\d]| *(nan|inf)", re.IGNORECASE)


def _von_mises(xx: float, yy: float, zz: float, xy: float, xz: float, yz: float) -> float:
    return sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + xz**2 + yz**2))


_COMPUTED = {  # columns that CalculiX does not print, and those from which they follow
    "mises": (("sxx", "syy", "szz", "sxy", "sxz", "syz"), _von_mises),
    "|v|": (("vx", "vy", "vz"), hypot),
    "|f|": (("fx", "fy", "fz"), hypot),
}


@dataclass(frozen=True)
class Block:
    """One table. Its rows are the part `span` of the file's `text`."""

    subject: str  # such as "stresses for set PLATE"
    time: float
    headings: list[str]
    text: str
    span: slice

    @property
    def names(self) -> list[str]:
        """Return the headings, and the names of the columns that can be computed from them."""
        return self.headings + [name for name, (parts, _) in _COMPUTED.items() if set(parts) <= set(self.headings)]

    def rows(self) -> list[tuple[int, str]]:
        """Return the number and the text of each row's line. Raise InputError if there are none."""
        first, lines = self.text.count("\n", 0, self.span.start) + 1, self.text[self.span].split("\n")
        rows: list[tuple[int, str]] = []
        for number, line in enumerate(lines, start=first):
            if _ROW.match(line):
                rows.append((number, line))
            elif rows and line.strip():
                break
        require(rows, f"line {first}: there are no rows under it")
        require(rows[-1][0] < first + len(lines) - 1, f"line {rows[-1][0]}: the file ends in the midst of it")
        return rows

    def number(self, row: tuple[int, str], name: str) -> float:
        """Return a row's number in a column. Raise InputError, which shows the line, if there is none."""
        parts, combine = _COMPUTED.get(name, ((name,), float))
        cells = dict(zip(self.headings, row[1].split(), strict=False))  # a word for a local system may follow
        numbers = [parse_number(cells[part]) for part in parts] if len(cells) == len(self.headings) else [None]
        if not all(number is not None and is_valid_number(number) for number in numbers):
            raise InputError(f"line {row[0]}: there is no number for {name}\n{row[1]:.300}")
        return float(combine(*numbers))  # type: ignore[operator]


def read_blocks(text: str) -> list[Block]:
    """Return the file's blocks. There are none unless it is a .dat file of CalculiX."""
    if " and time" not in text and "O U T P U T" not in text:
        return []
    titles, blocks = list(_TITLE.finditer(text)), []
    for title, end in zip(titles, [*(each.start() for each in titles[1:]), len(text)], strict=False):
        span = slice(title.end(), end)
        if title["subject"]:
            subject = " ".join(re.sub(r"\(.*\)", " ", title["subject"]).split())
            time = parse_number(title["time"])
            blocks.append(Block(subject, nan if time is None else time, _headings(title["subject"]), text, span))
        elif headings := _BANNERS.get(title["banner"].replace(" ", "")):
            blocks.append(Block(f"{headings[1]}s", nan, headings, text, span))
    return blocks


def _headings(title: str) -> list[str]:
    """Return the headings of a block's columns. A title without any in brackets gives its last word for one."""
    quantity = title.rpartition("for ")[0].strip().lower()
    names = [name.strip() for part in re.findall(r"\(([^()]*)\)", quantity) for name in part.split(",")]
    names = ["x", "y", "z"] if quantity == "center of gravity" else names or quantity.split()[-1:]
    has_no_node = quantity.startswith(("total ", "center ")) or names[0].startswith(("elem", "slave"))
    return names if has_no_node else ["node", *names]


def blocks_with(blocks: list[Block], name: str, words: str = "") -> list[Block]:
    """Return the blocks that have a column, at all times. Raise InputError unless they share one subject.

    Only subjects that have the `words` count. A set's own rows are preferred to their total.
    """
    found = [block for block in blocks if name in block.names]
    known = dict.fromkeys(each for block in blocks for each in block.names)
    require(found, f'there is no column "{name}". {suggest(name, known)}')
    subjects, wanted = dict.fromkeys(block.subject for block in found), set(words.lower().split())
    chosen = [subject for subject in subjects if wanted <= set(subject.lower().split())]
    require(chosen, f'no block with {name} is titled "{words}". There are: {join_names(subjects)}')
    chosen = [subject for subject in chosen if not (words and subject.startswith("total "))] or chosen
    example = "total" if chosen[-1].startswith("total ") else chosen[-1].split()[-1]
    advice = f'Choose one by words of its title, such as block = "{example}"'
    require(len(chosen) == 1, f"several blocks have {name}: {join_names(chosen)}. {advice}")
    return [block for block in found if block.subject == chosen[0]]


def find_block(blocks: list[Block], name: str, which: int | str | None) -> tuple[Block, int]:
    """Return the block with a column, and the number among which it was chosen.

    `which` is its number among all that have the column, or words of its title. Of several times, the last counts.
    """
    if isinstance(which, int):
        found = [block for block in blocks if name in block.names] or blocks_with(blocks, name)
        return pick(found, which, f"it has only {len(found)} blocks with {name}"), len(found)
    found = blocks_with(blocks, name, which or "")
    return found[-1], len(found)
