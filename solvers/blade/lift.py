"""The equation that holds an isolated section's lift coefficient at a target value."""

from dataclasses import dataclass

import numpy as np

from parametrization.curves import Array
from solvers.blade.compressibility import PassageMeans
from solvers.blade.gas import Gas
from solvers.blade.outer_flow import OuterFlow

SPEED_STEP = 1e-5  # for forward differences


@dataclass(frozen=True)
class TargetLift:
    """A target lift coefficient, with what is needed to find the actual one from the edge speeds."""

    lift: float
    outer: OuterFlow
    means: PassageMeans
    gas: Gas

    def linearise(self, speeds: Array) -> tuple[float, Array, float]:
        """Return the target minus the actual lift coefficient, and two derivatives of the actual one.

        `speeds` are the incompressible edge speeds at the nodes of blade and wake. The first derivative is with
        respect to each speed on the blade. The second is with respect to the angle of attack, in radians, at fixed
        speeds.
        """
        nodes = self.outer.nodes
        weights = 0.5j * (np.roll(nodes, -1) - np.roll(nodes, 1)) / self.outer.inlet
        cp, perturbed_cp = (
            self.gas.pressure_coefficient(self.means.correct_speed(speeds + step)[: len(nodes)])
            for step in (0, SPEED_STEP)
        )
        force = complex(weights @ cp)  # drag + i lift
        return self.lift - force.imag, weights.imag * (perturbed_cp - cp) / SPEED_STEP, -force.real
