"""Cutting planes, for a priori constraints that have kinks.

A least thickness or a clearance is the minimum of many smooth pieces, and its gradient is that of one piece. A step
that follows this gradient alone runs into the next piece. So the linearisations at such points are kept as further
linear constraints (Kelley 1960).
"""

import numpy as np

from designopt.arrays import Array

SAME_PIECE = 0.995  # the cosine between two gradients above which they count as those of one piece


class CuttingPlanes:
    """Linearised constraints, each of which is met where `offsets + slopes @ point` is at most 0.

    `owners` has the index of each one's constraint.
    """

    def __init__(self, dimension: int) -> None:
        self.owners, self.offsets, self.slopes = np.empty(0, int), np.empty(0), np.empty((0, dimension))

    def violations(self, point: Array) -> Array:
        """Return by how much a point violates each plane."""
        return np.asarray(self.offsets + self.slopes @ point)

    def add(self, point: Array, violations: Array, slopes: Array, owners: Array) -> bool:
        """Keep the linearisations of some constraints at a point, and return whether any is of a new piece.

        Each replaces the earlier planes of its own piece.
        """
        products = self.slopes @ slopes[owners].T
        norms = np.outer(np.linalg.norm(self.slopes, axis=1), np.linalg.norm(slopes[owners], axis=1))
        is_same = (self.owners[:, None] == owners) & (products >= SAME_PIECE * norms)
        is_kept = ~is_same.any(axis=1)
        self.owners, self.slopes = (
            np.r_[self.owners[is_kept], owners],
            np.vstack([self.slopes[is_kept], slopes[owners]]),
        )
        self.offsets = np.r_[self.offsets[is_kept], (violations - slopes @ point)[owners]]
        return not is_same.any(axis=0).all()

    def admit(self, point: Array) -> None:
        """Move back any plane that cuts off a feasible point, as that of a curved piece may."""
        self.offsets -= self.violations(point).clip(0)
