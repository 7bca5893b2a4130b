"""The sweep with which a run ends if its solver offers an `off_design_range`.

It solves the representative designs at conditions other than their own, such as other angles of attack. Its calls are
outside the budget, and serve only the report.
"""

import logging
from dataclasses import replace

import numpy as np

from designopt.casefile.stored import prepare_case, stored_case
from designopt.casefile.swept import case_for_sweep
from designopt.evaluation.conditions import WithConditions
from designopt.evaluation.parametric import ParametricSolver, key_named
from designopt.evaluation.points import OperatingPoints, solvers_by_point, unwrap
from designopt.evaluation.wrapper import nested_solvers
from designopt.plugins import OffDesign, Solver
from designopt.report.words import format_value
from designopt.results.stored_run import StoredRun
from designopt.results.sweeps import OffDesignPlot, write_sweep
from designopt.results.terms import write_terms
from designopt.text.keys import init_fields
from designopt.workflows.sweep import build_sweep, solve_curves, sweep_folder

logger = logging.getLogger(__name__)

SWEPT_STEPS = 5  # how far the sweep goes beyond the design points, on each side
NEIGHBOUR_STEPS = 2  # how far beyond them the report checks for a loss of performance


def sweep_off_design(run: StoredRun) -> bool:
    """Solve and store one sweep for each group of operating points that differ only in the swept key.

    Return whether the run has such sweeps.
    """
    stored = stored_case(run.history)
    if not (stored and stored.solver and run.directory and run.best and stored.solver.off_design_range()):
        return False
    logger.info("Solving the best designs off design for the report. That is outside the budget and changes no result.")
    for label, ranges in _group_points(stored.solver).items():
        first_point, first = next(iter(ranges.items()))
        nominal = {point: each.own for point, each in ranges.items()}
        low, high, step = min(nominal.values()), max(nominal.values()), first.step
        grid = np.arange(-SWEPT_STEPS, SWEPT_STEPS + 1 + round((high - low) / step)) * step + low
        neighbours = [round(low - NEIGHBOUR_STEPS * step, 9), round(high + NEIGHBOUR_STEPS * step, 9)]
        words = [
            f"{value:.9f}" for value in sorted([*grid, *nominal.values(), *neighbours]) if abs(value) <= first.most
        ]
        case, name, values = case_for_sweep(stored, f"solver.{first.key}", words, first_point)
        case = prepare_case(case, workers=None)
        case = replace(case, call_settings=replace(case.call_settings, keep="none"), cluster=None)
        folder = sweep_folder(run.directory, case, name, "polar")  # this word is in the hashes of stored runs
        curves = solve_curves(case, folder, run.representatives(), name, values)
        design_points = {point: round(value, 9) for point, value in nominal.items()}
        plot = OffDesignPlot(first.across, first.up, first.cost, design_points, neighbours)
        write_terms(folder, run.problem, run.representatives())
        write_sweep(replace(build_sweep(case, first.key, label, curves), off_design=plot), folder)
    return True


def _group_points(solver: Solver) -> dict[str, dict[str, OffDesign]]:
    """Return the operating points' ranges, in groups that are labelled by the keys in which the groups differ.

    Points of zero weight are left out, because they only carry constraints. So are points at which a variable sets the
    swept key, because each design has its own value there.
    """
    ranges, other_keys = {}, {}
    for point, each in solvers_by_point(solver).items():
        swept, plain = each.off_design_range(), unwrap(each)
        assert swept is not None
        parametric = (own for own in nested_solvers(each) if isinstance(own, ParametricSolver))
        is_variable = any(swept.key in map(key_named, own.names) for own in parametric)
        if not is_variable and (not isinstance(solver, OperatingPoints) or solver.weights[point]):
            ranges[point] = swept
            other_keys[point] = {key: getattr(plain, key) for key in init_fields(plain) if key != swept.key}
            other_keys[point] |= each.conditions if isinstance(each, WithConditions) else {}
    groups: dict[str, dict[str, OffDesign]] = {}
    for point, keys in other_keys.items():
        differing = [key for key in keys if any(other.get(key) != keys[key] for other in other_keys.values())]
        groups.setdefault(", ".join(f"{key} {format_value(keys[key])}" for key in differing), {})[point] = ranges[point]
    return groups
