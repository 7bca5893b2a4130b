"""Several operating points in one call."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from designopt.drawing import Figure
from designopt.errors import SolverError, require
from designopt.evaluation.varied import Varied
from designopt.plugins import Call, Solver, SolverContext, Trace
from designopt.problem import Design
from designopt.problem.failures import failure_kind
from designopt.problem.records import validate_outputs


class OperatingPoints(Solver):
    """An output `loss` becomes `loss_<point>`, `loss_min`, `loss_max`, and `loss`: the weighted mean, or an extreme."""

    def __init__(self, solvers: Mapping[str, Solver], weights: Mapping[str, float]) -> None:
        require(min(weights.values()) >= 0 < sum(weights.values()), "weights must not be negative or all zero")
        self.solvers = solvers
        self.shares = {point: weight / sum(weights.values()) for point, weight in weights.items()}
        self._first_point, self.first = next(iter(solvers.items()))
        self._extremes = plain_solver(self.first).extremes

    def prepare(self, context: SolverContext) -> None:
        self._wanted = list(dict.fromkeys(plain_name(name, self.solvers) for name in context.outputs))
        for solver in self.solvers.values():
            solver.prepare(replace(context, outputs=self._wanted))
        reads = [solver.reads for solver in self.solvers.values()]
        self.reads = None if None in reads else {name for names in reads for name in names or ()}
        for limit in context.problem.inequalities:
            if limit.name in self._wanted and limit.name not in self._extremes and len(self.solvers) > 1:
                worst = f"{limit.name}_{'max' if limit.sign > 0 else 'min'}"
                context.warn(f"the limit on {limit.name} holds for its mean. For every point, put it on {worst}.")
        if self.first.provides is not None:
            self.provides = [name + suffix for name in self.first.provides for suffix in ["", *_suffixes(self.solvers)]]

    def own_files(self) -> list[Path]:
        return [path for solver in self.solvers.values() for path in solver.own_files()]

    def warm_up(self) -> None:
        self.first.warm_up()

    def solve(self, call: Call) -> Mapping[str, float]:
        results = {}
        for point, solver in self.solvers.items():
            (call.workdir / point).mkdir()
            try:
                results[point] = validate_outputs(
                    solver.solve(replace(call, folder=call.workdir / point)), self._wanted
                )
            except SolverError as error:
                raise SolverError(error.cause, f"at the point {point}: {error.detail}", failure_kind(error)) from None
        outputs = {}
        for name in results[self._first_point]:
            if all(name in result for result in results.values()):
                values = {point: result[name] for point, result in results.items()}
                outputs[name] = sum(self.shares[point] * value for point, value in values.items())
                values |= {"min": min(values.values()), "max": max(values.values())}
                outputs |= {f"{name}_{point}": value for point, value in values.items()}
                if name in self._extremes:
                    outputs[name] = values[self._extremes[name]]
        return outputs

    def save_field(self, folder: Path, stem: Path) -> None:
        for point, solver in self.solvers.items():
            solver.save_field(folder / point, stem.with_name(f"{stem.name}-{point}"))

    def trace(self, folder: Path) -> Trace | None:
        return self.first.trace(folder / self._first_point)

    def picture(self, folders: Mapping[str, Path]) -> Figure | None:
        point = self._first_point
        return self.first.picture({f"{caption} ({point})": folder / point for caption, folder in folders.items()})


def _suffixes(points: Iterable[str]) -> list[str]:
    return [f"_{word}" for word in sorted([*points, "min", "max"], key=len, reverse=True)]


def plain_name(name: str, points: Iterable[str]) -> str:
    """Of an output, without its point."""
    return next((name.removesuffix(suffix) for suffix in _suffixes(points) if name.endswith(suffix)), name)


def at_each_point(solver: Solver) -> list[Solver]:
    return list(solver.solvers.values()) if isinstance(solver, OperatingPoints) else [solver]


def plain_solver(solver: Solver, design: Design | None = None) -> Solver:
    """That of the first point, with any keys that the design sets."""
    first = at_each_point(solver)[0]
    if isinstance(first, Varied):
        return first.at(design) if design else first.plain
    return first
