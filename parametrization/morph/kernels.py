"""Compiled loops over all cells or facets. A mesh has millions, and the search measures it many times per solver call.

`points` has shape (n, 3). A facet is a row of three point indices, or of two in a plane mesh, where it stands for a
strip of unit depth along z. `starts`, `labels`, `owners` and `neighbours` describe an OpenFOAM polyMesh: face f has the
points `labels[starts[f]:starts[f + 1]]`, and lies between the cell `owners[f]` and, if it is an internal face, the cell
`neighbours[f]`. Vectors are tuples, so that the loops allocate no arrays.
"""

import numpy as np

from parametrization.compiled import jit
from parametrization.curves import Array

Vector = tuple[float, float, float]


@jit
def between(start: Array, i: int, end: Array, j: int) -> Vector:
    """Return the vector from `start[i]` to `end[j]`."""
    return end[j, 0] - start[i, 0], end[j, 1] - start[i, 1], end[j, 2] - start[i, 2]


@jit
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@jit
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@jit
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """Return a + factor × b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@jit
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@jit
def unit(a: Vector) -> Vector:
    """Return a vector scaled to length 1, or the zero vector itself."""
    length = np.sqrt(dot(a, a))
    return (a[0] / length, a[1] / length, a[2] / length) if length > 0 else a


@jit
def edge(points: Array, start: int, end: int) -> Vector:
    """Return the vector between two points. If `end` is -1, return the unit normal of a plane mesh."""
    return between(points, start, points, end) if end >= 0 else (0.0, 0.0, 1.0)


@jit
def row(table: Array, i: int) -> Vector:
    return table[i, 0], table[i, 1], table[i, 2]


@jit
def _volume(points: Array, a: int, b: int, c: int, d: int) -> float:
    """Return the triple product of the edges from point a to points b, c and d."""
    return dot(cross(between(points, a, points, b), between(points, a, points, c)), edge(points, a, d))


@jit
def min_corner_ratio(old: Array, new: Array, cells: Array, corners: Array) -> tuple[float, int, int]:
    """Return the smallest ratio of new to old volume that the edges at a corner span, and its cell and corner.

    Each row of `corners` is a corner of the element, followed by its two or three neighbours.
    """
    least, worst_cell, worst_corner = np.inf, 0, 0
    for cell in range(len(cells)):
        for k in range(len(corners)):
            a, b, c = cells[cell, corners[k, 0]], cells[cell, corners[k, 1]], cells[cell, corners[k, 2]]
            d = cells[cell, corners[k, 3]] if corners.shape[1] > 3 else -1
            before = _volume(old, a, b, c, d)
            ratio = _volume(new, a, b, c, d) / before if before != 0 else np.inf
            if ratio < least:
                least, worst_cell, worst_corner = ratio, cell, k
    return least, worst_cell, worst_corner


@jit
def _centres(points: Array, starts: Array, labels: Array, owners: Array, neighbours: Array) -> tuple[Array, Array]:
    """Return the centres of a polyMesh's faces and cells, as unweighted means of their points and faces."""
    count = max(owners.max(), neighbours.max() if len(neighbours) else 0) + 1
    faces, cells, face_counts = np.zeros((len(owners), 3)), np.zeros((count, 3)), np.zeros((count, 1))
    for face in range(len(owners)):
        for axis in range(3):
            total = 0.0
            for k in range(starts[face], starts[face + 1]):
                total += points[labels[k], axis]
            faces[face, axis] = total / (starts[face + 1] - starts[face])
        for side in range(2 if face < len(neighbours) else 1):
            cell = neighbours[face] if side else owners[face]
            face_counts[cell, 0] += 1
            for axis in range(3):
                cells[cell, axis] += faces[face, axis]
    return faces, cells / face_counts


@jit
def tet_volumes(points: Array, starts: Array, labels: Array, owners: Array, neighbours: Array, volumes: Array) -> Array:
    """Fill and return `volumes`, which has shape (len(labels), 2).

    Each edge of a face forms a tetrahedron with the face's centre and the centre of a cell. The two columns are six
    times its volume for the owner and for the neighbour. A boundary face has the owner's value twice.
    """
    faces, cells = _centres(points, starts, labels, owners, neighbours)
    for face in range(len(owners)):
        from_owner = between(cells, owners[face], faces, face)
        to_neighbour = between(faces, face, cells, neighbours[face]) if face < len(neighbours) else from_owner
        last = between(faces, face, points, labels[starts[face + 1] - 1])
        for k in range(starts[face], starts[face + 1]):
            spoke = between(faces, face, points, labels[k])
            area = cross(last, spoke)
            volumes[k, 0], volumes[k, 1] = dot(area, from_owner), dot(area, to_neighbour)
            last = spoke
    return volumes


@jit
def area_and_volume(points: Array, facets: Array, origin: Array, projection: Array) -> tuple[float, float]:
    """Return the area of the facets, and the flux of `(x - origin) @ projection` through them. See `solid.Solid`."""
    area, volume, corners, origins = 0.0, 0.0, facets.shape[1], origin.reshape(1, 3)
    for f in range(len(facets)):
        a, last = facets[f, 0], facets[f, 2] if corners > 2 else -1
        normal = cross(between(points, a, points, facets[f, 1]), edge(points, a, last))
        area += np.sqrt(dot(normal, normal))
        projected = dot(normal, row(projection, 0)), dot(normal, row(projection, 1)), dot(normal, row(projection, 2))
        for k in range(corners):
            volume += dot(projected, between(origins, 0, points, facets[f, k]))
    return area / (corners - 1), volume / corners / (corners - 1)
