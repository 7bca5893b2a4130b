"""Solver calls with gradients, beside SciPy's methods, and our own cost:  python -m benchmarks.gradients [calls] [cost]

The problems of `calls` had no part in choosing the search's constants. Their gradients come from the complex step.
"""

import resource
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from time import process_time

import numpy as np
from scipy import optimize

import designopt
from benchmarks.common import each, print_table

SEEDS, BUDGET, GAP, SLACK, ERROR = range(5), 150, 1e-3, 1e-6, 0.02
FIXED = np.random.default_rng(7)
FEATURES, LABELS = FIXED.standard_normal((120, 30)) * np.geomspace(1, 0.1, 30), FIXED.choice([-1, 1], 120)
FEATURES = FEATURES @ np.linalg.qr(FIXED.standard_normal((30, 30)))[0]


def logistic(x):
    """A ridge logistic regression, whose Hessian is dense."""
    return [np.log(1 + np.exp(-LABELS * (FEATURES @ x))).mean() + 1e-3 * x @ x]


def fin(thickness):
    """The temperature at the root of a cooling fin, for a given amount of metal."""
    links = 40 * (thickness[1:] + thickness[:-1])
    matrix = np.diag(np.r_[links, 0] + np.r_[0, links] + 1) - np.diag(links, 1) - np.diag(links, -1)
    return [np.linalg.solve(matrix, np.eye(len(thickness))[0])[0], thickness.mean() - 1]


def truss(areas):
    """The mass of a cantilever of four cross-braced bays, under limits on the stresses and on the tip's deflection."""
    nodes = np.array([(i, j) for i in range(5) for j in (0, 1)], float)
    bars = [(2 * i + a, 2 * i + b) for i in range(4) for a, b in ((0, 2), (1, 3), (0, 3), (1, 2), (2, 3))]
    lengths, strains = np.zeros(len(bars)), np.zeros((len(bars), 10, 2))
    for k, (a, b) in enumerate(bars):
        lengths[k] = np.linalg.norm(nodes[b] - nodes[a])
        strains[k, b], strains[k, a] = (sign * (nodes[b] - nodes[a]) / lengths[k] ** 2 for sign in (1, -1))
    strains = strains[:, 2:].reshape(len(bars), -1)
    moves = np.linalg.solve((strains.T * areas * lengths) @ strains, -np.eye(16)[13])
    return [areas @ lengths, -moves[13] / 22 - 1, *((strains @ moves) ** 2 - 1)]


def film(heights):
    """The area of a soap film on a 7 by 7 grid, whose frame is a saddle, over a given volume."""
    side = np.linspace(-1, 1, 9)
    z = (side[:, None] ** 2 - side**2).astype(heights.dtype)
    z[1:-1, 1:-1] = heights.reshape(7, 7)
    slopes = (4 * np.diff(z, axis=0)[:, 1:]) ** 2 + (4 * np.diff(z, axis=1)[1:]) ** 2
    return [np.sqrt(1 + slopes).mean(), 0.3 - heights.mean()]


def charges(x):
    """The energy of eight charges in a harmonic trap, which has many equal minima."""
    points = x.reshape(-1, 2)
    first, second = np.triu_indices(len(points), 1)
    return [x @ x + (1 / np.sqrt(((points[first] - points[second]) ** 2).sum(axis=1) + 0.01)).sum()]


@dataclass(frozen=True)
class Problem:
    function: Callable
    bounds: tuple[float, float]
    dimension: int

    def exact(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the objective and the constraints, and their Jacobian."""
        steps = np.array([self.function(x + 1e-30j * unit) for unit in np.eye(len(x))])
        return steps[0].real, np.ascontiguousarray(steps.imag.T) / 1e-30


PROBLEMS = {
    "regression": Problem(logistic, (-4, 4), 30),
    "fin": Problem(fin, (0.01, 4), 40),
    "truss": Problem(truss, (0.1, 12), 20),
    "soap film": Problem(film, (-1, 1.5), 49),
    "charges": Problem(charges, (-2, 2), 16),
}


class Spent(BaseException):
    pass


class Meter:
    """Counts the designs that a method solves, until one is within `GAP` of the optimum."""

    def __init__(self, problem: Problem, optimum: float, error: float, seed: int) -> None:
        self._problem, self._target, self._error = problem, optimum * (1 + GAP), error
        self._rng, self._seen, self.calls = np.random.default_rng(seed), {}, np.inf

    def __call__(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if x.tobytes() not in self._seen:
            values, rows = self._problem.exact(x)
            errors = self._rng.standard_normal(rows.shape) * np.linalg.norm(rows, axis=1, keepdims=True) / len(x) ** 0.5
            self._seen[x.tobytes()] = values, rows + self._error * errors
            if values[0] <= self._target and (values[1:] <= SLACK).all():
                self.calls = len(self._seen)
            if len(self._seen) >= min(self.calls, BUDGET):
                raise Spent
        return self._seen[x.tobytes()]


def scipy_method(name: str, **options: float) -> Callable:
    """Return a method that works on the unit cube, with each output scaled by its first gradient."""

    def search(solve: Callable, problem: Problem, x0: np.ndarray, seed: int) -> float:
        (lower, upper), (values, rows) = problem.bounds, solve(x0)
        sizes = np.linalg.norm(rows, axis=1) * (upper - lower) + 1e-12

        def scaled(u: np.ndarray, part: int, outputs: int | slice) -> np.ndarray:
            found = solve(lower + (upper - lower) * u.clip(0, 1))[part]
            return np.ascontiguousarray((found.T * (upper - lower) ** part / sizes).T)[outputs]

        rest = slice(1, None)
        limit = optimize.NonlinearConstraint(lambda u: scaled(u, 0, rest), -np.inf, 0, lambda u: scaled(u, 1, rest))
        result = optimize.minimize(
            lambda u: (scaled(u, 0, 0), scaled(u, 1, 0)),
            (x0 - lower) / (upper - lower),
            method=name,
            jac=True,
            bounds=[(0, 1)] * len(x0),
            constraints=[limit] * (len(values) > 1),
            options={"maxiter": 2000, **options},
        )
        return float(result.fun * sizes[0]) if result.success else np.inf

    return search


def ours(solve: Callable, problem: Problem, x0: np.ndarray, seed: int, jac: bool = True) -> None:
    function, n_constraints = solve if jac else lambda x: solve(x)[0], len(problem.function(x0)) - 1
    designopt.minimize(function, [problem.bounds] * len(x0), BUDGET, 1, n_constraints, x0=x0, seed=seed, jac=jac)


METHODS = {"designopt": ours, "SLSQP": scipy_method("SLSQP", ftol=1e-12), "trust-constr": scipy_method("trust-constr")}


def calls_row(name: str) -> list[object]:
    """Return each method's median calls with exact gradients, and then with inexact ones."""
    problem, cells = PROBLEMS[name], []
    starts = [np.random.default_rng(seed).uniform(*problem.bounds, problem.dimension) for seed in SEEDS]
    warnings.simplefilter("ignore")
    optimum = min(METHODS["SLSQP"](problem.exact, problem, x0, 0) for x0 in starts)
    for method in METHODS.values():
        medians = []
        for error in (0, ERROR):
            meters = [Meter(problem, optimum, error, seed) for seed in SEEDS]
            for seed, meter in zip(SEEDS, meters, strict=True):
                with suppress(Spent):
                    method(meter, problem, starts[seed], seed)
            medians.append(np.median([meter.calls for meter in meters]))
        cells.append(" / ".join("–" if median == np.inf else f"{median:.0f}" for median in medians))
    return [name, problem.dimension, len(problem.function(starts[0])) - 1, *cells]


def cost_row(dimension: int, budget: int = 60) -> list[object]:
    """Return our own time a call and the peak memory, for a coupled objective under ten curved constraints."""
    rng = np.random.default_rng(0)
    mixing, centres = rng.standard_normal((40, dimension)) / dimension**0.5, rng.uniform(-1, 1, (11, dimension))
    weights = rng.uniform(0.2, 2, (11, dimension)) / dimension

    def function(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mixed, offsets = np.tanh(mixing @ x + 1), x - centres * np.r_[2, [0.3] * 10][:, None]
        values, rows = (weights * offsets**2).sum(axis=1) - np.r_[0, [0.3] * 10], 2 * weights * offsets
        values[0], rows[0] = values[0] + mixed @ mixed / 40, rows[0] + (mixed * (1 - mixed**2)) @ mixing / 20
        return values, rows

    started = process_time()
    result = designopt.minimize(function, [(-1, 1)] * dimension, budget, n_constraints=10, jac=True, seed=0)
    seconds, run = (process_time() - started) / budget, result.run
    call = next(e.number for e in run.evaluations if run.is_feasible(e) and e.outputs["f1"] <= result.fun * (1 + GAP))
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [dimension, f"{seconds:.2f} s", f"{memory:.0f} MB", call, "yes" if run.converged else "no"]


def main() -> None:
    chosen = sys.argv[1:] or ["calls", "cost"]
    if "calls" in chosen:
        print_table(["problem", "variables", "constraints", *METHODS], each(calls_row, PROBLEMS))
    if "cost" in chosen:
        headings = ["variables", "time a call", "memory", "call within 0.1% of the last", "converged"]
        print_table(headings, map(cost_row, (100, 300, 1000)))


if __name__ == "__main__":
    main()
