"""Q3/Q2 Taylor-Hood elements on a structured grid, numbered along the duct so that the matrix is banded."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from designopt import SolverError
from parametrization.curves import Array
from solvers.duct.grid import ORDER

NODES = (ORDER + 1) ** 2  # of velocity, in one element


def lagrange(order: int, x: Array) -> tuple[Array, Array]:
    """Values and slopes at `x` of the basis on equally spaced nodes from 0 to 1."""
    coefficients = np.linalg.inv(np.vander(np.linspace(0, 1, order + 1), increasing=True))
    powers = np.vander(x, order + 1, increasing=True)
    return powers @ coefficients, (powers[:, :-1] * np.arange(1, order + 1)) @ coefficients[1:]


_nodes, _weights = leggauss(ORDER + 2)
LINE_POINTS, LINE_WEIGHTS = (_nodes + 1) / 2, _weights / 2
LINE_VALUE, LINE_SLOPE = lagrange(ORDER, LINE_POINTS)
LINE_PRESSURE = lagrange(ORDER - 1, LINE_POINTS)[0]
VALUE = np.kron(LINE_VALUE, LINE_VALUE)  # (points, nodes)
SLOPES = np.stack([np.kron(LINE_SLOPE, LINE_VALUE), np.kron(LINE_VALUE, LINE_SLOPE)], axis=1)  # (points, 2, nodes)
PRESSURE = np.kron(LINE_PRESSURE, LINE_PRESSURE)


def element_nodes(rows: int, columns: int, order: int) -> Array:
    """For each element of a grid of rows × columns elements, the numbers of its nodes."""
    number = np.arange((rows * order + 1) * (columns * order + 1)).reshape(rows * order + 1, -1)
    windows = np.lib.stride_tricks.sliding_window_view(number, (order + 1, order + 1))
    return windows[::order, ::order].reshape(rows * columns, -1)


@dataclass(frozen=True)
class Numbering:
    velocity: Array  # (along, across, 2): the unknown's number at each node
    pressure: Array  # (along, across) on the coarser pressure grid
    of_elements: Array  # (elements, u's then v's then p's)

    @cached_property
    def size(self) -> int:
        return int(self.velocity.size + self.pressure.size)

    @cached_property
    def half_band(self) -> int:
        return int(np.ptp(self.of_elements, axis=1).max())

    @cached_property
    def band_positions(self) -> Array:
        """Where each entry of each element's matrix lies in LAPACK's band storage, flattened by columns."""
        row, column = self.of_elements[:, :, None], self.of_elements[:, None, :]
        return (column * (3 * self.half_band + 1) + 2 * self.half_band + row - column).ravel()


@lru_cache(maxsize=4)
def numbering(rows: int, columns: int) -> Numbering:
    velocity_shape = (rows * ORDER + 1, columns * ORDER + 1, 2)
    pressure_shape = (rows * (ORDER - 1) + 1, columns * (ORDER - 1) + 1)
    stations = [np.indices(velocity_shape)[0] / ORDER, np.indices(pressure_shape)[0] / (ORDER - 1)]
    rank = np.argsort(np.argsort(np.concatenate([s.ravel() for s in stations]), kind="stable"))
    velocity, pressure = np.split(rank, [stations[0].size])
    nodes = element_nodes(rows, columns, ORDER)
    of_elements = np.hstack(
        [velocity[2 * nodes], velocity[2 * nodes + 1], pressure[element_nodes(rows, columns, ORDER - 1)]]
    )
    return Numbering(velocity.reshape(velocity_shape), pressure.reshape(pressure_shape), of_elements)


class Elements:
    """The basis at the quadrature points of every element of one grid."""

    def __init__(self, nodes: Array) -> None:
        rows, columns = (nodes.shape[0] - 1) // ORDER, (nodes.shape[1] - 1) // ORDER
        self.nodes = nodes
        self.numbering = numbering(rows, columns)
        corners = nodes.reshape(-1, 2)[element_nodes(rows, columns, ORDER)]
        jacobian = SLOPES @ corners[:, None]  # (elements, points, reference direction, x or y)
        determinant = np.linalg.det(jacobian)
        if not determinant.min() > 0:
            raise SolverError("bad mesh", "the walls cross or fold back, which turns an element inside out")
        self.points = VALUE @ corners
        self.weights = determinant * np.kron(LINE_WEIGHTS, LINE_WEIGHTS)
        self.gradients = np.linalg.inv(jacobian) @ SLOPES  # (elements, points, x or y, nodes)

    def velocity(self, state: Array) -> tuple[Array, Array]:
        """At the quadrature points: u[e, q, i], and its gradient du_i/dx_j as [e, q, j, i]."""
        nodal = state[self.numbering.of_elements[:, : 2 * NODES]].reshape(-1, 2, NODES).transpose(0, 2, 1)
        return VALUE @ nodal, self.gradients @ nodal[:, None]
