"""One solver call from start to end, in whatever process it runs: make the shape, solve, and check the outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isfinite
from pathlib import Path
from time import perf_counter

from designopt.errors import FailureKind, InputError, join_names, suggest
from designopt.evaluation.annotated import AnnotatedOutputs, warnings_of
from designopt.evaluation.conditions import WithConditions
from designopt.evaluation.exceptions import as_solver_error, ends_the_run
from designopt.evaluation.folders import new_folder, require_disk_space, write_receipt
from designopt.evaluation.gradients import GradientReader, adjoint_seconds, without_gradients
from designopt.evaluation.points import CombinedOutputs, solvers_by_point
from designopt.evaluation.watchdog import AbortRule, watched
from designopt.plugins import Call, Geometry, Solver
from designopt.problem import Curve, Design, Problem
from designopt.problem.answers import Answer, read_answer, validate_measures
from designopt.problem.clashes import ambiguous_use, is_echo
from designopt.problem.computed import only_limited
from designopt.problem.failures import formula_error, misnamed_output
from designopt.problem.gradient import GRADIENTS, Gradient
from designopt.problem.records import Evaluation, Trial
from designopt.system.layout import SHARED

MAX_DETAIL_LENGTH = 4000
MAX_DROPPED_NAMED = 20  # in one result's detail


@dataclass(frozen=True)
class _Outcome:
    """What a call gave that did not fail. The last two fields are set if it skipped steps."""

    outputs: dict[str, float]  # the solver's outputs and the geometry's measures
    curves: dict[str, Curve]
    detail: str  # a line for each output that the solver returned and that is not among them
    ambiguity: str  # why the case cannot go on now that the outputs' names are known, or ""
    step_seconds: dict[str, float]
    gradients: dict[str, Gradient] = field(default_factory=dict)
    adjoint_seconds: tuple[float, ...] = ()
    cause: str = ""
    kind: FailureKind | None = None


@dataclass(frozen=True)
class Evaluator:
    """Turns a trial into an evaluation. It is pickled to the worker processes."""

    solver: Solver
    geometry: Geometry | None
    problem: Problem
    directory: Path | None  # the run directory. Without one, calls have no folders
    shape: object = None  # read from the user's file, in place of the shape that the variables make
    reads_gradients: bool = False
    abort_on: Sequence[AbortRule] = ()

    def make_folder(self, trial: Trial) -> str:
        """Make the trial's work folder, and return its path relative to the run directory, or "" if there is none."""
        return new_folder(self.directory, trial.number) if self.directory else ""

    def __call__(self, trial: Trial, folder: str) -> Evaluation:
        """Return the trial's result or failure.

        Raise only what is no fault of the design: bad input, or a full disk. If the result shows that a name in the
        case has two meanings, its receipt is written first, from which a resumed run takes it in.
        """
        started = perf_counter()
        evaluation = Evaluation(trial.number, trial.variables, folder=folder)
        workdir = self.directory / folder if self.directory else None
        try:
            outcome = self._solve(trial, workdir)
        except (Exception, SystemExit) as error:
            if ends_the_run(error):
                raise
            if workdir:
                require_disk_space(workdir)
            failed = evaluation.failed_with(as_solver_error(error))
            return replace(failed, detail=failed.detail[-MAX_DETAIL_LENGTH:], seconds=perf_counter() - started)
        fields = {name: value for name, value in vars(outcome).items() if name != "ambiguity"}
        evaluation = replace(evaluation, seconds=perf_counter() - started, **fields)
        if workdir:
            write_receipt(workdir, evaluation)
        if outcome.ambiguity:
            raise InputError(f"{outcome.ambiguity}." + (f" The call's result is kept in {workdir}." if workdir else ""))
        return evaluation

    def _solve(self, trial: Trial, workdir: Path | None) -> _Outcome:
        """Make the shape, solve it, and return the checked outputs. A measure goes before an output of its name."""
        problem, shape, measures = self.problem, self.shape, dict[str, float]()
        if self.geometry:
            shape = self.geometry.shape(trial.variables) if shape is None else shape
            measures = self.geometry.measure(shape)
        derived = {name: float(value) for name, value in problem.formulas.values(measures | trial.variables).items()}
        for name, value in derived.items():
            if not isfinite(value):
                raise formula_error(f"{name} = {problem.derived[name]} is {value}")
        shared = self.directory and self.directory / SHARED
        given = trial.variables | derived
        with watched(workdir, self.abort_on):
            whole = self.solver.solve(Call(trial.number, given, shape, workdir, shared, trial.wanted_gradients))
        returned = without_gradients(whole) if self.reads_gradients else whole
        seconds, skip = (whole.step_seconds, whole.skip) if isinstance(whole, AnnotatedOutputs) else ({}, None)
        needed = [] if skip else self._needed_outputs(measures)
        needed, misuse = self._without_curves_at_points(returned, needed)
        if isinstance(returned, Mapping):
            self._require_formula_inputs(returned, needed)
        needed_measures = [name for name in problem.output_names if name in measures and self.shape is None]
        answer = read_answer(returned, needed)
        outputs = answer.numbers | validate_measures(measures, needed_measures)
        curves = {name: curve for name, curve in answer.curves.items() if name not in outputs}
        lines, ambiguity = _dropped(returned, answer, outputs, given), self._ambiguity(returned, outputs, given)
        if skip:
            return _Outcome(outputs, curves, skip.detail, ambiguity, seconds, cause=skip.cause, kind=skip.kind)
        lines += warnings_of(whole)
        gradients, times = dict[str, Gradient](), tuple[float, ...]()
        if self.reads_gradients and self.shape is None and (trial.wanted_gradients or whole.get(GRADIENTS)):
            reader = GradientReader(problem, trial.variables, self.solver.reads, self.geometry, shape, measures)
            gradients = reader.read(whole, answer, workdir, self._readers_at_points(reader))
            times = adjoint_seconds(whole)
            lines += reader.warnings[:MAX_DROPPED_NAMED]
        return _Outcome(outputs, curves, "\n".join(lines), misuse or ambiguity, seconds, gradients, times)

    def _readers_at_points(self, reader: GradientReader) -> dict[str, GradientReader]:
        """Return a reader for each point whose solver is given other variables or formulas than the problem's own."""
        return {
            point: replace(reader, problem=each.problem, design=each.design(reader.design), reads=each.inner.reads)
            for point, each in solvers_by_point(self.solver).items()
            if isinstance(each, WithConditions)
        }

    def _without_curves_at_points(self, returned: object, needed: list[str]) -> tuple[list[str], str]:
        """Return the needed outputs without the curves that are named without their point, and why that is wrong.

        It is not wrong for a limit, which then holds at every operating point.
        """
        if not isinstance(returned, CombinedOutputs):
            return needed, ""
        curves = {name: curve for name in needed if (curve := returned.curve_without_name(name))}
        misused = [name for name, curve in curves.items() if name != curve or name not in only_limited(self.problem)]
        names = (join_names([f"{curves[name]}_{point}" for point in returned.points], 5) for name in misused)
        misuse = f'"{misused[0]}" is no output, as there is a curve at each point: {next(names)}' if misused else ""
        return [name for name in needed if name not in curves], misuse

    def _ambiguity(self, answer: Mapping[str, float], outputs: Mapping[str, float], given: Design) -> str:
        """Return why a name in the case has two meanings, or "". `given` is what the solver was given."""
        ambiguity = self.problem.formulas.ambiguous_constant(outputs)
        if ambiguity or not isinstance(answer, CombinedOutputs):
            return ambiguity
        echoes = {name for name in given.keys() & answer.keys() & outputs.keys() if is_echo(answer[name], given[name])}
        origins = {name: found for name, found in answer.origins.items() if name not in echoes}
        return ambiguous_use(self.problem, origins)

    def _needed_outputs(self, measures: Mapping[str, float]) -> list[str]:
        """Return the outputs without which the call has failed. For a shape from a file, only the objectives count."""
        needed = self.problem.solver_outputs(measures)
        if self.shape is None:
            return needed
        inputs = self.problem.formulas.inputs(objective.name for objective in self.problem.objectives)
        return [name for name in inputs if name in needed and name in (self.solver.provides or inputs)]

    def _require_formula_inputs(self, answer: Mapping[str, float], needed: list[str]) -> None:
        """Raise SolverError if a formula uses a name that the solver did not return."""
        for name, formula in self.problem.formulas.formulas.items():
            if missing := [word for word in formula.names if word in needed and word not in answer]:
                hint = suggest(missing[0], [*map(str, answer), *self.problem.variable_names])
                raise misnamed_output(f'[derived] {name}: "{missing[0]}" is no variable or output. {hint}')


def _dropped(returned: Mapping[str, object], answer: Answer, outputs: Mapping[str, float], given: Design) -> list[str]:
    """Return a line for each output that the solver has `returned` and that is not stored, with the reason.

    `outputs` are the answer's numbers together with the measures. A word that repeats a category which the solver was
    `given` is no loss.
    """
    reasons = (returned.dropped if isinstance(returned, CombinedOutputs) else {}) | answer.dropped
    hidden = [name for name, number in answer.numbers.items() if not is_echo(number, outputs[name])]
    hidden += [name for name in answer.curves if name in outputs]
    reasons |= dict.fromkeys(hidden, "a measure of the shape has that name")
    lost = [name for name in reasons if not isinstance(given.get(name), str)][:MAX_DROPPED_NAMED]
    reasons |= {GRADIENTS: "gradients are read only with gradients = true"}
    return [f"The output {' '.join(name.split()):.80} is dropped, because {reasons[name]}." for name in lost]
