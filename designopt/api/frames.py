"""Designs that are given as the rows of a pandas DataFrame. pandas itself is needed only by those who use it."""

from typing import Any

from designopt.casefile.design_file import validate_design
from designopt.errors import require, suggest
from designopt.problem import Design, Problem


def is_frame(given: object) -> bool:
    """Return whether something is a DataFrame."""
    return hasattr(given, "columns") and hasattr(given, "to_dict")


def designs_in(frame: Any, problem: Problem, place: str) -> dict[str, Design]:
    """Return each row's design, by its place for messages. Raise InputError if a variable that varies has no column.

    Other columns, such as the outputs in `Run.dataframe`, are passed over.
    """
    columns, designs = [name for name in frame.columns if name in problem.variable_names], {}
    require(len(set(columns)) == len(columns), f"{place}: a variable has two columns")
    for name in (variable.name for variable in problem.variables if variable.lower != variable.upper):
        require(name in columns, f'{place} has no column "{name}". {suggest(name, map(str, frame.columns))}')
    for position, (label, row) in enumerate(zip(frame.index, frame[columns].to_dict("records"), strict=True)):
        where = f"{place}, row {label!r}" if frame.index.is_unique else f"{place}.iloc[{position}]"
        designs[where] = validate_design(problem.used_variables(problem.baseline() | row), problem, where)
    return designs
