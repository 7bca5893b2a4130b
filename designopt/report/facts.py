"""What the report says in words and tables."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from designopt.problem import Constraint, Variable
from designopt.problem.goals import Inequality
from designopt.problem.records import Evaluation
from designopt.problem.space import Space
from designopt.report.words import change, limits_in_words, shown
from designopt.study.stored_run import StoredRun

ON_A_BOUND = 1e-4  # of the range
AT_ITS_LIMIT = 1e-4  # of the limit
MOST_CAUSES, MOST_FOLDERS = 20, 8
LOOK = "designopt predict estimates any other design, and designopt sweep solves along one variable."


@dataclass(frozen=True)
class Cell:
    text: str
    note: str = ""
    is_bad: bool = False


@dataclass(frozen=True)
class Row:
    name: str
    role: str
    cells: list[Cell]


@dataclass(frozen=True)
class FailureGroup:
    cause: str
    count: int
    detail: str
    calls: list[tuple[int, str]]  # each with its folder, if that was kept


def output_rows(run: StoredRun) -> list[Row]:
    designs, baseline, constraints, rows = run.shown().values(), run.baseline, run.problem.constraints, []
    for objective in run.problem.objectives:
        name = objective.name
        notes = [change(baseline.outputs[name], e.outputs[name]) if baseline and e != baseline else "" for e in designs]
        cells = [Cell(shown(e.outputs[name]), note) for e, note in zip(designs, notes, strict=True)]
        rows.append(Row(name, objective.sense, cells))
    return rows + [Row(c.name, limits_in_words(c), [_margin(run, c, e) for e in designs]) for c in constraints]


def _margin(run: StoredRun, constraint: Constraint, evaluation: Evaluation) -> Cell:
    limit = max(constraint.inequalities, key=lambda limit: limit.violation(evaluation.outputs))
    excess = limit.violation(evaluation.outputs)
    is_active = -excess <= AT_ITS_LIMIT * abs(limit.bound) or constraint.equal is not None
    note = f"broken by {excess:.2g}" if excess > 0 else "at its limit" if is_active else f"margin {-excess:.2g}"
    if needed := margin_needed(run, limit, evaluation):
        note = f"margin {-excess:.3g}; " + (f"the models ask {needed:.3g}" if needed < np.inf else "not judged")
    return Cell(shown(evaluation.outputs[constraint.name]), note, excess + needed > 0)


def margin_needed(run: StoredRun, limit: Inequality, evaluation: Evaluation) -> float:
    """For the design's scatter."""
    if limit.reliability and run.reliability and evaluation.key in run.reliability.margins:
        return float(run.reliability.margins[evaluation.key][run.reliability.scatter.limits.index(limit)])
    return 0.0


def bounds_met(run: StoredRun, evaluation: Evaluation) -> dict[str, str]:
    space = Space([v for v in run.problem.variables if not v.is_category and not v.permutation])
    places = zip(space.axes(), space.point(evaluation.variables), strict=True)
    return {name: f"{'upper' if u > 0.5 else 'lower'} bound" for name, u in places if min(u, 1 - u) <= ON_A_BOUND}


def variable_rows(run: StoredRun) -> list[Row]:
    designs = [(e, bounds_met(run, e)) for e in run.shown().values()]
    return [
        Row(v.name, _role(v), [Cell(shown(e.variables[v.name]), met.get(v.name, "")) for e, met in designs])
        for v in run.problem.variables
    ]


def _role(v: Variable) -> str:
    words = "fixed" if v.lower == v.upper else v.range_in_words[:80] + ", log" * (v.scale == "log")
    return words + f", scatter {v.scatter:g}" * bool(v.scatter)


def failure_groups(run: StoredRun) -> list[FailureGroup]:
    by_cause = defaultdict(list)
    for failure in run.failures:
        by_cause[failure.cause].append(failure)

    def kept(e: Evaluation) -> str:
        return e.folder if run.directory and e.folder and (run.directory / e.folder).is_dir() else ""

    groups = sorted(by_cause.values(), key=len, reverse=True)[:MOST_CAUSES]
    return [
        FailureGroup(g[0].cause, len(g), g[-1].detail, [(e.number, kept(e)) for e in g[-MOST_FOLDERS:]]) for g in groups
    ]


def next_steps(run: StoredRun, has_geometry: bool, is_sampled: bool) -> list[str]:
    steps, calls = [], len(run.evaluations)
    if not run.best and not run.is_finished:
        steps.append("The run has not finished. If it is not running, the same command resumes it.")
    if run.history.starts[-1]["sample"]:
        return [*steps, "designopt run, with a larger --budget, optimises from these results.", *[LOOK] * bool(calls)]
    if not run.best and run.reliability and run.reliability.margins:
        steps.append("No design keeps the margins that its scatter needs. Raise the budget, or lessen the scatter.")
    elif not run.best:
        steps.append(
            "No design meets all the limits. Loosen those marked as broken, widen the bounds, or raise the budget."
        )
    if len(run.failures) > 0.2 * calls:
        steps.append(f"{len(run.failures) / calls:.0%} of the calls failed. Their causes are listed below.")
    if run.best and run.reliability and not is_sampled:
        steps.append("The margins for scatter come from the models. designopt verify checks them with the solver.")
    if run.best and has_geometry:
        steps.append("Write it for CAD or a mesher: designopt export.")
    return steps
