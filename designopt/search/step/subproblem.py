"""The least of a modelled objective under modelled constraints, inside a trust region and the unit cube."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from designopt.arrays import Array

Linearisation = Callable[[Array], tuple[Array, Array]]  # a point → objective and constraints, and gradients
FEASIBLE = 1e-7  # in trust radii


@dataclass(frozen=True)
class Solution:
    point: Array
    multipliers: Array  # of the constraints, in the objective's units over each one's
    is_feasible: bool


def solve_subproblem(functions: Linearisation, centre: Array, basis: Array, start: Array | None = None) -> Solution:
    """Over `centre + basis @ s` with |s| <= 1. If no point there is feasible, the least infeasible one."""
    problem = _Scaled(functions, centre, basis)
    first = np.zeros(basis.shape[1]) if start is None else np.linalg.lstsq(basis, start - centre)[0]
    if problem.violation(first) > FEASIBLE:
        first = problem.minimise(problem.squared_violation, first, with_constraints=False)[0]
        if problem.violation(first) > 1e-3:
            return Solution(problem.point(first), np.zeros(len(problem.scales) - 1), False)
    step, multipliers = problem.minimise(problem.objective, first, with_constraints=True)
    if problem.violation(step) > max(problem.violation(first), 1e-3):
        step = first
    return Solution(problem.point(step), multipliers * problem.scales[0] / problem.scales[1:], True)


class _Scaled:
    """Every function is divided by its change across the region, which SLSQP needs to converge."""

    def __init__(self, functions: Linearisation, centre: Array, basis: Array) -> None:
        self._functions, self._centre, self._basis = functions, centre, basis
        values, gradients = functions(centre)
        slopes = np.linalg.norm(gradients @ basis, axis=1)
        self.scales = np.maximum(slopes, 1e-3 * np.abs(values) * (np.arange(len(values)) > 0)) + 1e-200
        self._key, self._level = b"", values[0]
        # Only the faces of the cube that the region reaches, with unit normals.
        reach = np.linalg.norm(basis, axis=1)
        low, high = (centre < reach) & (reach > 0), (1 - centre < reach) & (reach > 0)
        self._faces = np.vstack([basis[low] / reach[low, None], -basis[high] / reach[high, None]])
        self._room = np.r_[centre[low] / reach[low], (1 - centre[high]) / reach[high]]

    def point(self, step: Array) -> Array:
        point = (self._centre + self._basis @ step / max(1.0, float(np.linalg.norm(step)))).clip(0, 1)
        return np.where(np.abs(point - 0.5) > 0.5 - 1e-11, point.round(), point)

    def _at(self, step: Array) -> tuple[Array, Array]:
        if step.tobytes() != self._key:
            values, gradients = self._functions(self._centre + self._basis @ step)
            values[0] -= self._level
            self._key, self._last = (
                step.tobytes(),
                (values / self.scales, gradients @ self._basis / self.scales[:, None]),
            )
        return self._last

    def objective(self, step: Array) -> tuple[float, Array]:
        values, gradients = self._at(step)
        return values[0], gradients[0].copy()

    def violation(self, step: Array) -> float:
        return float(self._at(step)[0][1:].max(initial=0))

    def squared_violation(self, step: Array) -> tuple[float, Array]:
        values, gradients = self._at(step)
        excess = values[1:].clip(0)
        return excess @ excess / 2, excess @ gradients[1:]

    def minimise(
        self, goal: Callable[[Array], tuple[float, Array]], start: Array, with_constraints: bool
    ) -> tuple[Array, Array]:
        rows = slice(1, None if with_constraints else 1)
        constraint = {
            "type": "ineq",
            "fun": lambda s: np.concatenate([-self._at(s)[0][rows], self._room + self._faces @ s, [(1 - s @ s) / 2]]),
            "jac": lambda s: np.vstack([-self._at(s)[1][rows], self._faces, -s]),
        }
        options = {"maxiter": min(40, 8 + 600 // len(start)), "ftol": 1e-9}
        with np.errstate(all="ignore"):
            result = minimize(goal, start, jac=True, method="SLSQP", constraints=constraint, options=options)
        if not np.isfinite(result.x).all():
            return start, np.zeros(len(self.scales) - 1)
        multipliers = np.nan_to_num(result.multipliers[: len(self.scales) - 1]).clip(0, 1e3)
        return result.x, multipliers
