"""Rounding the integer variables of a trust-region subproblem's continuous solution, by greedy branching.

The trust region is `centre + basis @ step` with |step| ≤ 1, and `solve` returns the solution for a centre and a basis.
"""

from collections.abc import Callable

import numpy as np

from designopt.arrays import Array, is_diagonal
from designopt.problem.space import Space
from designopt.search.step.subproblem import Solution
from designopt.search.tuning import TUNING


def round_integers(
    solve: Callable[[Array, Array], Solution], space: Space, relaxed: Solution, centre: Array, basis: Array
) -> Array:
    """Return a copy of the centre whose integer variables are set from the `relaxed` (continuous) solution.

    Where a constraint is active, the nearest integer is often infeasible. In that case the most fractional variable
    is rounded both down and up, the variables not yet fixed are optimised again, and the better branch is kept. This
    is repeated for a few variables. Categorical axes are not branched on, as rounding one down would select nothing.
    """
    centre, is_free, steps = centre.copy(), np.ones(len(centre), bool), np.where(space.is_integer, space.steps, 1)
    for _ in range(TUNING.max_branchings if relaxed.multipliers.any() else 0):
        counts = relaxed.point / steps
        fractions = np.abs(counts - counts.round()) * (space.is_integer & ~space.is_category)
        k = int(fractions.argmax())
        if fractions[k] < TUNING.coarse_tolerance:
            break
        is_free[k], branches = False, []
        for count in (np.floor(counts[k]), np.ceil(counts[k])):
            centre[k] = count * steps[k]
            branches.append(solve(centre, restrict_basis(basis, is_free)))
        relaxed = min(branches, key=lambda branch: (branch.violation, branch.cost))
        centre[k] = relaxed.point[k]
    return np.where(space.is_integer, space.snap(relaxed.point), centre)


def restrict_basis(basis: Array, is_free: Array) -> Array:
    """Return the basis (variables, free variables) of the ellipsoid's section in which only the free variables move."""
    if is_diagonal(basis):
        return basis[:, is_free]
    _, singular_values, directions = np.linalg.svd(np.linalg.inv(basis)[:, is_free], full_matrices=False)
    section = np.zeros((len(is_free), is_free.sum()))
    section[is_free] = directions.T / singular_values
    return section
