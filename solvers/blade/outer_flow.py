"""The incompressible flow outside the boundary layers, by a linear-vorticity panel method (Drela 1989).

Positions are complex numbers x + iy, in chords. The blade is a streamline with fluid at rest inside, so the vortex
sheet's strength is the surface speed. Speeds are divided by the inlet speed. They are signed along the order of the
nodes: anticlockwise round the blade from the trailing edge, then down the wake.

The boundary layers act through sources, whose strength is the slope of the signed mass defect (speed × δ*):

    speeds = inviscid_speeds + defect_influence @ signed mass defect

A base panel closes the gap at the trailing edge. It carries a source and a vortex, so that fluid leaves along the
bisector of the edge.
"""

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.optimize import brentq

from parametrization.curves import Array
from solvers.blade.influence import nodal_influence, potentials, velocities
from solvers.blade.panelling import trailing_edge_bisector

WAKE_LENGTH = 1.0  # chords
OUTWARD, DOWNSTREAM = -1j, 1  # directions in a panel's own axes


class OuterFlow:
    """The potential flow past a cascade or an isolated airfoil. The constructor solves it.

    Parameters
    ----------
    nodes : complex array
        The panel nodes of the staggered blade.
    inlet_angle : float
        In radians from the x axis.
    pitch : float
        The blades' spacing along y. It is infinite for an isolated airfoil.
    lift : float, optional
        An isolated airfoil's inviscid lift coefficient, which then sets the angle.

    Attributes
    ----------
    inlet : complex
        The unit vector of the inflow. It may be turned later: the speeds follow, but the wake stays where it is.
    contour : complex array
        The nodes with the first repeated at the end, so that the last panel is the base.
    base_width : float
        The trailing edge's thickness, across its bisector.
    wake : complex array
        The wake's nodes.
    defect_influence : square array
        The change of the speed at each node of blade and wake, per unit of signed mass defect at each node.
    """

    def __init__(self, nodes: Array, inlet_angle: float, pitch: float, lift: float | None = None) -> None:
        self.nodes, self.pitch, self.inlet = nodes, pitch, np.exp(1j * inlet_angle)
        self.contour, count, base = np.r_[nodes, nodes[0]], len(nodes), nodes[0] - nodes[-1]
        bisector = trailing_edge_bisector(nodes) / (OUTWARD * base / abs(base))  # relative to the base's normal
        self._base_strength = np.zeros(count, complex)  # source - i vortex, per unit of speed at each node
        self._base_strength[[0, -1]] = np.array([-0.5, 0.5]) * np.conj(bisector)
        self.base_width = float(2 * self._base_strength[-1].real * abs(base))

        # The unknowns are the surface speeds and the stream function's value on the blade.
        blade_panels = potentials(nodes, self.contour, pitch, OUTWARD)
        matrix = np.zeros((count + 1, count + 1))
        matrix[:count, :count], matrix[:count, count] = self._sheet_influence(*blade_panels).imag, -1
        matrix[count, [0, count - 1]] = 1  # the Kutta condition
        factors = lu_factor(matrix)
        free_streams = np.vstack([np.column_stack([-nodes.imag, nodes.real]), [0, 0]])
        basis = lu_solve(factors, free_streams)[:count]  # the surface speeds for an inflow along x, and along y
        if lift is not None:
            lift_x, lift_y = (-2 * self.panel_circulations(speeds).sum() for speeds in basis.T)
            sine = np.clip(lift / np.hypot(lift_x, lift_y), -0.5, 0.5)
            self.inlet = np.exp(1j * (np.arcsin(sine) - np.arctan2(lift_x, lift_y)))

        self.wake = self._trace_wake(basis @ [self.inlet.real, self.inlet.imag])
        stream = self._source_influence(blade_panels, potentials(nodes, self.wake, pitch, DOWNSTREAM)).imag
        on_blade = lu_solve(factors, np.vstack([-stream, np.zeros(stream.shape[1])]))[:count]
        sheet, sources, free_stream = self._wake_influences()
        self._basis = np.vstack([basis, basis[-1], free_stream + sheet @ basis]) @ [1, -1j]
        self.defect_influence = np.vstack([on_blade, on_blade[-1], sources + sheet @ on_blade])

    @property
    def inviscid_speeds(self) -> Array:
        """Return the signed speed at each node of blade and wake, without boundary layers."""
        return np.asarray((self._basis * self.inlet).real)

    @property
    def dspeed_dangle(self) -> Array:
        """Return the derivative of `inviscid_speeds` with respect to the inlet angle, in radians."""
        return np.asarray(-(self._basis * self.inlet).imag)

    def _sheet_influence(self, falling: Array, rising: Array) -> Array:
        """Return what the vortex sheet and the base induce, per unit of surface speed at each node.

        The arguments are the source coefficients of the panels of `contour`, from `potentials` or `velocities`.
        """
        base = np.outer(falling[:, -1] + rising[:, -1], self._base_strength)
        return -1j * nodal_influence(falling[:, :-1], rising[:, :-1]) + base

    def _source_influence(self, blade_panels: tuple[Array, Array], wake_panels: tuple[Array, Array]) -> Array:
        """Return what the layers' sources induce, per unit of mass defect at each node of blade and wake.

        The arguments are the source coefficients of the panels of `contour` and of `wake`. Each panel but the base
        has a constant source: the difference of the defects at its ends, divided by its length.
        """
        blade = np.add(*blade_panels)[:, :-1] / np.abs(np.diff(self.nodes))
        wake = np.add(*wake_panels) / np.abs(np.diff(self.wake))
        return np.hstack([nodal_influence(-blade, blade), nodal_influence(-wake, wake)])

    def velocity(self, points: Array, surface_speeds: Array) -> Array:
        """Return u + iv at points in the field, without the layers' sources."""
        sheet = self._sheet_influence(*velocities(points, self.contour, self.pitch))
        return np.asarray(self.inlet + np.conj(sheet @ surface_speeds))

    def _trace_wake(self, surface_speeds: Array) -> Array:
        """Return the wake's nodes, on the inviscid streamline. Their spacing grows from that at the trailing edge."""
        nodes, count = self.nodes, len(self.nodes) // 8 + 2
        first_step = (abs(nodes[1] - nodes[0]) + abs(nodes[-1] - nodes[-2])) / 2
        growth = brentq(lambda ratio: first_step * (ratio ** np.arange(count)).sum() - WAKE_LENGTH, 0.5, 4)
        direction = trailing_edge_bisector(nodes)
        wake = [(nodes[0] + nodes[-1]) / 2 + 1e-6 * direction]
        for k, step in enumerate(first_step * growth ** np.arange(count)):
            if k > 0:
                direction = self.velocity(np.array([wake[-1] + step / 2 * direction]), surface_speeds)[0]
                direction /= abs(direction)
            wake.append(wake[-1] + step * direction)
        return np.array(wake)

    def _wake_influences(self) -> tuple[Array, Array, Array]:
        """Return three matrices that give the speed along the wake, at its nodes after the first.

        They multiply the surface speeds, the mass defects, and the inflow's x and y components.
        """
        targets, lengths = self.wake[1:], np.abs(np.diff(self.wake))
        tangents = np.gradient(self.wake)[1:, None]
        tangents /= np.abs(tangents)
        core = np.r_[(lengths[1:] + lengths[:-1]) / (4 * np.e), lengths[-1]]  # gives the mean over a node's cell
        blade_panels = velocities(targets, self.contour, self.pitch)
        sheet = self._sheet_influence(*blade_panels)
        sources = self._source_influence(blade_panels, velocities(targets, self.wake, self.pitch, core))
        return (sheet * tangents).real, (sources * tangents).real, np.hstack([tangents.real, tangents.imag])

    def panel_circulations(self, surface_speeds: Array) -> Array:
        """Return each panel's anticlockwise circulation. The last is the base's."""
        strengths = np.r_[(surface_speeds[1:] + surface_speeds[:-1]) / 2, -(self._base_strength @ surface_speeds).imag]
        return np.asarray(strengths * np.abs(np.diff(self.contour)))

    def exit_velocity(self, surface_speeds: Array, wake_defect: float) -> complex:
        """Return u + iv far downstream, between the wakes, given the mass defect at the wake's end."""
        return complex(self.inlet + (wake_defect + 1j * self.panel_circulations(surface_speeds).sum()) / self.pitch)
