"""The local search where every output has a gradient.

One result then gives a model its slopes, and each model step corrects its curvature. So the region follows the steps'
lengths closely, and geometry steps serve only a batch's spare workers, and any few axes that have no slopes.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from designopt.arrays import ROUND_OFF, Array
from designopt.metamodels.base import Model
from designopt.search.archive import Proposal
from designopt.search.single_objective.local_search import LocalSearch, Step
from designopt.search.step.model_step import ModelStep
from designopt.search.step.subproblem import MAX_SLSQP_SIZE
from designopt.search.tuning import TUNING


class GradientSearch(LocalSearch):
    """A local search on gradient-enhanced models.

    A poor change of integers is followed by a step that holds them, or the real variables might never be refined. The
    region soon gets too small for an integer to change, so their neighbours are tried once the reals have settled.
    """

    _holds_integers = _has_settled = False

    @cached_property
    def _n_moves(self) -> Counter[bytes]:
        """Return the number of integer moves that have been tried from each set of integers."""
        return Counter()

    def _resize(self, outcomes: list[tuple[float, Step]], count: float) -> None:
        """Apply the ratio test to the best model step. A failed call says little about the model."""
        gain, step = max(outcomes, key=lambda outcome: (outcome[1].radius > 0, outcome[0]))
        radius, predicted = self.region.radius, max(step.predicted_gain, 0)
        n_unknown = int(self._archive.gradients.unknown_axes.sum())
        shrink, is_good = TUNING.gradient_shrink ** (2 / (2 + n_unknown)), gain > TUNING.gradient_ratio * predicted
        if not step.radius:
            radius *= shrink if gain <= 0 else 1
        elif gain == -np.inf:
            radius = TUNING.fit_shrink * min(radius, step.length)
        elif is_good:
            radius = max(shrink * radius, 2 * step.length)
        elif gain <= TUNING.fit_poor_ratio * predicted:
            radius = shrink * min(radius, TUNING.grow * (1 + n_unknown) * step.length)
        self.region.radius = min(radius, np.sqrt(self._task.dimension))
        if step.radius:
            has_moved = (step.point != self._archive.points[step.centre_row])[self._task.space.is_integer].any()
            self._holds_integers = gain <= 0 and (has_moved or self._holds_integers)
        self._has_settled = bool(step.radius) and step.length < TUNING.full_step * step.radius
        self.needs_geometry_step = bool(n_unknown and step.radius and gain > -np.inf and not is_good)

    def _model_steps(self, step: ModelStep) -> Iterator[Proposal]:
        if self._has_settled:
            yield from self._integer_move(step)
        yield from super()._model_steps(step)
        if self._task.space.is_integer.any() and not (self._holds_integers or self.n_pending):  # all were known points
            self._holds_integers = True
            yield from super()._model_steps(step)

    def _integer_move(self, step: ModelStep) -> Iterator[Proposal]:
        """Yield the optimum within reach of the next integers, if it has others and few such moves have failed."""
        space = self._task.space
        is_moved, own = space.is_integer & ~space.is_category, self.centre[space.is_integer].tobytes()
        if is_moved.any() and self._n_moves[own] < TUNING.patience + is_moved.sum():
            radius = space.steps[is_moved].max() * np.sqrt(2)
            point = step.solve(radius * self.region.axes).point
            if radius > self.region.radius and point[space.is_integer].tobytes() != own:
                self._n_moves[own] += 1
                yield from self._if_worthwhile(point, radius=0)

    def _basis(self, radius: float) -> Array:
        is_held = self._task.space.is_integer & self._holds_integers
        return np.asarray(super()._basis(radius) * np.where(is_held, ROUND_OFF, 1))

    def _neighbours(self, around: Array, reach: float) -> Array:
        """Return candidates that move only along the axes without slopes, unless enough such steps are pending."""
        is_unknown, points = self._archive.gradients.unknown_axes, super()._neighbours(around, reach)
        has_moved = (points != around)[:, is_unknown].any(axis=1)
        if not has_moved.any() or self.n_pending > is_unknown.sum() + TUNING.n_radii:
            return points
        return np.asarray(np.where(is_unknown, points, around)[has_moved])

    def _pattern_move(self) -> Iterator[Array]:
        """Yield nothing, since gradients see along a valley."""
        return iter(())

    def _adapt_shape(self, model: Model) -> None:
        """Keep the region a sphere. The model's own curvature bounds a step where the outputs curve sharply."""

    def _curvature(self, model: Model) -> Array | None:
        if self._task.dimension > MAX_SLSQP_SIZE:
            return None
        hessian = model.hessian(np.r_[1, self.merit.multipliers[: self._task.n_modelled - 1]])
        to_local = model.training_set.to_local
        return None if hessian is None or not np.isfinite(hessian).all() else to_local @ hessian @ to_local

    def _chance(self) -> float:
        """Return more from an infeasible centre and at the end, or the steps may follow the limits from outside."""
        if self._archive.calls_left <= 2:
            return TUNING.cautious_chance
        return 0 if self._archive.is_feasible[self.centre_row] else 1 / 2
