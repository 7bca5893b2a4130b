"""Find where a part's mirror planes and its axis lie, and check that it is symmetric about them.

A model may be the whole part, or a half that ends at the plane. A half has an open rim or a plane of symmetry there.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.distances import nearest_points
from parametrization.morph.facets import format_point, unit_normals
from parametrization.morph.layout import Layout
from parametrization.morph.part import Part
from parametrization.morph.planes import FLATNESS, SlipPlane
from parametrization.morph.symmetry import Symmetry
from parametrization.morph.topology import Borders, weld
from parametrization.morph.tree import FacetTree

TOLERANCE = 5e-4  # an image may lie this fraction of the part's size off its surface, beyond what the facets explain
MAX_SAMPLES = 5000
SMOOTH_COSINE = 0.75  # facets that meet at a flatter angle than this stand for a curved face
TURNS = (0.4, 1.0, 2.3)  # radians; no polygon has these among its symmetries


def find_symmetry(part: Part, layout: Layout, facets: Array, box: Array, planes: Sequence[SlipPlane]) -> Symmetry:
    """Return the symmetry that a layout asks of the measured `facets`. Raise ValueError if they lack it in the box."""
    if not layout.mirror and layout.round is None:
        return Symmetry()
    part.check_axes(layout.mirror, "mirror")
    require(layout.round is None or len(part.axes) == 3, "round: this part is plane. Leave round out, or use mirror")
    surface, symmetry = _Surface(part, facets, box), Symmetry(box.mean(axis=0), round=layout.round)
    for axis in sorted({*layout.mirror, *symmetry.radial_axes}):
        ends = surface.open_ends(axis, planes)
        if len(ends) == 2 and not surface.mirror_fault(axis, symmetry.centre[axis]):
            ends = []
        if ends:
            symmetry.halves[axis] = min(ends, key=lambda plane: abs(plane.offset))
            symmetry.centre[axis] = symmetry.halves[axis].offset
        if axis not in symmetry.radial_axes:
            symmetry.sides[axis] = -1 if ends and symmetry.centre[axis] > part.bounds[:, axis].mean() else 1
    if symmetry.radial_axes and not layout.box:
        symmetry = replace(symmetry, centre=surface.axis_point(symmetry))
    _check(surface, symmetry)
    return symmetry


def _check(surface: "_Surface", symmetry: Symmetry) -> None:
    for axis in symmetry.whole:
        fault = surface.mirror_fault(axis, symmetry.centre[axis])
        require(
            not fault,
            f"mirror: the part is not symmetric about the box's middle, {'xyz'[axis]} = {symmetry.centre[axis]:.5g}: "
            f"the mirror image of {fault}. If it is a closed half, name its face in the mirror plane in symmetry",
        )
    if axes := symmetry.radial_axes:
        place = " and ".join(f"{'xyz'[axis]} = {symmetry.centre[axis]:.5g}" for axis in axes)
        fault = surface.round_fault(symmetry)
        require(not fault, f"round: the part is no body of revolution about the line {place}: when it turns, {fault}")


class _Surface:
    """The measured facets, and a sample of their corners that lie in the box."""

    def __init__(self, part: Part, facets: Array, box: Array) -> None:
        self._part, self._facets = part, weld(part.points, facets)
        self._borders, self._corners = Borders(self._facets), part.points[np.unique(facets)]
        self._size = float(np.ptp(self._corners, axis=0).max())
        inside = self._corners[(np.abs(self._corners - box.mean(axis=0)) <= 0.501 * np.ptp(box, axis=0)).all(axis=1)]
        self._samples = np.random.default_rng(0).permutation(inside)[:MAX_SAMPLES]

    def open_ends(self, axis: int, planes: Sequence[SlipPlane]) -> list[SlipPlane]:
        """Return the planes at the part's two ends along an axis in which it has an open rim or a plane of symmetry."""
        rim, bounds = self._part.points[self._borders.ends[self._borders.uses == 1]], self._part.bounds
        sides = [SlipPlane(np.eye(3)[k], float(at), FLATNESS * self._size) for k in range(3) for at in bounds[:, k]]
        edges = [set(np.flatnonzero(side.contains(rim).all(axis=1))) for side in sides]
        others = [edges[2 * k + end] for k in self._part.axes for end in (0, 1)]
        return [  # a rim in another plane may run along a flat, closed end
            side
            for side, own in zip(sides[2 * axis :][:2], edges[2 * axis :], strict=False)
            if any(map(side.coincides_with, planes)) or (own and not any(own < other for other in others))
        ]

    def axis_point(self, symmetry: Symmetry) -> Array:
        """Return a point on the axis. It comes from a circle through the outline, as facets make a box lopsided."""
        axes, centre = symmetry.radial_axes, symmetry.centre.copy()
        outline = self._corners[:, axes] - centre[axes]
        for column in (column for column, axis in enumerate(axes) if axis in symmetry.halves):
            outline = np.vstack([outline, outline * np.where(np.arange(2) == column, -1, 1)])
        with suppress(QhullError):  # a flat part has no outline, and is refused later
            outline = outline[ConvexHull(outline).vertices]
            shift = np.linalg.lstsq(np.c_[2 * outline, np.ones(len(outline))], (outline**2).sum(axis=1))[0][:2]
            centre[axes] += np.where(np.abs(shift) > 1e-7 * self._size, shift, 0)
        return centre

    def mirror_fault(self, axis: int, middle: float) -> str:
        """Return a clause on the worst point if the surface is not symmetric about a plane, and otherwise ""."""
        images, ends = self._samples.copy(), self._part.points[self._facets, axis]
        images[:, axis] = 2 * middle - images[:, axis]
        outermost = [np.unravel_index(k, ends.shape)[0] for k in (ends.argmin(), ends.argmax())]
        return self._fault(images, self._sags[outermost].max())  # facets put the box's middle off by as much

    def round_fault(self, symmetry: Symmetry) -> str:
        """Return a clause on the worst point if the surface is no body of revolution, and otherwise ""."""
        axes, centre, images = symmetry.radial_axes, symmetry.centre, self._samples.copy()
        turned = ((images - centre)[:, axes] @ [1, 1j]) * np.exp(1j * np.resize(TURNS, len(images)))
        images[:, axes] = centre[axes] + np.c_[turned.real, turned.imag]
        for axis in set(axes) & set(symmetry.halves):
            side = np.sign(self._part.bounds[:, axis].mean() - centre[axis])
            images[:, axis] = centre[axis] + side * np.abs(images[:, axis] - centre[axis])
        return self._fault(images, 0)

    def _fault(self, images: Array, allowance: float) -> str:
        facets, nearest = nearest_points(self._tree, images)
        distances, axes = np.linalg.norm(images - nearest, axis=1), list(self._part.axes)
        excess = distances - self._sags[facets] - allowance - TOLERANCE * self._size
        if excess.max(initial=0) <= 0:
            return ""
        worst = excess.argmax()
        return f"its point {format_point(self._samples[worst, axes])} lies {distances[worst]:.3g} off its surface"

    @cached_property
    def _tree(self) -> FacetTree:
        return FacetTree(self._part.points, self._facets)

    @cached_property
    def _sags(self) -> Array:
        """Return how far each facet may lie from the curved face that it stands for, judging by its neighbours."""
        points, borders = self._part.points, self._borders
        normals, centres = unit_normals(points, self._facets), points[self._facets].mean(axis=1)
        pairs = borders.facet[borders.first[borders.count == 2] + np.arange(2)[:, None]]
        pairs = pairs[:, np.abs((normals[pairs[0]] * normals[pairs[1]]).sum(axis=1)) > SMOOTH_COSINE]
        heights = np.abs((normals[pairs] * (centres[pairs[0]] - centres[pairs[1]])).sum(axis=2)).max(axis=0, initial=0)
        at_points = np.zeros(len(points))
        np.maximum.at(at_points, self._facets[pairs], heights[:, None])
        return np.asarray(at_points[self._facets].max(axis=1))
