"""The compressibility correction, which conserves mass through a blade passage.

The pitchwise mean speed at each axial station follows one-dimensional continuity exactly. The Kármán-Tsien
rule then gives the departures from that mean, at the mean's own Mach number. For an isolated airfoil the mean is
the free stream, and only the usual rule remains. Speeds are divided by the inlet speed, and lengths are in chords.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from parametrization.curves import Array
from solvers.blade.gas import Gas
from solvers.blade.outer_flow import OuterFlow

SMOOTHING_LENGTH = 0.15  # in pitches: about how far along the axis a disturbance is felt across the passage


@dataclass(frozen=True)
class PassageMeans:
    """Pitchwise means at the axial position of each node, of the blade and then of the wake."""

    incompressible: Array  # the mean speed without compressibility
    compressible: Array  # the mean speed with it
    tsien: Array  # the Kármán-Tsien parameter λ
    height: Array  # the stream tube's height, divided by that at the inlet

    def correct_speed(self, incompressible: Array) -> Array:
        """Return the compressible speed at each node, given the incompressible speed there."""
        ratio = incompressible / self.incompressible
        return np.asarray(self.compressible * ratio * (1 - self.tsien) / np.maximum(1 - self.tsien * ratio**2, 0.2))


def passage_means(outer: OuterFlow, gas: Gas, contraction: float) -> PassageMeans:
    """Return the pitchwise means of an inviscid flow. Raise SolverError if the passage chokes.

    The circulation upstream of a station turns the mean flow, and the blade's thickness there blocks it.
    `contraction` is the stream tube's height at the inlet divided by that at the exit. The height changes smoothly
    between the blade's leading and trailing edges.
    """
    nodes, contour = outer.nodes, outer.contour
    x = np.r_[nodes, outer.wake].real
    mean, height = np.ones(len(x)), np.ones(len(x))
    if np.isfinite(outer.pitch):
        width = SMOOTHING_LENGTH * min(outer.pitch, 1.0)
        upstream_weights = ndtr((x[:, None] - (contour[1:] + contour[:-1]).real / 2) / width)  # (nodes, panels)
        circulation = upstream_weights @ outer.panel_circulations(outer.inviscid_speeds[: len(nodes)])
        blockage = -upstream_weights @ np.diff(contour).imag
        mean = np.abs(outer.inlet + 1j * circulation / outer.pitch) / np.maximum(1 - blockage / outer.pitch, 0.05)
        axial_fraction = ((x - nodes.real.min()) / np.ptp(nodes.real)).clip(0, 1)
        height = 1 + (1 / contraction - 1) * axial_fraction**2 * (3 - 2 * axial_fraction)
    speed = gas.subsonic_speed(mean / height)
    mach = gas.mach_number(speed)
    return PassageMeans(mean, speed, (mach / (1 + np.sqrt(1 - mach**2))) ** 2, height)
