"""The distance from points to a surface, and between two surfaces of triangles.

Both searches descend a `FacetTree`, and skip the boxes that cannot be nearer than the best pair so far. Between two
smooth walls, thousands of boxes are almost equally near. So each box's facets are also bounded by a thin disc, which
follows a wall much more closely. A disc is a row of its centre, its unit normal, half its thickness and its radius.
"""

from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from parametrization.compiled import jit
from parametrization.curves import Array
from parametrization.morph.kernels import Vector, dot, minus, plus, row, unit
from parametrization.morph.tree import FacetTree
from parametrization.morph.triangles import (
    Triangle,
    nearest_of_triangles,
    nearest_on_triangle,
    normal_of,
    separation,
    squared_distance,
    triangle,
)

EXACT_VISITS = 100_000  # after this many pairs of boxes, the search no longer tells apart gaps that are nearly equal
NEARLY_EQUAL = 2e-4  # as a fraction of the first surface's size
Arrays = tuple[Array, Array, Array, Array, Array]  # a tree's points, facets, starts, boxes and discs
Found = tuple[float, int, Vector, Vector]  # the fields of a `Gap`


@dataclass(frozen=True, eq=False)
class Gap:
    """A signed distance between two surfaces, and the place on the first that decides it."""

    value: float
    facet: int
    point: Array
    direction: Array  # the unit vector along which that point must move to increase the value


def nearest_points(tree: FacetTree, points: Array) -> tuple[Array, Array]:
    """Return the index of the facet that is nearest to each point, and the nearest point on it.

    Of facets that are equally near, as at an edge, it is the one that faces the point most squarely. Its normal then
    tells on which side of the surface the point lies.
    """
    facets, nearest = _nearest_points(tree.points, tree.facets, tree.starts, tree.boxes, np.ascontiguousarray(points))
    return tree.order[facets], nearest


@jit
def _nearest_points(points: Array, facets: Array, starts: Array, boxes: Array, queries: Array) -> tuple[Array, Array]:
    found, nearest = np.zeros(len(queries), np.int64), np.empty(queries.shape)
    stack, leaves = np.empty(128, np.int64), len(starts) - 1
    for q in range(len(queries)):
        query, least, squarest = row(queries, q), np.inf, 0.0
        stack[0], depth = 1, 1
        while depth:
            depth -= 1
            box = stack[depth]
            if _squared_distance_to_box(query, boxes, box) > least * (1 + 1e-9):
                continue
            if box < leaves:
                first, second = 2 * box, 2 * box + 1
                is_swapped = _squared_distance_to_box(query, boxes, first) < _squared_distance_to_box(
                    query, boxes, second
                )
                stack[depth + is_swapped], stack[depth + 1 - is_swapped], depth = first, second, depth + 2
                continue
            for f in range(starts[box - leaves], starts[box - leaves + 1]):
                corners = triangle(points, facets, f)
                point = nearest_on_triangle(query, corners)
                squared, height = squared_distance(query, point), abs(dot(minus(query, point), normal_of(corners)))
                if squared < least * (1 - 1e-9) or (squared <= least * (1 + 1e-9) and height > squarest):
                    found[q], nearest[q], least, squarest = f, point, squared, height
    return found, nearest


@jit
def _squared_distance_to_box(point: Vector, boxes: Array, box: int) -> float:
    total = 0.0
    for axis in range(3):
        total += max(boxes[box, axis] - point[axis], point[axis] - boxes[box, axis + 3], 0.0) ** 2
    return total


class Surface:
    """A tree of triangles with its discs."""

    def __init__(self, tree: FacetTree) -> None:
        self.tree = tree
        self.arrays = tree.points, tree.facets, tree.starts, tree.boxes, _discs(tree.points, tree.facets, tree.starts)

    def gap_to(self, other: "Surface") -> Gap:
        """Return the least distance to another surface or, if the two cross, minus the depth of the deepest pair."""
        size = float(np.ptp(self.tree.boxes[1].reshape(2, 3), axis=0).max())
        value, facet, point, direction = _least_gap(self.arrays, other.arrays, size)
        return Gap(value, int(self.tree.order[facet]), np.array(point), np.array(direction))


@jit
def _normal(discs: Array, k: int) -> Vector:
    return discs[k, 3], discs[k, 4], discs[k, 5]


@jit
def _half_width(discs: Array, k: int, axis: Vector) -> float:
    """Return how far a disc reaches from its centre along a unit axis."""
    cosine = abs(dot(axis, _normal(discs, k)))
    return float(min(discs[k, 7], discs[k, 6] * cosine + discs[k, 7] * np.sqrt(max(1 - cosine**2, 0.0))))


@jit
def _fit_leaf(discs: Array, k: int, points: Array, facets: Array, first: int, end: int) -> None:
    """Set disc k to enclose some consecutive facets."""
    centre, normal = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for f in range(first, end):
        corners = triangle(points, facets, f)
        own = normal_of(corners)
        normal = plus(normal, 1.0 if dot(normal, own) >= 0 else -1.0, own)
        for corner in corners:
            centre = plus(centre, 1 / (3 * (end - first)), corner)
    normal, height, squared_radius = unit(normal), 0.0, 0.0
    for f in range(first, end):
        for corner in triangle(points, facets, f):
            height = max(height, abs(dot(minus(corner, centre), normal)))
            squared_radius = max(squared_radius, squared_distance(corner, centre))
    discs[k] = (*centre, *normal, height, np.sqrt(squared_radius))


@jit
def _discs(points: Array, facets: Array, starts: Array) -> Array:
    leaves = len(starts) - 1
    discs = np.zeros((2 * leaves, 8))
    for leaf in range(leaves):
        _fit_leaf(discs, leaves + leaf, points, facets, starts[leaf], starts[leaf + 1])
    for k in range(leaves - 1, 0, -1):
        a, b = 2 * k, 2 * k + 1
        sign = 1.0 if dot(_normal(discs, a), _normal(discs, b)) >= 0 else -1.0
        normal, apart = unit(plus(_normal(discs, a), sign, _normal(discs, b))), minus(row(discs, b), row(discs, a))
        height = abs(dot(apart, normal)) / 2 + max(_half_width(discs, a, normal), _half_width(discs, b, normal))
        radius = np.sqrt(dot(apart, apart)) / 2 + max(discs[a, 7], discs[b, 7])
        discs[k] = (*plus(row(discs, a), 0.5, apart), *normal, height, radius)
    return discs


@jit
def _lower_bound(boxes: Array, discs: Array, a: int, other_boxes: Array, other_discs: Array, b: int) -> float:
    """Return a distance that no facets in box a of one tree and box b of the other can be within."""
    squared, apart = 0.0, minus(row(other_discs, b), row(discs, a))
    for k in range(3):
        squared += max(boxes[a, k] - other_boxes[b, k + 3], other_boxes[b, k] - boxes[a, k + 3], 0.0) ** 2
    bound = np.sqrt(squared)
    for axis in (unit(apart), _normal(discs, a), _normal(other_discs, b)):
        bound = max(bound, abs(dot(apart, axis)) - _half_width(discs, a, axis) - _half_width(other_discs, b, axis))
    return float(bound)


@jit
def _least_gap(own: Arrays, other: Arrays, size: float) -> Found:
    """Search the pairs of boxes, nearest first. From each, go on to the nearer pair within it, to find a gap early."""
    (_, _, starts, boxes, discs), (_, _, other_starts, other_boxes, other_discs) = own, other
    leaves, other_leaves = len(starts) - 1, len(other_starts) - 1
    best, heap, visits = (np.inf, 0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)), [(0.0, 1, 1)], 0
    while heap and (visits < EXACT_VISITS or best[0] > 0):
        bound, a, b = heappop(heap)
        enough = max(best[0] - (1e-7 if visits < EXACT_VISITS else NEARLY_EQUAL) * size, 1e-12 * size)
        if bound >= enough:
            break
        while bound < enough and (a < leaves or b < other_leaves):
            splits_own = b >= other_leaves or (a < leaves and discs[a, 7] > other_discs[b, 7])
            a, b, next_a, next_b = (2 * a, b, 2 * a + 1, b) if splits_own else (a, 2 * b, a, 2 * b + 1)
            first = _lower_bound(boxes, discs, a, other_boxes, other_discs, b), a, b
            second = _lower_bound(boxes, discs, next_a, other_boxes, other_discs, next_b), next_a, next_b
            (bound, a, b), farther = (first, second) if first[0] <= second[0] else (second, first)
            visits += 1
            if farther[0] < enough:
                heappush(heap, farther)
        if bound < enough:
            best = _least_of_leaves(own, a - leaves, other, b - other_leaves, best, enough)
    return best


@jit
def _least_of_leaves(own: Arrays, a: int, other: Arrays, b: int, best: Found, enough: float) -> Found:
    """Return the least gap between the facets of two leaves, or else `best` if that is less."""
    for f in range(own[2][a], own[2][a + 1]):
        for g in range(other[2][b], other[2][b + 1]):
            gap, point, direction = _gap(triangle(own[0], own[1], f), triangle(other[0], other[1], g), enough)
            if gap < best[0]:
                best = gap, f, point, direction
    return best


@jit
def _gap(s: Triangle, t: Triangle, enough: float) -> tuple[float, Vector, Vector]:
    """Return the value, point and direction of a `Gap` between two triangles. It is infinite if it is `enough`."""
    gap, axis = separation(s, t, enough)
    if gap >= enough:
        return np.inf, s[0], axis
    if gap < -1e-9 * np.sqrt(squared_distance(s[0], s[1])):  # less than this is the round-off of two in one plane
        return gap, plus(plus(s[0], 1 / 3, minus(s[1], s[0])), 1 / 3, minus(s[2], s[0])), axis
    point, other = nearest_of_triangles(s, t)
    distance = np.sqrt(squared_distance(point, other))
    return distance, point, unit(minus(point, other)) if distance > 0 else axis
