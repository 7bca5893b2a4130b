"""Finds the outputs whose gradients keep disagreeing with their own values.

Between two near designs, a smooth output changes by about the mean of its two slopes along the step. A pair
*disagrees* if the change misses that by far more than the slopes' own difference and a few per cent of error explain.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from designopt.arrays import Array
from designopt.problem.measurement import misfit_parts
from designopt.problem.point_outputs import without_point
from designopt.problem.records import Evaluation
from designopt.problem.space import Space
from designopt.problem.statement import Problem

MAX_ERROR = 0.3  # of the expected change. The search copes with less
MAX_ERROR_ACROSS = 0.05  # of the change that so long a step along the gradient would make
MIN_CHANGE = 0.01  # of an output's spread so far. A smaller change may be the solver's noise
MIN_DISAGREEMENTS, MIN_MAJORITY = 3, 2  # in all, and for each pair that agrees
N_RECENT = 200  # the results among which a new one's nearest is sought


class GradientMonitor:
    """Compares each result with the nearest earlier one. `distrusted` gains an output for good once it has failed."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._space = problem, Space(problem.variables)
        self._used = set(problem.solver_outputs())
        self._results: list[Evaluation] = []
        self._points: list[Array] = []
        self._counts: dict[bool, Counter[str]] = {True: Counter(), False: Counter()}  # by whether a pair agrees
        self.distrusted: dict[str, None] = {}

    def add(self, result: Evaluation) -> bool:
        """Take in a result, and return whether a further output is now distrusted."""
        if not result.gradients or result.outside:
            return False
        point, n_distrusted = self._space.point(result.variables), len(self.distrusted)
        offsets = np.reshape(self._points, (-1, len(point))) - point
        order = np.argsort((offsets**2).sum(axis=1), kind="stable")
        for name in (name for name in result.gradients if self._is_watched(name)):
            row = next((row for row in order if name in self._results[row].gradients), None)
            if row is not None and (agrees := self._agrees(name, result, point, row)) is not None:
                self._counts[agrees][name] += 1
                if self._counts[False][name] >= max(MIN_DISAGREEMENTS, MIN_MAJORITY * self._counts[True][name]):
                    self.distrusted[name] = None
        self._results, self._points = [*self._results, result][-N_RECENT:], [*self._points, point][-N_RECENT:]
        return len(self.distrusted) > n_distrusted

    def _is_watched(self, name: str) -> bool:
        """Return whether the problem uses this output of the solver, or may use it at an operating point."""
        return name in self._used or name.rpartition("_")[0] in {without_point(each, ()) for each in self._used}

    def _agrees(self, name: str, result: Evaluation, point: Array, row: int) -> bool | None:
        """Return whether an output's change since an earlier result suits its slopes, or None if that is unclear."""
        pair, step = (self._results[row], result), point - self._points[row]
        values = [_value(each, name) for each in pair]
        if name in result.curves and not np.array_equal(pair[0].curves[name].x, result.curves[name].x):
            return None
        gradients = [self._space.gradient(each.gradients[name], each.variables)[step != 0] for each in pair]
        start, end = (step[step != 0] @ gradient for gradient in gradients)
        expected, change = (start + end) / 2, values[1] - values[0]
        others = [
            value
            for e in self._results
            if name in e.gradients and np.shape(value := _value(e, name)) == np.shape(change)
        ]
        size, spread = max(_norm(expected), _norm(change)), _norm(np.ptp([*others, values[1]], axis=0))
        allowed = _norm(end - start) + MAX_ERROR_ACROSS * _norm(step) * max(map(_norm, gradients))
        if not size > MIN_CHANGE * spread:
            return None
        if (miss := _norm(change - expected)) <= MAX_ERROR * _norm(expected):
            return True
        return False if miss > MAX_ERROR * _norm(expected) + allowed else None

    def trusted(self, result: Evaluation) -> Evaluation:
        """Return the result without the distrusted gradients, and without those that are computed from them."""
        if not (self.distrusted and result.gradients):
            return result
        kept = {
            name: each
            for name, each in result.gradients.items()
            if self.distrusted.keys().isdisjoint(self._sources(name))
        }
        return replace(result, gradients=kept)

    def confirmed(self, result: Evaluation) -> Evaluation:
        """Return the result with only the gradients that the values have borne out, as a verdict needs them."""
        return replace(result, gradients={n: each for n, each in result.gradients.items() if self._is_confirmed(n)})

    def _is_confirmed(self, name: str) -> bool:
        """Return whether the values have mostly agreed with each of the solver's gradients that make up this one."""
        sources, counts = self._used.intersection(self._sources(name)), self._counts
        return all(counts[True][each] > counts[False][each] and each not in self.distrusted for each in sources)

    def _sources(self, name: str) -> list[str]:
        """Return the variables and the stored outputs from which an output is computed, or else the output itself."""
        parts, formulas = misfit_parts(self._problem.measured), self._problem.formulas
        inputs = formulas.inputs([name])
        return inputs + formulas.inputs(each.output for part in inputs for each in parts.get(part, ()))


def _value(result: Evaluation, name: str) -> Array:
    return result.curves[name].y if name in result.curves else np.asarray(result.outputs[name])


def _norm(array: Array) -> float:
    return float(np.linalg.norm(array))
