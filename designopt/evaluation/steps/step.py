"""One step: a solver of any kind, with the keys that say when it runs and when it is given up."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from unicodedata import normalize

from designopt.errors import InputError, require, suggest
from designopt.evaluation.command import CommandSolver
from designopt.evaluation.exceptions import as_solver_error, ends_the_run
from designopt.evaluation.folders import RUNNING_STEP, SOURCES
from designopt.evaluation.points import declared_outputs, unwrap
from designopt.evaluation.program import logs_in
from designopt.evaluation.shapes import ShapeFiles
from designopt.evaluation.step_context import StepContext
from designopt.evaluation.watchdog import AbortRule, watched
from designopt.plugins import Call, Solver, ignore_warning
from designopt.problem import Design
from designopt.problem.answers import read_answer
from designopt.problem.failures import in_step
from designopt.text.keys import Table


@dataclass(frozen=True, kw_only=True)
class StepSettings:
    """The keys that every kind of step has."""

    name: str
    requires: str | list[str] = field(default_factory=list)  # constraints that must hold, or the step is skipped
    inputs: list[str] | None = None  # the variables and earlier outputs that it is given, if not all
    timeout: float | None = None
    abort_on: Sequence[AbortRule] = ()

    def __post_init__(self) -> None:
        is_plain = re.fullmatch(r"\w[\w -]{0,39}", normalize("NFC", self.name))
        require(is_plain, f'name: "{self.name:.60}" must be a few plain words')
        require(self.timeout is None or self.timeout > 0, "timeout must be a positive number of seconds")


@dataclass
class Step:
    """A solver with its settings. `keys` are those that decide its outputs."""

    solver: Solver
    settings: StepSettings
    keys: Table

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def requires(self) -> list[str]:
        """Return the names of the constraints that must hold before this step runs."""
        names = self.settings.requires
        return [names] if isinstance(names, str) else names

    @property
    def outputs(self) -> list[str]:
        """Return the outputs that the step is known to have."""
        return declared_outputs(self.solver)

    @property
    def may_give_more(self) -> bool:
        """Return whether the step may have outputs beside those, whose names only a call can show."""
        plain = unwrap(self.solver)
        return not self.outputs or (isinstance(plain, CommandSolver) and plain.protocol == "json")

    @property
    def must_be_asked(self) -> bool:
        """Return whether the step must be told which outputs to give. A script or a function just gives what it has."""
        plain = unwrap(self.solver)
        return not isinstance(plain, ShapeFiles) or getattr(plain, "protocol", "") in ("dakota", "easy")

    @property
    def reads(self) -> set[str] | None:
        """Return the variables, formulas and earlier outputs that reach the solver, or None if all do."""
        names = self.settings.inputs if self.solver.reads is None else self.solver.reads
        return None if names is None else set(names)

    def prepare(self, context: StepContext) -> None:
        """Prepare the solver. Raise InputError if it is to be given something that does not exist."""
        known = context.inputs()
        for name in self.settings.inputs or ():
            is_valid = name in known or context.may_be_earlier_output(name)
            require(is_valid, f'inputs: "{name}" is no variable and no earlier output. {suggest(name, known)}')
        takes_keys = not isinstance(self.solver, ShapeFiles)
        context = replace(context, only=self.settings.inputs, takes_keys=takes_keys)
        try:
            self.solver.prepare(context)
        except InputError as error:
            given = context.select(known)
            withheld = [name for name in known if name not in given and f'"{name}"' in str(error)]
            require(not withheld, f'inputs: the step uses "{withheld and withheld[0]}", so list that too')
            raise
        self._context = replace(context, warn=ignore_warning)  # it is sent to the workers

    def inputs_of(self, call: Call) -> Design:
        """Return those of a call's variables and earlier outputs on which the step's result may depend."""
        reads = self.solver.reads
        return {
            name: value
            for name, value in self._context.select(call.variables).items()
            if reads is None or name in reads
        }

    def run(self, call: Call, needed: Sequence[str]) -> Mapping[str, Any]:
        """Return the step's outputs. Raise SolverError, naming it, if it fails or has no number for a `needed` one."""
        folder = call.workdir
        (folder / RUNNING_STEP).write_text(self.name, encoding="utf-8")
        try:
            with watched(folder, self.settings.abort_on, self.settings.timeout):
                outputs = self.solver.solve(replace(call, variables=self._context.select(call.variables)))
            read_answer(outputs, [name for name in needed if isinstance(outputs, Mapping) and name in outputs])
        except (Exception, SystemExit) as error:
            if ends_the_run(error):
                raise
            raise in_step(as_solver_error(error), self.name) from None
        finally:
            (folder / RUNNING_STEP).unlink(missing_ok=True)
            self._keep_logs(folder)
        return outputs

    def _keep_logs(self, folder: Path) -> None:
        """Rename the logs after the step, since the next step writes its own."""
        for log, kept in zip(logs_in(folder), logs_in(folder, f"{self.name}."), strict=True):
            with suppress(OSError, UnicodeError):
                log.replace(kept)
        with suppress(OSError):
            text = re.sub(r"(?<= )(?=std(out|err)\.txt)", f"{self.name}.", (folder / SOURCES).read_text("utf-8"))
            (folder / SOURCES).write_text(text, encoding="utf-8")
