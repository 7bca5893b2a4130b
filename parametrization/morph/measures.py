"""The geometric measures of a deformed part, which need no solver: area, extents, volume and thickness.

A facet is a row of point indices: a triangle, or an edge in a plane mesh. In a plane mesh, areas and volumes are per
unit depth.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from parametrization.curves import Array
from parametrization.morph.deformation import SlipPlane
from parametrization.morph.kernels import area_and_volume, first_hits
from parametrization.morph.part import Part, unit_normals

MIN_RAYS, MAX_RAYS, RAY_BUDGET = 200, 2000, 2e8  # for sampling the thickness; the budget is rays times facets
MAX_COSINE = -0.7  # two walls face each other, and so have a thickness, if the cosine of their normals is below this


def why_not_closed(part: Part, facets: Array, planes: Sequence[SlipPlane] = ()) -> str:
    """Return why the facets enclose no volume, as text for the user, or "" if they do enclose one.

    A facet's borders are its edges, or its end points in a plane mesh. On a closed and consistently oriented surface,
    each border is passed equally often in both directions. An odd surplus is a hole, and an even one is a flipped
    facet. Borders that lie in one of the planes count as closed.
    """
    if facets.shape[1] == 2:
        borders, signs = facets.reshape(-1, 1).astype(np.int64), np.tile([1, -1], len(facets))
    else:
        borders = np.stack([facets, np.roll(facets, -1, axis=1)], axis=2).reshape(-1, 2).astype(np.int64)
        signs = np.sign(borders[:, 1] - borders[:, 0])
    keys = borders.min(axis=1) * len(part.points) + borders.max(axis=1)
    order = keys.argsort()
    group_starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sums = np.add.reduceat(signs[order], group_starts)
    unmatched, is_open = part.points[borders[order[group_starts[sums != 0]]]], sums[sums != 0] % 2 == 1
    for plane in planes:
        remains = ~plane.contains(unmatched).all(axis=1)
        unmatched, is_open = unmatched[remains], is_open[remains]
    if not len(unmatched):
        return ""
    place = ", ".join(f"{value:.5g}" for value in unmatched[is_open.argmax(), 0, : facets.shape[1]])
    if is_open.any():
        noun = "edges" if borders.shape[1] > 1 else "ends"
        return f"it is not closed: {is_open.sum()} {noun} are open, as at ({place})"
    return f"some of its facets face in and others out, as at ({place})"


class BoundaryMeasurer:
    """Measures the named boundaries of a part, for any positions of its points.

    The volume is what those boundaries enclose, together with any symmetry planes. If they are not closed, it is the
    volume of the whole part.

    Attributes
    ----------
    facets, point_indices : array
        The facets of the measured boundaries, and the points that they use.
    why_no_volume : str
        The reason to give the user if the part has no volume, and otherwise "".
    """

    def __init__(self, part: Part, names: Sequence[str], planes: Sequence[SlipPlane]) -> None:
        self._part, self.facets = part, part.facets(names)
        self.point_indices = np.unique(self.facets)
        depth_axis = (0.0, 0.0, 1.0 if self.facets.shape[1] == 2 else 0.0)
        parallel = null_space(np.array([*(plane.normal for plane in planes), depth_axis]), 1e-4)  # to all the planes
        self._along = tuple((parallel if parallel.size else np.eye(3))[:, 0].tolist())
        self._enclosure = self.facets
        self.why_no_volume = why_not_closed(part, self._enclosure, planes if parallel.size else ())
        if self.why_no_volume and len(names) < len(part.boundaries):
            self._enclosure = part.facets(part.boundaries)
            self.why_no_volume = why_not_closed(part, self._enclosure)
        self._original_volume = area_and_volume(part.points, self._enclosure, self._along)[1]
        if not self.why_no_volume and not self._original_volume:
            self.why_no_volume = "it is flat"

    def measures(self, points: Array) -> dict[str, float]:
        """Return the measures by name. Those of volume and thickness are left out if the part has none."""
        area, volume = area_and_volume(points, self.facets, self._along)
        extent = np.ptp(points[self.point_indices].T.copy(), axis=1)
        result = {"surface_area": area} | {f"extent_{'xyz'[axis]}": float(extent[axis]) for axis in self._part.axes}
        if self.why_no_volume:
            return result
        if self._enclosure is not self.facets:
            volume = area_and_volume(points, self._enclosure, self._along)[1]
        ratio = volume / self._original_volume
        return result | {"volume": ratio * abs(self._original_volume), "volume_ratio": ratio} | self._thickness(points)

    def _thickness(self, points: Array) -> dict[str, float]:
        """Return `least_thickness`, the shortest chord measured normal to its first facet, if there are chords."""
        near, far, weights = self._chords
        chords = points[near].mean(axis=1) - np.einsum("fck,fc->fk", points[far], weights)
        lengths = np.einsum("fk,fk->f", chords, unit_normals(points, near))
        return {"least_thickness": float(lengths.min())} if len(near) else {}

    @cached_property
    def _chords(self) -> tuple[Array, Array, Array]:
        """Return sample chords through the undeformed part, each from a facet's centre straight to the opposite wall.

        The result is the facet at which each chord starts, the facet at which it ends, and the barycentric weights of
        its end there. So both ends move with the part.
        """
        points, order = self._part.points, 1 if self._original_volume > 0 else -1  # -1 flips inward-facing facets
        count = int(np.clip(RAY_BUDGET / len(self._enclosure), MIN_RAYS, MAX_RAYS))
        near = np.random.default_rng(0).permutation(len(self.facets))[:count]
        near, enclosure = self.facets[near, ::order], np.ascontiguousarray(self._enclosure[:, ::order])
        normals = unit_normals(points, near)
        hits, weights = first_hits(points, enclosure, points[near].mean(axis=1), -normals)
        is_chord = (hits >= 0) & (np.einsum("fk,fk->f", normals, unit_normals(points, enclosure[hits])) < MAX_COSINE)
        return near[is_chord], enclosure[hits[is_chord]], weights[is_chord]
