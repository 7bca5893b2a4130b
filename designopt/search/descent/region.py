"""The trust region: an ellipsoid that takes the shape of the valley, and the size that the models earn."""

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.base import Model
from designopt.problem.space import Space

FIRST_REACH, BASELINE_REACH = 0.12, 0.25  # a baseline may lie at the far side of the cube from the optimum
CLOSEST_SPREAD, WIDEST_SPREAD = 0.1, 0.8  # of the explorations, over the radius
LEARNING_RATE = 0.15
LONGEST_AXIS = 1e4  # over the shortest


class Region:
    def __init__(self, dimension: int, reach: float | None = None, is_close: bool = False) -> None:
        """`reach` is over each variable's range."""
        self.axes = np.eye(dimension)  # symmetric, with determinant 1
        self.radius = (reach or (BASELINE_REACH if is_close else FIRST_REACH)) * np.sqrt(dimension)
        self.spread = CLOSEST_SPREAD if is_close else WIDEST_SPREAD

    @property
    def basis(self) -> Array:
        return self.radius * self.axes

    @property
    def reach(self) -> float:
        """The radius, over each variable's range."""
        return float(self.radius / np.sqrt(len(self.axes)))

    def length(self, offsets: Array) -> Array:
        """In the units of `radius`."""
        return np.asarray(np.linalg.norm(np.linalg.solve(self.axes, offsets.T), axis=0))

    def grow(self, factor: float) -> None:
        self.radius = min(self.radius * factor, np.sqrt(len(self.axes)))

    def follow(self, model: Model, weights: Array) -> None:
        """Moves the axes, in logarithm, toward those in which this weighted sum of the outputs would be round."""
        hessian = model.curvature(weights)
        if hessian is None or not np.isfinite(hessian).all() or not hessian.any():
            return
        sample = model.sample
        # Curvature too slight to matter against the slope, within the region, must not shape it.
        slope = np.linalg.norm(np.linalg.solve(sample.to_local, model.linearise(sample.centre)[1][0]))
        least = slope / np.linalg.norm(self.basis @ sample.to_local, 2)
        curvatures, directions = np.linalg.eigh(hessian)
        sizes = np.abs(curvatures) + least
        logs = np.log(np.maximum(sizes, 1e-3 * sizes.max()))
        logs = (logs - logs.mean()).clip(-3, 3)
        left, lengths, _ = np.linalg.svd(self.axes @ (directions * np.exp(-0.5 * LEARNING_RATE * logs)))
        logs = np.log(lengths.clip(lengths.max() / LONGEST_AXIS))
        self.axes = (left * np.exp(logs - logs.mean())) @ left.T

    def neighbours(self, centre: Array, space: Space, count: int, rng: np.random.Generator) -> Array:
        """Random points at about the spread. Half of them move only a few variables, which finds what is separable."""
        dimension = len(centre)
        offsets = self.spread * rng.standard_normal((count, dimension)) @ self.basis
        moves = rng.random(offsets.shape) < rng.choice([1, 0.2], (count, 1))
        moves[np.arange(count), rng.integers(dimension, size=count)] = True
        offsets *= moves / np.sqrt(moves.sum(axis=1, keepdims=True))
        jumps = rng.random(offsets.shape) < 0.5 / max(1, space.is_integer.sum())  # however small the region
        return space.snap(centre + offsets + jumps * space.steps * rng.choice([-1, 1], offsets.shape))
