"""Reads designs and their results from the rows of a CSV file or a workbook, which has a column for each variable."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from json import dumps
from pathlib import Path

from designopt.errors import InputError, join_names, require
from designopt.problem import Design, Problem, Variable
from designopt.problem.statement import RESERVED_NAMES
from designopt.text.status_words import Status
from designopt.text.tables.layout import find_columns
from designopt.text.tables.sheet import Entry, Sheet, read_sheet
from designopt.text.tables.status_columns import Mark, status_marks
from designopt.text.tables.summary_rows import summary_marks

logger = logging.getLogger(__name__)

MAX_ROUNDING = 1e-3  # of a variable's range. A number farther from a bound is not rounded, however few its digits
MAX_LISTED = 10  # rows or reasons in a message
_FATES = {Status.FAILED: "count as failed", Status.OMIT: "are left out", Status.SUSPECT: "are kept, but check them"}


def read_design_table(path: Path, problem: Problem) -> Iterator[tuple[Entry, Design]]:
    """Yield each row with its design, which is to be solved. A row that failed earlier counts too.

    Summary rows are left out. Fixed variables need no column. The designs may lie outside the bounds.
    """
    sheet = _read_columns(path, problem, ())
    marks = summary_marks(sheet, _free_numbers(problem), has_outputs=False, meanings={})
    marks = {line: mark for line, mark in marks.items() if mark.status is Status.OMIT}
    statuses = status_marks(sheet, _status_columns(sheet, problem, ()), lambda _: False, {})
    marks = _omit_rows_without_design(sheet, problem, statuses) | marks
    _log_marks(path, marks)
    for entry in (entry for entry in sheet.entries if entry.line not in marks):
        require(not entry.error, f"{sheet.place}: {entry.error}")
        yield entry, _read_design(sheet, entry, problem)


def read_result_table(
    path: Path, problem: Problem, outputs: Sequence[str], other_outputs: Collection[str], meanings: Mapping[str, Status]
) -> Iterator[tuple[Entry, Design, bool]]:
    """Yield each row that is a finished run, with its design and whether it succeeded and has all the `outputs`.

    No column of an output, nor of `other_outputs`, is taken for a status. `meanings` are the user's own for words, in
    lower case. Raise InputError if it is unclear whether a row is a result.
    """
    sheet = _read_columns(path, problem, outputs)

    def is_complete(entry: Entry) -> bool:
        return all(entry.numbers[name] is not None for name in outputs)

    marks = summary_marks(sheet, _free_numbers(problem), has_outputs=True, meanings=meanings)
    omitted = {line: mark for line, mark in marks.items() if mark.status is Status.OMIT}
    sheet = replace(sheet, entries=[entry for entry in sheet.entries if entry.line not in omitted])
    statuses = status_marks(sheet, _status_columns(sheet, problem, other_outputs), is_complete, meanings)
    marks |= {line: mark for line, mark in statuses.items() if line not in marks or mark.status is not Status.SUSPECT}
    marks |= _omit_rows_without_design(sheet, problem, statuses)
    _refuse_unknown(sheet, marks)
    _log_marks(path, marks)
    for entry in sheet.entries:
        status = marks[entry.line].status if entry.line in marks else Status.OK
        if status is not Status.OMIT:
            require(status is Status.FAILED or not entry.error, f"{sheet.place}: {entry.error}")
            yield entry, _read_design(sheet, entry, problem), status is not Status.FAILED and is_complete(entry)


def _free_numbers(problem: Problem) -> list[str]:
    """Return the names of the variables that are numbers and not fixed."""
    return [v.name for v in problem.variables if not v.is_category and v.lower != v.upper]


def _read_columns(path: Path, problem: Problem, outputs: Sequence[str]) -> Sheet:
    """Return the table with the variables and these outputs, and tell the user how its headings were understood."""
    free, categories = _free_numbers(problem), [v.name for v in problem.variables if v.is_category]
    fixed = [name for name in problem.variable_names if name not in {*free, *categories}]
    objectives = [objective.name for objective in problem.objectives]
    sheet = read_sheet(path, [*free, *outputs], fixed, categories, objectives[0] if len(objectives) == 1 else "")
    if sheet.units:
        units = ", ".join(f"{name} in {unit}" for name, unit in sheet.units.items())
        logger.info(f"{path.name} has {units:.300}. Its numbers are taken as they stand.")
    for name in (name for name in outputs if name.casefold() != sheet.headings[sheet.columns[name]] == "value"):
        logger.warning(f'{path.name} has no column {name}, so Optuna\'s "value" is taken for it.')
    return sheet


def _status_columns(sheet: Sheet, problem: Problem, other_outputs: Collection[str]) -> list[int]:
    """Return the columns that may hold a status: all that are not the case's own."""
    if set(RESERVED_NAMES) <= set(sheet.headings):  # in evaluations.csv, the solver named the other columns
        return [sheet.headings.index("status")]
    names = [*problem.derived, *problem.output_names, *(name for name in other_outputs if name not in RESERVED_NAMES)]
    own = {*sheet.columns.values(), *(k for name in names for k in find_columns(sheet.headings, name))}
    return [k for k in range(len(sheet.headings)) if k not in own]


def _omit_rows_without_design(sheet: Sheet, problem: Problem, statuses: Mapping[int, Mark]) -> dict[int, Mark]:
    """Return marks for the rows that are empty in the case's columns, or whose run ended before it had a design."""
    names, marks = [v.name for v in problem.variables if v.lower != v.upper and v.name in sheet.columns], {}
    for entry in sheet.entries:
        mark = statuses.get(entry.line)
        if any(entry.numbers.get(name, entry.words[name] or None) is None for name in names):
            if mark and mark.status in (Status.FAILED, Status.OMIT):
                marks[entry.line] = replace(mark, status=Status.OMIT)
            elif not any(entry.words.values()):
                marks[entry.line] = Mark(Status.OMIT, "it has no values")
    return marks


def _refuse_unknown(sheet: Sheet, marks: Mapping[int, Mark]) -> None:
    """Raise InputError, with the key that settles it, if any mark leaves open whether its row is a result."""
    if unknown := {line: mark for line, mark in sorted(marks.items()) if mark.status is Status.UNKNOWN}:
        line, first = next(iter(unknown.items()))
        words = list(dict.fromkeys(mark.word for mark in unknown.values()))[:MAX_LISTED]
        example = ", ".join(f"{dumps(word, ensure_ascii=False)} = ..." for word in words)
        raise InputError(
            f"{sheet.place}: line {line}: {first.reason}, so it is unclear whether the row is a result. "
            f'Say "ok", "failed" or "omit" for each such word in [import], as in: status = {{ {example} }}'
        )


def _log_marks(path: Path, marks: Mapping[int, Mark]) -> None:
    """Tell the user which rows have failed, are left out or are suspect, and why."""
    for status, fate in _FATES.items():
        lines = defaultdict(list)
        for line, mark in sorted(marks.items()):
            if mark.status is status:
                lines[mark.reason].append(str(line))
        reasons = [f"\n  line {join_names(numbers, MAX_LISTED)}: {reason}" for reason, numbers in lines.items()]
        if reasons:
            more = "\n  ..." if len(reasons) > MAX_LISTED else ""
            count = sum(map(len, lines.values()))
            logger.warning(f"{count} row(s) of {path.name} {fate}:{''.join(reasons[:MAX_LISTED])}{more}")


def _read_design(sheet: Sheet, entry: Entry, problem: Problem) -> Design:
    """Return a row's design. Raise InputError if a variable has no value."""
    design: Design = {}
    for variable in problem.variables:
        name, fixed = variable.name, variable.start if variable.lower == variable.upper else None
        if variable.is_category:
            design[name] = _match_choice(variable, entry.words.get(name, "").removeprefix("'")) or fixed
        elif (number := entry.numbers.get(name)) is not None:
            is_valid = variable.admits(number)
            design[name] = number if is_valid else _undo_rounding(variable, number, sheet.rounding(entry, name))
        else:
            design[name] = None if name in entry.numbers else fixed
    design = problem.hold_unused(design)  # the cell of a variable that is not used may be empty
    for name in (name for name, value in design.items() if value is None):
        raise InputError(f"{sheet.place}, line {entry.line}: {name} has no value")
    return design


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
    if variable.step:
        exact_values = [variable.lower, variable.nearest_step(number), variable.nearest_step(variable.upper)]
    nearest = min(exact_values, key=lambda mark: abs(mark - number))
    scale = (max(exact_values) - min(exact_values)) or abs(nearest)
    rounding = 0.501 * last_place + 1e-15 * abs(nearest)
    return nearest if abs(nearest - number) <= min(rounding, MAX_ROUNDING * scale) else number
