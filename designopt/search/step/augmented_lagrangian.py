"""An augmented Lagrangian method for a subproblem with hundreds of unknowns, where SLSQP would take too long.

The functions must be scaled to have gradients of about unit length. Constraints hold at or below 0. L-BFGS-B keeps the
bounds, so an iteration's cost grows only in proportion to the unknowns (Nocedal and Wright 2006, section 17.4).
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize, nnls

from designopt.arrays import Array

Linearisation = Callable[[Array], tuple[Array, Array]]  # maps a point to values, and to their gradients as rows
Cost = Callable[[Array], tuple[float, Array]]  # maps the unknowns to one value and its gradient

PENALTY = 30  # a larger one would slow the inner iterations, and a smaller one the multipliers' convergence
EVALUATIONS = (40, 25, 15)  # in each outer iteration. More would find only what the model does not know
N_CORRECTIONS = 4  # Newton steps that then meet the constraints
NEARLY_ACTIVE = 1e-2


def minimise(cost: Cost, start: Array, constraints: Linearisation, bounds: Bounds) -> tuple[Array, Array]:
    """Return a point within the bounds that has about the least cost under the constraints, and their multipliers."""

    def lagrangian(x: Array) -> tuple[float, Array]:
        (value, gradient), (violations, slopes) = cost(x), constraints(x)
        forces = (multipliers + PENALTY * violations).clip(0)
        return value + forces @ forces / (2 * PENALTY), gradient + forces @ slopes

    x = start.clip(bounds.lb, bounds.ub)
    multipliers = _first_multipliers(cost(x)[1], *constraints(x), _is_free(x, bounds))
    for count in EVALUATIONS:
        options = {"maxfun": count, "maxcor": 20, "ftol": 1e-14, "gtol": 1e-9}
        found = minimize(lagrangian, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        x = found if np.isfinite(found).all() else x
        multipliers = (multipliers + PENALTY * constraints(x)[0]).clip(0)
    for _ in range(N_CORRECTIONS):
        (violations, slopes), is_free = constraints(x), _is_free(x, bounds)
        if not ((is_active := (violations > 0) | (multipliers > 0)).any() and np.isfinite(slopes).all()):
            break
        step = np.linalg.lstsq(slopes[is_active] * is_free, -violations[is_active], rcond=NEARLY_ACTIVE**2)[0]
        corrected = (x + step).clip(bounds.lb, bounds.ub)
        if not constraints(corrected)[0].max() < max(violations.max(), NEARLY_ACTIVE**2):
            break
        x = corrected
    return x, multipliers


def _is_free(x: Array, bounds: Bounds) -> Array:
    return np.asarray((bounds.lb < x) & (x < bounds.ub))


def _first_multipliers(gradient: Array, violations: Array, slopes: Array, is_free: Array) -> Array:
    """Return the multipliers of the nearly active constraints that best balance the cost's gradient."""
    multipliers, is_active = np.zeros(len(violations)), violations > -NEARLY_ACTIVE
    if is_active.any() and is_free.any() and np.isfinite(slopes).all() and np.isfinite(gradient).all():
        multipliers[is_active] = nnls(slopes[is_active][:, is_free].T, -gradient[is_free], maxiter=10**5)[0]
    return multipliers
