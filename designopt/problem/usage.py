"""Which variables a design uses. One with a `when` is used only if other variables are used and have certain values."""

from collections.abc import Mapping, Sequence
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from operator import or_
from typing import Any

from designopt.errors import InputError, require, suggest
from designopt.problem.variable import Variable


def check_conditions(variables: Sequence[Variable]) -> None:
    """Raise InputError for a `when` that names no variable with a few values, or a value that it cannot have."""
    by_name = {variable.name: variable for variable in variables}
    for variable in (variable for variable in variables if variable.when):
        place = f"[variables] {variable.name} when"
        require(not variable.permutation, f"{place}: a place in a permutation is always used")
        for name, values in variable.when.items():
            require(name in by_name, f'{place}: there is no variable "{name}". {suggest(name, by_name)}')
            other = by_name[name]
            require(not other.is_continuous or other.lower == other.upper, f"{place}: {name} must have values or steps")
            assert isinstance(values, tuple)
            require(values, f"{place}: list the values of {name} that use it")
            for value in values:
                is_valid = other.admits(value) or (not other.is_category and not isinstance(value, str))
                require(is_valid, f"{place}: {name} cannot be {value!r}. It is {other.range_in_words:.200}")
    conditional_order(variables)


def conditional_order(variables: Sequence[Variable]) -> list[Variable]:
    """Return the variables that have a `when`, each after those on which it depends."""
    conditional = {variable.name: variable for variable in variables if variable.when}
    try:
        order = TopologicalSorter({name: list(each.when) for name, each in conditional.items()}).static_order()
        return [conditional[name] for name in order if name in conditional]
    except CycleError as error:
        raise InputError(f"[variables]: the conditions run in a circle: {', '.join(error.args[1])}") from None


def usage(conditional: Sequence[Variable], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return whether each of the variables in `conditional_order` is used, given the others' values or columns.

    A condition on a variable that is not given counts as met.
    """
    is_used: dict[str, Any] = {}
    for variable in conditional:
        is_used[variable.name] = True
        for name, allowed in variable.when.items():
            is_met = name not in values or reduce(or_, (values[name] == each for each in allowed))  # type: ignore[union-attr]
            is_used[variable.name] = is_used[variable.name] & is_met & is_used.get(name, True)
    return is_used
