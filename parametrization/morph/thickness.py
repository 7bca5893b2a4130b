"""The least thickness of a solid, measured on chords that move with it.

A chord runs from a facet's centre straight through the undeformed solid, to a wall that faces the other way. A model
may be only a piece of the real part. A chord that reaches a plane of symmetry, the side of a wedge or a flat periodic
boundary goes on in the piece beyond it, which is an image of the model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parametrization.curves import Array
from parametrization.morph.derivatives import by_differences
from parametrization.morph.facets import barycentric, unit_normals
from parametrization.morph.planes import SlipPlane
from parametrization.morph.rays import cast_rays
from parametrization.morph.tree import FacetTree

MAX_CHORDS = 20_000  # a larger part is sampled
MAX_COSINE = -0.7  # two walls face each other, and so have a thickness, if the cosine of their normals is below this
MIN_SINE = 0.5  # of a facet's largest angle. The normal of a flatter triangle swings about as soon as it is bent
MIN_ALIGNMENT = 0.8  # the least cosine between a moved chord and its facet's normal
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
        self._carriers, self._is_wall, self._cuts, self._first = skin.carriers, is_wall, cuts, vertices
        near = np.flatnonzero(is_start & unit_normals(skin.vertices, skin.facets).any(axis=1))
        is_sound = _largest_angle_sines(vertices[skin.carriers[near]]) > MIN_SINE
        near = near[is_sound] if is_sound.any() else near
        if len(near) > MAX_CHORDS:
            near = np.sort(np.random.default_rng(0).choice(near, MAX_CHORDS, replace=False))
        self._chords = self._cast(vertices, FacetTree(skin.vertices, skin.facets), near)

    def __len__(self) -> int:
        return len(self._chords.rows)

    def _cast(self, vertices: Array, tree: FacetTree, near: Array) -> "_Ends":
        """Return the chords that start at some facets of the skin in a tree, and reach a wall that faces them."""
        normals, starts = (
            unit_normals(tree.points, tree.corners_of(near)),
            tree.points[tree.corners_of(near)].mean(axis=1),
        )
        inside = starts - 1e-12 * np.abs(starts).max(initial=0) * normals  # clear of the other side of a baffle
        far, ends, folds = _trace(tree, inside, -normals, self._cuts)
        cosines = np.einsum("cij,cj,ci->c", folds[:, :3, :3], normals, unit_normals(tree.points, tree.corners_of(far)))
        keep = (far >= 0) & self._is_wall[far] & (cosines < MAX_COSINE)
        facets = np.stack([self._carriers[near[keep]], self._carriers[far[keep]]], axis=1)
        weights = [barycentric(vertices[facets[:, k]], points[keep]) for k, points in enumerate((starts, ends))]
        return _Ends(near[keep], facets, np.stack(weights, axis=1), np.linalg.inv(folds[keep])[:, :3])

    @cached_property
    def _carrier_tree(self) -> FacetTree:
        return FacetTree(self._first, self._carriers)

    def _shortest(self, vertices: Array) -> "_Ends":
        """Return the shortest chord. One that has tilted far from its facet's normal is first cast anew."""
        chords = self._chords
        lengths, cosines = chords.lengths(vertices)
        is_tilted = cosines < MIN_ALIGNMENT
        candidates = [chords.select(np.where(is_tilted, np.inf, lengths).argmin())] * (not is_tilted.all())
        is_doubtful = is_tilted & (lengths < lengths.min(where=~is_tilted, initial=np.inf))
        if is_doubtful.any():
            again = self._cast(vertices, self._carrier_tree.moved(vertices), chords.rows[is_doubtful])
            candidates += [again.select(again.lengths(vertices)[0].argmin())] if len(again.rows) else []
        return min(candidates or [chords.select(lengths.argmin())], key=lambda each: each.lengths(vertices)[0][0])

    def least_length(self, vertices: Array) -> float:
        """Return the length of the shortest chord for these positions of the vertices, normal to its first facet."""
        return float(self._shortest(vertices).lengths(vertices)[0][0])

    def least_length_derivatives(self, vertices: Array) -> Array:
        """Return the derivatives of `least_length`, from differences in the few vertices that decide it."""
        chord = self._shortest(vertices)
        return by_differences(lambda moved: chord.lengths(moved)[0][0], vertices, chord.facets[0])


@dataclass(frozen=True, eq=False)
class _Ends:
    """Where some chords start and end."""

    rows: Array  # the facets of the skin at which they start
    facets: Array  # (chords, start and end, corners), of the carriers
    weights: Array  # of those corners
    unfolds: Array  # (chords, 3, 4): the affine maps that take the ends to where they are in the real part

    def select(self, k: int | np.integer) -> "_Ends":
        return _Ends(*(array[k : k + 1] for array in (self.rows, self.facets, self.weights, self.unfolds)))

    def lengths(self, vertices: Array) -> tuple[Array, Array]:
        """Return the chords' lengths along the normals at their starts, and their cosines with those normals."""
        starts, ends = np.einsum("cevk,cev->eck", vertices[self.facets], self.weights)
        chords = starts - np.einsum("cij,cj->ci", self.unfolds[..., :3], ends) - self.unfolds[..., 3]
        lengths = np.einsum("ck,ck->c", chords, unit_normals(vertices, self.facets[:, 0]))
        return lengths, lengths / np.linalg.norm(chords, axis=1).clip(1e-300)


def _largest_angle_sines(corners: Array) -> Array:
    """Return the sine of each triangle's largest angle, or 1 for each edge of a plane mesh."""
    if corners.shape[1] == 2:
        return np.ones(len(corners))
    edges = corners - np.roll(corners, 1, axis=1)
    shorter = np.sort(np.linalg.norm(edges, axis=2), axis=1)[:, :2].prod(axis=1)
    return np.asarray(np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) / shorter.clip(1e-300))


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
