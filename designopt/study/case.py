"""Everything that a run needs to know, whether it came from a case file or from Python."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from designopt.evaluation.settings import Cluster, Handling
from designopt.evaluation.workers.cluster import DaskCluster
from designopt.evaluation.workers.evaluator import Evaluator
from designopt.evaluation.workers.executors import Executor, LocalWorkers
from designopt.plugins import Geometry, Say, Solver, measurer, silent
from designopt.problem import Design, Problem
from designopt.problem.records import Evaluation
from designopt.problem.task import Task
from designopt.search.settings import Search
from designopt.text.keys import Table


@dataclass(frozen=True)
class Case:
    problem: Problem
    search: Search
    solver: Solver | None = None
    geometry: Geometry | None = None
    handling: Handling = field(default_factory=Handling)
    cluster: Cluster | None = None
    cheap: "Case | None" = None  # the same problem on a cheaper solver, which is run first
    hints: Sequence[Evaluation] = ()  # that run's evaluations: they guide the search, and are never results
    imported: Sequence[Evaluation] = ()
    designs: Sequence[Design] | None = None  # to be solved, in place of a search
    forgives: bool = False  # designs that failed in an earlier start are tried again
    model: Table = field(default_factory=dict)  # the keys that decide the outputs
    source: Table | None = None  # the case file's tables and home, to open it again

    @cached_property
    def task(self) -> Task:
        return Task(self.problem, measurer(self.geometry))

    @property
    def solver_outputs(self) -> list[str]:
        measured = measurer(self.geometry)(self.problem.baseline())
        return [name for name in self.problem.output_names if name not in measured]

    def evaluator(self, directory: Path | None) -> Evaluator:
        assert self.solver is not None
        return Evaluator(self.solver, self.geometry, self.problem.output_names, directory and directory.absolute())

    def executor(self, directory: Path | None, say: Say = silent) -> Executor:
        evaluator, workers, timeout = self.evaluator(directory), self.search.workers, self.handling.timeout
        if self.cluster:
            return DaskCluster(evaluator, self.cluster, workers, timeout, say)
        return LocalWorkers(evaluator, workers, timeout)
