"""Designs from the rows of a spreadsheet."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from designopt.errors import require
from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.problem import Design, Problem, Variable
from designopt.text.tables.sheet import Entry, read_sheet

FARTHEST_ROUNDED = 1e-3  # past a bound, over the range. Beyond it the row is another design, however few its digits


def tabled_designs(
    path: Path, problem: Problem, say: Say, outputs: Sequence[str] = ()
) -> Iterator[tuple[Entry, Design]]:
    """Fixed variables may be absent. The designs may lie outside the bounds."""
    fixed = {v.name: v.start for v in problem.variables if v.lower == v.upper}
    words = [v.name for v in problem.variables if v.is_category]
    numeric = [name for name in problem.variable_names if name not in words]
    free = [name for name in numeric if name not in fixed]
    sheet = read_sheet(path, [*free, *outputs], [name for name in numeric if name in fixed], [*words, "status"])
    if sheet.units:
        units = ", ".join(f"{name} in {unit}" for name, unit in sheet.units.items())
        say(f"{path.name} has {units:.300}. Its numbers are taken as they stand.")
    for entry in sheet.entries:
        design: Design = {}
        for variable in problem.variables:
            name = variable.name
            if variable.is_category:
                design[name] = _choice(variable, entry.words.get(name, "").removeprefix("'")) or fixed.get(name)
            elif (number := entry.numbers.get(name)) is not None:
                is_plain = variable.admits(number)
                design[name] = number if is_plain else _unrounded(variable, number, sheet.rounding(entry, name))
            else:
                design[name] = None if name in entry.numbers else fixed.get(name)
            require(design[name] is not None, f"{path}, line {entry.line}: {name} has no value")
        yield entry, design


def _choice(variable: Variable, word: str) -> object:
    alike = (value for value in variable.values if str(value).casefold() == word.casefold())
    return word if word in variable.values else next(alike, word)


def _unrounded(variable: Variable, number: float, last_place: float) -> float:
    """The bound or listed value that the number is, as far as it was printed; otherwise the number."""
    marks = [float(value) for value in variable.values] or [variable.lower, variable.upper]
    if variable.type == "integer" and not variable.values:
        marks = [round(number)]
    nearest = min(marks, key=lambda mark: abs(mark - number))
    scale = (max(marks) - min(marks)) or abs(nearest)
    rounding = 0.501 * last_place + 1e-15 * abs(nearest)
    return nearest if abs(nearest - number) <= min(rounding, FARTHEST_ROUNDED * scale) else number
