"""The solver that `[[solver.steps]]` makes, with or without operating points."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from designopt.drawing import Figure
from designopt.errors import errors_at, require, suggest
from designopt.evaluation.annotated import AnnotatedOutputs
from designopt.evaluation.command import CommandSolver
from designopt.evaluation.conditions import WithConditions
from designopt.evaluation.points import OperatingPoints, unwrap
from designopt.evaluation.shapes import ShapeFiles
from designopt.evaluation.step_context import StepContext
from designopt.evaluation.steps.chain import Chain, run_chains
from designopt.evaluation.steps.requirements import Requirements
from designopt.evaluation.steps.step import Step
from designopt.evaluation.wrapper import CompoundSolver
from designopt.plugins import Call, Solver, SolverContext, Trace
from designopt.problem import Problem
from designopt.problem.derived import is_typo
from designopt.text.keys import Table


class StepSequence(CompoundSolver):
    """Runs its steps in order in one folder. Each is given the variables, and the outputs of those before it."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self.steps, self.parts = steps, [step.solver for step in steps]

    @property
    def extremes(self) -> dict[str, Any]:  # type: ignore[override]
        return {name: word for solver in self.parts for name, word in solver.extremes.items()}

    @property
    def has_gradients(self) -> bool:  # type: ignore[override]
        return any(solver.has_gradients for solver in self.parts)

    @property
    def outputs(self) -> list[str]:
        """Return the outputs that the steps are known to have."""
        return list(dict.fromkeys(name for step in self.steps for name in step.outputs))

    def prepare(self, context: SolverContext) -> None:
        """Prepare each step for what those before it leave, and check that they give all the outputs between them."""
        self._require_outputs(context)
        self._prepare_steps(context, context.outputs)
        reads, inputs = [step.reads for step in self.steps], context.inputs()
        self.needed = list(
            dict.fromkeys([*context.outputs, *(n for each in reads for n in each or () if n not in inputs)])
        )
        if self.needed != list(context.outputs) and any(step.must_be_asked for step in self.steps):
            self._prepare_steps(context, self.needed)  # now that it is known what the later steps use
        self.reads = None if None in reads else {name for names in reads for name in names or ()}
        self.provides = None if any(step.may_give_more for step in self.steps) else self.outputs
        self.requirements = Requirements(context, self.steps)

    def _prepare_steps(self, context: SolverContext, needed: Sequence[str]) -> None:
        """Prepare the steps in order. An output that no step names is expected of the one that may give it."""
        own = {field.name: getattr(context, field.name) for field in fields(SolverContext)}
        earlier, formats = StepContext(**own), set[str]()
        unnamed, n_open = (
            [name for name in needed if name not in self.outputs],
            sum(s.may_give_more for s in self.steps),
        )
        for k, step in enumerate(self.steps):
            plain = unwrap(step.solver)
            is_sure = step.may_give_more and (n_open == 1 or (step.must_be_asked and isinstance(plain, CommandSolver)))
            outputs = [name for name in needed if name in step.outputs or (is_sure and name in unnamed)]
            gradients = context.gradients and step.solver.has_gradients
            with errors_at(f"step {step.name}"):
                step.prepare(replace(earlier, outputs=outputs, possible_outputs=unnamed, gradients=gradients))
            if isinstance(plain, ShapeFiles):  # a later step must not undo what an earlier one did to the shape
                plain.shape_formats = [name for name in plain.shape_formats or () if name not in formats]
                formats.update(plain.shape_formats)
            if isinstance(plain, CommandSolver):
                earlier = replace(earlier, local_files=plain.local_files)
                for before in (each for each in self.parts[:k] if isinstance(each, CommandSolver)):
                    before.result_files += plain.result_files
            names, is_open = [*earlier.earlier_outputs, *step.outputs], earlier.may_give_more or step.may_give_more
            earlier = replace(earlier, follows_a_step=True, earlier_outputs=names, may_give_more=is_open)

    def _require_outputs(self, context: SolverContext) -> None:
        """Raise InputError for an output that no step can give, or that the user has named in two steps."""
        named: dict[str, str] = {}
        for step in (step for step in self.steps if unwrap(step.solver).provides is None):
            for name in step.outputs:
                first = named.setdefault(name, step.name)
                require(first == step.name, f'the steps {first} and {step.name} both give "{name}". Rename one output')
        known, is_open = self.outputs, any(step.may_give_more for step in self.steps)
        for name in (name for name in context.outputs if name not in known):
            is_possible = is_open and not any(is_typo(name, other, is_input=True) for other in named)
            require(is_possible, f'no step gives the output "{name}". {suggest(name, known)}')

    def solve(self, call: Call) -> AnnotatedOutputs:
        chain = Chain(self.steps, self.needed, call)
        return run_chains([chain], lambda: AnnotatedOutputs(chain.outputs), self.requirements, call)

    def boundary_roles(self, home: Path) -> dict[str, Any]:
        return {name: role for solver in self.parts for name, role in solver.boundary_roles(home).items()}

    def warm_up(self) -> None:
        for solver in self.parts:
            solver.warm_up()

    def own_files(self) -> list[Path]:
        return [path for solver in self.parts for path in solver.own_files()]

    def resolved_keys(self) -> Table:
        return {f"{step.name}.{key}": each for step in self.steps for key, each in step.solver.resolved_keys().items()}

    def overriding_key(self, key: str) -> str | None:
        return next(filter(None, (solver.overriding_key(key) for solver in self.parts)), None)

    def verification_settings(self) -> list[Table]:
        return [keys for solver in self.parts for keys in solver.verification_settings()]

    def describe(self) -> str:
        return ", then ".join(step.solver.describe() or step.name for step in self.steps)

    def save_field(self, folder: Path, stem: Path) -> None:
        for solver in self.parts:
            solver.save_field(folder, stem)

    def trace(self, folder: Path) -> Trace | None:
        return _first(solver.trace(folder) for solver in reversed(self.parts))

    def picture(self, folders: Mapping[str, Path]) -> Figure | None:
        return _first(solver.picture(folders) for solver in reversed(self.parts))


def _first(found: Iterable[Any]) -> Any:
    return next((each for each in found if each is not None), None)


class StepsAtPoints(OperatingPoints):
    """Runs each step at all the points before the next, so that points can share a step, and a limit can skip one."""

    def prepare(self, context: SolverContext) -> None:
        super().prepare(context)
        self._requirements = Requirements(context, _sequence_of(self.inner).steps, list(self.solvers))

    def _outputs_alike_at_all_points(self, problem: Problem) -> set[str]:
        """Return the outputs of the leading steps that no point's keys or variables reach."""
        conditioned = [solver for solver in self.solvers.values() if isinstance(solver, WithConditions)]
        changed, alike = {name for solver in conditioned for name in solver.changed_inputs()}, set[str]()
        for first, *others in zip(*(_sequence_of(solver).steps for solver in self.solvers.values()), strict=True):
            alike.update(problem.formulas.inputs(first.requires))  # the shared steps must have given those
            is_reached = changed if first.reads is None else changed & first.reads
            if is_reached or any(other.keys != first.keys for other in others):
                break
            alike.update(first.outputs)
        return alike

    def solve(self, call: Call) -> AnnotatedOutputs:
        chains = {}
        for point, solver in self.solvers.items():
            own, sequence = self.call_at(point, call), _sequence_of(solver)
            with self.failures_at(point):
                own = solver.adapt_call(own) if isinstance(solver, WithConditions) else own
            chains[point] = Chain(sequence.steps, sequence.needed, own, point)

        def combine() -> AnnotatedOutputs:
            return self.combine({point: chain.outputs for point, chain in chains.items()}, is_complete=False)

        outputs = run_chains(list(chains.values()), combine, self._requirements, call)
        if not outputs.skip:
            self.combine({point: chain.outputs for point, chain in chains.items()})  # names a point that lacks one
        return outputs


def _sequence_of(solver: Solver) -> StepSequence:
    sequence = unwrap(solver)
    assert isinstance(sequence, StepSequence)
    return sequence
