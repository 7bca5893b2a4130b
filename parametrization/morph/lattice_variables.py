"""The design variables of a lattice. Each displaces one node along one axis, and any nodes that symmetry ties to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.deformation import FreePoints
from parametrization.morph.lattice import TOLERANCE, accumulate, interpolate
from parametrization.morph.part import Part

MIN_INFLUENCE = 1e-3  # a node that moves no point by this fraction of its own displacement has no variable
MAX_SAMPLES = 20_000  # of the points, for judging that


class LatticeVariables:
    """The variables of a lattice around a part, whose `free` points it moves along the axes `move`.

    `dofs` has a row for each variable: its node's (i, j, k) and its axis. A node in a plane of symmetry has no variable
    normal to that plane.
    """

    def __init__(self, part: Part, free: FreePoints, move: Sequence[int] | None) -> None:
        self._lattice, self._symmetry = free.restraints.lattice, free.restraints.symmetry
        lattice, symmetry = self._lattice, self._symmetry
        move = list(part.axes if move is None else move)
        part.check_axes(move, "move")
        is_useful = lattice.is_free & (self._influence(free) > MIN_INFLUENCE)
        is_free = is_useful[..., None] & np.isin(np.arange(3), move)
        if symmetry.round is not None:
            is_free = self._round_freedom(is_useful, move)
        for plane in free.restraints.planes:
            is_normal = (np.abs(plane.normal) > 1 - 1e-9) & ~np.isin(np.arange(3), symmetry.radial_axes)
            is_free &= ~(plane.contains(lattice.nodes)[..., None] & is_normal)
        self._tied = [a for a in symmetry.sides if abs(lattice.local_coordinates(symmetry.centre)[a] - 0.5) < TOLERANCE]
        for axis in self._tied:
            beyond_middle = (2 * np.indices(lattice.counts)[axis] + 1 - lattice.counts[axis]) * symmetry.sides[axis]
            is_free &= beyond_middle[..., None] >= (np.arange(3) == axis)
        require(is_free.any(), "no point of the lattice can move the part: give it more points, or another box")
        self.dofs = np.argwhere(is_free)
        self._ties = self._tie_matrix()
        self.names = self._names(part)

    def _influence(self, free: FreePoints) -> Array:
        """Return each node's largest weight on any point, estimated from a sample of the points."""
        stride = len(free.reduced) // MAX_SAMPLES + 1
        x_basis, y_basis, z_basis = self.field(free.reduced[::stride], free.factors[::stride]).bases
        return np.array([((x[:, None] * y_basis)[..., None] * z_basis[:, None]).max(axis=0) for x in x_basis.T])

    def _round_freedom(self, is_useful: Array, move: Sequence[int]) -> Array:
        """Return which nodes of a round lattice may move along which axes.

        Those on the axis stay on it. Their neighbours follow them along it, so that a smooth end gets no tip.
        """
        axial, (radial, across) = self._symmetry.round, self._symmetry.radial_axes
        rings, is_free = np.indices(is_useful.shape)[radial], np.zeros((*is_useful.shape, 3), bool)
        is_free[..., radial] = is_useful & (rings > 0) & (radial in move or across in move)
        is_free[..., axial] = (is_useful | (rings == 0) & is_useful.take([1], radial)) & (rings != 1) & (axial in move)
        return is_free

    def _tie_matrix(self) -> csr_array:
        """Return the matrix that gives all nodes' displacements, flattened, from the variables."""
        rows, columns, signs = self.dofs, np.arange(len(self.dofs)), np.ones(len(self.dofs))
        for axis in [*self._tied, *self._symmetry.radial_axes[:1]]:
            images = rows.copy()
            if axis in self._tied:
                images[:, axis] = self._lattice.counts[axis] - 1 - rows[:, axis]
            else:
                images[:, axis] += rows[:, axis] == 0
            is_new = images[:, axis] != rows[:, axis]
            rows, columns = np.vstack([rows, images[is_new]]), np.r_[columns, columns[is_new]]
            signs = np.r_[signs, (signs * np.where(images[:, 3] == axis, -1, 1))[is_new]]
        shape = self._lattice.nodes.shape
        return csr_array(
            (signs, (np.ravel_multi_index(tuple(rows.T), shape), columns)), (np.prod(shape), len(self.dofs))
        )

    def _names(self, part: Part) -> list[str]:
        """Return the variables' names. Nodes are numbered from 1 along the part's axes, or its axis and its radius."""
        letters, axes = list("xyz"), list(part.axes)
        if self._symmetry.round is not None:
            axes = [self._symmetry.round, self._symmetry.radial_axes[0]]
            letters[axes[1]] = "r"
        return ["d" + letters[row[3]] + "".join(f"_{row[axis] + 1}" for axis in axes) for row in self.dofs.tolist()]

    def default_reaches(self) -> Array:
        """Return how far each variable may move by default: the nodes' spacing, but at most a quarter of the box."""
        return np.asarray((self._lattice.size / np.maximum(np.array(self._lattice.counts) - 1, 4))[self.dofs[:, 3]])

    def node_displacements(self, values: Array) -> Array:
        """Return the displacements of all nodes, with shape (*counts, 3)."""
        return np.asarray(self._ties @ values).reshape(self._lattice.nodes.shape)

    def chain(self, by_nodes: Array) -> Array:
        """Return a function's derivatives by the variables, given those by all nodes' displacements."""
        return np.asarray(self._ties.T @ by_nodes.ravel())

    def field(self, points: Array, factors: Array) -> "LatticeField":
        """Return the displacements of reduced points, each scaled by its factor, as a function of the variables."""
        bases = self._lattice.bases(points)
        bases[0] *= (self._lattice.fade_factors(points) * factors)[:, None]
        return LatticeField(self, bases)


@dataclass(frozen=True, eq=False)
class LatticeField:
    """The displacements that a lattice gives a fixed set of points."""

    variables: LatticeVariables
    bases: list[Array]

    def displacements(self, values: Array) -> Array:
        return interpolate(self.bases, self.variables.node_displacements(values))

    def chain(self, values: Array, derivatives: Array) -> Array:
        """Return a function's derivatives by the variables, given those by the displacements."""
        rows = np.flatnonzero(derivatives.any(axis=1))
        return self.variables.chain(accumulate([basis[rows] for basis in self.bases], derivatives[rows]))
