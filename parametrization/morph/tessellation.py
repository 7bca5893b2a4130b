"""Flat facets that follow the true shape of a part's faces, for measuring them.

A warped quadrilateral or polygon becomes a fan around its centre, which has the volume that finite elements and finite
volumes give it. A face of a higher order is interpolated from its curved edges (transfinite interpolation, Gordon and
Hall 1973), and divided into small facets.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from parametrization.curves import Array
from parametrization.meshing import quadrilaterals
from parametrization.morph.elements import EDGES, corners_of, edge_columns
from parametrization.morph.facets import fan, oriented
from parametrization.morph.mesh import Block

FACET_BUDGET = 200_000  # curved faces are divided into about this many facets in all
MIN_DIVISIONS, MAX_DIVISIONS = 2, 12  # of a curved edge; the error in a volume falls with the square of this


@dataclass(frozen=True, eq=False)
class Tessellation:
    """Facets whose vertices are the part's points, followed by further points that are interpolated from those."""

    weights: csr_array  # (further points, the part's points)
    facets: Array
    parents: Array  # for each facet, the first of the part's own facets that stand for the same face

    def vertices(self, points: Array) -> Array:
        """Return the vertices for any positions of the part's points."""
        return np.vstack([points, self.weights @ points]) if self.weights.nnz else points

    def chain(self, derivatives: Array) -> Array:
        """Return a function's derivatives by the part's points, given those by the vertices."""
        own, further = np.split(derivatives, [self.weights.shape[1]])
        return np.asarray(own + self.weights.T @ further) if len(further) else own

    def select(self, signs: Array) -> tuple[Array, Array]:
        """Return some facets and their parents, given +1, -1 (reversed) or 0 (left out) for each of the part's own."""
        chosen = np.flatnonzero(signs[self.parents])
        return oriented(self.facets[chosen], signs[self.parents[chosen]]), self.parents[chosen]


def tessellate(blocks: Sequence[Block], point_count: int) -> Tessellation:
    """Return the tessellation of faces, whose own facets are the `fan` of each, numbered face after face."""
    curved = sum(len(block.nodes) for block in blocks if block.order > 1)
    divisions = int(np.clip(np.sqrt(FACET_BUDGET / max(curved, 1)), MIN_DIVISIONS, MAX_DIVISIONS))
    weights, facets, parents = [csr_array((0, point_count))], [], []
    next_vertex, next_parent = point_count, 0
    for block in blocks:
        table, pattern = _pattern(block, divisions)
        count, per_face = len(block.nodes), len(fan(corners_of(block).shape[1]))
        weights.append(_weight_matrix(block.nodes, table, point_count))
        further = next_vertex + np.arange(count * len(table), dtype=np.int32).reshape(count, len(table))
        facets.append(np.hstack([block.nodes, further])[:, pattern].reshape(-1, pattern.shape[1]))
        parents.append((next_parent + per_face * np.arange(count, dtype=np.int32)).repeat(len(pattern)))
        next_vertex, next_parent = next_vertex + further.size, next_parent + per_face * count
    return Tessellation(csr_array(vstack(weights)), np.vstack(facets), np.concatenate(parents))


def _weight_matrix(nodes: Array, table: Array, point_count: int) -> csr_array:
    """Return the matrix that applies a table of shape (further points, nodes of a face) to each face."""
    rows, width = len(nodes) * len(table), nodes.shape[1]
    values, columns = np.tile(table.ravel(), len(nodes)), nodes.repeat(len(table), axis=0).ravel()
    matrix = csr_array((values, columns, width * np.arange(rows + 1)), shape=(rows, point_count))
    matrix.eliminate_zeros()
    return matrix


def _pattern(block: Block, divisions: int) -> tuple[Array, Array]:
    """Return the weights of one face's further points, and its facets as columns of its nodes and those points."""
    width = block.nodes.shape[1]
    if block.order == 1 and width <= 3:
        return np.empty((0, width)), fan(width)
    if block.order == 1:
        return np.full((1, width), 1 / width), np.array([[k, (k + 1) % width, width] for k in range(width)])
    linear, facets = _reference_grid(block, divisions)
    table = np.pad(linear, ((0, 0), (0, width - linear.shape[1])))
    for start, end in EDGES[block.kind]:
        a, b = linear[:, start], linear[:, end]
        if block.kind == "triangle":
            along = (1 + b - a) / 2
            blend = a * b / (along * (1 - along)).clip(1e-12)
        else:
            along, blend = b / (a + b).clip(1e-12), a + b
        columns = [start, *edge_columns(block, start, end), end]
        table[:, columns] += blend[:, None] * _bulge(along, block.order)
    return table, facets + width


def _reference_grid(block: Block, divisions: int) -> tuple[Array, Array]:
    """Return a regular grid on one face: the linear weights of its corners at each grid point, and the facets."""
    steps = np.linspace(0, 1, divisions + 1)
    if block.kind == "line":
        return np.c_[1 - steps, steps], np.c_[np.arange(divisions), np.arange(divisions) + 1]
    u, v = (grid.ravel() for grid in np.meshgrid(steps, steps, indexing="ij"))
    squares = quadrilaterals(divisions + 1, divisions + 1)
    triangles = squares[:, [[0, 1, 3], [1, 2, 3]]].reshape(-1, 3)
    if block.kind == "quad":
        return np.c_[(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], triangles
    is_inside = u + v < 1 + 1e-9
    renumbered = np.cumsum(is_inside) - 1
    return np.c_[1 - u - v, u, v][is_inside], renumbered[triangles[is_inside[triangles].all(axis=1)]]


def _bulge(along: Array, order: int) -> Array:
    """Return the weights of an edge's evenly spaced nodes that give its offset from its chord, at these fractions."""
    lagrange = np.vander(along, order + 1) @ np.linalg.inv(np.vander(np.linspace(0, 1, order + 1)))
    lagrange[:, [0, -1]] -= np.c_[1 - along, along]
    return np.asarray(lagrange)
