"""From incompressible speeds to compressible ones, conserving mass through the passage.

The pitchwise mean speed at each axial station follows one-dimensional continuity exactly. The Kármán-Tsien
rule then gives the departures from that mean, at the mean's own Mach number. For a lone airfoil the mean is
the free stream, and only the usual rule remains.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from parametrization.curves import Array
from solvers.blade.gas import Gas
from solvers.blade.outer_flow import OuterFlow

BLUR = 0.15  # over the pitch: about how far along the axis a disturbance is felt across the passage


@dataclass(frozen=True)
class PassageMeans:
    """At each node of blade and wake."""

    incompressible: Array
    compressible: Array
    tsien: Array  # the rule's parameter λ
    height: Array  # of the stream tube, over the inlet's

    def speed(self, incompressible: Array) -> Array:
        ratio = incompressible / self.incompressible
        return np.asarray(self.compressible * ratio * (1 - self.tsien) / np.maximum(1 - self.tsien * ratio**2, 0.2))


def passage_means(outer: OuterFlow, gas: Gas, contraction: float) -> PassageMeans:
    """`contraction` is the stream tube's height at the inlet over that at the exit."""
    nodes = outer.nodes
    x = np.r_[nodes, outer.wake].real
    mean, height = np.ones(len(x)), np.ones(len(x))
    if np.isfinite(outer.pitch):
        closed = np.r_[nodes, nodes[0]]
        width = BLUR * min(outer.pitch, 1.0)
        is_upstream = ndtr((x[:, None] - (closed[1:] + closed[:-1]).real / 2) / width)
        circulation = is_upstream @ outer.panel_circulations(outer.inviscid[: len(nodes)])
        blockage = -is_upstream @ np.diff(closed).imag
        mean = np.abs(outer.inlet + 1j * circulation / outer.pitch) / np.maximum(1 - blockage / outer.pitch, 0.05)
        through = ((x - nodes.real.min()) / np.ptp(nodes.real)).clip(0, 1)
        height = 1 + (1 / contraction - 1) * through**2 * (3 - 2 * through)
    speed = gas.speed_for(mean / height)
    mach = gas.mach_number(speed)
    return PassageMeans(mean, speed, (mach / (1 + np.sqrt(1 - mach**2))) ** 2, height)
