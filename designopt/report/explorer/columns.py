"""The explorer's columns: each variable and output, with its values in all the designs and a scale to show them on."""

from collections.abc import Sequence

import numpy as np

from designopt.arrays import Array
from designopt.problem import Constraint, Evaluation, Variable
from designopt.report.facts import margin_cell
from designopt.report.words import describe_limits
from designopt.results.binding import binding_limits
from designopt.results.stored_run import StoredRun
from designopt.text.keys import Table

DIGITS, MAX_SHARED_DIGITS = 8, 9  # values that share more digits than that differ only by round-off
MAX_OTHER_OUTPUTS, MAX_LIMITS = 40, 200  # outputs that the problem does not use, and constraints
SHOWN_AT_FIRST, LIMITS_SHOWN_AT_FIRST = 8, 3
FENCE = 2  # an outlier lies this many times the width of the middle 80% beyond it
MIN_ZOOM = 3  # outliers are cut off only if that makes the axis so many times shorter


def column_names(run: StoredRun) -> list[str]:
    """Return the objectives, the constraints with the binding ones first, the free variables, and other outputs."""
    problem, binding = run.problem, binding_limits(run, list(run.incumbents.best_by_caption().values()))
    limited = list(dict.fromkeys([c.name for c in binding] + [c.name for c in problem.constraints]))[:MAX_LIMITS]
    variables = [v.name for v in problem.variables if v.lower != v.upper or v.is_category]
    others = [name for name in run.output_names if name not in problem.output_names][:MAX_OTHER_OUTPUTS]
    return list(dict.fromkeys([*(o.name for o in problem.objectives), *limited, *variables, *others]))


def columns(run: StoredRun, names: Sequence[str], designs: Sequence[Evaluation]) -> list[Table]:
    """Return the call numbers, and then a column for each name. A missing value is None."""
    problem, objectives = run.problem, {objective.name: objective.sign for objective in run.problem.objectives}
    variables, constraints = {v.name: v for v in problem.variables}, {c.name: c for c in problem.constraints}
    used, chief = [problem.used_variables(e.variables) for e in designs], [*run.best, *run.designs_to_show().values()]
    found: list[Table] = [{"label": "call", "role": "call", "values": [e.number for e in designs]}]
    for name in names:
        column: Table = {"label": run.units.label(name)}
        if name in variables:
            column |= _variable_column(variables[name], [each.get(name) for each in used])
        else:
            values = np.array([e.outputs.get(name, np.nan) for e in designs])
            role = "objective" if name in objectives else "limit" if name in constraints else "output"
            column |= _numbers(values) | {"role": role, "isMaximised": objectives.get(name, 1) < 0}
            column |= scale_for(values, np.array([e.outputs[name] for e in chief if name in e.outputs]))
        found.append(column | (_margins(run, constraints[name], designs) if name in constraints else {}))
    _mark_shown(found)
    return found


def _variable_column(variable: Variable, values: list) -> Table:
    """Return a variable's column. A category's values are indices of its `choices`."""
    if not variable.is_category:
        return _numbers(np.array(values, float)) | {"role": "variable", "isLog": variable.scale == "log"}
    choices = list(variable.values)
    return {"role": "variable", "choices": choices, "values": [None if v is None else choices.index(v) for v in values]}


def _shared_digits(values: Array) -> int:
    """Return how many more digits the values need because they all begin alike, as those near 101325 do."""
    known = values[np.isfinite(values)]
    spread = np.ptp(known) if len(known) else 0
    shared = int(np.log10(np.abs(known).max() / spread)) if spread else 0
    return shared - 1 if 2 <= shared <= MAX_SHARED_DIGITS else 0


def _numbers(values: Array) -> Table:
    digits = _shared_digits(values)
    return {"values": _rounded(values, digits), "sharedDigits": digits}


def _rounded(values: Array, further_digits: int) -> list[float | None]:
    return [float(f"{value:.{DIGITS + further_digits}g}") if np.isfinite(value) else None for value in values.tolist()]


def scale_for(values: Array, chief: Array) -> Table:
    """Return whether values need a log scale, and the range `core` that leaves out outliers but no `chief` value."""
    values = values[np.isfinite(values)]
    if len(values) < 5:
        return {}
    low, high = np.quantile(values, [0.1, 0.9])
    is_log = bool(values.min() > 0 and (high > 100 * low or chief.max(initial=0) > 100 * chief.min(initial=high)))
    forward, back = (np.log, np.exp) if is_log else (np.asarray, np.asarray)
    low, high = forward([min(low, chief.min(initial=low)), max(high, chief.max(initial=high))])
    scaled = forward(values)
    inside = scaled[np.abs(scaled - (low + high) / 2) <= (0.5 + FENCE) * (high - low)]
    has_outliers = 0 < MIN_ZOOM * np.ptp(inside) < np.ptp(scaled)
    return {"isLog": is_log} | (
        {"core": _rounded(back([inside.min(), inside.max()]), _shared_digits(values))} if has_outliers else {}
    )


def _margins(run: StoredRun, constraint: Constraint, designs: Sequence[Evaluation]) -> Table:
    """Return a constraint's limits, each design's margin in words, and the rows of the designs that break it."""
    cells = [margin_cell(run, constraint, e) if constraint.name in e.outputs else None for e in designs]
    return {
        "limits": [limit.bound for limit in constraint.inequalities],
        "rule": describe_limits(constraint),
        "margins": [cell.note if cell else "" for cell in cells],
        "broken": [row for row, cell in enumerate(cells) if cell and cell.is_bad],
    }


def _mark_shown(found: list[Table]) -> None:
    """Mark the columns that the table and the parallel coordinates begin with."""
    by_role = {role: [each for each in found if each["role"] == role] for role in ("objective", "limit", "variable")}
    others = by_role["limit"][:LIMITS_SHOWN_AT_FIRST] + by_role["variable"]
    for column in by_role["objective"] + others[: max(SHOWN_AT_FIRST - len(by_role["objective"]), 2)]:
        column["isShown"] = True
