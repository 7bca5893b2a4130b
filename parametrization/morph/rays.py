"""Cast rays at facets."""

import numpy as np

from parametrization.compiled import jit
from parametrization.curves import Array
from parametrization.morph.kernels import Vector, between, cross, dot, edge, row
from parametrization.morph.tree import FacetTree


def cast_rays(tree: FacetTree, origins: Array, rays: Array, only_exits: bool = False) -> tuple[Array, Array]:
    """Return the index of the first facet that each unit ray meets, and its distance; or else -1 and infinity.

    With `only_exits`, a facet counts only if the ray passes from its back to its front.
    """
    margins = 1e-9 * np.abs(tree.boxes[1]).max() + np.array([0, 0, np.inf if tree.facets.shape[1] == 2 else 0])
    boxes = tree.boxes + np.r_[-margins, margins]
    hits, distances = _first_hits(tree.points, tree.facets, boxes, tree.starts, origins, rays, only_exits)
    return np.where(hits >= 0, tree.order[hits], -1), distances


@jit
def _first_hits(
    points: Array, facets: Array, boxes: Array, starts: Array, origins: Array, rays: Array, only_exits: bool
) -> tuple[Array, Array]:
    hits, nearest, stack = np.full(len(rays), -1), np.full(len(rays), np.inf), np.empty(128, np.int64)
    leaves = len(starts) - 1
    for r in range(len(rays)):
        stack[0], depth = 1, 1
        while depth:
            depth -= 1
            box = stack[depth]
            if not _meets_box(boxes, box, origins, rays, r, nearest[r]):
                continue
            if box < leaves:
                stack[depth], stack[depth + 1], depth = 2 * box, 2 * box + 1, depth + 2
                continue
            for f in range(starts[box - leaves], starts[box - leaves + 1]):
                distance = _hit_distance(points, facets, f, origins, r, row(rays, r), only_exits)
                if distance < nearest[r]:
                    hits[r], nearest[r] = f, distance
    return hits, nearest


@jit
def _meets_box(boxes: Array, box: int, origins: Array, rays: Array, r: int, limit: float) -> bool:
    """Return whether ray r enters a box within the distance `limit`."""
    near, far = 0.0, limit
    for axis in range(3):
        low, high = boxes[box, axis] - origins[r, axis], boxes[box, axis + 3] - origins[r, axis]
        if rays[r, axis] != 0:
            a, b = low / rays[r, axis], high / rays[r, axis]
            near, far = max(near, min(a, b)), min(far, max(a, b))
        elif low > 0 or high < 0:
            return False
    return near <= far


@jit
def _hit_distance(points: Array, facets: Array, f: int, origins: Array, r: int, ray: Vector, only_exits: bool) -> float:
    """Return the distance at which ray r meets facet f, or infinity (Möller and Trumbore 1997)."""
    a, is_plane = facets[f, 0], facets.shape[1] == 2
    first, second = between(points, a, points, facets[f, 1]), edge(points, a, -1 if is_plane else facets[f, 2])
    normal, offset = cross(first, second), between(origins, r, points, a)
    facing, across = dot(normal, ray), cross(offset, ray)
    if facing * dot(normal, offset) <= 0 or (only_exits and facing < 0):
        return np.inf
    u, v = dot(second, across) / facing, 0.0 if is_plane else -dot(first, across) / facing
    return dot(normal, offset) / facing if min(u, v, 1 - u - v) >= -1e-9 else np.inf
