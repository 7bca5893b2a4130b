"""Predicts the outputs of a design that was not solved, from a run's results. A prediction is never a result.

`measure` is the geometry's function from a design to the outputs that need no solver. Those are computed, not modelled.
"""

from collections.abc import Sequence

import numpy as np

from designopt.arrays import Array
from designopt.errors import InputError, require
from designopt.metamodels.base import FitError
from designopt.metamodels.calibrated import CalibratedGP
from designopt.problem import Design, Measure, Problem
from designopt.problem.space import Space
from designopt.results.stored_run import StoredRun
from designopt.search.surrogate import thin_clusters, training_size

MAX_POINTS = 400  # in a model
MAX_CANDIDATES = 20_000  # the results from which those points are chosen
CROWDED = 0.1  # results are crowded if d + 2 of them lie within this fraction of the sampled range
EXTRAPOLATION_WARNING = "The design lies outside the solved ones. The prediction, and its error too, may be far off."

Prediction = dict[str, dict[str, float]]  # for each output, its "value" and its standard "error"


def min_results(space: Space) -> int:
    """Return the number of solved designs that a model needs."""
    return max(5, space.dimension + 3)


def build_model(run: StoredRun, names: Sequence[str], max_points: int = MAX_POINTS) -> CalibratedGP:
    """Return a model of these outputs on the unit cube. Raise InputError if the run has too few results."""
    return CalibratedGP(*_training_table(run, names), max_points)


def _training_table(run: StoredRun, names: Sequence[str]) -> tuple[Array, Array]:
    """Return the points of the solved designs, the best one first, and these outputs there."""
    space = Space(run.problem.variables)
    known = run.training_results
    solved = run.best[:1] + known[:: 1 + len(known) // MAX_CANDIDATES]
    require(space.dimension, "all variables are fixed, so there is nothing to model")
    needed = min_results(space)
    require(len(known) >= needed, f"a model needs {needed} solved designs, and the run has {len(known)}")
    points = np.array([space.point(e.variables) for e in solved])
    return points, np.array([[e.outputs[name] for name in names] for e in solved])


def complete_outputs(run: StoredRun) -> list[str]:
    """Return the names of the outputs that every solved design has."""
    return [name for name in run.output_names if all(name in e.outputs for e in run.training_results)]


def outputs_to_model(run: StoredRun, measure: Measure) -> list[str]:
    """Return the names of the complete outputs that cannot be computed without the solver."""
    known = run.training_results
    exact = _exact_outputs(run.problem, measure, known[0].variables) if known else {}
    return [name for name in complete_outputs(run) if name not in exact]


def _exact_outputs(problem: Problem, measure: Measure, design: Design) -> dict[str, float]:
    """Return a design's measures, and the formulas that need nothing but those and the variables."""
    measures = dict(measure(design))
    return measures | problem.formulas.values(measures | design)


def _value_and_error(table: Array) -> tuple[float, float]:
    """Return a row's first number, and the error that the others give if the outputs' errors are independent."""
    changes = np.nan_to_num(np.abs(table[1:] - table[0])).reshape(2, -1)
    return table[0], float(np.linalg.norm(changes.max(axis=0)))


class Predictor:
    """Predicts all of a run's complete outputs. It models the solver's own, and applies the formulas to those.

    A model of all results cannot resolve the place where a search has converged. There a second model is fitted to the
    nearest results alone.
    """

    def __init__(self, run: StoredRun, measure: Measure) -> None:
        self._problem, self._measure, self._space = run.problem, measure, Space(run.problem.variables)
        self._names = complete_outputs(run)
        curves = {name for e in run.training_results[:1] for name in e.curves}
        numbers = {*run.problem.variable_names, *self._names} - curves - set(run.problem.derived)
        self._formulas = set(run.problem.formulas.computable_from(numbers))  # those of curves are modelled instead
        self._modelled = [name for name in outputs_to_model(run, measure) if name not in self._formulas]
        self._points, self._values = _training_table(run, self._modelled)
        self._model = CalibratedGP(self._points, self._values, MAX_POINTS)

    def _estimate(self, point: Array) -> tuple[Array, Array]:
        """Return the modelled outputs at a point and their errors, from the better of the two models."""
        dimension, distances = len(point), np.linalg.norm(self._points - point, axis=1)
        nearest = distances.argsort(kind="stable")
        spacing = np.linalg.norm(self._points[nearest[1 : dimension + 2]] - self._points[nearest[0]], axis=1).max()
        rows = thin_clusters(self._points - point, nearest[:MAX_POINTS])[: training_size(dimension)]
        [values], [errors] = self._model.predict(point[None])
        if spacing > CROWDED * np.ptp(self._points, axis=0).max() or len(rows) < 2 * min_results(self._space):
            return values, errors
        # A search leaves its results along a valley, which these coordinates make round.
        offsets = self._points[rows] - point
        directions = offsets - offsets.mean(axis=0)
        variances, axes = np.linalg.eigh(directions.T @ directions)
        local = offsets @ (axes / np.sqrt(variances + 1e-6 * variances.max())) @ axes.T
        [near], [near_errors] = CalibratedGP(local, self._values[rows], MAX_POINTS).predict(np.zeros((1, dimension)))
        # Either model may be too confident, so the error also covers the other's value.
        spread = np.maximum(np.minimum(errors, near_errors), np.abs(near - values) / 2)
        return np.where(near_errors < errors, near, values), spread

    def predict(self, design: Design) -> tuple[Prediction, bool]:
        """Return the prediction, and whether it is an extrapolation. An output that needs no solver has no error."""
        for v in self._problem.variables:
            never_varied = v.lower == v.upper and not v.admits(design[v.name])
            require(not never_varied, f"{v.name} was {v.start} in every call, so nothing is known of other values")
            require(v.scale != "log" or design[v.name] > 0, f"{v.name} has a log scale, and must be positive")
        point = self._space.point(design)
        exact, pairs = _exact_outputs(self._problem, self._measure, design), {}
        if self._modelled:
            try:
                values, errors = self._estimate(point)
            except FitError as error:
                raise InputError(f"no model could be fitted: {error}") from None
            # The first column is the prediction. Each other moves one output by its error, up and then down.
            columns = values[:, None] + np.hstack([0 * errors[:, None], np.diag(errors), -np.diag(errors)])
            tables = dict(zip(self._modelled, columns, strict=True))
            derived = self._problem.formulas.values(exact | design | tables)
            tables |= {name: table for name, table in derived.items() if name in self._formulas}
            pairs = {name: _value_and_error(table) for name, table in tables.items() if name not in exact}
        pairs |= {name: (value, 0.0) for name, value in exact.items()}
        finite = {name: pairs[name] for name in self._names if np.isfinite(pairs[name]).all()}
        prediction = {name: {"value": float(value), "error": float(error)} for name, (value, error) in finite.items()}
        return prediction, not 0 <= point.min() <= point.max() <= 1 or self._model.is_extrapolation(point)
