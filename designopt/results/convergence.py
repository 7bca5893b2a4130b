"""Decides whether a finished search has converged, from its stored results and the present problem alone."""

from dataclasses import dataclass

import numpy as np

from designopt.arrays import Array, one_thread
from designopt.metamodels.base import FitError, TrainingSet
from designopt.metamodels.gaussian_process import LocalGP
from designopt.problem.space import Space
from designopt.results.stored_run import StoredRun
from designopt.search.step.rounding import restrict_basis
from designopt.search.step.subproblem import solve_subproblem
from designopt.search.surrogate import training_size

MAX_GAIN = 0.005  # relative to the objective's value
RADIUS = 0.05  # of the region about the best design, in the unit cube
MAX_DIMENSION, MAX_RESULTS = 100, 5000


@dataclass(frozen=True)
class Convergence:
    """Whether a search has converged, and one or two sentences that state the evidence or what is lacking."""

    is_converged: bool
    reason: str


def assess_convergence(run: StoredRun) -> Convergence:
    """Return whether the results show that no design near the best is better. The run must have a best design."""
    space = Space(run.problem.variables)
    if len({e.key for e in run.solved + run.failures if not e.outside}) >= space.size:
        return Convergence(True, "Every possible design has been tried.")
    if len(run.problem.objectives) > 1 or space.dimension > MAX_DIMENSION or not space.is_real.any():
        return Convergence(False, "The results cannot show whether better designs remain.")
    solved, objective = [run.best[0], *run.solved[-MAX_RESULTS:]], run.problem.objectives[0]
    points = np.array([space.point(e.variables) for e in solved])
    costs = [objective.sign * e.outputs[objective.name] for e in solved]
    violations = [[limit.violation(e.outputs) for limit in run.problem.inequalities] for e in solved]
    distances = np.linalg.norm(points - points[0], axis=1)
    if (distances < RADIUS).sum() < 2 * space.dimension + 2:
        return Convergence(False, "Too few results lie near the best design to show that it is an optimum.")
    rows = np.unique((points / 1e-4).round(), axis=0, return_index=True)[1]
    rows = rows[distances[rows].argsort()][: training_size(space.dimension)]
    try:
        with one_thread():
            gain = _expected_gain(points[rows], np.column_stack([costs, violations])[rows], space.is_real)
    except FitError:
        return Convergence(False, "No model could be fitted to the results near the best design.")
    if gain > MAX_GAIN * abs(costs[0]):
        return Convergence(False, f"Models of the nearest results expect {objective.name} to improve by {gain:.2g}.")
    return Convergence(True, "Models of the nearest results expect no gain around the best design.")


def _expected_gain(points: Array, values: Array, is_free: Array) -> float:
    """Return the gain that a local model expects within `RADIUS` of the first point."""
    identity, origins = np.eye(points.shape[1]), np.r_[values[0, 0], np.zeros(values.shape[1] - 1)]
    model = LocalGP().fit(TrainingSet(points, values, points[0], identity, origins))
    solution = solve_subproblem(model.linearise, points[0], restrict_basis(RADIUS * identity, is_free))
    return float(values[0, 0] - model.values(solution.point[None])[0, 0])
