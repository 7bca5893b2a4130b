"""What each binding constraint and bound costs: the gain in the objective if it were loosened a little.

These are the Lagrange multipliers at the best design, from the slopes of a `LocalResponse`. A price is given only if
the slopes meet the conditions for an optimum, and if the models are sure of it. Discrete variables stay as they are,
unless all variables are discrete and have many values. Then they count as continuous.

In array shapes, n is the number of limits, with the bounds last, and d the number of axes that may move.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog, nnls

from designopt.arrays import TINY, Array
from designopt.problem.goals import Inequality
from designopt.results.binding import active_bounds, free_margin
from designopt.results.response import LocalResponse
from designopt.results.stored_run import StoredRun

LOOSENING = 0.01  # of a limit's value, or of its change across the bounds if that is less
MAX_STEP, MAX_CURVATURE_LOSS = 0.03, 0.1  # it is loosened less if the design would move farther, or gain this much less
MAX_ERROR = 0.2  # of a price, relative to it
MAX_PRICES = 12  # the limits that hold the most of the objective's gradient come first, and then such bounds
COARSEST_STEP = 0.13  # of its range, for a discrete variable to count as continuous
PROBE = 0.02  # the step in the unit cube over which the models' errors and curvatures are taken


@dataclass(frozen=True)
class ShadowPrice:
    """Loosening a limit or a bound by `amount` would improve the objective by `gain`."""

    limit: Inequality
    is_bound: bool
    amount: float
    gain: float


def moving_axes(response: LocalResponse) -> Array:
    """Return a mask of the axes along which the design may follow a loosened limit."""
    space = response.space
    is_used = space.is_used(response.centre)
    if (space.is_real & is_used).any():
        return np.asarray(space.is_real & is_used)
    return np.asarray(is_used & space.is_integer & (space.steps <= COARSEST_STEP))


def shadow_prices(run: StoredRun, response: LocalResponse, limits: list[Inequality]) -> list[ShadowPrice]:
    """Return the prices of the binding `limits` and of the active bounds, as far as they can be trusted.

    The response's first output must be the objective. A limit that costs nothing has no price.
    """
    conditions = _Conditions(run, response, limits)
    if not (conditions.limits and conditions.is_free.any() and np.isfinite(conditions.normals).all()):
        return []
    try:
        fits = [conditions.multipliers(slopes) for slopes in response.slopes()]
    except (RuntimeError, ValueError):  # the least-squares problem did not converge, or a fold has no slopes
        return []
    multipliers, residual = fits[0]
    spreads, prices = np.abs([each[0] - multipliers for each in fits]).max(axis=0), []
    sure, shares = np.flatnonzero(spreads < MAX_ERROR * multipliers).tolist(), multipliers * conditions.sizes
    for k in sorted(sure, key=lambda k: (k >= len(limits), -shares[k]))[:MAX_PRICES]:
        error, amount = conditions.probe(k, multipliers, residual)
        gain = conditions.gain(k, amount, multipliers)
        if error < MAX_ERROR * multipliers[k] and gain > 0.1 * multipliers[k] * amount:
            prices.append(ShadowPrice(conditions.limits[k], k >= len(limits), amount, gain))
    return prices


class _Conditions:
    """The conditions for an optimum at a response's design. `normals` are the limits' gradients, of these `sizes`."""

    def __init__(self, run: StoredRun, response: LocalResponse, limits: list[Inequality]) -> None:
        self._response, self._sign, self.is_free = response, run.problem.objectives[0].sign, moving_axes(response)
        self._rows, self._signs = [response.names.index(c.name) for c in limits], np.c_[[c.sign for c in limits]]
        space, active, bounds = response.space, active_bounds(run, response.design), []
        units, axes = space.units(space.numbers(response.centre)), space.axes()
        for v in run.problem.variables:
            if v.name in active and self.is_free[axes[v.name][0]] and not v.values:
                is_upper = active[v.name] == "upper bound"
                bounds.append(Inequality(v.name, 1 if is_upper else -1, v.upper if is_upper else v.lower, 0))
        bound_axes = [axes[c.name][0] for c in bounds]
        self._bound_normals = np.diag(units)[bound_axes] * np.c_[[c.sign for c in bounds]]
        self._room = np.minimum(response.centre, 1 - response.centre)  # within which no further bound is met
        self._room[bound_axes] = 1
        self.limits, self.normals = limits + bounds, self._normals(response.slopes()[0])
        self.sizes = np.linalg.norm(self.normals, axis=1) + TINY
        self._margins = np.r_[[free_margin(run, c, response.design) for c in limits], np.zeros(len(bounds))].clip(0)

    def _normals(self, slopes: Array) -> Array:
        return np.vstack([self._signs * slopes[self._rows], self._bound_normals])[:, self.is_free]

    def multipliers(self, slopes: Array) -> tuple[Array, float]:
        """Return the multipliers that best balance the objective's gradient, and the size of what they leave."""
        cost, normals = self._sign * slopes[0, self.is_free], self._normals(slopes)
        if not np.isfinite(cost).all():
            return np.zeros(len(normals)), np.inf
        sizes, size = np.linalg.norm(normals, axis=1) + TINY, np.linalg.norm(cost) + TINY
        shares, residual = nnls(normals.T / sizes, -cost / size, maxiter=50 * len(sizes))
        return np.where(shares > 1e-6, shares, 0) * size / sizes, float(residual * size)

    def probe(self, k: int, multipliers: Array, residual: float) -> tuple[float, float]:
        """Return the error of one multiplier, and a round amount of loosening over which it holds.

        Both come from the Lagrangian along the step that loosens this limit and keeps the others. A `residual`
        of the objective's gradient shows that the design is not quite the optimum, and adds to the error.
        """
        response, rows, step = self._response, np.flatnonzero(multipliers), np.zeros(len(self.is_free))
        sizes = self.sizes[rows]
        step[self.is_free] = np.linalg.lstsq(self.normals[rows] / sizes[:, None], (rows == k) / sizes)[0]
        weights, length = np.zeros(len(response.names)), np.linalg.norm(step)
        np.add.at(weights, [0, *self._rows], np.r_[self._sign, multipliers[: len(self._rows)] * self._signs[:, 0]])
        changes, errors = response.changes(response.centre + PROBE * np.outer([-1, 1], step / length))
        is_modelled = ~response.is_known[:, self.is_free].all(axis=1)
        error = np.linalg.norm(errors[0] * weights * is_modelled) * length / PROBE  # the results lie on that side
        curvature = abs(changes.mean(axis=0) @ weights) * (length / PROBE) ** 2
        usual = LOOSENING * min(abs(self.limits[k].bound) or np.inf, float(self.sizes[k]))
        linear = min(MAX_STEP / length, MAX_CURVATURE_LOSS * multipliers[k] / (curvature + TINY))
        inside = (self._room / (np.abs(step) + 1e-9 * length)).min().clip(1e-3 * usual)
        error = np.hypot(error, residual * length / 2)
        return float(error), float(10 ** min(np.rint(np.log10(usual)), np.floor(np.log10(min(linear, inside)))))

    def gain(self, k: int, amount: float, multipliers: Array) -> float:
        """Return the gain from loosening one limit.

        If the limits are dependent, another may take over. The dual linear programme then finds the true gain.
        """
        sizes = self.sizes
        balance, scale = self.normals.T / sizes, multipliers[k] * sizes[k]
        if np.linalg.matrix_rank(balance, 1e-6) == len(sizes):
            return float(multipliers[k] * amount)
        margins, force = (
            (self._margins / sizes * sizes[k] / amount).clip(max=1e6),
            balance @ (multipliers * sizes) / scale,
        )
        before, after = (linprog(room, A_eq=balance, b_eq=force) for room in (margins, margins + np.eye(len(sizes))[k]))
        return float((after.fun - before.fun) * multipliers[k] * amount) if before.success and after.success else 0.0
