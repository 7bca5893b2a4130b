"""Fitting the parameters of a costly function that returns residuals, as SciPy does it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from designopt.api.functions import Directory, run_function
from designopt.api.like_scipy import array_variables, checked_jac, message_of
from designopt.api.run import Run
from designopt.api.scipy_constraints import convert_constraints
from designopt.arrays import Array
from designopt.driver.case import Case
from designopt.errors import require
from designopt.evaluation.function import RESIDUALS, ResidualFunctionSolver
from designopt.evaluation.settings import CallSettings
from designopt.problem import Measurement, Objective, Problem
from designopt.problem.measurement import MISFIT
from designopt.results.fit import estimate_fit
from designopt.search.settings import SearchSettings


@dataclass(frozen=True)
class LeastSquaresResult:
    """What `least_squares` found. If no call succeeded, `x` and `cost` are NaN.

    Parameters
    ----------
    x : ndarray
        The parameters with the least sum of squares.
    fun : ndarray
        The residuals there.
    cost : float
        Half their sum of squares.
    covariance : ndarray
        The covariance of the parameters, scaled by the residuals' variance. It has NaN for a parameter whose error
        is not known, and `message` then says why.
    nfev : int
        The number of calls, including failed ones.
    success : bool
        Whether any call gave a feasible result. `run.converged` says whether that is a minimum.
    message : str
        Why the run stopped, with any warnings.
    run : Run
        The whole run. Its variables are named x1, x2 and so on, its objective misfit, and its curve residuals.
    """

    x: Array
    fun: Array
    cost: float
    covariance: Array
    nfev: int
    success: bool
    message: str
    run: Run


def least_squares(
    fun: Callable[[Array], Any],
    bounds: Any,
    budget: int = 200,
    x0: Sequence[float] | Array | None = None,
    seed: int | None = None,
    *,
    directory: Directory = None,
    integrality: Sequence[bool] | None = None,
    scale: str | Sequence[str] = "linear",
    constraints: Any = (),
    timeout: float | None = None,
    retries: int = 0,
    retry_delay: float | None = None,
    repeats: int = 1,
    jac: Callable[[Array], Any] | bool | None = None,
    **search: Any,
) -> LeastSquaresResult:
    """Minimise the sum of a costly function's squared residuals, and return the parameters with their covariance.

    Parameters
    ----------
    fun : callable
        ``fun(x)`` returns the residuals, in the same number and order each time. An exception or a NaN is a failed
        call.
    bounds : sequence of (lower, upper), or scipy.optimize.Bounds
        The finite range of each parameter. SciPy's tuple of all lower and all upper bounds is read too, unless it may
        as well be two pairs.
    budget, x0, seed, directory, integrality, scale, constraints, timeout, retries, retry_delay, repeats
        As for `minimize`.
    jac : bool or callable, optional
        With True, `fun` returns a pair: its values, and their Jacobian. Or else ``jac(x)`` returns the Jacobian. It
        has a row for each residual, and NaN for a derivative that is not known.
    **search
        Any other key of a case file's `[search]` table, such as `workers`.

    Returns
    -------
    LeastSquaresResult
        The parameters as `x`, their `covariance`, and the whole run as `run`.
    """
    variables = array_variables(_as_pairs(bounds, x0), integrality, x0, scale)
    start = np.array([variable.start for variable in variables], float)
    geometry, a_priori = convert_constraints(() if constraints is None else constraints, start)
    problem = Problem(variables, [Objective(MISFIT)], a_priori, repeats, measured=[Measurement(RESIDUALS)])
    settings = CallSettings(timeout=timeout, retries=retries, retry_delay=retry_delay, keep="none", gradients=bool(jac))
    search_settings = SearchSettings.from_keys(search | {"budget": budget, "seed": seed})
    solver = ResidualFunctionSolver(fun, jac=checked_jac(jac))
    run = run_function(Case(problem, search_settings, solver, geometry, settings), directory)
    best, fit, count = run.best[0] if run.best else run.nearest_to_feasible(), estimate_fit(run), len(variables)
    x = np.array(list(best.variables.values()), float) if best else np.full(count, np.nan)
    residuals, cost = (best.curves[RESIDUALS].y.copy(), best.outputs[MISFIT] / 2) if best else (np.empty(0), np.nan)
    covariance = fit.covariance if fit else np.full((count, count), np.nan)
    return LeastSquaresResult(
        x, residuals, cost, covariance, len(run.evaluations), bool(run.best), message_of(run), run
    )


def _as_pairs(bounds: Any, x0: Any) -> Any:
    """Return the bounds with a pair for each parameter, if they are SciPy's tuple (lower, upper), or else unchanged."""
    if not (isinstance(bounds, tuple) and len(bounds) == 2):
        return bounds
    try:
        pairs = np.transpose(np.broadcast_arrays(*map(np.atleast_1d, bounds), 0 if x0 is None else x0)[:2]).astype(
            float
        )
    except (TypeError, ValueError):
        return bounds
    if np.shape(bounds[0]) != (2,) or np.shape(bounds[1]) != (2,):
        return pairs
    valid = [each for each in (pairs, pairs.T) if (each[:, 0] <= each[:, 1]).all()]
    advice = "Give a list of (lower, upper) pairs, or a scipy.optimize.Bounds."
    require(
        len(valid) < 2 or np.array_equal(pairs, pairs.T),
        f"bounds may be two pairs, or the lower and the upper bounds. {advice}",
    )
    return valid[0] if valid else bounds
