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
def _between(start: Array, i: int, end: Array, j: int) -> Vector:
    """Return the vector from `start[i]` to `end[j]`."""
    return end[j, 0] - start[i, 0], end[j, 1] - start[i, 1], end[j, 2] - start[i, 2]


@jit
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@jit
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@jit
def _edge(points: Array, start: int, end: int) -> Vector:
    """Return the vector between two points. If `end` is -1, return the unit normal of a plane mesh."""
    return _between(points, start, points, end) if end >= 0 else (0.0, 0.0, 1.0)


@jit
def _volume(points: Array, a: int, b: int, c: int, d: int) -> float:
    """Return the triple product of the edges from point a to points b, c and d."""
    return _dot(_cross(_between(points, a, points, b), _between(points, a, points, c)), _edge(points, a, d))


@jit
def min_corner_ratio(old: Array, new: Array, cells: Array, corners: Array) -> float:
    """Return the smallest ratio of new to old volume that the edges at any corner of any cell span.

    Each row of `corners` is a corner of the element, followed by its two or three neighbours.
    """
    ratio = np.inf
    for cell in range(len(cells)):
        for k in range(len(corners)):
            a, b, c = cells[cell, corners[k, 0]], cells[cell, corners[k, 1]], cells[cell, corners[k, 2]]
            d = cells[cell, corners[k, 3]] if corners.shape[1] > 3 else -1
            before = _volume(old, a, b, c, d)
            if before != 0:
                ratio = min(ratio, _volume(new, a, b, c, d) / before)
    return ratio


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
        from_owner = _between(cells, owners[face], faces, face)
        to_neighbour = _between(faces, face, cells, neighbours[face]) if face < len(neighbours) else from_owner
        last = _between(faces, face, points, labels[starts[face + 1] - 1])
        for k in range(starts[face], starts[face + 1]):
            spoke = _between(faces, face, points, labels[k])
            area = _cross(last, spoke)
            volumes[k, 0], volumes[k, 1] = _dot(area, from_owner), _dot(area, to_neighbour)
            last = spoke
    return volumes


@jit
def area_and_volume(points: Array, facets: Array, along: Vector) -> tuple[float, float]:
    """Return the area of the facets, and the signed volume that they enclose.

    The volume follows from the divergence theorem, for a field that points along the unit vector `along`. So an opening
    that is parallel to this vector, such as a symmetry plane, does not change the result.
    """
    area, volume, corners = 0.0, 0.0, facets.shape[1]
    for f in range(len(facets)):
        a, last = facets[f, 0], facets[f, 2] if corners > 2 else -1
        normal = _cross(_between(points, a, points, facets[f, 1]), _edge(points, a, last))
        area += np.sqrt(_dot(normal, normal))
        for k in range(corners):
            volume += _dot(normal, along) * _dot(_between(points, facets[0, 0], points, facets[f, k]), along)
    return area / (corners - 1), volume / corners / (corners - 1)


@jit
def first_hits(points: Array, facets: Array, origins: Array, rays: Array) -> tuple[Array, Array]:
    """Return where each ray first leaves the solid that the facets enclose (Möller-Trumbore intersection).

    The result is the index of the facet, or -1 if there is none, and the barycentric weights of its corners at the hit.
    """
    hits, weights, nearest = np.full(len(rays), -1), np.zeros((len(rays), 3)), np.full(len(rays), np.inf)
    is_plane = facets.shape[1] == 2
    for f in range(len(facets)):
        a = facets[f, 0]
        first, second = _between(points, a, points, facets[f, 1]), _edge(points, a, -1 if is_plane else facets[f, 2])
        normal = _cross(first, second)
        for r in range(len(rays)):
            ray = rays[r, 0], rays[r, 1], rays[r, 2]
            facing = _dot(normal, ray)
            offset = _between(origins, r, points, a)
            if facing > 0 and 0 < _dot(normal, offset) < nearest[r] * facing:
                across = _cross(offset, ray)
                u, v = _dot(second, across) / facing, 0.0 if is_plane else -_dot(first, across) / facing
                if min(u, v, 1 - u - v) >= -1e-9:
                    hits[r], nearest[r] = f, _dot(normal, offset) / facing
                    weights[r, 0], weights[r, 1], weights[r, 2] = 1 - u - v, u, v
    return hits, weights[:, : facets.shape[1]]
