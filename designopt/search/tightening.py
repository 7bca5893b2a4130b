"""Constraint tightening, which turns a problem with reliability constraints into a deterministic one for any strategy.

A variable's *scatter* is its random manufacturing error. A constraint's *margin* is how far inside it a design must
lie, to meet it with the required reliability under that scatter. The margins come from a Gaussian process, and are
added to the constraint values in the archive. A *probe* is an extra solver call that improves the margins, usually at a
constraint's most probable point (MPP) of failure.
"""

from contextlib import suppress

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.base import FitError
from designopt.metamodels.margins import Margins, Scatter
from designopt.problem import Design, Evaluation, Problem
from designopt.search.archive import Archive
from designopt.search.tuning import TUNING


class ConstraintTightener:
    """Keeps the nominal constraint values of each archive row, and overwrites the archive's with tightened ones.

    `problem` has the user's own scales, not learnt ones. The run's result is judged in those, and must not disagree.
    """

    def __init__(self, archive: Archive, problem: Problem) -> None:
        self._task, self._archive, self._scatter = archive.task, archive, Scatter(problem)
        self._columns = [self._task.n_objectives + self._task.inequalities.index(c) for c in self._scatter.constraints]
        self._evaluations: list[Evaluation] = []
        self._designs: dict[int, Design] = {}  # by archive row, as is `_nominal`
        self._nominal: dict[int, Array] = {}
        self._margins: Margins | None = None
        self._probed: list[Array] = []
        self._next_update, self._max_error = self._task.dimension + 2, TUNING.max_error_while_probing

    def add(self, evaluation: Evaluation) -> None:
        """Take in a result. Unless it lies outside the design space, it must be the archive's newest row."""
        self._evaluations += self._scatter.usable_evaluations([evaluation])
        if evaluation.ok and not evaluation.outside:
            row = self._archive.size - 1
            self._designs[row], self._nominal[row] = evaluation.variables, self._archive.values[row, self._columns]
            self._tighten([row])

    def update(self) -> tuple[list[Design], bool]:
        """Refit the margins around the best design, once every few results, and tighten all rows anew.

        Return the probes to solve, and whether the margin of a nearly active constraint has changed significantly.
        """
        if len(self._evaluations) < self._next_update or not self._designs:
            return [], False
        self._next_update = len(self._evaluations) + 3 + self._task.dimension // 2
        row = self._best_row()
        before = self._archive.values[row, self._columns]
        with suppress(FitError):
            self._margins = Margins(self._scatter, self._evaluations, self._designs[row])
        if self._margins is None:
            return [], False
        margins = self._margins.at([self._designs[row]])[0][0]
        is_active = np.maximum(before, self._nominal[row] + margins) > -0.5 * margins
        is_uncertain = is_active & (self._margins.errors > TUNING.probe_error * margins)
        probes = self._probes(self._designs[row], self._margins.mpps[is_uncertain])
        self._max_error = TUNING.max_error_while_probing if probes else np.inf
        self._tighten(list(self._designs))
        has_changed = np.abs(self._archive.values[row, self._columns] - before) > TUNING.margin_change * margins
        return probes, bool(has_changed[is_active].any())

    def _best_row(self) -> int:
        """Return the best nearly feasible row, or else the least infeasible. Several objectives take turns."""
        values, count = self._archive.values[list(self._designs)], self._task.n_objectives
        violations = (values[:, count:].clip(0) / (np.abs(values[:, count:]).mean(axis=0) + 1e-300)).sum(axis=1)
        objective = values[:, len(self._evaluations) % count]
        return list(self._designs)[
            np.lexsort((objective, np.where(violations < TUNING.coarse_tolerance, 0, violations)))[0]
        ]

    def _tighten(self, rows: list[int]) -> None:
        """Set these rows' constraint values to the nominal ones, plus the margins, plus an allowance for model error.

        Both additions have a safety factor, so that the result still holds when its reliability is assessed afresh.
        """
        if self._margins:
            margins = TUNING.margin_factor * self._margins.at([self._designs[row] for row in rows])[0]
            errors = np.minimum(TUNING.error_factor * self._margins.errors, self._max_error * (margins + 1e-300))
            self._archive.values[np.ix_(rows, self._columns)] = [self._nominal[row] for row in rows] + margins + errors

    def _probes(self, design: Design, mpps: Array) -> list[Design]:
        """Return the designs to solve at these MPPs of a design, except those close to a known point.

        No search moves a fixed variable, so its effect is known only from probes. One that has never varied gets a
        probe two standard deviations away, and the margins are refitted as soon as those results are in.
        """
        scatter, centre = self._scatter, self._scatter.space.point(design)
        known = np.array([scatter.space.point(e.variables) for e in self._evaluations] + self._probed)
        wanted, min_distance = list(mpps), 0.05 * scatter.sigma_length(centre)
        for axis in (scatter.space.axes()[variable.name][0] for variable in scatter.fixed):
            if np.ptp(known[:, axis]) < 1e-9:
                wanted.append(scatter.perturb(centre, 2.0 * (np.arange(len(centre)) == axis)))
                self._next_update = len(self._evaluations) + len(wanted) - len(mpps)
        probes = []
        for probe in filter(None, map(self._valid_design, wanted)):
            point = scatter.space.point(probe)
            if np.linalg.norm(np.vstack([known, *self._probed]) - point, axis=1).min() > min_distance:
                self._probed.append(point)
                probes.append(probe)
        return probes

    def _valid_design(self, point: Array) -> Design | None:
        """Return the nearest design that meets the a priori constraints, or None. Fixed variables stay perturbed."""
        space, design = self._task.space, self._scatter.space.design(point)
        repaired = self._task.a_priori.repair(space.point(design))
        perturbed = {v.name: design[v.name] for v in self._scatter.fixed}
        return None if repaired is None else space.design(repaired) | perturbed
