"""Reading what function objects wrote."""

import re
from pathlib import Path

from designopt.errors import SolverError, choices
from designopt.evaluation.protocols.base import result_number


def last_row(case: Path, function: str, file: str = "*") -> dict[str, list[float]]:
    """The latest values by column heading. A vector has three numbers."""
    times = [path for path in (case / "postProcessing" / function).glob("*") if re.fullmatch(r"[\d.e+-]+", path.name)]
    paths = sorted(max(times, key=lambda path: float(path.name)).glob(file)) if times else []
    if len(paths) != 1:
        found = f"several files ({', '.join(p.name for p in paths)}): name one" if paths else "nothing"
        raise SolverError("no result", f"the function object {function} wrote {found}")
    lines = [line for line in paths[0].read_text(errors="replace").splitlines() if line.strip()]
    headings = [line for line in lines if line.startswith("#")]
    if not headings or lines[-1].startswith("#"):
        raise SolverError("empty result", f"the function object {function} wrote no values")
    cells = [
        [result_number(word, function) for word in cell.strip("()").split()]
        for cell in re.findall(r"\([^()]*\)|[^\s()]+", lines[-1])
    ]
    names = headings[-1].lstrip("# ").split()
    if len(names) != len(cells):  # some objects head each component of a vector
        cells = [[number] for cell in cells for number in cell]
    if len(names) != len(cells):
        raise SolverError("short result", f"the last row of {paths[0].name} does not match its headings")
    return dict(zip(names, cells, strict=True))


def column(row: dict[str, list[float]], heading: str) -> list[float]:
    if heading not in row:
        raise SolverError("missing output", f'there is no column "{heading}". {choices(heading, row)}')
    return row[heading]
