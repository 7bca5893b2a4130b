"""Predicts the outputs of a design that was not solved, from a run's results. A prediction is never a result.

`measure` is the geometry's function from a design to the outputs that need no solver. Those are computed, not modelled.
"""

from collections.abc import Sequence

import numpy as np

from designopt.errors import InputError, require
from designopt.metamodels.base import FitError
from designopt.metamodels.calibrated import CalibratedGP
from designopt.problem import Design, Measure, Problem
from designopt.problem.space import Space
from designopt.results.stored_run import StoredRun

MAX_POINTS = 400  # in a model
MAX_CANDIDATES = 20_000  # the results from which those points are chosen
EXTRAPOLATION_WARNING = "The design lies outside the solved ones. The prediction, and its error too, may be far off."

Prediction = dict[str, dict[str, float]]  # for each output, its "value" and its standard "error"


def min_results(space: Space) -> int:
    """Return the number of solved designs that a model needs."""
    return max(5, space.dimension + 3)


def build_model(run: StoredRun, names: Sequence[str], max_points: int = MAX_POINTS) -> CalibratedGP:
    """Return a model of these outputs on the unit cube. Raise InputError if the run has too few results."""
    space = Space(run.problem.variables)
    solved = run.best[:1] + run.solved[:: 1 + len(run.solved) // MAX_CANDIDATES]
    require(space.dimension, "all variables are fixed, so there is nothing to model")
    needed = min_results(space)
    require(len(run.solved) >= needed, f"a model needs {needed} solved designs, and the run has {len(run.solved)}")
    points = np.array([space.point(e.variables) for e in solved])
    return CalibratedGP(points, np.array([[e.outputs[name] for name in names] for e in solved]), max_points)


def complete_outputs(run: StoredRun) -> list[str]:
    """Return the names of the outputs that every solved design has."""
    return [name for name in run.output_names if all(name in e.outputs for e in run.solved)]


def outputs_to_model(run: StoredRun, measure: Measure) -> list[str]:
    """Return the names of the complete outputs that cannot be computed without the solver."""
    exact = _exact_outputs(run.problem, measure, run.solved[0].variables) if run.solved else {}
    return [name for name in complete_outputs(run) if name not in exact]


def _exact_outputs(problem: Problem, measure: Measure, design: Design) -> dict[str, float]:
    """Return a design's measures, and the formulas that need nothing but those and the variables."""
    measures = dict(measure(design))
    return measures | problem.formulas.values(measures | design)


class Predictor:
    """Predicts all of a run's complete outputs."""

    def __init__(self, run: StoredRun, measure: Measure) -> None:
        self._problem, self._measure, self._space = run.problem, measure, Space(run.problem.variables)
        self._names = complete_outputs(run)
        self._modelled = outputs_to_model(run, measure)
        self._model = build_model(run, self._modelled)

    def predict(self, design: Design) -> tuple[Prediction, bool]:
        """Return the prediction, and whether it is an extrapolation. An output that needs no solver has no error."""
        for v in self._problem.variables:
            never_varied = v.lower == v.upper and not v.admits(design[v.name])
            require(not never_varied, f"{v.name} was {v.start} in every call, so nothing is known of other values")
            require(v.scale != "log" or design[v.name] > 0, f"{v.name} has a log scale, and must be positive")
        point = self._space.point(design)
        pairs = {}  # the value and the error, by name
        if self._modelled:
            try:
                [values], [errors] = self._model.predict(point[None])
            except FitError as error:
                raise InputError(f"no model could be fitted: {error}") from None
            pairs = dict(zip(self._modelled, zip(values, errors, strict=True), strict=True))
        pairs |= {name: (value, 0.0) for name, value in _exact_outputs(self._problem, self._measure, design).items()}
        finite = {name: pairs[name] for name in self._names if np.isfinite(pairs[name]).all()}
        prediction = {name: {"value": float(value), "error": float(error)} for name, (value, error) in finite.items()}
        return prediction, not 0 <= point.min() <= point.max() <= 1 or self._model.is_extrapolation(point)
