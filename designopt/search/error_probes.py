"""The few extra calls that make a fit's standard errors right, once the search has converged or is about to end.

Those errors need the residuals' Jacobian at the best design. A *probe* is a short step from that design, in a
direction in which the results so far leave the Jacobian uncertain.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from designopt.arrays import TINY, Array
from designopt.metamodels.jacobian import Jacobian, estimate_jacobian
from designopt.problem import Design, Evaluation, Problem
from designopt.problem.gradient_trust import GradientMonitor
from designopt.problem.incumbents import Incumbents
from designopt.search.tuning import TUNING


class ErrorProbes:
    """Follows the results of a fit, and proposes probes when they are due."""

    def __init__(self, problem: Problem, monitor: GradientMonitor) -> None:
        self._monitor = monitor
        self._problem, self._incumbents = problem, Incumbents(replace(problem, repeats=1))
        self._dimension = sum(v.is_continuous and v.lower < v.upper for v in problem.variables)
        self._n_seen, self._n_stalled, self._n_probes = 0, 0, 0  # the last two since the misfit last fell markedly
        self._is_known = False  # whether the Jacobian has been found accurate since then
        self._misfit, self._queue = np.inf, iter(list[Design]())

    def propose(
        self, results: Sequence[Evaluation], calls_left: float, is_new: Callable[[Design], bool]
    ) -> Design | None:
        """Return a probe, or None. `results` has one for each design so far, and `is_new` says what may be solved."""
        if len(results) > self._n_seen:
            self._update(results[self._n_seen :])
            self._n_seen, self._queue = len(results), self._probes(results, calls_left, is_new)
        return next(self._queue, None)

    def _update(self, new: Sequence[Evaluation]) -> None:
        for result in new:
            self._n_stalled += 1
            is_best = self._incumbents.add(result)
            if is_best and (misfit := self._incumbents.costs(result)[0]) < (1 - TUNING.slow_gain) * self._misfit:
                self._misfit, self._n_stalled, self._n_probes, self._is_known = misfit, 0, 0, False

    def _probes(
        self, results: Sequence[Evaluation], calls_left: float, is_new: Callable[[Design], bool]
    ) -> Iterator[Design]:
        """Yield a probe for each uncertain direction, if the search has little more to gain."""
        max_probes, is_ending = 2 * (self._dimension + 1), calls_left <= self._dimension + 1
        is_due = self._n_stalled and not self._is_known
        if not self._incumbents or self._n_probes >= max_probes or not (is_due or is_ending):
            return
        jacobian = estimate_jacobian(self._problem, results, self._monitor.confirmed(self._incumbents.designs[0]))
        if jacobian is None:
            return
        # At the end, a gain within the measurements' scatter is worth less than knowing that scatter's effect.
        share = max(1 / len(jacobian.residuals), TUNING.slow_gain) if is_ending else TUNING.slow_gain
        if jacobian.gain > share * self._misfit and self._n_stalled < max_probes:
            return
        errors, directions = jacobian.relative_errors
        self._is_known = errors[0] <= TUNING.fit_probe_error
        for direction in directions[errors > TUNING.fit_probe_error]:
            if self._n_probes < max_probes and (probe := next(filter(is_new, _steps(jacobian, direction)), None)):
                self._n_probes += 1
                yield probe


def _steps(jacobian: Jacobian, direction: Array) -> Iterator[Design]:
    """Yield designs on either side along a direction: the nearest that rise well above the noise, and then farther."""
    slope = np.linalg.norm(jacobian.matrix @ direction) + TINY
    length = np.clip(jacobian.noise / slope / TUNING.fit_probe_error, TUNING.coarse_tolerance, TUNING.fit_step / 2)
    space = jacobian.space
    offset = np.zeros(space.dimension)
    offset[space.is_real] = length * direction
    sides = sorted((offset, -offset), key=lambda side: np.abs(jacobian.point + side - 0.5).clip(0.5).sum())
    for factor in (1, 2):
        yield from (space.design(jacobian.point + factor * side) for side in sides)
