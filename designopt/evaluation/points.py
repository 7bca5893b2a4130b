"""Operating points: the `[points]` table, with which each call solves its design under several conditions."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.drawing import Figure
from designopt.errors import SolverError, join_names, require
from designopt.evaluation.annotated import AnnotatedOutputs, warnings_of
from designopt.evaluation.conditions import WithConditions
from designopt.evaluation.parametric import ParametricSolver
from designopt.evaluation.wrapper import SolverWrapper
from designopt.plugins import Call, Solver, SolverContext, Trace
from designopt.problem import Design, Problem
from designopt.problem.answers import Answer, read_answer
from designopt.problem.clashes import ambiguous_use
from designopt.problem.failures import failure_kind
from designopt.problem.gradient import ADJOINT_SECONDS, GRADIENTS
from designopt.problem.point_outputs import EXTREMES, Origin, curves_at_points, named_extreme, origins_by_name
from designopt.problem.point_outputs import without_point as without_point


class CombinedOutputs(AnnotatedOutputs):
    """The outputs of all the points of one call, by name.

    `origins` says where each name comes from. `dropped` has the reason for each output that is left out. By point,
    `answers` has what the solver returned, and `results` the valid outputs among that. `shares` has the weight of each
    point in a name's value.
    """

    def __init__(self, origins: dict[str, list[Origin]], dropped: dict[str, str], results: dict[str, Answer]) -> None:
        super().__init__()
        self.origins, self.dropped, self.results, self.points = origins, dropped, results, list(results)
        self.answers: Mapping[str, Mapping[str, Any]] = {}
        self.shares: dict[str, Mapping[str, float]] = {}

    def combine_slopes(self, slopes: Mapping[str, Mapping[str, Array]]) -> dict[str, Array]:
        """Return the slopes of each name for which all the points that count have them, given each point's own."""
        combined = {}
        for name, (origin, *_) in self.origins.items():
            parts = [(slopes[point].get(origin.output), share) for point, share in self.shares[name].items() if share]
            if all(rows is not None for rows, _ in parts):
                combined[name] = np.sum([share * rows for rows, share in parts if rows is not None], axis=0)
        return combined

    def curve_without_name(self, name: str) -> str | None:
        """Return the curve that a name such as `force` or `force_max` stands for, if that has names only at points."""
        stems = (name, name.rpartition("_")[0]) if named_extreme(name) else (name,)
        return None if name in self else next((s for s in stems if curves_at_points(s, self, self.points)), None)


class OperatingPoints(SolverWrapper):
    """Runs one solver for each point, in a subfolder of the point's name. `inner` is the first point's solver.

    An output `loss` becomes `loss_<point>`, `loss_min`, `loss_max` and `loss`. The last is the weighted mean, unless
    the solver lists the output in its `extremes`, or the output's own name ends in `_min` or `_max`. A curve has only
    the first of those names, unless there is just one point.
    """

    def __init__(self, solvers: Mapping[str, Solver], weights: Mapping[str, float]) -> None:
        require(min(weights.values()) >= 0 < sum(weights.values()), "weights must not be negative or all zero")
        self.solvers = solvers
        self.weights = {point: weight / sum(weights.values()) for point, weight in weights.items()}
        self._first_point, self.inner = next(iter(solvers.items()))

    def prepare(self, context: SolverContext) -> None:
        """Prepare each point's solver, refuse a name with two meanings, and warn of a limit on a mean."""
        self._wanted, declared = context.outputs, declared_outputs(self)
        self._reserved = (GRADIENTS, ADJOINT_SECONDS) if context.gradients else ()
        needed = self._solver_names(declared)
        for solver in self.solvers.values():
            solver.prepare(replace(context, outputs=needed))
        reads = [solver.reads for solver in self.solvers.values()]
        self.reads = None if None in reads else {name for names in reads for name in names or ()}
        if self.inner.provides is not None:
            self.provides = list(origins_by_name(self.inner.provides, self.solvers))
        origins = origins_by_name(dict.fromkeys(self.inner.provides or [*declared, *needed]), self.solvers)
        ambiguity = ambiguous_use(context.problem, origins)
        require(not ambiguity, ambiguity)
        for warning in self._warnings_of_means(context.problem, origins):
            context.warn(warning)

    def _solver_names(self, known: Collection[str]) -> list[str]:
        """Return the outputs that the case needs from each point, by the solver's names. It has the `known` ones."""
        return list(dict.fromkeys(without_point(name, self.solvers, known) for name in self._wanted))

    def _extreme_of(self, output: str) -> str | None:
        """Return "min" or "max" if the plain name of a solver's output stands for that, or None for the mean."""
        return self.extremes.get(output) or named_extreme(output)

    def _outputs_alike_at_all_points(self, problem: Problem) -> set[str]:
        """Return the outputs that are known, before any call, not to differ between the points."""
        return set()

    def _warnings_of_means(self, problem: Problem, origins: Mapping[str, list[Origin]]) -> list[str]:
        """Return a warning for each limit on a mean over several points, or on a formula of such means."""
        plain = [name for name in self._wanted if origins.get(name) == [Origin(name, "")]]
        curves = {without_point(each.output, self.solvers) for each in problem.measured}
        varying = set(plain) - curves - self._outputs_alike_at_all_points(problem)
        means = {name for name in varying if not self._extreme_of(name) and len(self.solvers) > 1}
        warnings = []
        for limit in problem.inequalities:
            used = [name for name in problem.formulas.inputs([limit.name]) if name in means]
            if not used:
                continue
            worst, example = Origin(used[0], "max" if limit.is_upper else "min"), f"{used[0]}_{self._first_point}"
            if limit.name in means:
                target = worst.name if worst in origins[worst.name] else f"each point's own, such as {example}"
                warnings.append(f"the limit on {limit.name} holds for its mean. For every point, put it on {target}.")
            else:
                warnings.append(
                    f"the limit on {limit.name} holds for the mean of {join_names(used, 5)}. "
                    f"For every point, limit a formula of each point's own outputs, such as {example}."
                )
        return warnings

    def own_files(self) -> list[Path]:
        return [path for solver in self.solvers.values() for path in solver.own_files()]

    def solve(self, call: Call) -> AnnotatedOutputs:
        """Return the combined outputs that every point gave. The call fails if any point fails."""
        answers: dict[str, Mapping[str, Any]] = {}
        for point, solver in self.solvers.items():
            with self.failures_at(point):
                answers[point] = solver.solve(self.call_at(point, call))
                # A failure saves solving the other points.
                read_answer(answers[point], self._solver_names(self._returned_names(answers)))
        return self.combine(answers)

    def call_at(self, point: str, call: Call) -> Call:
        """Return a point's own call, and make its folder."""
        (call.workdir / point).mkdir()
        wanted = self._wanted_at(point, call.wanted_gradients)
        return replace(call, folder=call.workdir / point, wanted_gradients=wanted)

    @staticmethod
    @contextmanager
    def failures_at(point: str) -> Iterator[None]:
        """Name the point in any SolverError that the block raises."""
        try:
            yield
        except SolverError as error:
            raise SolverError(error.cause, f"at the point {point}: {error.detail}", failure_kind(error)) from None

    def _returned_names(self, answers: Mapping[str, object]) -> dict[str, None]:
        """Return the names of the outputs in any answer, in order."""
        names = (str(name) for answer in answers.values() if isinstance(answer, Mapping) for name in answer)
        return dict.fromkeys(name for name in names if name not in self._reserved)

    def combine(self, answers: Mapping[str, Mapping[str, Any]], is_complete: bool = True) -> CombinedOutputs:
        """Return the outputs of the call. Raise SolverError if the answers are complete, and one lacks an output."""
        returned, results = self._returned_names(answers), {}
        for point, answer in answers.items():
            with self.failures_at(point):  # a later point may have shown that a name such as T_max is the solver's own
                results[point] = read_answer(answer, self._solver_names(returned) if is_complete else ())
        outputs = self._combine(results, returned)
        outputs.answers = answers
        outputs.warnings = list(dict.fromkeys(line for answer in answers.values() for line in warnings_of(answer)))
        return outputs

    def _wanted_at(self, point: str, names: Collection[str]) -> list[str]:
        """Return the solver's own outputs that have a part in some of these names at one point."""
        known, wanted = declared_outputs(self), dict[str, None]()
        for name in names:
            output = without_point(name, self.solvers, known)
            suffix = name[len(output) + 1 :]
            is_mean = not suffix and not self._extreme_of(output)
            if self.weights[point] if is_mean else suffix == point or suffix not in self.solvers:
                wanted[output] = None
        return list(wanted)

    def _shares(self, origin: Origin, results: Mapping[str, Answer]) -> Mapping[str, float]:
        """Return the weight of each point in the value of one name."""
        word = origin.suffix or self._extreme_of(origin.output)
        if word in EXTREMES and all(origin.output in each.numbers for each in results.values()):
            return {EXTREMES[word](results, key=lambda point: results[point].numbers[origin.output]): 1.0}
        return {origin.suffix: 1.0} if origin.is_at_point else self.weights

    def _combine(self, results: dict[str, Answer], returned: Collection[str]) -> CombinedOutputs:
        """Return the outputs of the call, from each point's answer and the names that any point `returned`."""
        values: dict[str, dict[str, Any]] = {}
        dropped = {}
        for output in returned:
            if curves := {point: each.curves[output] for point, each in results.items() if output in each.curves}:
                values[output] = curves | ({"": curves[self._first_point]} if len(results) == 1 else {})
            elif lacking := [point for point, result in results.items() if output not in result.numbers]:
                dropped[output] = f"it is missing or not a number at the point {lacking[0]}"
            else:
                own = {point: result.numbers[output] for point, result in results.items()}
                mean = sum(self.weights[point] * value for point, value in own.items())
                own |= {word: extreme(own.values()) for word, extreme in EXTREMES.items()}
                values[output] = own | {"": own.get(self._extreme_of(output) or "", mean)}
        origins = {
            name: kept
            for name, found in origins_by_name(returned, self.solvers).items()
            if (kept := [origin for origin in found if origin.suffix in values.get(origin.output, ())])
        }
        outputs = CombinedOutputs(origins, dropped, results)
        for name, (first, *others) in origins.items():
            outputs[name], outputs.shares[name] = values[first.output][first.suffix], self._shares(first, results)
            if others:
                dropped[name] = f"that name also stands for {first}, whose value it has"
        return outputs

    def save_field(self, folder: Path, stem: Path) -> None:
        for point, solver in self.solvers.items():
            solver.save_field(folder / point, stem.with_name(f"{stem.name}-{point}"))

    def trace(self, folder: Path) -> Trace | None:
        return self.inner.trace(folder / self._first_point)

    def picture(self, folders: Mapping[str, Path]) -> Figure | None:
        point = self._first_point
        return self.inner.picture({f"{caption} ({point})": folder / point for caption, folder in folders.items()})


def declared_outputs(solver: Solver) -> list[str]:
    """Return the outputs that a solver is known to have before it is prepared.

    They are those that it `provides`, or that its keys `outputs` or `output_order` name.
    """
    plain = unwrap(solver)
    for names in (plain.provides, getattr(plain, "outputs", None), getattr(plain, "output_order", None)):
        if names and isinstance(names, dict | list | tuple):
            return [name for name in names if isinstance(name, str)]
    return []


def solvers_by_point(solver: Solver) -> Mapping[str, Solver]:
    """Return the solver of each operating point. Without points, return the solver itself under the name ""."""
    return solver.solvers if isinstance(solver, OperatingPoints) else {"": solver}


def unwrap(solver: Solver, design: Design | None = None) -> Solver:
    """Return the plug-in's own solver, whose fields are its keys: at the first point, and with the design's values."""
    if isinstance(solver, WithConditions) and design:
        design = design | solver.key_values(design)
    if isinstance(solver, ParametricSolver) and design:
        return solver.for_design(design) if design.keys() >= set(solver.names) else solver.inner
    return unwrap(solver.inner, design) if isinstance(solver, SolverWrapper) else solver
