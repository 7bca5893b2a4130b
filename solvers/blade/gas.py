"""Air as a perfect gas. Speed, density and temperature are over the inlet's; pressure is over ρ₁V₁²."""

from dataclasses import dataclass

import numpy as np

from designopt import SolverError
from parametrization.curves import Array

GAMMA = 1.4


@dataclass(frozen=True)
class Gas:
    mach: float  # at the inlet; not zero

    def temperature(self, speed: Array | float) -> Array:
        return np.maximum(1 + (GAMMA - 1) / 2 * self.mach**2 * (1 - np.square(speed)), 0.1)

    def density(self, speed: Array | float) -> Array:
        """At the inlet's entropy, as is `pressure`."""
        return np.asarray(self.temperature(speed) ** (1 / (GAMMA - 1)))

    def pressure(self, speed: Array | float) -> Array:
        return np.asarray(self.temperature(speed) ** (GAMMA / (GAMMA - 1)) / (GAMMA * self.mach**2))

    def pressure_coefficient(self, speed: Array) -> Array:
        return np.asarray(2 * (self.pressure(speed) - self.pressure(1.0)))

    def mach_number(self, speed: Array | float) -> Array:
        return np.asarray(self.mach * np.abs(speed) / np.sqrt(self.temperature(speed)))

    def speed_for(self, mass_flux: Array | float) -> Array:
        """The subsonic one."""
        speed = np.zeros(np.shape(mass_flux))
        for _ in range(40):  # Newton's method from rest never overshoots, as the flux is concave
            slope = self.density(speed) * (1 - self.mach_number(speed) ** 2)
            if np.min(slope) < 0.02:
                raise SolverError("choked", "the passage cannot pass this mass flow below the speed of sound")
            change = (mass_flux - self.density(speed) * speed) / slope
            speed = speed + change
            if np.max(np.abs(change)) < 1e-14:
                break
        return speed
