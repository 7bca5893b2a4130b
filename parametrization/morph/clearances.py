"""Clearances: the least distance from a part's walls to a body that does not move, such as a battery or an envelope.

The body lies on one side of the walls in the first shape, and must stay there. Where the two cross, the clearance is
minus the depth by which a vertex of one has passed through the other. So it falls steadily through zero, and its
gradient leads back out.
"""

from collections.abc import Sequence

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.distances import Gap, Surface, nearest_points
from parametrization.morph.facets import barycentric, bisect_long_edges, format_point, unit_normals
from parametrization.morph.measures import BoundaryMeasurer
from parametrization.morph.part import Part
from parametrization.morph.planes import SlipPlane
from parametrization.morph.topology import connected_facets, group_indices, merge_points
from parametrization.morph.tree import FacetTree

MAX_SAMPLES = 500  # vertices of each surface, from which the depth of a crossing is found
VOTES, MAX_PIECES = 5, 10  # so many of them, on so many connected pieces, show whether a piece has changed sides
BODY_DIVISIONS = 12  # a coarse body's edges are divided to this fraction of its size, to give it vertices
TOUCHING = 1e-7  # of the coordinates' size


class Walls:
    """A part's measured walls as triangles. The outline of a plane part becomes a prism that reaches through a body."""

    def __init__(self, part: Part, measurer: BoundaryMeasurer, body_bounds: Array) -> None:
        self.facets, self.is_closed, self.axes = measurer.walls, measurer.are_walls_closed, list(part.axes)
        vertices, self._depths = part.tessellation.vertices(part.points), None
        self._copies = 2 if self.facets.shape[1] == 2 else 1
        if len(part.axes) == 2 and not measurer.is_wedge:
            [self._axis] = set(range(3)) - set(part.axes)
            is_back = vertices[:, self._axis] > part.bounds[:, self._axis].mean()
            if self._copies == 2:
                is_back, (a, b), count = np.arange(2).repeat(len(vertices)), self.facets.T, len(vertices)
                self.facets = np.vstack([np.c_[a, b, b + count], np.c_[a, b + count, a + count]])
            low, high = body_bounds[:, self._axis] + np.array([-1, 1]) * np.ptp(body_bounds, axis=0).max()
            self._depths = np.where(is_back, high, low)

    def vertices(self, own: Array) -> Array:
        """Return the triangles' vertices, given those of the part's tessellation."""
        if self._depths is None:
            return own
        vertices = np.tile(own, (self._copies, 1))
        vertices[:, self._axis] = self._depths
        return vertices

    def chain(self, derivatives: Array) -> Array:
        """Return a function's derivatives by the tessellation's vertices, given those by the triangles'."""
        return np.asarray(derivatives.reshape(self._copies, -1, 3).sum(axis=0))


class _Samples:
    """Some vertices of one surface, and on which side of the other surface each lies in the first shape."""

    def __init__(self, points: Array, facets: Array, is_usable: Array, other: FacetTree) -> None:
        rng = np.random.default_rng(0)
        pieces = [np.unique(facets[rows]) for rows in group_indices(connected_facets(facets))]
        pieces = sorted((rng.permutation(piece[is_usable[piece]]) for piece in pieces), key=len, reverse=True)
        voters = np.array([np.resize(piece, VOTES) for piece in pieces[:MAX_PIECES] if len(piece)], int).ravel()
        self.indices = np.r_[voters, rng.permutation(np.concatenate(pieces))[:MAX_SAMPLES]]
        self._voters, self._sides = slice(len(voters)), _sides(other, points[self.indices])[0]

    def has_changed_sides(self, points: Array, other: FacetTree) -> bool:
        """Return whether a whole piece lies on the wrong side, given that the surfaces do not cross."""
        is_wrong = _sides(other, points[self.indices[self._voters]])[0] != self._sides[self._voters]
        return bool((is_wrong.reshape(-1, VOTES).mean(axis=1) > 0.5).any())

    def deepest(self, points: Array, other: FacetTree) -> tuple[int, int, Array] | None:
        """Return the vertex that is farthest on the wrong side, and the other surface's nearest facet and point."""
        sides, facets, nearest = _sides(other, points[self.indices])
        depths = np.linalg.norm(points[self.indices] - nearest, axis=1) * (sides != self._sides)
        k = depths.argmax() if depths.any() else None
        return None if k is None else (self.indices[k], facets[k], nearest[k])


def _sides(surface: FacetTree, points: Array) -> tuple[Array, Array, Array]:
    """Return whether each point lies in front of a surface, and its nearest facet and point."""
    facets, nearest = nearest_points(surface, points)
    normals = unit_normals(surface.points, surface.corners_of(facets))
    return ((points - nearest) * normals).sum(axis=1) > 0, facets, nearest


class Clearance:
    """The clearance between a part and a `body`. The constructor raises ValueError if they cross or touch already.

    A half model also has to clear the body's images in its planes of symmetry.
    """

    def __init__(self, name: str, body: Part, part: Part, measurer: BoundaryMeasurer) -> None:
        self.name, body_measurer, mirrors = name, BoundaryMeasurer(body, (), {}), measurer.mirror_planes()
        corners = body.tessellation.vertices(body.points)[body_measurer.walls]
        require(corners.shape[1] == 3, f"clearances.{name}: the body is a plane mesh. Give a surface or a solid")
        self.corners = bisect_long_edges(corners, np.ptp(body.bounds, axis=0).max() / BODY_DIVISIONS)[0]
        points, facets = _with_images(self.corners, mirrors)
        self._body, self._is_body_closed = Surface(FacetTree(points, facets)), body_measurer.are_walls_closed
        self._walls = Walls(part, measurer, self._body.tree.boxes[1].reshape(2, 3))
        vertices = self._walls.vertices(part.tessellation.vertices(part.points))
        self._tree = FacetTree(vertices, self._walls.facets)
        self._check_first_gap(Surface(self._tree).gap_to(self._body))
        is_beside_model = np.ones(len(points), bool)
        for plane in mirrors:
            is_beside_model &= (points @ plane.normal - plane.offset) * (
                part.bounds.mean(axis=0) @ plane.normal - plane.offset
            ) >= 0
        self._of_body = _Samples(points, facets, is_beside_model, self._tree)
        self._of_part = _Samples(vertices, self._walls.facets, np.ones(len(vertices), bool), self._body.tree)

    def _check_first_gap(self, gap: Gap) -> None:
        if gap.value <= TOUCHING * np.abs(self._tree.boxes[1]).max():
            place = f"near {format_point(gap.point[self._walls.axes])}"
            advice = "Move it, or name only the walls that must clear it in boundary"
            raise ValueError(
                f"clearances.{self.name}: the part already crosses or touches this body, {place}. {advice}"
            )

    def gap(self, vertices: Array) -> Gap:
        """Return the clearance for these vertices of the part's tessellation."""
        tree, body = self._tree.moved(self._walls.vertices(vertices)), self._body.tree
        gaps = [Surface(tree).gap_to(self._body)]
        if gaps[0].value > 0 and not (
            (self._walls.is_closed and self._of_body.has_changed_sides(body.points, tree))
            or (self._is_body_closed and self._of_part.has_changed_sides(tree.points, body))
        ):
            return gaps[0]
        if found := self._of_body.deepest(body.points, tree):
            gaps.append(_crossing(found[1], found[2], body.points[found[0]]))
        if found := self._of_part.deepest(tree.points, body):
            facet = int(np.argmax(self._walls.facets == found[0])) // 3
            gaps.append(_crossing(facet, tree.points[found[0]], found[2]))
        return min(gaps, key=lambda gap: gap.value)

    def derivatives(self, vertices: Array) -> Array:
        """Return the derivatives of the clearance by the vertices of the part's tessellation."""
        gap, points = self.gap(vertices), self._walls.vertices(vertices)
        corners, derivatives = self._walls.facets[gap.facet], np.zeros(points.shape)
        np.add.at(derivatives, corners, np.outer(barycentric(points[corners][None], gap.point[None]), gap.direction))
        return self._walls.chain(derivatives)


def _crossing(facet: int, point: Array, on_body: Array) -> Gap:
    """Return the gap for a point of the part that must move to a point of the body to be clear."""
    depth = float(np.linalg.norm(on_body - point))
    return Gap(-depth, facet, point, (on_body - point) / depth)


def _with_images(corners: Array, mirrors: Sequence[SlipPlane]) -> tuple[Array, Array]:
    """Return the points and the facets of triangles of shape (n, 3, 3), and of their mirror images."""
    points, point_of = merge_points(corners.reshape(-1, 3))
    facets = point_of.reshape(-1, 3)
    for plane in mirrors:
        facets = np.vstack([facets, facets[:, ::-1] + len(points)])
        points = np.vstack([points, plane.reflect(points)])
    return points, facets
