"""The report's tables of outputs, variables, steps and failures."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from designopt.casefile.stored import points_that_set
from designopt.errors import join_names
from designopt.problem import Constraint, Variable
from designopt.problem.records import Evaluation
from designopt.report.words import counted, describe_limits, format_value, percent_change
from designopt.results.binding import AT_ITS_LIMIT, active_bounds
from designopt.results.stored_run import StoredRun

ROUND_OFF = 1e-12  # a limit that is broken by less than this fraction of it is not called broken
MAX_CAUSES, MAX_FOLDERS = 20, 8


@dataclass(frozen=True)
class Cell:
    """One design's value in a table, with a note in small print."""

    text: str
    note: str = ""
    is_bad: bool = False


@dataclass(frozen=True)
class Row:
    """An output or a variable, with a cell for each design. `role` is its sense, its limits or its range."""

    name: str
    role: str
    cells: list[Cell]


@dataclass(frozen=True)
class FailureGroup:
    """The failed calls of one cause, with the latest one's detail."""

    cause: str
    count: int
    detail: str
    calls: list[tuple[int, str]]  # the latest call numbers, each with its folder if that was kept


def output_rows(run: StoredRun) -> list[Row]:
    """Return a row for each objective, with its change from the baseline, and for each constraint."""
    designs, baseline, constraints, rows = run.designs_to_show().values(), run.baseline, run.problem.constraints, {}
    for objective in run.problem.objectives:
        name = objective.name
        notes = [
            percent_change(baseline.outputs[name], e.outputs[name]) if baseline and e != baseline else ""
            for e in designs
        ]
        cells = [Cell(format_value(e.outputs[name]), note) for e, note in zip(designs, notes, strict=True)]
        rows[name] = Row(run.units.label(name), objective.sense, cells)
    for c in constraints:
        row = Row(run.units.label(c.name), describe_limits(c), [margin_cell(run, c, e) for e in designs])
        rows[c.name] = _joined(rows[c.name], row) if c.name in rows else row
    return list(rows.values())


def _joined(first: Row, second: Row) -> Row:
    """Return one row for an output that has two roles."""
    pairs = zip(first.cells, second.cells, strict=True)
    cells = [Cell(a.text, "; ".join(filter(None, (a.note, b.note))), a.is_bad or b.is_bad) for a, b in pairs]
    return Row(first.name, f"{first.role}; {second.role}", cells)


def is_clearly_infeasible(run: StoredRun, evaluation: Evaluation) -> bool:
    """Return whether a solved design is infeasible for another reason than round-off."""
    if run.is_feasible(evaluation):
        return False
    cells = [margin_cell(run, constraint, evaluation) for constraint in run.problem.constraints]
    return any(cell.is_bad for cell in cells) or not run.problem.broken_limits(evaluation.outputs)


def margin_cell(run: StoredRun, constraint: Constraint, evaluation: Evaluation) -> Cell:
    """Return the cell of a constraint, with the margin to its nearest limit."""
    limit = max(constraint.inequalities, key=lambda limit: limit.violation(evaluation.outputs))
    violation = limit.violation(evaluation.outputs)
    is_active = -violation <= AT_ITS_LIMIT * abs(limit.bound) or constraint.equal is not None
    violation = 0 if 0 < violation <= ROUND_OFF * abs(limit.bound) else violation
    if needed := run.margin_needed(limit, evaluation):
        note = f"margin {-violation:.3g}; " + (f"the models ask {needed:.3g}" if needed < np.inf else "not judged")
    elif violation > 0:
        note = f"broken by {violation:.2g}"
    else:
        note = "at its limit" if is_active else f"margin {-violation:.2g}"
    return Cell(format_value(evaluation.outputs[constraint.name]), note, violation + needed > 0)


def variable_rows(run: StoredRun) -> list[Row]:
    """Return a row for each variable that any of the designs uses, unless every operating point replaces its value."""
    points = run.tables.get("points", {})
    replaced = {
        v.name
        for v in run.problem.variables
        if points and v.lower == v.upper and points_that_set(run.tables, v.name) == list(points)
    }
    designs = [(run.problem.used_variables(e.variables), active_bounds(run, e)) for e in run.designs_to_show().values()]
    return [
        Row(
            run.units.label(v.name),
            _role(v) + ", unless a point sets it" * (v.lower == v.upper and bool(points_that_set(run.tables, v.name))),
            [Cell(format_value(used.get(v.name, "")), met.get(v.name, "")) for used, met in designs],
        )
        for v in run.problem.variables
        if v.name not in replaced and any(v.name in used for used, _ in designs)
    ]


def step_table(run: StoredRun) -> list[list[str]]:
    """Return a table of each step's time in the calls that did not fail. It is empty for a solver without steps."""
    times = defaultdict(list)
    for evaluation in run.evaluations:
        for name, seconds in evaluation.step_seconds.items():
            times[name].append(seconds)
    total, rows = sum(map(sum, times.values())) or 1, [["step", "calls", "mean time", "longest", "share of the time"]]
    for name, own in times.items():
        mean, longest = (
            f"{seconds:.3g} s" if seconds < 100 else f"{seconds:.0f} s" for seconds in (fmean(own), max(own))
        )
        rows.append([name, str(len(own)), mean, longest, f"{sum(own) / total:.0%}"])
    return rows if times else []


def describe_skipped(run: StoredRun) -> str:
    """Return a sentence on the calls that skipped steps, or "" if none did."""
    if not run.skipped:
        return ""
    limits = dict.fromkeys(limit.name for e in run.skipped for limit in run.problem.broken_limits(e.outputs))
    calls = counted(len(run.skipped), "call")
    return f"{calls} skipped the later steps, for breaking the limit on {join_names(limits, 5)}."


def _role(v: Variable) -> str:
    """Return a variable's range, scale and scatter in words."""
    words = "fixed" if v.lower == v.upper else v.range_in_words[:80] + (", log" if v.scale == "log" else "")
    return f"{words}, scatter {v.scatter:g}" if v.scatter else words


def failure_groups(run: StoredRun) -> list[FailureGroup]:
    """Return the failures by cause, the most frequent first."""
    by_cause = defaultdict(list)
    for failure in run.failures:
        by_cause[failure.cause].append(failure)

    def kept(e: Evaluation) -> str:
        return e.folder if run.directory and e.folder and (run.directory / e.folder).is_dir() else ""

    groups = sorted(by_cause.values(), key=len, reverse=True)[:MAX_CAUSES]
    return [
        FailureGroup(g[0].cause, len(g), g[-1].detail, [(e.number, kept(e)) for e in g[-MAX_FOLDERS:]]) for g in groups
    ]
