"""The symmetry that a deformation keeps: mirror planes, an axis of revolution, or both.

Each point is reduced to one image of itself: it is reflected to one side of each mirror plane, and turned about the
axis into one half plane. The movement is computed for that image and carried back, so it is exactly symmetric.
"""

from dataclasses import dataclass, field

import numpy as np

from parametrization.curves import Array
from parametrization.morph.planes import SlipPlane


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Mirror planes that are normal to axes, and an axis of revolution. The default is no symmetry."""

    centre: Array = field(default_factory=lambda: np.zeros(3))  # a point in all the planes, and on the axis
    sides: dict[int, int] = field(default_factory=dict)  # by a plane's axis, the side of the reduced points: 1 or -1
    round: int | None = None
    halves: dict[int, SlipPlane] = field(default_factory=dict)  # by axis, the planes at which the model ends

    def __bool__(self) -> bool:
        return bool(self.sides) or self.round is not None

    @property
    def whole(self) -> list[int]:
        """Return the axes of the mirror planes that have the model on both sides."""
        return [axis for axis in self.sides if axis not in self.halves]

    @property
    def radial_axes(self) -> list[int]:
        """Return the axis along which reduced points have their radius, and then the other one. Or return none."""
        return [] if self.round is None else [axis for axis in range(3) if axis != self.round]

    def reduce(self, points: Array) -> Array:
        """Return the reduced points."""
        if not self:
            return points
        reduced, offsets = points.copy(), points - self.centre
        for axis, side in self.sides.items():
            reduced[:, axis] = self.centre[axis] + side * np.abs(offsets[:, axis])
        if axes := self.radial_axes:
            reduced[:, axes] = self.centre[axes] + np.outer(np.hypot(*offsets[:, axes].T), [1, 0])
        return reduced


class Frames:
    """The reflection or rotation that leads from each of some points' reduced image back to the point."""

    def __init__(self, symmetry: Symmetry, points: Array) -> None:
        offsets, self._axes = points - symmetry.centre if symmetry else points, symmetry.radial_axes
        self._signs = {axis: side * np.sign(offsets[:, axis]) for axis, side in symmetry.sides.items()}
        if self._axes:
            self._turns = np.exp(1j * np.arctan2(*offsets[:, self._axes[::-1]].T))

    def to_points(self, vectors: Array) -> Array:
        """Return the vectors at the points, given those at their images."""
        return self._transformed(vectors, is_inverse=False)

    def to_images(self, vectors: Array) -> Array:
        """Return the vectors at the images, given those at the points."""
        return self._transformed(vectors, is_inverse=True)

    def _transformed(self, vectors: Array, is_inverse: bool) -> Array:
        result = vectors.copy() if self._signs or self._axes else vectors
        for axis, signs in self._signs.items():
            result[:, axis] *= signs
        if self._axes:
            turned = (vectors[:, self._axes] @ [1, 1j]) * (self._turns.conj() if is_inverse else self._turns)
            result[:, self._axes] = np.c_[turned.real, turned.imag]
        return result
