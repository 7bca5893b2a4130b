"""The computational domain of a pipe fitting: the part, with straight pipe before and after it.

The mesh is one cross-section grid, an O-grid, swept through a series of stations along the centre line. A layer of
cells lies between each two stations. A port is one of the part's two ends. Lengths are in the inlet's hydraulic
diameters.
"""

import numpy as np

from parametrization.curves import Array
from parametrization.pipe.mesh import OGrid, body_cell_count, geometric_edges
from parametrization.pipe.shape import Pipe

UPSTREAM, DOWNSTREAM = 3, 40  # diameters of straight pipe. A bend's swirl goes on causing loss for that long


class Domain:
    """The points of the mesh around one part.

    Parameters
    ----------
    pipe : Pipe
        The part, at any scale. The attribute `pipe` is the part scaled to an inlet diameter of 1.
    wall_cell : float
        The thickness of the cells at the wall.
    refine : float
        Multiplies the number of cells.

    Attributes
    ----------
    sections : array of shape (stations, points, 2)
        The grid's points in each station's own plane.
    layers : array of shape (stations, points, 3)
        The same points in space.
    directions : array of shape (stations - 1, 3)
        The unit vector along the centre line in each layer of cells.
    distance : array of shape (stations,)
        The distance of each station from the inlet port, along the centre line.
    length, downstream : float
        The lengths of the part, from port to port, and of the straight pipe after it.
    """

    def __init__(self, pipe: Pipe, wall_cell: float, refine: float) -> None:
        self.pipe = pipe = pipe.scaled(1 / pipe.diameter)
        self.grid = OGrid.for_pipe(pipe, wall_cell, refine, pipe.is_symmetric)
        n_body, self.downstream = body_cell_count(pipe, refine), DOWNSTREAM * float(pipe.ports.sizes[1].min())
        first_cell, last_cell = pipe.ports.arc_rate / n_body  # their lengths, from which the straight pipes' cells grow
        before = -geometric_edges(UPSTREAM + pipe.lead, first_cell, round(12 * refine))[::-1]
        after = geometric_edges(self.downstream + pipe.lead, last_cell, round(30 * refine))
        t = np.r_[np.zeros_like(before), np.linspace(0, 1, n_body + 1), np.ones_like(after)]
        self.stations = pipe.stations(t, np.r_[before, np.zeros(n_body + 1), after])
        self.sections = self.grid.points(self.stations.sizes, self.stations.squareness)
        self.layers = self.stations.to_global(self.sections)
        steps = np.diff(self.stations.centre, axis=0)
        lengths = np.linalg.norm(steps, axis=1)
        self.directions = steps / lengths[:, None]
        self.distance = np.r_[0, np.cumsum(lengths)] - UPSTREAM
        self.length = float(self.distance[-1] - self.downstream)

    def axial_component(self, velocity: Array) -> Array:
        """Return the component along the centre line, shape (layers, cells), of vectors of shape (layers, cells, 3)."""
        return np.einsum("lck,lk->lc", velocity, self.directions)

    def at_outlet(self, values: Array) -> Array:
        """Return values of shape (layers, cells), interpolated to the part's outlet port, shape (cells,)."""
        midpoints = (self.distance[1:] + self.distance[:-1]) / 2
        return np.array([np.interp(self.length, midpoints, column) for column in values.T])
