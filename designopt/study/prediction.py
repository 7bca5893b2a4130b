"""What a run's results say of a design that was not solved. That is never a result."""

from collections.abc import Sequence

import numpy as np

from designopt.errors import InputError, require
from designopt.metamodels.base import FitError
from designopt.metamodels.calibrated import Calibrated
from designopt.problem import Design, Measure, Problem
from designopt.problem.space import Space
from designopt.study.stored_run import StoredRun

MOST_POINTS, MOST_LOOKED_AT = 400, 20_000
OUTSIDE = "The design lies outside the solved ones. The prediction, and its error too, may be far off."

Prediction = dict[str, dict[str, float]]  # by output: its value and error


def least_results(space: Space) -> int:
    return max(5, space.dimension + 3)


def modelled(run: StoredRun, names: Sequence[str], most: int = MOST_POINTS) -> Calibrated:
    space = Space(run.problem.variables)
    solved = run.best[:1] + run.solved[:: 1 + len(run.solved) // MOST_LOOKED_AT]
    require(space.dimension, "all variables are fixed, so there is nothing to model")
    least = least_results(space)
    require(len(run.solved) >= least, f"a model needs {least} solved designs, and the run has {len(run.solved)}")
    points = np.array([space.point(e.variables) for e in solved])
    return Calibrated(points, np.array([[e.outputs[name] for name in names] for e in solved]), most)


def complete_outputs(run: StoredRun) -> list[str]:
    return [name for name in run.output_names if all(name in e.outputs for e in run.solved)]


def unknown_outputs(run: StoredRun, measure: Measure) -> list[str]:
    """Those that need the solver, or a model in its place."""
    known = _known(run.problem, measure, run.solved[0].variables) if run.solved else {}
    return [name for name in complete_outputs(run) if name not in known]


def _known(problem: Problem, measure: Measure, design: Design) -> dict[str, float]:
    measured = dict(measure(design))
    return measured | problem.formulas.values(measured | design)


class Predictor:
    def __init__(self, run: StoredRun, measure: Measure) -> None:
        self._problem, self._measure, self._space = run.problem, measure, Space(run.problem.variables)
        self._names = complete_outputs(run)
        self._modelled = unknown_outputs(run, measure)
        self._model = modelled(run, self._modelled)

    def __call__(self, design: Design) -> tuple[Prediction, bool]:
        """Also whether the design lies beyond the data. What needs no solver is exact."""
        for v in self._problem.variables:
            is_unknown = v.lower == v.upper and not v.admits(design[v.name])
            require(not is_unknown, f"{v.name} was {v.start} in every call, so nothing is known of other values")
            require(v.scale != "log" or design[v.name] > 0, f"{v.name} has a log scale, and must be positive")
        point = self._space.point(design)
        found = {}
        if self._modelled:
            try:
                [values], [errors] = self._model.predict(point[None])
            except FitError as error:
                raise InputError(f"no model could be fitted: {error}") from None
            found = dict(zip(self._modelled, zip(values, errors, strict=True), strict=True))
        found |= {name: (value, 0.0) for name, value in _known(self._problem, self._measure, design).items()}
        finite = {name: found[name] for name in self._names if np.isfinite(found[name]).all()}
        prediction = {name: {"value": float(value), "error": float(error)} for name, (value, error) in finite.items()}
        return prediction, not 0 <= point.min() <= point.max() <= 1 or self._model.is_beyond(point)
