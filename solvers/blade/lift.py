"""A lone section's lift, and the equation that holds it at a given value."""

from dataclasses import dataclass

import numpy as np

from parametrization.curves import Array
from solvers.blade.compressibility import PassageMeans
from solvers.blade.gas import Gas
from solvers.blade.outer_flow import OuterFlow

NUDGE = 1e-5


def force_weights(outer: OuterFlow) -> Array:
    """Times the nodes' pressure coefficients, they sum to drag + i lift."""
    return np.asarray(0.5j * (np.roll(outer.nodes, -1) - np.roll(outer.nodes, 1)) / outer.inlet)


@dataclass(frozen=True)
class GivenLift:
    lift: float
    outer: OuterFlow
    means: PassageMeans
    gas: Gas

    def linearised(self, speeds: Array) -> tuple[float, Array, float]:
        """How much lift these edge speeds lack, and its slopes by each speed on the blade and by the angle."""
        weights, blade = force_weights(self.outer), slice(len(self.outer.nodes))
        cp, nudged = (self.gas.pressure_coefficient(self.means.speed(speeds + step)[blade]) for step in (0, NUDGE))
        force = complex(weights @ cp)
        return self.lift - force.imag, weights.imag * (nudged - cp) / NUDGE, -force.real
