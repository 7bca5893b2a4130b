"""The trust region of a local search: an ellipsoid in the unit cube, whose shape adapts to the model's curvature."""

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.base import Model
from designopt.problem.space import Space

INITIAL_SIZE, BASELINE_SIZE = 0.12, 0.25  # a baseline may lie at the far side of the cube from the optimum
MIN_SPREAD, MAX_SPREAD = 0.1, 0.8
LEARNING_RATE, MAX_ASPECT_RATIO = 0.15, 1e4  # of the shape


class TrustRegion:
    """The offsets `radius * axes @ step` with |step| ≤ 1, in d variables.

    A search that starts `from_baseline`, the user's own design, gets both a larger radius and a smaller spread.

    Attributes
    ----------
    axes : array (d, d)
        The shape: a symmetric matrix with determinant 1.
    radius : float
        The radius in the unit cube. `size` is the radius over √d, and so a fraction of each variable's range.
    spread : float
        The typical length of a random exploration step, as a fraction of the radius.
    """

    def __init__(self, dimension: int, size: float | None = None, from_baseline: bool = False) -> None:
        default_size, self.spread = (BASELINE_SIZE, MIN_SPREAD) if from_baseline else (INITIAL_SIZE, MAX_SPREAD)
        self.axes, self.radius = np.eye(dimension), (size or default_size) * np.sqrt(dimension)

    @property
    def basis(self) -> Array:
        return self.radius * self.axes

    @property
    def size(self) -> float:
        return float(self.radius / np.sqrt(len(self.axes)))

    def norm(self, offsets: Array) -> Array:
        """Return the length of each offset in the region's metric. An offset on the boundary has length `radius`."""
        return np.asarray(np.linalg.norm(np.linalg.solve(self.axes, offsets.T), axis=0))

    def resize(self, factor: float) -> None:
        """Multiply the radius by a factor, up to the diagonal of the unit cube."""
        self.radius = min(self.radius * factor, np.sqrt(len(self.axes)))

    def adapt_shape(self, model: Model, weights: Array) -> None:
        """Move the axes, in log space, toward those in which the Lagrangian's Hessian would be isotropic.

        The Lagrangian is the sum of the model's outputs with these `weights`. Curvature that is negligible beside the
        objective's slope across the region does not shape it.
        """
        hessian, data = model.hessian(weights), model.training_set
        if hessian is None or not np.isfinite(hessian).all() or not hessian.any():
            return
        _, (objective_gradient, *_) = model.linearise(data.centre)
        slope = np.linalg.norm(np.linalg.solve(data.to_local, objective_gradient))
        eigenvalues, directions = np.linalg.eigh(hessian)
        curvatures = np.abs(eigenvalues) + slope / np.linalg.norm(self.basis @ data.to_local, 2)
        logs = np.log(np.maximum(curvatures, 1e-3 * curvatures.max()))
        logs = (logs - logs.mean()).clip(-3, 3)
        rotation, lengths, _ = np.linalg.svd(self.axes @ (directions * np.exp(-0.5 * LEARNING_RATE * logs)))
        logs = np.log(lengths.clip(lengths.max() / MAX_ASPECT_RATIO))
        self.axes = (rotation * np.exp(logs - logs.mean())) @ rotation.T

    def sample(self, centre: Array, space: Space, count: int, rng: np.random.Generator) -> Array:
        """Return `count` random points at about `spread` radii from the centre.

        About half of them change only a few variables, which suits separable functions. Integer variables also jump
        by one at random, however small the region is.
        """
        offsets = self.spread * rng.standard_normal((count, len(centre))) @ self.basis
        is_mutated = rng.random(offsets.shape) < rng.choice([1, 0.2], (count, 1))
        is_mutated[np.arange(count), rng.integers(len(centre), size=count)] = True
        offsets *= is_mutated / np.sqrt(is_mutated.sum(axis=1, keepdims=True))
        jumps = rng.random(offsets.shape) < 0.5 / max(1, space.is_integer.sum())
        return space.snap(centre + offsets + jumps * space.steps * rng.choice([-1, 1], offsets.shape))
