"""The trust region of a local search: an ellipsoid in the unit cube, whose shape adapts to the model's curvature."""

import numpy as np

from designopt.arrays import TINY, Array, is_diagonal
from designopt.metamodels.base import Model
from designopt.problem.space import Space
from designopt.search.tuning import TUNING
from designopt.search.variation import random_subsets


class TrustRegion:
    """The offsets `radius * axes @ step` with |step| ≤ 1, in d variables.

    Attributes
    ----------
    axes : array (d, d)
        The shape: a symmetric matrix with determinant 1.
    radius : float
        The radius in the unit cube. `size` is the radius over √d, and so a fraction of each variable's range.
    """

    def __init__(self, dimension: int, size: float) -> None:
        self.axes, self.radius = np.eye(dimension), size * np.sqrt(dimension)

    @property
    def size(self) -> float:
        return float(self.radius / np.sqrt(len(self.axes)))

    def norm(self, offsets: Array) -> Array:
        """Return the length of each offset in the region's metric. An offset on the boundary has length `radius`."""
        is_plain = is_diagonal(self.axes)
        local = (offsets / self.axes.diagonal()).T if is_plain else np.linalg.solve(self.axes, offsets.T)
        return np.asarray(np.linalg.norm(local, axis=0))

    def grow_from(self, radius: float) -> None:
        """Make the region larger than the `radius` of a step that has succeeded, up to the cube's diagonal."""
        self.radius = min(TUNING.grow * radius, np.sqrt(len(self.axes)))

    def shrink(self, n_calls: float) -> None:
        """Shrink the region after calls that gave no reason to grow. A model in more variables gets more of them."""
        self.radius *= TUNING.shrink ** (n_calls / (len(self.axes) + 2))

    def adapt_shape(self, model: Model, weights: Array) -> None:
        """Move the axes, in log space, toward those in which the Lagrangian's Hessian would be isotropic.

        The Lagrangian is the sum of the model's outputs with these `weights`. Curvature that is negligible beside the
        objective's slope across the region does not shape it.
        """
        hessian, data = model.hessian(weights), model.training_set
        if hessian is None or not np.isfinite(hessian).all() or not hessian.any():
            return
        slope = np.linalg.norm(np.linalg.solve(data.to_local, model.linearise(data.centre)[1][0]))
        eigenvalues, directions = np.linalg.eigh(hessian)
        curvatures = np.abs(eigenvalues) + slope / np.linalg.norm(self.radius * self.axes @ data.to_local, 2)
        logs = np.log(curvatures.clip(curvatures.max() / TUNING.max_aspect + TINY))
        rotation, lengths, _ = np.linalg.svd(self.axes @ (directions * np.exp(-TUNING.shape_rate / 2 * logs)))
        logs = np.log(lengths.clip(lengths.max() / TUNING.max_aspect))
        self.axes = (rotation * np.exp(logs - logs.mean())) @ rotation.T

    def sample(self, centre: Array, reach: float, space: Space, rng: np.random.Generator) -> Array:
        """Return random points about `reach` radii from a centre.

        Many change only a few variables, which suits separable functions. Integer variables also jump by one at random,
        however small the region is.
        """
        offsets = rng.standard_normal((TUNING.n_candidates, len(centre))) @ self.axes
        is_mutated = random_subsets(offsets.shape, rng)
        offsets *= reach * self.radius * is_mutated / np.sqrt(is_mutated.sum(axis=1, keepdims=True))
        jumps = rng.random(offsets.shape) < 1 / max(2, 2 * space.is_integer.sum())
        return space.snap(centre + offsets + jumps * space.steps * rng.choice([-1, 1], offsets.shape))
