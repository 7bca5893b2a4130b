"""Fits to measurements: the calls against SciPy, the coverage of the intervals, inverse design, and time and memory."""

import resource
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import numpy as np
from scipy import optimize, stats
from scipy.linalg import expm

import designopt
from benchmarks.common import each, print_table, run_case
from designopt.arrays import Array

SEEDS, N_DATA_SETS, BUDGET = 7, 200, 200
TIME, STRETCH = np.linspace(0, 1, 40), np.linspace(1.05, 4, 30)

INVERSE_CASE = """
[geometry]
kind = "airfoil"
baseline = "NACA 2412"
form = "deviation"
[solver]
kind = "wing-flow"
alpha = 3.5
reynolds = 1e6
"""


@dataclass(frozen=True)
class Model:
    """A model whose measurements are simulated from its true parameters. Those are known to within a factor."""

    curve: Callable[[Array], Array]
    truth: tuple[float, ...]
    scatter: float
    factor: float = 3

    def problem(self, seed: int) -> tuple[Callable[[Array], Array], Array, Array]:
        """Return the residuals of one data set, bounds with the truth off their middle, and a first guess."""
        rng, truth = np.random.default_rng(seed), np.array(self.truth)
        data = rng.normal(self.curve(truth), self.scatter)
        middle = truth * self.factor ** rng.uniform(-0.5, 0.5, len(truth))
        bounds = np.column_stack([middle / self.factor, middle * self.factor])
        return (
            lambda b: self.curve(b) - data,
            bounds,
            bounds[:, 0] + rng.uniform(0.1, 0.9, len(truth)) * np.ptp(bounds, axis=1),
        )


def rubber(b: Array) -> Array:
    """Return the stresses of Ogden's law with two terms, in uniaxial, planar and biaxial tension."""
    terms = list(zip(b[::2], b[1::2], strict=True))
    return np.concatenate(
        [sum(m * (STRETCH ** (a - 1) - STRETCH ** (-a * c - 1)) for m, a in terms) for c in (0.5, 1, 2)]
    )


def flow_stress(b: Array) -> Array:
    """Return the stresses of Johnson and Cook's law, at four pairs of strain rate and homologous temperature."""
    hardened = b[0] + b[1] * np.linspace(0.01, 0.4, 15) ** b[2]
    tests = (1, 0.02), (1000, 0.02), (1, 0.3), (100, 0.5)
    return np.concatenate([hardened * (1 + b[3] * np.log(rate)) * (1 - heat ** b[4]) for rate, heat in tests])


def thermal_network(b: Array) -> Array:
    """Return the temperatures of four heat capacities in a row of four conductances, as the first is heated."""
    capacities, links = np.split(b, 2)
    matrix = np.diag(links + np.r_[0, links[:-1]]) - np.diag(links[:-1], 1) - np.diag(links[:-1], -1)
    steady = np.linalg.solve(matrix, [50, 0, 0, 0])
    return np.concatenate(
        [steady - expm(-matrix / capacities[:, None] * t) @ steady for t in np.geomspace(5, 2000, 12)]
    )


MODELS = {
    "decay": Model(lambda b: b[0] * np.exp(-b[1] * TIME) + b[2], (7, 4, 1), 0.1),
    "growth": Model(lambda b: b[0] / (1 + np.exp(b[1] - b[2] * TIME)), (72, 2.6, 6), 1.1),
    "rubber": Model(rubber, (0.63, 1.3, 0.012, 4), 0.03, 1.8),
    "flow stress": Model(flow_stress, (350, 275, 0.36, 0.022, 1.1), 3),
    "thermal network": Model(thermal_network, (100, 300, 200, 500, 2, 1, 3, 0.7), 0.3),
}
METHODS: dict[str, Callable[..., object]] = {
    "least_squares": lambda f, bounds, x0: designopt.least_squares(f, bounds, BUDGET, x0, seed=1),
    "minimize, on the sum": lambda f, bounds, x0: designopt.minimize(
        lambda b: np.sum(f(b) ** 2), bounds, BUDGET, x0=x0, seed=1
    ),
    "SciPy TRF": lambda f, bounds, x0: optimize.least_squares(f, x0, bounds=bounds.T, x_scale=x0),
    "SciPy dogbox": lambda f, bounds, x0: optimize.least_squares(f, x0, bounds=bounds.T, x_scale=x0, method="dogbox"),
}


class _Reached(BaseException):
    """Ends a method, which would take an ordinary exception for a failed call."""


def calls_needed(job: tuple[str, str, int]) -> float:
    """Return the calls that a method needs to come within 0.1% of the least sum of squares, or infinity."""
    name, method, seed = job
    residuals, bounds, x0 = MODELS[name].problem(seed)
    least = 2 * optimize.least_squares(residuals, MODELS[name].truth, bounds=bounds.T, x_scale=x0).cost
    sums: list[float] = []

    def counted(b: Array) -> Array:
        sums.append(np.sum(residuals(b) ** 2))
        if sums[-1] <= 1.001 * least or len(sums) == BUDGET:
            raise _Reached
        return residuals(b)

    with suppress(_Reached):
        METHODS[method](counted, bounds, x0)
    return len(sums) if sums[-1] <= 1.001 * least else np.inf


def covers(job: tuple[str, int]) -> Array:
    """Return whether each parameter's 95% interval holds the truth: ours, and then SciPy's with unlimited calls."""
    model = MODELS[job[0]]
    residuals, bounds, x0 = model.problem(job[1])
    found = designopt.least_squares(residuals, bounds, 5 * len(x0) + 10, x0, seed=1)
    exact, covariance = optimize.curve_fit(lambda _, *b: residuals(np.array(b)), None, 0 * found.fun, model.truth)
    factor = stats.t.ppf(0.975, len(found.fun) - len(x0))
    pairs = (found.x, found.covariance), (exact, covariance)
    return np.array([np.abs(x - model.truth) <= factor * np.sqrt(each.diagonal()) for x, each in pairs])


def inverse_design(job: tuple[str, bool]) -> list[object]:
    """Return the rms error in C_p as NACA 2412 is shaped to have the pressures of NACA 4412, in one `form`.

    The target has all the solver's stations if the job's flag is set, and otherwise 40 on each side, without the edges.
    """
    form, has_edges = job
    with tempfile.TemporaryDirectory() as folder:
        text = INVERSE_CASE
        Path(folder, "case.toml").write_text(text + '[objectives]\ncd = "minimize"\n')
        [target] = run_case(folder, "geometry.baseline=NACA 4412", budget=1).evaluations
        x = target.curves["cp_upper"].x if has_edges else np.linspace(0.02, 0.98, 40)
        for name, curve in target.curves.items():
            table = np.column_stack([x, np.interp(x, curve.x, curve.y)])
            np.savetxt(Path(folder, f"{name}.csv"), table, delimiter=",", header="x,cp", comments="")
            text += f'[measured.{name}]\nfile = "{name}.csv"\nx = "x"\ny = "cp"\n'
        Path(folder, "case.toml").write_text(text)
        run = run_case(folder, f"geometry.form={form}", budget=40, seed=1)
    errors = np.sqrt(np.fmin.accumulate([e.outputs.get("misfit", np.nan) for e in run.evaluations]) / (2 * len(x)))
    reached = int(np.argmax(errors <= 0.01)) + 1 if errors[-1] <= 0.01 else "not reached"
    return [form, len(run.problem.variables), 2 * len(x), errors[0], errors[-1], reached]


def cost_of(n_points: int) -> list[object]:
    """Return our own milliseconds a call and the peak memory, for 20 parameters, 200 calls and a run directory."""
    x, rng, solver_seconds = np.linspace(0, 1, n_points), np.random.default_rng(0), []
    bumps = np.exp(-(((x - np.linspace(0, 1, 20)[:, None]) / 0.06) ** 2))
    own_x = np.r_[0, (x[1:] + x[:-1]) / 2, 1]

    def solve(design: dict[str, float]) -> dict[str, object]:
        started = perf_counter()
        y = np.interp(own_x, x, np.log1p(np.array(list(design.values())) ** 2 @ bumps))
        solver_seconds.append(perf_counter() - started)
        return {"y": {"x": own_x, "y": y}}

    data = rng.normal(np.log1p(rng.uniform(0.7, 2, 20) ** 2 @ bumps), 0.01)
    variables = [designopt.Variable(f"b{k}", 0.3, 3, 1) for k in range(20)]
    problem = designopt.Problem(
        variables, [designopt.Objective("misfit")], measured=[designopt.Measurement("y", x, data)]
    )
    with tempfile.TemporaryDirectory() as folder:
        started = perf_counter()
        run = designopt.optimize(solve, problem, budget=BUDGET, seed=1, directory=folder)
        seconds = perf_counter() - started - sum(solver_seconds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [
        n_points,
        f"{1000 * seconds / BUDGET:.0f} ms",
        f"{peak:.0f} MB",
        np.sqrt(run.best[0].outputs["misfit"] / n_points) / 0.01,
    ]


def main() -> None:
    """Print the tables that the arguments name, or all four."""
    parts = sys.argv[1:] or ["calls", "coverage", "inverse", "cost"]
    if "calls" in parts:
        calls = np.reshape(each(calls_needed, product(MODELS, METHODS, range(SEEDS))), (len(MODELS), -1, SEEDS))
        rows = zip(MODELS.items(), np.median(calls, axis=2), strict=True)
        print_table(["model", "parameters", *METHODS], ([name, len(model.truth), *row] for (name, model), row in rows))
    if "coverage" in parts:
        shares = {
            name: np.mean(each(covers, product([name], range(N_DATA_SETS))), axis=0)
            for name in ("decay", "flow stress")
        }
        table = [
            [name, f"{ours.mean():.1%}", *(", ".join(f"{share:.1%}" for share in row) for row in (ours, scipy))]
            for name, (ours, scipy) in shares.items()
        ]
        print_table(["model", "all parameters", "each", "each, by SciPy"], table)
    if "inverse" in parts:
        headings = ["form", "variables", "target points", "rms at first", "after 40 calls", "0.01 at call"]
        print_table(headings, each(inverse_design, product(("deviation", "fit"), (False, True))))
    if "cost" in parts:
        with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:  # a process's peak memory never falls
            print_table(
                ["measured points", "time a call", "memory", "residual over scatter"],
                pool.map(cost_of, [10_000, 100_000], 1),
            )


if __name__ == "__main__":
    main()
