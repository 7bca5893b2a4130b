"""What happens when two things have one name.

The user's own variable or formula goes before an output of its name, and a warning says so. Where a case uses a name
that may as well mean either thing, the case is refused.
"""

from collections.abc import Mapping, Sequence
from math import isclose

from designopt.problem.measurement import misfit_parts
from designopt.problem.point_outputs import Origin
from designopt.problem.records import Evaluation, all_outputs
from designopt.problem.statement import RESERVED_NAMES, Problem

ECHO_TOLERANCE = 1e-4  # relative. An output so close to an input of its name only repeats that input, perhaps rounded


def is_echo(output: float, given: object) -> bool:
    """Return whether an output only repeats the value that the solver was given under the same name."""
    return isinstance(given, int | float) and isclose(output, given, rel_tol=ECHO_TOLERANCE, abs_tol=1e-12)


def ambiguous_use(problem: Problem, origins: Mapping[str, Sequence[Origin]]) -> str:
    """Return why a name that an objective, a constraint or a formula uses has two meanings, or "" if none has.

    `origins` are those of the names that operating points make of the solver's outputs.
    """
    in_formulas = [name for formula in problem.formulas.formulas.values() for name in formula.names]
    kinds = _user_names(problem)
    for name in dict.fromkeys([*problem.output_names, *in_formulas]):
        found = origins.get(name, ())
        if name in kinds and found and found[0].is_at_point:
            return f'"{name}" names both a {kinds[name]} and {found[0]}. Rename the {kinds[name]} or the point'
        if name not in kinds and len(found) > 1:
            return f'"{name}" names both {found[0]} and {found[1]}. Rename the point {found[0].suffix}'
    return ""


def hidden_output_warnings(problem: Problem, raw: Evaluation) -> list[str]:
    """Return a warning for each output that a variable, a formula or a column of evaluations.csv hides.

    `raw` is a result as the solver gave it, before the formulas are applied.
    """
    kinds, warnings = _user_names(problem), []
    hidden = [name for name in all_outputs(raw) if name in kinds]
    own_values = raw.variables | problem.formulas.values(all_outputs(raw) | raw.variables) if hidden else {}
    for name in hidden:
        if name in raw.curves or not is_echo(raw.outputs[name], own_values.get(name)):
            warnings.append(
                f"The output {name} is dropped, because a {kinds[name]} has that name. "
                f"Formulas and tables have the {kinds[name]}'s value: rename one of the two to keep both."
            )
    reason = "because a column of that table has that name"
    return warnings + [
        f"The output {name} is dropped from evaluations.csv, {reason}."
        for name in RESERVED_NAMES
        if name in raw.outputs
    ]


def _user_names(problem: Problem) -> dict[str, str]:
    """Return "variable", "formula" or "misfit" for each name that the user has defined."""
    groups = {"variable": problem.variable_names, "formula": problem.derived, "misfit": misfit_parts(problem.measured)}
    return {name: kind for kind, names in groups.items() for name in names}
