"""The planes in which a part's flat boundaries lie, such as its planes of symmetry."""

from dataclasses import dataclass, replace

import numpy as np

from parametrization.curves import Array
from parametrization.morph.facets import area_vectors
from parametrization.morph.part import Part

MAX_PLANES = 8  # in one boundary
FLATNESS = 1e-5  # a plane's tolerance as a fraction of the boundary's size, because files round their numbers


@dataclass(frozen=True, eq=False)
class SlipPlane:
    """The plane `point @ normal == offset`, with a unit normal. Points that lie in it must stay in it."""

    normal: Array
    offset: float
    tolerance: float

    def distance(self, points: Array) -> Array:
        return np.asarray(np.abs(points @ self.normal - self.offset))

    def contains(self, points: Array) -> Array:
        return self.distance(points) <= self.tolerance

    def reflect(self, points: Array) -> Array:
        return np.asarray(points - 2 * np.outer(points @ self.normal - self.offset, self.normal))

    def is_parallel_to(self, other: "SlipPlane") -> bool:
        return bool(np.linalg.norm(np.cross(self.normal, other.normal)) < 1e-4)

    def coincides_with(self, other: "SlipPlane") -> bool:
        apart = abs(self.offset - other.offset * (self.normal @ other.normal))
        return self.is_parallel_to(other) and apart <= max(self.tolerance, other.tolerance)


def find_planes(part: Part, name: str) -> list[SlipPlane] | None:
    """Return the planes in which a named boundary lies, or None if it is curved.

    Each plane is that of the largest facet that is not yet covered, with the normal averaged over all parallel facets.
    """
    boundary, planes = part.boundaries[name], list[SlipPlane]()
    facets, nodes = part.facets[boundary.facets], part.points[boundary.nodes]
    tolerance = FLATNESS * float(np.ptp(nodes, axis=0).max())
    if not len(facets):
        return _planes_through(nodes, part, tolerance)
    while (sizes := np.linalg.norm(areas := area_vectors(part.points, facets), axis=1)).any():
        if len(planes) == MAX_PLANES:
            return None
        cosines = areas @ areas[sizes.argmax()] / (sizes * sizes.max()).clip(1e-300)
        normal = areas[cosines >= 1 - 1e-6].sum(axis=0)
        normal /= np.linalg.norm(normal)
        planes.append(SlipPlane(normal, float(part.points[facets[sizes.argmax(), 0]] @ normal), tolerance))
        facets = facets[~planes[-1].contains(part.points[facets]).all(axis=1)]
    return planes


def close_fitting_planes(part: Part, name: str) -> list[SlipPlane]:
    """Return a boundary's planes, if it has any, with the tolerance that its own rounding needs.

    A body may be thinner than the usual tolerance of a large far field.
    """
    nodes, planes = part.points[part.boundaries[name].nodes], find_planes(part, name) or []
    scatter = np.min([plane.distance(nodes) for plane in planes], axis=0).max() if planes else 0
    return [
        replace(plane, tolerance=max(min(plane.tolerance, 3 * scatter), 1e-3 * plane.tolerance)) for plane in planes
    ]


def _planes_through(nodes: Array, part: Part, tolerance: float) -> list[SlipPlane] | None:
    """Return the planes through the edge of a shell, or None if there are none.

    Many planes pass through a straight edge. Those are taken that are normal to an axis and do not hold the part.
    """
    centre = nodes.mean(axis=0)
    spreads, directions = np.linalg.eigh((nodes - centre).T @ (nodes - centre) / len(nodes))
    normals = np.eye(3) if spreads[1] <= tolerance**2 else directions.T[:1]
    planes = [SlipPlane(normal, float(centre @ normal), tolerance) for normal in normals]
    return [plane for plane in planes if plane.contains(nodes).all() and not plane.contains(part.points).all()] or None
