"""Rounding the integer variables of a trust-region subproblem's continuous solution, by greedy branching.

The trust region is `centre + basis @ step` with |step| ≤ 1. `functions` returns the objective and then the constraints
at a point, and their gradients.
"""

import numpy as np

from designopt.arrays import Array
from designopt.problem.space import Space
from designopt.search.step.subproblem import Linearisation, Solution, solve_subproblem

MAX_BRANCHINGS = 4


def round_integers(functions: Linearisation, space: Space, relaxed: Solution, centre: Array, basis: Array) -> Array:
    """Return a copy of the centre whose integer variables are set from the `relaxed` (continuous) solution.

    Where a constraint is active, the nearest integer is often infeasible. In that case the most fractional variable
    is rounded both down and up, the variables not yet fixed are optimised again, and the better branch is kept. This
    is repeated for a few variables. Categorical axes are not branched on, as rounding one down would select nothing.
    """
    centre, is_free, steps = centre.copy(), np.ones(len(centre), bool), np.where(space.is_integer, space.steps, 1)
    n_branchings = MAX_BRANCHINGS if relaxed.multipliers.any() else 0
    for _ in range(n_branchings):
        counts = relaxed.point / steps
        fractions = np.abs(counts - counts.round()) * (space.is_integer & ~space.is_category)
        k = int(fractions.argmax())
        if fractions[k] < 0.01:
            break
        is_free[k], branches = False, []
        for count in (np.floor(counts[k]), np.ceil(counts[k])):
            centre[k] = count * steps[k]
            branches.append(_solve_branch(functions, centre, basis, is_free))
        relaxed = min(branches, key=lambda branch: _sort_key(functions, branch, basis))
        centre[k] = relaxed.point[k]
    return np.where(space.is_integer, space.snap(relaxed.point), centre)


def _solve_branch(functions: Linearisation, centre: Array, basis: Array, is_free: Array) -> Solution:
    """Return the solution in which only the free variables move from the centre."""
    if is_free.any():
        return solve_subproblem(functions, centre, restrict_basis(basis, is_free))
    constraints = functions(centre)[0][1:]
    return Solution(centre.copy(), np.zeros(len(constraints)), bool((constraints <= 0).all()))


def _sort_key(functions: Linearisation, solution: Solution, basis: Array) -> tuple[float, float]:
    """Return the solution's distance outside the constraints, in trust radii, and then its objective."""
    values, gradients = functions(solution.point)
    distances = values[1:] / (np.linalg.norm(gradients[1:] @ basis, axis=1) + 1e-200)
    return 0.0 if solution.is_feasible else float(distances.max()), float(values[0])


def restrict_basis(basis: Array, is_free: Array) -> Array:
    """Return the basis (variables, free variables) of the ellipsoid's section in which only the free variables move."""
    _, singular_values, directions = np.linalg.svd(np.linalg.inv(basis)[:, is_free], full_matrices=False)
    section = np.zeros((len(is_free), is_free.sum()))
    section[is_free] = directions.T / singular_values
    return section
