"""The trust region: an ellipsoid that takes the shape of the valley, and the size that the models earn."""

import numpy as np

from designopt.arrays import Array
from designopt.knobs import K


class Region:
    def __init__(self, dimension: int, radius: float) -> None:
        self.axes = np.eye(dimension)  # symmetric, with determinant 1
        self.radius = radius

    @property
    def basis(self) -> Array:
        return self.radius * self.axes

    def length(self, offsets: Array) -> Array:
        """In the units of `radius`."""
        return np.asarray(np.linalg.norm(np.linalg.solve(self.axes, offsets.T), axis=0))

    def grow(self, factor: float) -> None:
        self.radius = min(self.radius * factor, np.sqrt(len(self.axes)))

    def follow(self, hessian: Array, rate: float) -> None:
        """Moves the axes, in logarithm, toward those in which this Hessian, given in them, would be round."""
        if not np.isfinite(hessian).all() or not hessian.any():
            return
        curvatures, directions = np.linalg.eigh(hessian)
        sizes = np.abs(curvatures)
        logs = np.log(np.maximum(sizes, K("hfloor", 1e-3) * sizes.max()))
        logs = (logs - logs.mean()).clip(-K("hclip", 3), K("hclip", 3))
        left, lengths, _ = np.linalg.svd(self.axes @ (directions * np.exp(-0.5 * rate * logs)))
        logs = np.log(lengths)
        logs = (logs - logs.mean()) * (1 - rate * K("relax", 0.0))
        logs = logs.clip(logs.max() - np.log(K("cond", 1e4)))
        self.axes = (left * np.exp(logs - logs.mean())) @ left.T
