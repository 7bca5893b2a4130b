"""The local search of a fit: a Gauss-Newton method on a model of each residual (Cartis and Roberts 2019).

A model of d + 1 results already gives the misfit's curvature, and each model step corrects it. So the region follows
the steps' lengths closely, and geometry steps are rare.
"""

from collections.abc import Iterator

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.base import Model
from designopt.metamodels.curve_model import gauss_newton_axes
from designopt.search.single_objective.local_search import LocalSearch, Step
from designopt.search.tuning import TUNING


class GaussNewtonSearch(LocalSearch):
    """A local search whose objective is a sum of squares, or a formula of such sums."""

    _n_poor_steps = 0  # in a row, since the last geometry step

    def _resize(self, outcomes: list[tuple[float, Step]], count: float) -> None:
        """Apply the ratio test to the best model step. A failed call says nothing about the model."""
        gain, step = max(outcomes, key=lambda outcome: (outcome[1].radius > 0, outcome[0]))
        region = self.region
        if not step.radius:
            region.shrink(count / 2 if gain <= 0 and self._n_poor_steps < 0 else 0)
            self._n_poor_steps = -1  # if no model step comes next, the region is too large for one
            return
        if gain > TUNING.fit_good_ratio * max(step.predicted_gain, 0):
            region.radius = min(max(region.radius, 2 * step.length), np.sqrt(self._task.dimension))
        elif gain <= TUNING.fit_poor_ratio * max(step.predicted_gain, 0):
            region.radius = min(TUNING.fit_shrink * region.radius, 4 * step.length if gain > -np.inf else np.inf)
        self._n_poor_steps = max(self._n_poor_steps, 0) + 1 if -np.inf < gain <= 0 else 0
        self.needs_geometry_step = self._n_poor_steps >= TUNING.fit_poor_steps

    def _adapt_shape(self, model: Model) -> None:
        """Shorten the region where the residuals change fastest, as that is also where they are least linear.

        The region also stays large enough for that change to stand out from the solver's noise.
        """
        found, region = model.gauss_newton(self.centre), self.region
        if found and np.isfinite(found.hessian).all() and found.hessian.any():
            region.axes = gauss_newton_axes(found.hessian)
            mean_square_slope = np.trace(region.axes @ found.hessian @ region.axes) / (2 * len(region.axes))
            floor = np.sqrt(found.noise_variance / mean_square_slope) / TUNING.fit_probe_error
            region.radius = max(region.radius, min(floor, TUNING.fit_step / 4))

    def _curvature(self, model: Model) -> Array | None:
        return found.hessian if (found := model.gauss_newton(self.centre)) else None

    def _pattern_move(self) -> Iterator[Array]:
        """Yield nothing, since the model of the residuals sees along a valley."""
        return iter(())
