"""What a run has found so far, computed from its history."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from designopt.driver.reliability import Reliability, find_incumbents, reliability_of
from designopt.errors import InputError
from designopt.problem.goals import Inequality
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Evaluation
from designopt.problem.repeats import average_repeats
from designopt.problem.space import Space
from designopt.problem.statement import RESERVED_NAMES
from designopt.problem.units import Units
from designopt.storage.fingerprint import Fingerprint, edited_names
from designopt.storage.history import History, StopKind
from designopt.system.layout import JOURNAL


class StoredRun:
    """A view of a run's history: its evaluations, and which of them are feasible and best.

    `directory` is None for a run that is only in memory. The public `Run` adds the workflows to this class.
    """

    def __init__(self, history: History, directory: Path | None) -> None:
        self.history = history
        self.directory = directory
        self.problem = history.problem
        self.evaluations = history.evaluations
        self.imported = list(history.imported)
        self.stop_reason = history.stop_reason
        self.tables = (
            (history.starts[-1]["source"] or {}).get("tables", {}) if history.starts else {}
        )  # of its case file
        self.units = Units(self.tables.get("units"), self.tables.get("points", ()))
        self.is_finished = history.stop_kind not in (None, StopKind.INTERRUPTED, StopKind.REQUESTED)

    @classmethod
    def read(cls, directory: Path) -> Self:
        """Return the run in a directory. Raise InputError if there is none."""
        history = History.read(directory)
        if not history.starts:
            reason = "it has no journal" if directory.is_dir() else "there is no such folder"
            default = Path("runs") / directory.name
            guess = f". Did you mean {default}?" if (default / JOURNAL).is_file() and default != directory else ""
            raise InputError(f"{directory} is not a run directory: {reason}{guess}")
        return cls(history, directory)

    @cached_property
    def reliability(self) -> Reliability | None:
        """Return the margins that the designs need for their scatter, or None if no constraint has a reliability."""
        return reliability_of(self.history)

    @cached_property
    def incumbents(self) -> Incumbents:
        """Return the object that holds the best designs, and that decides what is feasible."""
        return find_incumbents(self.history, self.reliability)

    @cached_property
    def solved(self) -> list[Evaluation]:
        """Return one result for each design within the bounds that has one. Repeated calls are averaged."""
        return average_repeats([e for e in self.imported + self.evaluations if not e.outside], self.problem.repeats)

    @cached_property
    def training_results(self) -> list[Evaluation]:
        """Return the results that may train a model: the `solved` ones, and then those that lie between steps."""
        stepless = [replace(v, step=0.0) if v.step else v for v in self.problem.variables]
        outside = [e for e in self.imported + self.evaluations if e.outside and not e.is_stale]
        inside = [e for e in outside if all(v.admits(e.variables[v.name]) for v in stepless)]
        return self.solved + average_repeats([replace(e, outside="") for e in inside], self.problem.repeats)

    @cached_property
    def best(self) -> list[Evaluation]:
        """Return the best feasible design, or the Pareto front in the order of the first objective. It may be empty."""
        return self.incumbents.designs

    @cached_property
    def distinct(self) -> list[Evaluation]:
        """Return the best designs that have no better one near them, best first, if `[search] distinct` is above 1."""
        search = self.history.starts[-1]["search"]
        if search["distinct"] == 1:
            return []
        space = Space(self.problem.variables)
        ranked = sorted(filter(self.is_feasible, self.solved), key=self.incumbents.costs)
        points, chosen = np.array([space.point(e.variables) for e in ranked]), []
        for k, evaluation in enumerate(ranked):
            if not (np.abs(points[:k] - points[k]).max(axis=1, initial=0) < search["separation"]).any():
                chosen.append(evaluation)
            if len(chosen) == search["distinct"]:
                break
        return chosen

    @cached_property
    def failures(self) -> list[Evaluation]:
        """Return the calls that failed."""
        return [evaluation for evaluation in self.evaluations if evaluation.has_failed]

    @cached_property
    def skipped(self) -> list[Evaluation]:
        """Return the calls whose later steps were skipped, because their designs break a limit."""
        return [evaluation for evaluation in self.evaluations if evaluation.is_skipped and not evaluation.is_stale]

    @property
    def is_all_stale(self) -> bool:
        """Return whether the run has no result only because an edit to the solver has made them all stale."""
        return not self.solved and any(e.is_stale for e in self.imported + self.evaluations)

    @property
    def is_stopped_on_request(self) -> bool:
        """Return whether `designopt stop` ended the run."""
        return self.history.stop_kind is StopKind.REQUESTED

    @property
    def is_solver_broken(self) -> bool:
        """Return whether failures ended the run, or every call has failed."""
        return self.history.stop_kind is StopKind.SOLVER_FAILING or len(self.failures) == len(self.evaluations) > 0

    @cached_property
    def baseline(self) -> Evaluation | None:
        """Return the result of the initial design, or None if the problem has none or it was not solved.

        Initial values between a variable's steps count if they were solved before the steps were given.
        """
        if not self.problem.has_baseline:
            return None
        nearest = self.problem.baseline()
        initial = {v.name: v.initial for v in self.problem.variables if v.step and v.initial is not None}
        exact = self.problem.hold_unused(nearest | initial)
        earlier = [e for e in self.imported + self.evaluations if e.variables == exact != nearest and not e.is_stale]
        found = average_repeats([replace(e, outside="") for e in earlier], self.problem.repeats)
        return next(iter(found + [e for e in self.solved if e.variables == nearest]), None)

    def is_feasible(self, evaluation: Evaluation) -> bool:
        """Return whether a call succeeded, lies within the bounds, and meets all constraints with their margins.

        Parameters
        ----------
        evaluation : Evaluation
            One of this run's evaluations.
        """
        return self.incumbents.is_feasible(evaluation)

    def margin_needed(self, limit: Inequality, evaluation: Evaluation) -> float:
        """Return the margin that a design needs on a limit because of its scatter. It is 0 without a reliability."""
        if limit.reliability and self.reliability and evaluation.key in self.reliability.margins:
            return float(self.reliability.margins[evaluation.key][self.reliability.scatter.constraints.index(limit)])
        return 0.0

    def is_solved_with(self, fingerprint: Fingerprint) -> bool:
        """Return whether the run's results hold for a solver with these files and inputs."""
        current = self.history.digests[self.history.version]
        return bool(current or not fingerprint.files) and not edited_names(current, fingerprint.digests)

    def status(self, evaluation: Evaluation) -> str:
        """Return "ok", "infeasible", "outside" (the current bounds), "stale" (after an edit) or "failed"."""
        if evaluation.is_stale:
            return "stale"
        if evaluation.has_failed or evaluation.outside:
            return "failed" if evaluation.has_failed else "outside"
        return "ok" if self.is_feasible(evaluation) else "infeasible"

    def nearest_to_feasible(self) -> Evaluation | None:
        """Return the design with the least total violation, or None. Among equals, it keeps most of its margins."""

        def shortfall(e: Evaluation) -> tuple[float, float]:
            """Return the total violation, and then how far the worst constraint falls short of its margin."""
            if self.reliability is None or e.key not in self.reliability.margins:
                return self.incumbents.total_violation(e), 0.0
            violations = [limit.violation(e.outputs) for limit in self.reliability.scatter.constraints]
            return 0.0, float((violations / self.reliability.margins[e.key].clip(1e-300)).max())

        return min(self.solved, key=shortfall, default=None)

    def representatives(self) -> dict[str, Evaluation]:
        """Return, by caption, the baseline and the best design, or a front's extremes and knee, or distinct optima."""
        baseline = {"baseline": self.baseline} if self.baseline else {}
        others = {f"distinct {rank}": e for rank, e in enumerate(self.distinct[1:5], start=2)}
        return baseline | self.incumbents.best_by_caption() | others

    def designs_to_show(self) -> dict[str, Evaluation]:
        """Return the `representatives`, and also the design nearest to feasible if none is feasible."""
        nearest = None if self.best else self.nearest_to_feasible()
        return self.representatives() | ({"nearest to feasible": nearest} if nearest else {})

    @cached_property
    def output_names(self) -> list[str]:
        """Return the names of the objectives and constraints, and then of whatever else the solver gave."""
        names = dict.fromkeys(self.problem.output_names)
        for evaluation in self.evaluations:
            names.update(dict.fromkeys(evaluation.outputs))
        taken = {*RESERVED_NAMES, *self.problem.variable_names}
        return [name for name in names if name not in taken]
