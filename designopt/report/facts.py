"""The report's tables of outputs, variables and failures, and its advice on what to do next."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from designopt.errors import join_names
from designopt.problem import Constraint, Variable
from designopt.problem.records import Evaluation
from designopt.problem.space import Space
from designopt.report.words import counted, describe_limits, format_value, percent_change
from designopt.results.stored_run import StoredRun

ON_A_BOUND = 1e-4  # the distance from a bound that counts as none, over the variable's range
AT_ITS_LIMIT = 1e-4  # the margin that counts as none, over the constraint's limit
MAX_CAUSES, MAX_FOLDERS = 20, 8
AFTER_A_SAMPLE = "designopt predict estimates any other design, and designopt sweep solves along one variable."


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
    designs, baseline, constraints, rows = run.designs_to_show().values(), run.baseline, run.problem.constraints, []
    for objective in run.problem.objectives:
        name = objective.name
        notes = [
            percent_change(baseline.outputs[name], e.outputs[name]) if baseline and e != baseline else ""
            for e in designs
        ]
        cells = [Cell(format_value(e.outputs[name]), note) for e, note in zip(designs, notes, strict=True)]
        rows.append(Row(name, objective.sense, cells))
    return rows + [Row(c.name, describe_limits(c), [_margin(run, c, e) for e in designs]) for c in constraints]


def _margin(run: StoredRun, constraint: Constraint, evaluation: Evaluation) -> Cell:
    """Return the cell of a constraint, with the margin to its nearest limit."""
    limit = max(constraint.inequalities, key=lambda limit: limit.violation(evaluation.outputs))
    violation = limit.violation(evaluation.outputs)
    is_active = -violation <= AT_ITS_LIMIT * abs(limit.bound) or constraint.equal is not None
    if needed := run.margin_needed(limit, evaluation):
        note = f"margin {-violation:.3g}; " + (f"the models ask {needed:.3g}" if needed < np.inf else "not judged")
    elif violation > 0:
        note = f"broken by {violation:.2g}"
    else:
        note = "at its limit" if is_active else f"margin {-violation:.2g}"
    return Cell(format_value(evaluation.outputs[constraint.name]), note, violation + needed > 0)


def active_bounds(run: StoredRun, evaluation: Evaluation) -> dict[str, str]:
    """Return "lower bound" or "upper bound" for each variable that is at one in this design."""
    unused = run.problem.unused_variables(evaluation.variables)
    space = Space([v for v in run.problem.variables if not (v.is_category or v.permutation or v.name in unused)])
    places = zip(space.axes(), space.point(evaluation.variables), strict=True)
    return {name: f"{'upper' if u > 0.5 else 'lower'} bound" for name, u in places if min(u, 1 - u) <= ON_A_BOUND}


def variable_rows(run: StoredRun) -> list[Row]:
    """Return a row for each variable that any of the designs uses, unless every operating point replaces its value."""
    points = [keys for table, keys in run.history.starts[-1]["model"].items() if table.startswith("points.")]
    replaced = {v.name for v in run.problem.variables if points and all(f"variable {v.name}" in k for k in points)}
    designs = [(run.problem.used_variables(e.variables), active_bounds(run, e)) for e in run.designs_to_show().values()]
    return [
        Row(v.name, _role(v), [Cell(format_value(used.get(v.name, "")), met.get(v.name, "")) for used, met in designs])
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


def next_steps(run: StoredRun, has_geometry: bool, has_monte_carlo: bool) -> list[str]:
    """Return sentences of advice that suit the state of the run."""
    steps, calls = [], len(run.evaluations)
    if not run.best and not run.is_finished:
        steps.append("The run has not finished. If it is not running, the same command resumes it.")
    if run.history.starts[-1]["sample"]:
        steps.append("designopt run, with a larger --budget, optimises from these results.")
        return [*steps, AFTER_A_SAMPLE] if calls else steps
    if not run.best and run.reliability and run.reliability.margins:
        steps.append("No design keeps the margins that its scatter needs. Raise the budget, or lessen the scatter.")
    elif not run.best and not run.is_all_stale:
        advice = "Loosen those marked as broken, widen the bounds, or raise the budget."
        steps.append(f"No design meets all the limits. {advice}")
    if len(run.failures) > 0.2 * calls:
        steps.append(f"{len(run.failures) / calls:.0%} of the calls failed. Their causes are listed below.")
    if run.best and run.reliability and not has_monte_carlo:
        steps.append("The margins for scatter come from the models. designopt verify checks them with the solver.")
    if run.best and has_geometry:
        steps.append("Write it for CAD or a mesher: designopt export.")
    return steps
