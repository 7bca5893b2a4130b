"""After a run with a quick solver: its chief designs away from their own conditions. These are never results."""

from dataclasses import replace

import numpy as np

from designopt.casefile.stored import prepared, stored_case
from designopt.casefile.swept import opened_for
from designopt.evaluation.points import OperatingPoints, plain_solver
from designopt.evaluation.varied import Varied, key_named
from designopt.plugins import OffDesign, Say, Solver, silent  # type: ignore[attr-defined]
from designopt.report.words import shown
from designopt.search.settings import SearchSettings
from designopt.study.stored_run import StoredRun
from designopt.study.sweep import Polar, solve_curves, store_sweep, sweep_folder
from designopt.text.keys import init_fields

REACH, BESIDE = 5, 2  # steps past the design points: that are drawn, and that count as just outside


def solve_polars(run: StoredRun, workers: int, say: Say) -> None:
    """One for each set of conditions that the design points have, beside the key that is swept."""
    stored = stored_case(run.history)
    if not (stored and run.directory and run.best and plain_solver(stored.solver).off_design_range()):
        return
    say("Solving the best designs off design, for the report. That is outside the budget, and changes no result.")
    for label, points in _groups(stored.solver).items():
        first, plan = next(iter(points.items()))
        owns = [each.own for each in points.values()]
        steps = np.arange(-REACH, REACH + 1 + round((max(owns) - min(owns)) / plan.step)) * plan.step + min(owns)
        beside = [round(value, 9) for value in (min(owns) - BESIDE * plan.step, max(owns) + BESIDE * plan.step)]
        words = [f"{value:.9f}" for value in sorted([*steps, *owns, *beside]) if abs(value) <= plan.most]
        own, problem, name, values = opened_for(stored, run.problem, f"solver.{plan.key}", words, first or None)
        case = prepared(own, problem, SearchSettings(workers=workers))
        case = replace(case, handling=replace(case.handling, keep="none"), cluster=None)
        folder = sweep_folder(run.directory, case, name, "polar")
        curves = solve_curves(case, folder, run.representatives(), name, values, [], silent)
        marks = {point: round(each.own, 9) for point, each in points.items()}
        store_sweep(folder, case, plan.key, label, curves, Polar(plan.across, plan.up, plan.cost, marks, beside))


def _groups(solver: Solver) -> dict[str, dict[str, OffDesign]]:
    """By the keys in which they differ. A point without weight is a guard, and no design point."""
    points = {"": solver}
    if isinstance(solver, OperatingPoints):
        points = {point: each for point, each in solver.solvers.items() if solver.shares[point]}
    plans, keys = {}, {}
    for point, each in points.items():
        plain = plain_solver(each)
        plan = plain.off_design_range()
        assert plan is not None
        if not (isinstance(each, Varied) and plan.key in map(key_named, each.names)):  # or each design has its own
            plans[point], keys[point] = (
                plan,
                {key: getattr(plain, key) for key in init_fields(plain) if key != plan.key},
            )
    groups: dict[str, dict[str, OffDesign]] = {}
    for point, own in keys.items():
        differing = [key for key in own if any(other.get(key) != own[key] for other in keys.values())]
        groups.setdefault(", ".join(f"{key} {shown(own[key])}" for key in differing), {})[point] = plans[point]
    return groups
