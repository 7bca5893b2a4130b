"""Everything that a run needs to know, whether it came from a case file or from Python."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from designopt.errors import SolverError, join_names, require
from designopt.evaluation.settings import CallSettings, ClusterSettings
from designopt.evaluation.workers.cluster import DaskCluster
from designopt.evaluation.workers.evaluator import Evaluator
from designopt.evaluation.workers.executors import Executor, InProcess, LocalWorkers
from designopt.plugins import Geometry, Say, Solver, measure_function, silent  # type: ignore[attr-defined]
from designopt.problem import Design, Problem
from designopt.problem.records import Evaluation
from designopt.problem.sampling import latin_hypercube
from designopt.problem.task import Task
from designopt.search.settings import SearchSettings
from designopt.text.keys import Table


@dataclass(frozen=True)
class Case:
    problem: Problem
    search: SearchSettings
    solver: Solver | None = None
    geometry: Geometry | None = None
    handling: CallSettings = field(default_factory=CallSettings)
    cluster: ClusterSettings | None = None
    cheap: "Case | None" = None  # the same problem on a cheaper solver, which is run first
    hints: Sequence[Evaluation] = ()  # that run's evaluations: they guide the search, and are never results
    imported: Sequence[Evaluation] = ()
    designs: Sequence[Design] | None = None  # to be solved, in place of a search
    plan: Table | None = None  # by which they were drawn, to draw them again
    shape: object = None  # from a file, in place of the one that the variables make
    in_process: bool = False  # the solver is a function, which one worker calls without a process of its own
    forgives: bool = False  # designs that failed in an earlier start are tried again
    model: Table = field(default_factory=dict)  # the keys that decide the outputs
    source: Table | None = None  # the case file's tables and home, to open it again

    @cached_property
    def task(self) -> Task:
        return Task(self.problem, measure_function(self.geometry), bool(self.geometry and self.geometry.is_quick))

    @property
    def is_aside(self) -> bool:
        """A sweep or a verification, whose journal is not a run of its own."""
        return self.designs is not None and self.plan is None

    @property
    def solver_outputs(self) -> list[str]:
        return self.problem.solver_outputs(self.task.a_priori_outputs)

    def advice(self) -> list[str]:
        problem, known, hints = self.problem, self.task.a_priori, []
        if wide := [v.name for v in problem.variables if v.spans_decades and v.scale == "linear"]:
            hints.append(
                f'The range of {join_names(wide, 10)} spans three decades or more. scale = "log" may save calls.'
            )
        if self.designs is None and self.task.start is not None and not known.admits(self.task.start):
            hints.append("The initial design breaks a limit that needs no solver, so it is not solved. "
                         "`designopt evaluate` shows which.")  # fmt: skip
        return hints

    def check(self) -> None:
        """Refuses what no design could get past, as far as that shows without the solver."""
        task, problem = self.task, self.problem
        formulas = [name for name in task.a_priori_outputs if name in problem.derived]
        if self.solver and self.solver.provides is None:
            inputs = [*problem.variable_names, *task.a_priori_outputs, *problem.derived]
            problem.formulas.refuse_typos([*inputs, *problem.output_names], inputs)
        points = latin_hypercube(20, task.dimension, np.random.default_rng(0))
        for design in [problem.baseline(), *task.space.designs(points)]:
            with suppress(SolverError):
                values = (
                    problem.formulas.values({**measure_function(self.geometry)(design), **design}) if formulas else {}
                )
                formulas = [name for name in formulas if not np.isfinite(values[name])]
        require(not formulas, f"[derived] {join_names(formulas)}: it overflows, or has no value, at every design tried")

    def evaluator(self, directory: Path | None) -> Evaluator:
        assert self.solver is not None
        return Evaluator(self.solver, self.geometry, self.problem, directory and directory.absolute(), self.shape)

    def executor(self, directory: Path | None, say: Say = silent) -> Executor:
        evaluator, workers, timeout = self.evaluator(directory), self.search.workers, self.handling.timeout
        if self.in_process and workers == 1 and timeout is None:
            return InProcess(self.evaluator(None))
        if self.cluster:
            return DaskCluster(evaluator, self.cluster, workers, timeout, say)
        return LocalWorkers(evaluator, workers, timeout)
