"""The incompressible flow outside the boundary layers, by linear-vorticity panels (Drela 1989).

The blade is a streamline with fluid at rest inside, so the sheet's strength is the surface speed. Speeds
are over the inlet's, and signed along the nodes: anticlockwise around the blade, then down the wake.
The layers act through sources, the slope of their signed mass defect: speed = inviscid + response @ defect.
"""

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.optimize import brentq

from parametrization.curves import Array
from solvers.blade.influence import at_nodes, potentials, velocities
from solvers.blade.panelling import tail_direction

WAKE_LENGTH = 1.0  # chords
OUTWARD, DOWNSTREAM = -1j, 1  # in a panel's own axes


class OuterFlow:
    def __init__(self, nodes: Array, inlet_angle: float, pitch: float, lift: float | None = None) -> None:
        """The angle is in radians from x. An infinite pitch makes a lone airfoil, whose `lift` may set the angle."""
        self.nodes, self.pitch, self.inlet = nodes, pitch, np.exp(1j * inlet_angle)
        count = len(nodes)
        self._closed = np.r_[nodes, nodes[0]]
        base = nodes[0] - nodes[-1]
        # The base panel lets fluid leave the trailing edge along its bisector: source less i times vortex.
        self._base_strength = np.zeros(count, complex)
        self._base_strength[[0, -1]] = np.array([-0.5, 0.5]) * np.conj(
            tail_direction(nodes) / (OUTWARD * base / abs(base))
        )
        self.base_width = float(2 * self._base_strength[-1].real * abs(base))

        on_blade = potentials(nodes, self._closed, pitch, OUTWARD)
        matrix = np.zeros((count + 1, count + 1))
        matrix[:count, :count], matrix[:count, count] = self._of_sheet(*on_blade).imag, -1
        matrix[count, [0, count - 1]] = 1  # Kutta's condition
        factors = lu_factor(matrix)
        onsets = np.vstack([np.column_stack([-nodes.imag, nodes.real]), [0, 0]])
        surfaces = lu_solve(factors, onsets)[:count]  # for an inlet along x, and one along y
        if lift is not None:
            along, across = (-2 * self.panel_circulations(each).sum() for each in surfaces.T)
            sine = np.clip(lift / np.hypot(along, across), -0.5, 0.5)
            self.inlet = np.exp(1j * (np.arcsin(sine) - np.arctan2(along, across)))
        surface = surfaces @ [self.inlet.real, self.inlet.imag]

        self.wake = self._trace_wake(surface)
        stream = _of_defect(
            np.add(*on_blade)[:, :-1], np.add(*potentials(nodes, self.wake, pitch, DOWNSTREAM)), nodes, self.wake
        ).imag
        surface_response = lu_solve(factors, np.vstack([-stream, np.zeros(stream.shape[1])]))[:count]
        sheet, sources, onset = self._along_wake()
        self._by_inlet = np.vstack([surfaces, surfaces[-1], onset + sheet @ surfaces]) @ [1, -1j]
        self.response = np.vstack([surface_response, surface_response[-1], sources + sheet @ surface_response])

    @property
    def inviscid(self) -> Array:
        return np.asarray((self._by_inlet * self.inlet).real)

    @property
    def by_angle(self) -> Array:
        """The inviscid speeds' slope, as the inlet turns. The wake stays where it was traced."""
        return np.asarray(-(self._by_inlet * self.inlet).imag)

    def _of_sheet(self, falling: Array, rising: Array) -> Array:
        return -1j * at_nodes(falling[:, :-1], rising[:, :-1]) + np.outer(
            falling[:, -1] + rising[:, -1], self._base_strength
        )

    def velocity(self, points: Array, surface: Array) -> Array:
        """u + iv in the field, without the layers' sources."""
        return np.asarray(self.inlet + np.conj(self._of_sheet(*velocities(points, self._closed, self.pitch)) @ surface))

    def _trace_wake(self, surface: Array) -> Array:
        """Along the inviscid streamline, in steps that grow from the length of the last panels."""
        nodes, count = self.nodes, len(self.nodes) // 8 + 2
        first = (abs(nodes[1] - nodes[0]) + abs(nodes[-1] - nodes[-2])) / 2
        growth = brentq(lambda ratio: first * (ratio ** np.arange(count)).sum() - WAKE_LENGTH, 0.5, 4)
        direction = tail_direction(nodes)
        wake = [(nodes[0] + nodes[-1]) / 2 + 1e-6 * direction]
        for k, step in enumerate(first * growth ** np.arange(count)):
            if k:
                direction = self.velocity(np.array([wake[-1] + step / 2 * direction]), surface)[0]
                direction /= abs(direction)
            wake.append(wake[-1] + step * direction)
        return np.array(wake)

    def _along_wake(self) -> tuple[Array, Array, Array]:
        """The speed at the wake's nodes after the first: by surface speed, by defect, and by the inlet's parts."""
        targets, lengths = self.wake[1:], np.abs(np.diff(self.wake))
        tangents = np.gradient(self.wake)[1:, None]
        tangents /= np.abs(tangents)
        core = np.r_[(lengths[1:] + lengths[:-1]) / (4 * np.e), lengths[-1]]  # gives the mean over a node's cell
        of_blade = velocities(targets, self._closed, self.pitch)
        of_wake = np.add(*velocities(targets, self.wake, self.pitch, core))
        sources = _of_defect(np.add(*of_blade)[:, :-1], of_wake, self.nodes, self.wake)
        return (
            (self._of_sheet(*of_blade) * tangents).real,
            (sources * tangents).real,
            np.hstack([tangents.real, tangents.imag]),
        )

    def panel_circulations(self, surface: Array) -> Array:
        """Anticlockwise; the last is the base's."""
        base = -(self._base_strength @ surface).imag
        return np.asarray(np.r_[(surface[1:] + surface[:-1]) / 2, base] * np.abs(np.diff(self._closed)))

    def exit_velocity(self, surface: Array, wake_defect: float) -> complex:
        """Far downstream, between the wakes."""
        return complex(self.inlet + (wake_defect + 1j * self.panel_circulations(surface).sum()) / self.pitch)


def _of_defect(blade_panels: Array, wake_panels: Array, nodes: Array, wake: Array) -> Array:
    parts = [panels / np.abs(np.diff(ends)) for panels, ends in ((blade_panels, nodes), (wake_panels, wake))]
    return np.hstack([at_nodes(-part, part) for part in parts])
