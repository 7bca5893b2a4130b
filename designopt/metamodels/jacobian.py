"""The Jacobian of a fit's residuals at one design, and its accuracy, from its gradients or from the results nearby.

The parameters' standard errors follow from it. The search and the reader of a run use the same estimate, so the search
can tell when those errors are known. The d *coordinates* are those of the real variables in the unit cube.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import lsq_linear

from designopt.arrays import TINY, Array
from designopt.metamodels.base import FitError, TrainingSet
from designopt.metamodels.curve_model import POINTS_PER_VARIABLE, CurveGP, gauss_newton_axes
from designopt.problem import Evaluation, Problem
from designopt.problem.chain_rule import differentiate
from designopt.problem.curve_inputs import SumOfSquares
from designopt.problem.measurement import MISFIT
from designopt.problem.space import Space

MIN_SEPARATION, MAX_SEPARATION = 1e-4, 0.02  # of training points, without noise and with much
MIN_OVER_NOISE = 5  # by which the residuals of two training points should differ
CLUSTER_RADIUS = 0.15  # their least separation, over their distance from the design
MAX_POINTS = 200  # in the model, unless the variables are very many
MAX_RESULTS = 3000  # the latest, among which training points are sought
MIN_SLOPE = 1e-4  # over the steepest. The slope in a flatter direction need only be known to be that small
NEGLIGIBLE_STEP = 1e-6  # in the coordinates


@dataclass(frozen=True)
class Jacobian:
    """The linear model of the m residuals around a design.

    Attributes
    ----------
    space, point
        The variables' unit cube, and the design in it. The coordinates are those where `space.is_real`.
    residuals, matrix : array (m,), array (m, d)
        The residuals, and their derivatives by the coordinates.
    uncertainty : array (d, d)
        The expected value of EᵀE, where E is the error of `matrix`.
    noise : float
        The norm of the residuals' scatter between like calls.
    """

    space: Space
    point: Array
    residuals: Array
    matrix: Array
    uncertainty: Array
    noise: float

    @cached_property
    def normal_matrix(self) -> Array:
        """Return JᵀJ, which is half the misfit's Gauss-Newton Hessian."""
        return np.asarray(self.matrix.T @ self.matrix)

    @cached_property
    def relative_errors(self) -> tuple[Array, Array]:
        """Return the slopes' relative errors in d directions, largest first, and those directions as rows.

        A slope counts as known if it is surely too small for the measurements to narrow the variables' ranges.
        """
        floor = np.mean(self.residuals**2) + MIN_SLOPE**2 * np.trace(self.normal_matrix) + TINY
        variances, directions = eigh(self.uncertainty, self.normal_matrix + floor * np.eye(len(self.uncertainty)))
        return np.sqrt(variances.clip(0))[::-1], (directions / np.linalg.norm(directions, axis=0)).T[::-1]

    @cached_property
    def gain(self) -> float:
        """Return by how much a Gauss-Newton step within the bounds should lower the misfit, or 0 if it is negligible.

        The step is damped by the Jacobian's own uncertainty, or it would follow slopes that are only errors.
        """
        variances, directions = np.linalg.eigh(self.uncertainty)
        triangle = np.asarray(np.linalg.qr(np.column_stack([self.matrix, self.residuals]), mode="r"))
        scale = np.linalg.norm(self.residuals) + TINY
        rows = np.vstack([triangle[:, :-1], (directions * np.sqrt(variances.clip(0))).T]) / scale
        target, centre = np.r_[-triangle[:, -1], 0 * variances] / scale, self.point[self.space.is_real]
        solution = lsq_linear(rows, target, (-centre, 1 - centre), method="bvls")
        is_negligible = np.abs(solution.x).max() < NEGLIGIBLE_STEP
        return 0.0 if is_negligible else float(max(target @ target - 2 * solution.cost, 0) * scale**2)


def estimate_jacobian(problem: Problem, results: Sequence[Evaluation], design: Evaluation) -> Jacobian | None:
    """Return the Jacobian at one of a fit's results, or None unless enough others differ only in real variables."""
    is_positive = [v.is_continuous and v.lower > 0 for v in problem.variables]
    space = Space(
        [replace(v, scale="log") if log else v for v, log in zip(problem.variables, is_positive, strict=True)]
    )
    if exact := _from_gradients(problem, space, design):
        return exact
    solved = [design, *(e for e in results[-MAX_RESULTS:] if e.ok and not e.outside and e.key != design.key)]
    points, misfit = np.array([space.point(e.variables) for e in solved]), SumOfSquares(problem.fitted)
    is_like = np.isclose(points, points[0])[:, ~space.is_real].all(axis=1)
    offsets, dimension = (points - points[0])[:, space.is_real], int(space.is_real.sum())
    axes, separation = np.eye(dimension), MIN_SEPARATION
    for _ in range(2):  # the first model gives the second its axes, and shows how close points are lost in noise
        rows = _training_rows(offsets @ np.linalg.inv(axes), is_like, separation)
        if not dimension or len(rows) < dimension + 2:
            return None
        samples = [misfit.samples(solved[row].outputs | solved[row].curves) for row in rows]
        if len(set(map(len, samples))) > 1:
            return None
        residuals = np.array(samples)
        columns = misfit.compress(residuals, 0)
        try:
            model = CurveGP().fit(TrainingSet(offsets[rows], columns, offsets[0], axes, columns[0]))
        except FitError:
            return None
        weights, uncertainty = model.gradient_weights()
        matrix = (residuals - residuals[0]).T @ weights.T
        axes, noise = gauss_newton_axes(matrix.T @ matrix), float(np.linalg.norm(model.noise))
        slope = np.linalg.norm(matrix @ axes) / np.sqrt(dimension) + TINY
        separation = float(np.clip(MIN_OVER_NOISE * noise / slope, MIN_SEPARATION, MAX_SEPARATION))
    return Jacobian(space, points[0], residuals[0], matrix, uncertainty, noise)


def _from_gradients(problem: Problem, space: Space, design: Evaluation) -> Jacobian | None:
    """Return the Jacobian that the design's own gradients give, or None unless they give all of it."""
    misfit = SumOfSquares(problem.fitted)
    if design.gradients.keys().isdisjoint(design.curves) or not space.is_real.any():
        return None
    found = differentiate(lambda moved: {MISFIT: misfit.samples(moved)}, design, problem.variables)
    if not found or not np.isfinite(matrix := space.gradient(found[MISFIT], design.variables)[space.is_real].T).all():
        return None
    residuals, uncertainty = misfit.samples(design.outputs | design.curves), np.zeros((matrix.shape[1],) * 2)
    return Jacobian(space, space.point(design.variables), residuals, matrix, uncertainty, 0.0)


def _training_rows(offsets: Array, is_usable: Array, separation: float) -> list[int]:
    """Return row 0, which is the design, and the nearest rows that are not too close to one another."""
    distances = np.linalg.norm(offsets, axis=1)
    rows, gaps, min_gaps = [0], distances, np.maximum(separation, CLUSTER_RADIUS * distances)
    n_searched = POINTS_PER_VARIABLE * (offsets.shape[1] + 1)
    count = min(2 * n_searched, max(n_searched, MAX_POINTS))
    while len(rows) < count and (is_apart := is_usable & (gaps > min_gaps)).any():
        rows.append(int(np.where(is_apart, distances, np.inf).argmin()))
        gaps = np.minimum(gaps, np.linalg.norm(offsets - offsets[rows[-1]], axis=1))
    return rows
