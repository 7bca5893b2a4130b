"""Under scatter, any search sees each limit tightened by the margin that the models say it needs."""

from contextlib import suppress

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.base import FitError
from designopt.metamodels.margins import Margins, Scatter
from designopt.problem import Design, Evaluation
from designopt.problem.task import Task
from designopt.search.known.archive import Archive

PADDING, CAUTION = 1.015, 1.5  # on the margin and on its error, so that the result stands when it is judged afresh
UNSURE = 0.005  # a margin's error over the margin, from which a call at the most probable failure is worth making
PASSING_DOUBT = 0.1  # the most of that error that counts, while such calls are about to lessen it
MOVED = 0.05  # a margin's change over the margin, after which a descent's small region is out of date


class Tolerances:
    def __init__(self, task: Task, archive: Archive) -> None:
        self._task, self._archive, self._scatter = task, archive, Scatter(task.problem)
        self._columns = [task.n_objectives + task.inequalities.index(limit) for limit in self._scatter.limits]
        self._evaluations: list[Evaluation] = []
        self._designs: dict[int, Design] = {}  # by the archive's row
        self._nominal: dict[int, Array] = {}
        self._margins: Margins | None = None
        self._due = task.dimension + 2
        self._probed: list[Array] = []
        self._most_doubt = PASSING_DOUBT

    def note(self, evaluation: Evaluation) -> None:
        """Of a result that the archive has just taken in, unless it lies outside."""
        self._evaluations += self._scatter.usable([evaluation])
        if evaluation.ok and not evaluation.outside:
            row = self._archive.size - 1
            self._designs[row], self._nominal[row] = evaluation.variables, self._archive.values[row, self._columns]
            self._tighten([row])

    def review(self) -> tuple[list[Design], bool]:
        """Now and then fits the margins anew. Returns designs worth solving for them, and whether they moved much."""
        if len(self._evaluations) < self._due or not self._designs:
            return [], False
        self._due = len(self._evaluations) + 3 + self._task.dimension // 2
        archive, rows = self._archive, list(self._designs)
        row = self._leader()
        before = archive.values[row, self._columns]
        with suppress(FitError):
            self._margins = Margins(self._scatter, self._evaluations, self._designs[row])
        if self._margins is None:
            return [], False
        margins = self._margins.at([self._designs[row]])[0][0]
        binds = np.maximum(before, self._nominal[row] + margins) > -0.5 * margins
        unsure = binds & (self._margins.errors > UNSURE * margins)
        probes = self._probes(self._designs[row], self._margins.ends[unsure])
        self._most_doubt = PASSING_DOUBT if probes else np.inf
        self._tighten(rows)
        return probes, bool((np.abs(archive.values[row, self._columns] - before) > MOVED * margins)[binds].any())

    def _leader(self) -> int:
        """The best row; of a front, each member in turn."""
        values, count = self._archive.values[list(self._designs)], self._task.n_objectives
        violations = (values[:, count:].clip(0) / (np.abs(values[:, count:]).mean(axis=0) + 1e-300)).sum(axis=1)
        goal = values[:, len(self._evaluations) % count]
        return list(self._designs)[np.lexsort((goal, np.where(violations < 1e-3, 0, violations)))[0]]

    def _tighten(self, rows: list[int]) -> None:
        if self._margins:
            margins = PADDING * self._margins.at([self._designs[row] for row in rows])[0]
            doubt = np.minimum(CAUTION * self._margins.errors, self._most_doubt * (margins + 1e-300))
            self._archive.values[np.ix_(rows, self._columns)] = [self._nominal[row] for row in rows] + margins + doubt

    def _probes(self, design: Design, ends: Array) -> list[Design]:
        """No search moves a fixed variable, so its effect is known only from such calls."""
        scatter, centre = self._scatter, self._scatter.space.point(design)
        sigma = np.linalg.norm(scatter.moved(centre, 1.0) - centre)
        known = np.array([scatter.space.point(e.variables) for e in self._evaluations] + self._probed)
        wanted = list(ends)
        for axis in (scatter.space.axes()[variable.name][0] for variable in scatter.fixed):
            if np.ptp(known[:, axis]) < 1e-9:
                wanted.append(scatter.moved(centre, 2.0 * (np.arange(len(centre)) == axis)))
                self._due = len(self._evaluations) + len(wanted) - len(ends)  # margins without it are of no use
        probes = []
        for probe in filter(None, map(self._allowed, wanted)):
            point = scatter.space.point(probe)
            if np.linalg.norm(np.vstack([known, *self._probed]) - point, axis=1).min() > 0.05 * sigma:
                self._probed.append(point)
                probes.append(probe)
        return probes

    def _allowed(self, point: Array) -> Design | None:
        """The nearest design within the known limits, with the fixed variables as they scattered."""
        space, design = self._task.space, self._scatter.space.design(point)
        settled = self._task.a_priori.repair(space.point(design))
        return (
            None if settled is None else space.design(settled) | {v.name: design[v.name] for v in self._scatter.fixed}
        )
