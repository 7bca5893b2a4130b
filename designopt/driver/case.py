"""A case: the problem, the solver and the settings of a run, whether they came from a case file or from Python.

An *a priori* output or constraint is one that needs no solver: a measure of the shape, or a formula of the variables.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np

from designopt.errors import SolverError, join_names, require
from designopt.evaluation.function import FunctionSolver
from designopt.evaluation.points import OperatingPoints
from designopt.evaluation.settings import CallSettings, ClusterSettings
from designopt.evaluation.workers.cluster import DaskCluster
from designopt.evaluation.workers.evaluator import Evaluator
from designopt.evaluation.workers.executors import Executor, InProcess, LocalWorkers
from designopt.plugins import Geometry, Solver, measure_function
from designopt.problem import Design, Problem
from designopt.problem.composition import PointWeights
from designopt.problem.derived import is_typo
from designopt.problem.feasibility import faults_before_call
from designopt.problem.gradient import Gradient
from designopt.problem.measurement import misfit_parts
from designopt.problem.records import Evaluation
from designopt.problem.sampling import latin_hypercube
from designopt.problem.task import Task
from designopt.problem.units import Units
from designopt.search.settings import SearchSettings
from designopt.storage.digests import code_digest, digest_of, file_digests
from designopt.storage.fingerprint import Fingerprint
from designopt.system.python_sources import function_constants, with_local_imports
from designopt.text.keys import Table

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class CaseFile:
    """The content of a case file after `--set`. The journal keeps a copy, so that a run opens without the file."""

    name: str  # as messages give it
    home: Path  # the folder from which its relative paths start
    tables: Table
    measured: dict[str, str] = field(default_factory=dict)  # the digests of the files of measurements
    file_name: str = ""  # in `home`
    solver: str | None = None  # this and the `settings` are the changes that `--solver` and `--set` have made
    settings: Sequence[object] = ()


@dataclass(frozen=True)
class Import:
    """Earlier results from `[import]`. If they come from runs, `digests` are those of their solver's fingerprint."""

    rows: Sequence[Evaluation]
    digests: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Case:
    """What is to be solved, and with which settings. A plan says which of its designs a driver evaluates."""

    problem: Problem
    search: SearchSettings
    solver: Solver | None = None  # None for a Study, whose user solves the designs
    geometry: Geometry | None = None
    call_settings: CallSettings = field(default_factory=CallSettings)
    cluster: ClusterSettings | None = None
    defining_keys: Table = field(
        default_factory=dict
    )  # the solver's and geometry's keys that decide the outputs, by table
    file: CaseFile | None = None  # None for a case that was made in Python
    imports: Sequence[Import] | None = None  # None keeps what the run has imported before
    cheap: "Case | None" = None  # the same problem with the low-fidelity solver of `[cheap_solver]`

    @cached_property
    def task(self) -> Task:
        """Return the problem as the search sees it, on the unit cube."""
        solver, is_quick = self.solver, bool(self.geometry and self.geometry.is_quick)
        points = PointWeights(solver.weights, solver.extremes) if isinstance(solver, OperatingPoints) else None
        return Task(self.problem, measure_function(self.geometry), is_quick, points, self._measure_slopes)

    def _measure_slopes(self, design: Design) -> dict[str, Gradient]:
        """Return the gradients that the geometry has for its measures. Other variables do not change those."""
        found = self.geometry.measure_gradients(self.geometry.shape(design)) if self.geometry else {}
        if not (found and self.geometry):
            return {}
        own = self.geometry.shape_variable_names()
        names = tuple(dict.fromkeys([*own, *design]))
        return {name: Gradient(names, np.pad(slopes, (0, len(names) - len(own)))) for name, slopes in found.items()}

    @property
    def units(self) -> Units:
        """Return the units of the case file."""
        tables = self.file.tables if self.file else {}
        return Units(tables.get("units"), tables.get("points", ()))

    @property
    def solver_outputs(self) -> list[str]:
        """Return the names of the outputs that the solver must give."""
        return self.problem.solver_outputs(self.task.a_priori_outputs)

    @cached_property
    def fingerprint(self) -> Fingerprint:
        """Return all that decides a result beside the design. The solver must have been prepared."""
        if isinstance(self.solver, FunctionSolver):
            code = getattr(self.solver.function, "__code__", None)  # not every callable has any
            values = {"a value that the function captures": code_digest(*function_constants(self.solver.function))}
            return Fingerprint(self.defining_keys, {"the function": code_digest(code)} if code else {}, values)
        if not (self.solver and self.file):
            return Fingerprint(self.defining_keys)
        files = file_digests(with_local_imports(self.solver.own_files()), self.file.home)
        formulas = sorted(set(self.solver.reads or ()) & set(self.problem.derived))
        return Fingerprint(
            self.defining_keys, files, {"the set of formulas that the solver reads": digest_of(formulas)}
        )

    def log_advice(self, solves_baseline: bool) -> None:
        """Warn of what is allowed but probably not meant: a very wide linear range, or an infeasible baseline."""
        if wide := [v.name for v in self.problem.variables if v.spans_decades and v.scale == "linear"]:
            names = join_names(wide, 10)
            logger.warning(f'The range of {names} spans three decades or more. scale = "log" may save calls.')
        if solves_baseline and self.task.start is not None and not self.task.a_priori.admits(self.task.start):
            faults = faults_before_call(self.problem, measure_function(self.geometry), self.problem.baseline())
            logger.warning(f"The initial design is not solved, because it is not feasible: {'; '.join(faults)}.")

    def check(self) -> None:
        """Raise InputError for a formula that has a misspelt name, or that has no value at any of 21 designs."""
        task, problem, measure = self.task, self.problem, measure_function(self.geometry)
        if self.solver and self.solver.provides is None:
            inputs = [*problem.variable_names, *task.a_priori_outputs, *problem.derived]
            measured = [*misfit_parts(problem.measured), *(each.output for each in problem.measured)]
            problem.formulas.refuse_typos([*inputs, *problem.output_names, *measured], inputs)
            for name, known in product(self.solver_outputs, task.a_priori_outputs):
                if is_typo(name, known, is_input=True):
                    logger.warning(f'"{name}" is taken for an output of the solver. Did you mean "{known}"?')
        undefined = [name for name in task.a_priori_outputs if name in problem.derived]
        points = latin_hypercube(20, task.dimension, np.random.default_rng(0))
        for design in [problem.baseline(), *task.space.designs(points)]:
            if not undefined:
                return
            with suppress(SolverError):
                values = problem.formulas.values({**measure(design), **design})
                undefined = [name for name in undefined if not np.isfinite(values[name])]
        names = join_names(undefined)
        require(not undefined, f"[derived] {names}: it overflows, or has no value, at every design tried")

    def evaluator(self, directory: Path | None, shape: object = None) -> Evaluator:
        """Return what solves one design, in a folder under `directory`. A `shape` replaces that of every design."""
        assert self.solver is not None
        directory, gradients = directory and directory.absolute(), self.call_settings.gradients
        return Evaluator(
            self.solver, self.geometry, self.problem, directory, shape, gradients, self.call_settings.abort_on
        )

    def executor(self, directory: Path | None, shape: object = None) -> Executor:
        """Return what runs the `evaluator`'s calls: a cluster, worker processes, or this process if that is enough."""
        workers, timeout = self.search.workers, self.call_settings.timeout
        if isinstance(self.solver, FunctionSolver) and workers == 1 and timeout is None:
            return InProcess(self.evaluator(None))
        if self.cluster:
            return DaskCluster(self.evaluator(directory, shape), self.cluster, workers, timeout)
        return LocalWorkers(self.evaluator(directory, shape), workers, timeout)
