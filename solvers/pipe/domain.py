"""Where the flow is solved: the part, with straight pipe before it and behind."""

import numpy as np

from parametrization.curves import Array
from parametrization.pipe.mesh import OGrid, body_cells, graded
from parametrization.pipe.shape import Pipe
from solvers.pipe.rans import Rans

UPSTREAM, DOWNSTREAM = 3, 40  # diameters beyond the ports. A bend's swirl goes on losing for that long


class Domain:
    def __init__(self, pipe: Pipe, rans: Rans, refine: float) -> None:
        self.pipe = pipe = pipe.scaled(1 / pipe.diameter)
        self.grid = OGrid.of(pipe, rans.wall_cell, refine, pipe.is_symmetric)
        count, self.downstream = body_cells(pipe, refine), DOWNSTREAM * float(pipe.ports.sizes[1].min())
        first, last = pipe.ports.pace / count
        before = -graded(UPSTREAM + pipe.lead, first, round(12 * refine))[::-1]
        behind = graded(self.downstream + pipe.lead, last, round(30 * refine))
        t = np.r_[0 * before, np.linspace(0, 1, count + 1), 1 + 0 * behind]
        self.stations = pipe.stations(t, np.r_[before, np.zeros(count + 1), behind])
        self.sections = self.grid.points(self.stations.sizes, self.stations.squareness)
        self.layers = self.stations.placed(self.sections)
        steps = np.linalg.norm(np.diff(self.stations.centre, axis=0), axis=1)
        self.distance = np.r_[0, np.cumsum(steps)] - UPSTREAM  # of each station, from the inlet port
        self.length = float(self.distance[-1] - self.downstream)

    @property
    def along(self) -> Array:
        """The direction of each layer of cells."""
        steps = np.diff(self.stations.centre, axis=0)
        return steps / np.linalg.norm(steps, axis=1)[:, None]

    def at_outlet(self, cells: Array) -> Array:
        """From values by layer and cell."""
        middles = (self.distance[1:] + self.distance[:-1]) / 2
        return np.array([np.interp(self.length, middles, column) for column in cells.T])
