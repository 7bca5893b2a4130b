"""From the models' optimum over real numbers to one whose integer variables are whole."""

import numpy as np

from designopt.arrays import Array
from designopt.problem.space import Space
from designopt.search.step.subproblem import Linearisation, Solution, solve_subproblem

MOST_BRANCHINGS = 4


def whole_numbers(functions: Linearisation, space: Space, relaxed: Solution, centre: Array, basis: Array) -> Array:
    """The centre with its integer variables set.

    On a limit the nearest whole number is often infeasible. So there the least whole variables are tried both up
    and down, one after another, with those not yet set free to make up for it. A category's axes are not, as
    rounding one of them down would choose nothing.
    """
    centre, is_free, steps = centre.copy(), np.ones(len(centre), bool), np.where(space.is_integer, space.steps, 1)
    for _ in range(MOST_BRANCHINGS if relaxed.multipliers.any() else 0):
        counts = relaxed.point / steps
        fractions = np.abs(counts - counts.round()) * (space.is_integer & ~space.is_category)
        k = int(fractions.argmax())
        if fractions[k] < 0.01:
            break
        is_free[k], branches = False, []
        for count in (np.floor(counts[k]), np.ceil(counts[k])):
            centre[k] = count * steps[k]
            branches.append(_solve_over(is_free, functions, centre, basis))
        relaxed = min(branches, key=lambda branch: _standing(functions, branch, basis))
        centre[k] = relaxed.point[k]
    return np.where(space.is_integer, space.snap(relaxed.point), centre)


def _solve_over(moves: Array, functions: Linearisation, centre: Array, basis: Array) -> Solution:
    if moves.any():
        return solve_subproblem(functions, centre, slice_of(basis, moves))
    limits = functions(centre)[0][1:]
    return Solution(centre.copy(), np.zeros(len(limits)), bool((limits <= 0).all()))


def _standing(functions: Linearisation, solution: Solution, basis: Array) -> tuple[float, float]:
    """How many radii it lies outside the limits, and its objective."""
    values, gradients = functions(solution.point)
    distances = values[1:] / (np.linalg.norm(gradients[1:] @ basis, axis=1) + 1e-200)
    return 0.0 if solution.is_feasible else float(distances.max()), float(values[0])


def slice_of(basis: Array, moves: Array) -> Array:
    """The part of the ellipsoid in which only these variables move."""
    inverse = np.linalg.inv(basis)[:, moves]
    _, singular, directions = np.linalg.svd(inverse, full_matrices=False)
    part = np.zeros((len(moves), moves.sum()))
    part[moves] = directions.T / singular
    return part
