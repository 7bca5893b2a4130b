"""Reads designs from the rows of a CSV file or a workbook, which has a column for each variable."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from designopt.errors import require
from designopt.problem import Design, Problem, Variable
from designopt.text.tables.sheet import Entry, read_sheet

logger = logging.getLogger(__name__)

MAX_ROUNDING = 1e-3  # of a variable's range. A number farther from a bound is not rounded, however few its digits


def read_design_table(path: Path, problem: Problem, outputs: Sequence[str] = ()) -> Iterator[tuple[Entry, Design]]:
    """Yield each row, which also holds the `outputs` and any "status" column, together with its design.

    Fixed variables need no column. The designs may lie outside the bounds.
    """
    fixed = {v.name: v.start for v in problem.variables if v.lower == v.upper}
    categories = [v.name for v in problem.variables if v.is_category]
    numeric = [name for name in problem.variable_names if name not in categories]
    free = [name for name in numeric if name not in fixed]
    sheet = read_sheet(path, [*free, *outputs], [name for name in numeric if name in fixed], [*categories, "status"])
    if sheet.units:
        units = ", ".join(f"{name} in {unit}" for name, unit in sheet.units.items())
        logger.info(f"{path.name} has {units:.300}. Its numbers are taken as they stand.")
    for entry in sheet.entries:
        design: Design = {}
        for variable in problem.variables:
            name = variable.name
            if variable.is_category:
                design[name] = _match_choice(variable, entry.words.get(name, "").removeprefix("'")) or fixed.get(name)
            elif (number := entry.numbers.get(name)) is not None:
                is_valid = variable.admits(number)
                design[name] = number if is_valid else _undo_rounding(variable, number, sheet.rounding(entry, name))
            else:
                design[name] = None if name in entry.numbers else fixed.get(name)
            require(design[name] is not None, f"{path}, line {entry.line}: {name} has no value")
        yield entry, design


def _match_choice(variable: Variable, word: str) -> object:
    """Return the category's choice that the word names in any letter case, or else the word itself."""
    alike = (value for value in variable.values if str(value).casefold() == word.casefold())
    return word if word in variable.values else next(alike, word)


def _undo_rounding(variable: Variable, number: float, last_place: float) -> float:
    """Return the bound, listed value or whole number of which `number` is a rounding, or else the number itself.

    `last_place` is the unit of the number's last printed digit. So 0.333 stands for a bound of 1/3.
    """
    exact_values = [float(value) for value in variable.values] or [variable.lower, variable.upper]
    if variable.type == "integer" and not variable.values:
        exact_values = [round(number)]
    nearest = min(exact_values, key=lambda mark: abs(mark - number))
    scale = (max(exact_values) - min(exact_values)) or abs(nearest)
    rounding = 0.501 * last_place + 1e-15 * abs(nearest)
    return nearest if abs(nearest - number) <= min(rounding, MAX_ROUNDING * scale) else number
