"""Choosing the variables that the default search treats on a log scale, by the marginal likelihood of the results.

The candidates are the real variables that the user left on a linear scale, and whose positive bounds differ by a factor
of at least `TUNING.log_ratio`. In a fit, all positive ones are candidates, and begin on a log scale, because a model's
constants mostly act as factors. With gradients, they also begin on it, and all keep it or none does.
"""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from designopt.arrays import TINY, Array
from designopt.metamodels.base import FitError, TrainingSet
from designopt.metamodels.calibrated import farthest_point_sample
from designopt.metamodels.composite import columns_to_fit
from designopt.metamodels.curve_model import CurveGP
from designopt.metamodels.gaussian_process import LocalGP
from designopt.metamodels.gradient_enhanced.warp import choose_warp, trapezoid_errors
from designopt.problem.task import Task
from designopt.search.archive import Archive
from designopt.search.surrogate import training_size
from designopt.search.tuning import TUNING


class LogScaleSelector:
    """Keeps the set of variables that have been given a log scale, and revises it early in the run."""

    def __init__(self, task: Task) -> None:
        ratio = 1 + TUNING.coarse_tolerance if task.is_fit else TUNING.log_ratio
        wide = [v for v in task.problem.variables if v.is_continuous and 0 < ratio * v.lower <= v.upper]
        self._candidates = sorted((v for v in wide if v.scale == "linear"), key=lambda v: v.lower / v.upper)
        self._task, self._next_update = task, task.dimension + 2
        self._log_names: frozenset[str] = frozenset(v.name for v in self._candidates if task.is_fit)

    @property
    def task(self) -> Task:
        """Return the task with the present scales."""
        return self._task.with_log_scales(self._log_names) if self._log_names else self._task

    def update(self, archive: Archive) -> Task | None:
        """Return a task with new scales if other scales have become clearly more likely, or else None.

        In d variables, the scales are compared after d + 2 results, and again whenever the number of results has grown
        by half, up to two training sets. A new task changes the unit cube, so the caller must discard all search state.
        """
        if archive.gradients.is_complete:
            return self._switch_to(self._by_gradients(archive))
        succeeded, dimension = _whole_rows(archive), self._task.dimension
        if (
            not self._candidates
            or succeeded.sum() < self._next_update
            or self._next_update > 2 * training_size(dimension)
        ):
            return None
        self._next_update = int(succeeded.sum() + succeeded.sum() // 2)
        points, values = archive.points[succeeded], archive.values[succeeded, : self._task.n_modelled]
        spread_rows, distances = farthest_point_sample(points, training_size(dimension))
        rows = np.array(spread_rows)[distances > TUNING.coarse_tolerance]
        if len(rows) < dimension + 2:
            return None
        values, curves = _relevant_columns(archive, values[rows], np.flatnonzero(succeeded)[rows])
        try:
            return self._switch_to(self._most_likely(archive.task.space.numbers(points[rows]), values, curves))
        except FitError:
            return None

    def _switch_to(self, log_names: frozenset[str]) -> Task | None:
        """Return the task in which these variables have a log scale, or None if that is the present one."""
        if log_names == self._log_names:
            return None
        self._log_names = log_names
        return self.task

    def _by_gradients(self, archive: Archive) -> frozenset[str]:
        """Return all candidates, unless the first results show the outputs to be more nearly quadratic with none."""
        names, rows = frozenset(v.name for v in self._candidates), np.flatnonzero(_whole_rows(archive))
        if len(rows) < 2 or self._task.is_fit:
            return names
        if not names or len(rows) > TUNING.patience:
            return self._log_names
        space, gradients = archive.task.space, archive.gradients.of_values(rows)
        designs, errors = space.numbers(archive.points[rows]), {}
        for log_names in (names, frozenset[str]()):
            other = self._task.with_log_scales(log_names).space
            slopes = gradients * (other.units(designs) / space.units(designs))[:, None]
            errors[log_names] = _departure_from_quadratic(other.points(designs), archive.values[rows], slopes)
        return names if errors[names] < errors[frozenset()] + np.log(2) else frozenset()

    def _most_likely(self, designs: Array, values: Array, curves: list[Array]) -> frozenset[str]:
        """Return the names of the variables that should have a log scale, given designs in the variables' own units.

        The current set is first compared with no candidates and with all. Then single candidates are switched, widest
        range first. Each of those fits is warm-started from a copy of the same Gaussian process, to compare fairly.
        """

        def log_likelihood(log_names: frozenset[str], metamodels: Sequence[LocalGP | CurveGP]) -> float:
            points = self._task.with_log_scales(log_names).space.points(designs)
            pairs = zip(metamodels, [values, *curves], strict=True)
            return sum(each.fit(TrainingSet.centred(points, y)).log_likelihood for each, y in pairs if y.size)

        all_names = frozenset(v.name for v in self._candidates)
        fresh: list[LocalGP | CurveGP] = [LocalGP(), *(CurveGP() for _ in curves)]
        metamodels = {names: deepcopy(fresh) for names in (self._log_names, frozenset[str](), all_names)}
        scores = {names: log_likelihood(names, metamodel) for names, metamodel in metamodels.items()}
        best = max(scores, key=lambda names: scores[names])
        if scores[best] < scores[self._log_names] + TUNING.log_gain:
            best = self._log_names
        warm_start = metamodels[best]
        best_score = log_likelihood(best, warm_start)
        if len(self._candidates) > 1:
            for variable in self._candidates[: TUNING.log_switches]:
                trial = best ^ {variable.name}
                if (score := log_likelihood(trial, deepcopy(warm_start))) > best_score + 2 * TUNING.log_gain:
                    best, best_score = trial, score
        return best


def _departure_from_quadratic(points: Array, values: Array, gradients: Array) -> float:
    """Return the mean logarithm of the trapezoid rule's relative errors, over the outputs with their best warps."""
    logs = []
    for column, slopes in zip(values.T, gradients.transpose(1, 0, 2), strict=False):
        if (has_gradient := np.isfinite(slopes).all(axis=1)).sum() > 1:
            data = points[has_gradient], column[has_gradient], slopes[has_gradient]
            errors = trapezoid_errors(*data, choose_warp(*data, column))
            logs.append(np.log(errors.mean() / (np.ptp(column) + TINY) + TUNING.coarse_tolerance))
    return float(np.mean(logs or 0))


def _relevant_columns(archive: Archive, values: Array, rows: Array) -> tuple[Array, list[Array]]:
    """Return a few of the numbers that are modelled for these rows, and the samples of each curve input.

    The constraints with the most mean slack are left out.
    """
    slack, curves = -values.mean(axis=0, keepdims=True) / (values.std(axis=0) + TINY), list[Array]()
    slack[:, : archive.task.n_objectives] = -np.inf
    if archive.composition and (inputs := archive.inputs(rows)):
        numbers, *curves = archive.composition.compress(inputs, 0)[1]
        values = columns_to_fit(values, numbers, archive.composition)
        slack = columns_to_fit(slack, 0 * numbers[:1], archive.composition)
    return values[:, np.sort(np.argsort(slack[0], kind="stable")[: TUNING.log_switches // 2])], curves


def _whole_rows(archive: Archive) -> Array:
    """Return a mask of the rows that have all their values."""
    return np.asarray(archive.succeeded & archive.is_measured(np.arange(archive.size)).all(axis=1))
