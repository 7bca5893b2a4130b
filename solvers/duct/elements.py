"""Q3/Q2 Taylor-Hood elements on a structured grid: cubic velocity and geometry, and quadratic pressure.

A grid's first axis runs along the duct, and its second across. The unknowns are numbered along the duct, so that the
matrix is banded. A `state` is the vector of all of them.

The constants describe the unit reference element at its Gauss points. `LINE_*` are in one dimension, and the others are
their tensor products. `VALUE` and `SLOPES` are the velocity basis and its derivatives, and `PRESSURE` is the pressure
basis. In array shapes, "points" are an element's Gauss points.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from designopt import SolverError
from parametrization.curves import Array
from solvers.duct.grid import ORDER

NODES = (ORDER + 1) ** 2  # velocity nodes in one element


def lagrange_basis(order: int, x: Array) -> tuple[Array, Array]:
    """Return the values and slopes at `x`, each (len(x), order + 1), of the basis on evenly spaced nodes in [0, 1]."""
    coefficients = np.linalg.inv(np.vander(np.linspace(0, 1, order + 1), increasing=True))
    powers = np.vander(x, order + 1, increasing=True)
    return powers @ coefficients, (powers[:, :-1] * np.arange(1, order + 1)) @ coefficients[1:]


_points, _weights = leggauss(ORDER + 2)
LINE_POINTS, LINE_WEIGHTS = (_points + 1) / 2, _weights / 2
LINE_VALUE, LINE_SLOPE = lagrange_basis(ORDER, LINE_POINTS)
LINE_PRESSURE = lagrange_basis(ORDER - 1, LINE_POINTS)[0]
VALUE = np.kron(LINE_VALUE, LINE_VALUE)  # (points, nodes)
SLOPES = np.stack([np.kron(LINE_SLOPE, LINE_VALUE), np.kron(LINE_VALUE, LINE_SLOPE)], axis=1)  # (points, 2, nodes)
PRESSURE = np.kron(LINE_PRESSURE, LINE_PRESSURE)  # (points, pressure nodes)


def split_into_elements(nodal: Array, order: int) -> Array:
    """Return a view of nodal values whose first axis counts elements, and whose new last axis counts their nodes."""
    return np.lib.stride_tricks.sliding_window_view(nodal, order + 1, axis=0)[::order]


def connectivity(rows: int, columns: int, order: int) -> Array:
    """Return the node numbers of each element in a grid of rows × columns, shape (elements, (order + 1)²)."""
    numbers = np.arange((rows * order + 1) * (columns * order + 1)).reshape(rows * order + 1, -1)
    windows = np.lib.stride_tricks.sliding_window_view(numbers, (order + 1, order + 1))
    return windows[::order, ::order].reshape(rows * columns, -1)


@dataclass(frozen=True)
class DofMap:
    """The index in the state vector of each degree of freedom."""

    velocity: Array  # (along, across, 2), at each velocity node
    pressure: Array  # (along, across), on the coarser grid of pressure nodes
    by_element: Array  # a row for each element: its u, then its v, then its p

    @cached_property
    def size(self) -> int:
        """Return the number of unknowns."""
        return int(self.velocity.size + self.pressure.size)

    @cached_property
    def half_bandwidth(self) -> int:
        """Return the number of the matrix's diagonals on each side of the main one."""
        return int(np.ptp(self.by_element, axis=1).max())

    @cached_property
    def band_positions(self) -> Array:
        """Return where each entry of each element's matrix lies in LAPACK's band storage, flattened by columns."""
        row, column = self.by_element[:, :, None], self.by_element[:, None, :]
        return (column * (3 * self.half_bandwidth + 1) + 2 * self.half_bandwidth + row - column).ravel()


@lru_cache(maxsize=4)
def number_dofs(rows: int, columns: int) -> DofMap:
    """Return the numbering for a grid of rows × columns elements, in the order of position along the duct."""
    velocity_shape = (rows * ORDER + 1, columns * ORDER + 1, 2)
    pressure_shape = (rows * (ORDER - 1) + 1, columns * (ORDER - 1) + 1)
    stations = [np.indices(velocity_shape)[0] / ORDER, np.indices(pressure_shape)[0] / (ORDER - 1)]
    rank = np.argsort(np.argsort(np.concatenate([s.ravel() for s in stations]), kind="stable"))
    velocity, pressure = np.split(rank, [stations[0].size])
    nodes, pressure_nodes = connectivity(rows, columns, ORDER), connectivity(rows, columns, ORDER - 1)
    by_element = np.hstack([velocity[2 * nodes], velocity[2 * nodes + 1], pressure[pressure_nodes]])
    return DofMap(velocity.reshape(velocity_shape), pressure.reshape(pressure_shape), by_element)


class Elements:
    """The basis at the Gauss points of every element of one grid. An inverted element raises SolverError.

    Attributes
    ----------
    nodes : array of shape (along, across, 2)
        The coordinates of the velocity nodes.
    points : array of shape (elements, points, 2)
        The coordinates of the Gauss points.
    weights : array of shape (elements, points)
        The quadrature weights, which sum to the area.
    gradients : array of shape (elements, points, 2, nodes)
        The derivatives of the velocity basis with respect to x and y.
    """

    def __init__(self, nodes: Array) -> None:
        rows, columns = (nodes.shape[0] - 1) // ORDER, (nodes.shape[1] - 1) // ORDER
        self.nodes, self.dofs = nodes, number_dofs(rows, columns)
        coordinates = nodes.reshape(-1, 2)[connectivity(rows, columns, ORDER)]
        jacobian = SLOPES @ coordinates[:, None]  # (elements, points, reference direction, x or y)
        determinant = np.linalg.det(jacobian)
        if not determinant.min() > 0:
            raise SolverError("bad mesh", "the walls cross or fold back, which turns an element inside out")
        self.points = VALUE @ coordinates
        self.weights = determinant * np.kron(LINE_WEIGHTS, LINE_WEIGHTS)
        self.gradients = np.linalg.inv(jacobian) @ SLOPES

    def velocity(self, state: Array) -> tuple[Array, Array]:
        """Return the velocity u_i as [element, point, i], and its gradient du_i/dx_j as [element, point, j, i]."""
        nodal = state[self.dofs.by_element[:, : 2 * NODES]].reshape(-1, 2, NODES).transpose(0, 2, 1)
        return VALUE @ nodal, self.gradients @ nodal[:, None]
