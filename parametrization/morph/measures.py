"""What is known of a morphed part without a solver."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from parametrization.curves import Array
from parametrization.morph.kernels import area_and_volume, first_hits
from parametrization.morph.motion import Mirror
from parametrization.morph.part import Part, area_vectors

MOST_RAYS, FEWEST_RAYS, RAY_WORK = 2000, 200, 2e8  # the last is rays times facets
OPPOSITE = -0.7  # the cosine between two walls that have a thickness between them


def gap_in(part: Part, facets: Array, mirrors: Sequence[Mirror] = ()) -> str:
    """Why these enclose nothing, or else no text. Planes of symmetry close what ends in them."""
    if facets.shape[1] == 2:
        rims, signs = facets.reshape(-1, 1).astype(np.int64), np.tile([1, -1], len(facets))
    else:
        rims = np.stack([facets, np.roll(facets, -1, axis=1)], axis=2).reshape(-1, 2).astype(np.int64)
        signs = np.sign(rims[:, 1] - rims[:, 0])
    keys = rims.min(axis=1) * len(part.points) + rims.max(axis=1)
    order = keys.argsort()
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sums = np.add.reduceat(signs[order], firsts)
    ends, is_open = part.points[rims[order[firsts[sums != 0]]]], sums[sums != 0] % 2 == 1
    for mirror in mirrors:
        is_left = ~mirror.holds(ends).all(axis=1)
        ends, is_open = ends[is_left], is_open[is_left]
    if not len(ends):
        return ""
    place = ", ".join(f"{value:.5g}" for value in ends[is_open.argmax(), 0, : facets.shape[1]])
    if is_open.any():
        return f"it is not closed: {is_open.sum()} {'edges' if rims.shape[1] > 1 else 'ends'} are open, as at ({place})"
    return f"some of its facets face in and others out, as at ({place})"


class Gauge:
    """Measures the named boundaries. The volume is what they enclose, or else that of the whole part."""

    def __init__(self, part: Part, names: Sequence[str], mirrors: Sequence[Mirror]) -> None:
        self._part, self.facets = part, part.facets(names)
        self.rows = np.unique(self.facets)
        parallel = null_space(
            np.array([*(m.normal for m in mirrors), np.eye(3)[2] * (self.facets.shape[1] == 2)]), 1e-4
        )
        self._along = tuple((parallel if parallel.size else np.eye(3))[:, 0].tolist())
        self._skin = self.facets
        self.gap = gap_in(part, self._skin, mirrors if parallel.size else ())
        if self.gap and len(names) < len(part.boundaries):
            self._skin = part.facets(part.boundaries)
            self.gap = gap_in(part, self._skin)
        self._first_volume = area_and_volume(part.points, self._skin, self._along)[1]
        if not self.gap and not self._first_volume:
            self.gap = "it is flat"

    def measures(self, points: Array) -> dict[str, float]:
        area, volume = area_and_volume(points, self.facets, self._along)
        extent = np.ptp(points[self.rows].T.copy(), axis=1)
        found = {"surface_area": area} | {f"extent_{'xyz'[axis]}": float(extent[axis]) for axis in self._part.axes}
        if self.gap:
            return found
        if self._skin is not self.facets:
            volume = area_and_volume(points, self._skin, self._along)[1]
        ratio = volume / self._first_volume
        return found | {"volume": ratio * abs(self._first_volume), "volume_ratio": ratio} | self._thickness(points)

    def _thickness(self, points: Array) -> dict[str, float]:
        near, far, weights = self._chords
        chords = points[near].mean(axis=1) - np.einsum("fck,fc->fk", points[far], weights)
        lengths = np.einsum("fk,fk->f", chords, _normals(points, near))
        return {"least_thickness": float(lengths.min())} if len(near) else {}

    @cached_property
    def _chords(self) -> tuple[Array, Array, Array]:
        """Straight in from some facets, to the wall opposite. Both ends then move with the part."""
        points, turn = self._part.points, 1 if self._first_volume > 0 else -1
        count = int(np.clip(RAY_WORK / len(self._skin), FEWEST_RAYS, MOST_RAYS))
        near = np.random.default_rng(0).permutation(len(self.facets))[:count]
        near, skin = self.facets[near, ::turn], np.ascontiguousarray(self._skin[:, ::turn])
        normals = _normals(points, near)
        hits, weights = first_hits(points, skin, points[near].mean(axis=1), -normals)
        is_chord = (hits >= 0) & (np.einsum("fk,fk->f", normals, _normals(points, skin[hits])) < OPPOSITE)
        return near[is_chord], skin[hits[is_chord]], weights[is_chord]


def _normals(points: Array, facets: Array) -> Array:
    areas = area_vectors(points, facets)
    return np.asarray(areas / np.linalg.norm(areas, axis=1, keepdims=True).clip(1e-300))
