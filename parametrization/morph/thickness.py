"""The least thickness of a solid, measured on chords that move with it.

A chord runs from a facet's centre straight through the undeformed solid, to a wall that faces the other way. A model
may be only a piece of the real part. A chord that reaches a plane of symmetry, the side of a wedge or a flat periodic
boundary goes on in the piece beyond it, which is an image of the model.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parametrization.curves import Array
from parametrization.morph.derivatives import by_differences
from parametrization.morph.facets import barycentric, unit_normals
from parametrization.morph.planes import SlipPlane
from parametrization.morph.rays import cast_rays
from parametrization.morph.tree import FacetTree

MAX_CHORDS = 20_000  # a larger part is sampled
MAX_COSINE = -0.7  # two walls face each other, and so have a thickness, if the cosine of their normals is below this
MAX_CROSSINGS = 400  # a chord through the axis of a wedge of half a degree crosses 360 planes


@dataclass(frozen=True, eq=False)
class Cut:
    """A plane at which the model ends, though the real part goes on."""

    plane: Array  # (4,): the outward normal and minus the offset, so that `plane @ (x, y, z, 1)` is positive beyond it
    fold: Array  # (4, 4): the affine map that takes the piece beyond the plane onto the model


def find_cuts(points: Array, mirrors: Sequence[SlipPlane], periodic: Sequence[SlipPlane]) -> list[Cut]:
    """Return the cuts of a solid with these points. Periodic planes count if there are two, and so a clear pair."""
    cuts = [Cut(plane, _reflection(plane)) for plane in _facing_away(points, mirrors)]
    if len(periodic) == 2 and len(pair := _facing_away(points, periodic)) == 2:
        bisector = _reflection(pair[0] - pair[1])
        cuts += [Cut(plane, bisector @ _reflection(plane)) for plane in pair]
    return cuts


def _facing_away(points: Array, planes: Sequence[SlipPlane]) -> list[Array]:
    """Return the planes that have all the points on one side, each as a `Cut.plane`."""
    signed = [(sign * np.r_[plane.normal, -plane.offset], plane.tolerance) for plane in planes for sign in (1, -1)]
    return [row for row, tolerance in signed if (points @ row[:3] + row[3]).max() <= tolerance]


def _reflection(plane: Array) -> Array:
    """Return the affine map that mirrors in a plane."""
    return np.asarray(np.eye(4) - 2 * np.outer(np.r_[plane[:3], 0], plane) / (plane[:3] @ plane[:3]))


@dataclass(frozen=True, eq=False)
class Skin:
    """The facets around a solid, which face out.

    Where shells are united, each is a piece of one of `carriers`, the facets that move with the part. Otherwise those
    are the same.
    """

    vertices: Array
    facets: Array
    carriers: Array


class Chords:
    """The chords through a solid.

    `vertices` are those of the skin's carriers. `is_start` and `is_wall` say at which of its facets a chord may start
    and end.
    """

    def __init__(self, vertices: Array, skin: Skin, is_start: Array, is_wall: Array, cuts: Sequence[Cut]) -> None:
        normals = unit_normals(skin.vertices, skin.facets)
        near = np.flatnonzero(is_start & normals.any(axis=1))
        if len(near) > MAX_CHORDS:
            near = np.sort(np.random.default_rng(0).choice(near, MAX_CHORDS, replace=False))
        starts = skin.vertices[skin.facets[near]].mean(axis=1)
        inside = starts - 1e-12 * np.abs(starts).max(initial=0) * normals[near]  # clear of the other side of a baffle
        far, ends, folds = _trace(FacetTree(skin.vertices, skin.facets), inside, -normals[near], cuts)
        cosines = np.einsum("cij,cj,ci->c", folds[:, :3, :3], normals[near], normals[far])
        keep = (far >= 0) & is_wall[far] & (cosines < MAX_COSINE)
        self._near, self._far = skin.carriers[near[keep]], skin.carriers[far[keep]]
        self._far_weights = barycentric(vertices[self._far], ends[keep])
        self._near_weights = barycentric(vertices[self._near], starts[keep])
        self._unfolds = np.linalg.inv(folds[keep])[:, :3] if cuts else None

    def __len__(self) -> int:
        return len(self._near)

    def least_length(self, vertices: Array) -> float:
        """Return the length of the shortest chord for these positions of the vertices, normal to its first facet."""
        return float(self._lengths(vertices, slice(None)).min())

    def _lengths(self, vertices: Array, chords: slice) -> Array:
        starts = np.einsum("cvk,cv->ck", vertices[self._near[chords]], self._near_weights[chords])
        ends = np.einsum("cvk,cv->ck", vertices[self._far[chords]], self._far_weights[chords])
        if self._unfolds is not None:
            ends = np.einsum("cij,cj->ci", self._unfolds[chords, :, :3], ends) + self._unfolds[chords, :, 3]
        return np.asarray(np.einsum("ck,ck->c", starts - ends, unit_normals(vertices, self._near[chords])))

    def least_length_derivatives(self, vertices: Array) -> Array:
        """Return the derivatives of `least_length`, from differences in the few vertices that decide it."""
        k = int(self._lengths(vertices, slice(None)).argmin())
        facets = np.array([self._near[k], self._far[k]])
        return by_differences(lambda moved: self._lengths(moved, slice(k, k + 1))[0], vertices, facets)


def _trace(tree: FacetTree, starts: Array, rays: Array, cuts: Sequence[Cut]) -> tuple[Array, Array, Array]:
    """Return the facet that each ray reaches, or -1; the point there; and the product of the folds on its way."""
    hits, positions, rays = np.full(len(starts), -1), starts.copy(), rays.copy()
    folds, active = np.tile(np.eye(4), (len(starts), 1, 1)), np.arange(len(starts))
    planes, maps = (
        np.array([cut.plane for cut in cuts]).reshape(-1, 4),
        np.array([cut.fold for cut in cuts]).reshape(-1, 4, 4),
    )
    for _ in range(MAX_CROSSINGS):
        facets, to_facet = cast_rays(tree, positions[active], rays[active], only_exits=True)
        speeds, gaps = rays[active] @ planes[:, :3].T, -(positions[active] @ planes[:, :3].T + planes[:, 3])
        to_planes = np.where(speeds > 1e-6, gaps.clip(0) / speeds.clip(1e-6), np.inf)
        to_cut = to_planes.min(axis=1, initial=np.inf)
        arrives, crosses = to_facet < to_cut * (1 - 1e-4), np.isfinite(to_cut) & (to_facet >= to_cut * (1 - 1e-4))
        hits[active[arrives]] = facets[arrives]
        positions[active] += np.where(arrives | crosses, np.minimum(to_facet, to_cut), 0)[:, None] * rays[active]
        if not crosses.any():
            break
        active, fold = active[crosses], maps[to_planes[crosses].argmin(axis=1)]
        positions[active] = np.einsum("cij,cj->ci", fold[:, :3, :3], positions[active]) + fold[:, :3, 3]
        rays[active] = np.einsum("cij,cj->ci", fold[:, :3, :3], rays[active])
        folds[active] = fold @ folds[active]
    return hits, positions, folds
