"""How the points of a part follow its design variables, with some boundaries held still and others kept flat.

A control, which is the lattice or the modes, gives each point a free displacement. That displacement is scaled down to
zero toward a held boundary. Its normal component is removed toward a slip plane, such as a symmetry plane, in which
points may only slide. The displacements of the controls add up.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from parametrization.curves import Array
from parametrization.morph.holding import FADE_DISTANCE
from parametrization.morph.lattice import Lattice, smootherstep
from parametrization.morph.planes import SlipPlane
from parametrization.morph.symmetry import Frames, Symmetry


class Field(Protocol):
    """The displacements, of shape (n, 3), that a control gives a fixed set of points."""

    def displacements(self, values: Array) -> Array: ...

    def chain(self, values: Array, derivatives: Array) -> Array: ...


class Control(Protocol):
    """Some design variables that move points."""

    names: list[str]

    def field(self, points: Array, factors: Array) -> Field: ...


@dataclass(frozen=True, eq=False)
class Restraints:
    """All that limits the movement, whatever the control."""

    lattice: Lattice  # nothing moves beyond the cut faces of its box
    symmetry: Symmetry
    hold_factors: Callable[[Array], Array]  # for reduced points: 0 on a held boundary, and 1 far from any
    planes: Sequence[SlipPlane]

    def is_kept(self, plane: SlipPlane, control: Control) -> bool:
        """Return whether a control leaves points in a plane by itself, so that it needs no restraint nearby."""
        anywhere, values = (
            self.lattice.random_points(200),
            np.random.default_rng(0).uniform(0.1, 0.2, len(control.names)),
        )
        points = np.vstack([anywhere - np.outer(anywhere @ plane.normal - plane.offset, plane.normal), anywhere])
        field = control.field(self.symmetry.reduce(points), np.ones(len(points)))
        steps = Frames(self.symmetry, points).to_points(field.displacements(values))
        return bool(np.abs(steps[: len(anywhere)] @ plane.normal).max() <= 1e-6 * np.abs(steps).max())


class FreePoints:
    """Those of some points that the restraints leave free to move.

    `movable` has their indices, `reduced` their reduced coordinates, and `factors` how far held boundaries slow them.
    """

    def __init__(self, points: Array, restraints: Restraints) -> None:
        self.points, self.restraints, reduced = points, restraints, restraints.symmetry.reduce(points)
        inside = np.flatnonzero(restraints.lattice.fade_factors(reduced))
        factors = restraints.hold_factors(reduced[inside])
        self.movable, self.factors = inside[factors != 0], factors[factors != 0]
        self.reduced = reduced[self.movable]


class Deformation:
    """The map from the design variables to a fixed set of points.

    `controls` has each control, in the order of the variables, with the planes toward which it must be restrained.
    """

    def __init__(self, free: FreePoints, controls: Sequence[tuple[Control, Sequence[SlipPlane]]]) -> None:
        self.points, self.movable, restraints = free.points, free.movable, free.restraints
        moving, self._splits = free.points[free.movable], np.cumsum([len(each.names) for each, _ in controls])[:-1]
        self._frames = Frames(restraints.symmetry, moving)
        self._fields = [control.field(free.reduced, free.factors) for control, _ in controls]
        self._plane_weights = [
            [(plane.normal, _plane_weight(plane, moving, restraints.lattice)) for plane in planes]
            for _, planes in controls
        ]
        self._projections = list(_projections(moving, restraints.planes))

    def apply(self, values: Array) -> Array:
        """Return all the points for these values of the variables."""
        points = self.points.copy()
        for field, weights, own in zip(self._fields, self._plane_weights, np.split(values, self._splits), strict=True):
            points[self.movable] += self._restrain(self._frames.to_points(field.displacements(own)), weights)
        return points

    def chain(self, values: Array, derivatives: Array) -> Array:
        """Return a function's derivatives by the variables at these values, given those (n, 3) by the points."""
        gradients = []
        for field, weights, own in zip(self._fields, self._plane_weights, np.split(values, self._splits), strict=True):
            restrained = self._restrain(derivatives[self.movable], weights)  # that map is its own transpose
            gradients.append(field.chain(own, self._frames.to_images(restrained)))
        return np.concatenate(gradients)

    def _restrain(self, free: Array, plane_weights: Sequence[tuple[Array, Array]]) -> Array:
        """Return the movable points' displacements without what the slip planes prevent."""
        steps = free
        for normal, weights in plane_weights:
            steps = steps - np.outer(weights * (free @ normal), normal)
        for rows, projection in self._projections:
            steps[rows] = free[rows] @ projection
        return steps


def _plane_weight(plane: SlipPlane, points: Array, lattice: Lattice) -> Array:
    """Return the fraction of each point's normal displacement to remove: 1 in the plane, and 0 far from it."""
    return 1 - smootherstep(plane.distance(points) / (FADE_DISTANCE * np.abs(plane.normal) @ lattice.size))


def _projections(points: Array, planes: Sequence[SlipPlane]) -> Iterator[tuple[Array, Array]]:
    """Yield the indices of the points that lie in the same planes, and the 3 × 3 projection that keeps them there.

    Removing one normal component after another is not exact where planes meet at other than right angles.
    """
    masks = sum((plane.contains(points) << k for k, plane in enumerate(planes)), np.zeros(len(points), int))
    for mask in np.unique(masks[masks > 0]):  # bit k is set for a point in plane k
        normals = np.array([plane.normal for k, plane in enumerate(planes) if mask >> k & 1])
        yield np.flatnonzero(masks == mask), np.eye(3) - np.linalg.pinv(normals, 1e-4) @ normals
