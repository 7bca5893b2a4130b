"""Operating points: the `[points]` table, with which each call solves its design under several conditions."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from designopt.drawing import Figure
from designopt.errors import SolverError, require
from designopt.evaluation.parametric import ParametricSolver
from designopt.evaluation.wrapper import SolverWrapper
from designopt.plugins import Call, Solver, SolverContext, Trace
from designopt.problem import Design
from designopt.problem.failures import failure_kind
from designopt.problem.records import validate_outputs


class OperatingPoints(SolverWrapper):
    """Runs one solver for each point, in a subfolder of the point's name. `inner` is the first point's solver.

    An output `loss` becomes `loss_<point>`, `loss_min`, `loss_max` and `loss`. The last is the weighted mean, unless
    the solver lists the output in its `extremes`.
    """

    def __init__(self, solvers: Mapping[str, Solver], weights: Mapping[str, float]) -> None:
        require(min(weights.values()) >= 0 < sum(weights.values()), "weights must not be negative or all zero")
        self.solvers = solvers
        self.weights = {point: weight / sum(weights.values()) for point, weight in weights.items()}
        self._first_point, self.inner = next(iter(solvers.items()))

    def prepare(self, context: SolverContext) -> None:
        """Prepare each point's solver, and warn of a constraint that applies only to a mean."""
        self._needed = list(dict.fromkeys(without_point(name, self.solvers) for name in context.outputs))
        for solver in self.solvers.values():
            solver.prepare(replace(context, outputs=self._needed))
        reads = [solver.reads for solver in self.solvers.values()]
        self.reads = None if None in reads else {name for names in reads for name in names or ()}
        for limit in context.problem.inequalities:
            if limit.name in self._needed and limit.name not in self.extremes and len(self.solvers) > 1:
                worst = f"{limit.name}_{'max' if limit.is_upper else 'min'}"
                context.warn(f"the limit on {limit.name} holds for its mean. For every point, put it on {worst}.")
        if self.inner.provides is not None:
            self.provides = [name + suffix for name in self.inner.provides for suffix in ["", *_suffixes(self.solvers)]]

    def own_files(self) -> list[Path]:
        return [path for solver in self.solvers.values() for path in solver.own_files()]

    def solve(self, call: Call) -> Mapping[str, float]:
        """Return the combined outputs that every point gave. The call fails if any point fails."""
        results = {}
        for point, solver in self.solvers.items():
            folder = call.workdir / point
            folder.mkdir()
            try:
                results[point] = validate_outputs(solver.solve(replace(call, folder=folder)), self._needed)
            except SolverError as error:
                raise SolverError(error.cause, f"at the point {point}: {error.detail}", failure_kind(error)) from None
        outputs = {}
        for name in results[self._first_point]:
            if all(name in result for result in results.values()):
                values = {point: result[name] for point, result in results.items()}
                mean = sum(self.weights[point] * value for point, value in values.items())
                values |= {"min": min(values.values()), "max": max(values.values())}
                outputs[name] = values[self.extremes[name]] if name in self.extremes else mean
                outputs |= {f"{name}_{point}": value for point, value in values.items()}
        return outputs

    def save_field(self, folder: Path, stem: Path) -> None:
        for point, solver in self.solvers.items():
            solver.save_field(folder / point, stem.with_name(f"{stem.name}-{point}"))

    def trace(self, folder: Path) -> Trace | None:
        return self.inner.trace(folder / self._first_point)

    def picture(self, folders: Mapping[str, Path]) -> Figure | None:
        point = self._first_point
        return self.inner.picture({f"{caption} ({point})": folder / point for caption, folder in folders.items()})


def _suffixes(points: Iterable[str]) -> list[str]:
    """Return the endings that operating points add to an output's name, longest first."""
    return [f"_{word}" for word in sorted([*points, "min", "max"], key=len, reverse=True)]


def without_point(name: str, points: Iterable[str]) -> str:
    """Return an output's name without `_<point>`, `_min` or `_max`."""
    return next((name.removesuffix(suffix) for suffix in _suffixes(points) if name.endswith(suffix)), name)


def solvers_by_point(solver: Solver) -> Mapping[str, Solver]:
    """Return the solver of each operating point. Without points, return the solver itself under the name ""."""
    return solver.solvers if isinstance(solver, OperatingPoints) else {"": solver}


def unwrap(solver: Solver, design: Design | None = None) -> Solver:
    """Return the plug-in's own solver, whose fields are its keys: at the first point, and with the design's values."""
    if isinstance(solver, ParametricSolver) and design:
        return solver.for_design(design)
    return unwrap(solver.inner, design) if isinstance(solver, SolverWrapper) else solver
