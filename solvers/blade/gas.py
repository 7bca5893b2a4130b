"""The isentropic relations of air as a perfect gas, in non-dimensional form.

Speed, density and temperature are divided by their inlet values. Pressure is divided by the inlet's ρV².
"""

from dataclasses import dataclass

import numpy as np

from designopt import SolverError
from parametrization.curves import Array

GAMMA = 1.4  # the ratio of specific heats


@dataclass(frozen=True)
class Gas:
    """The state of the gas as a function of its speed, at the inlet's total enthalpy and entropy."""

    mach: float  # at the inlet; not zero

    def temperature(self, speed: Array | float) -> Array:
        """Return the static temperature. A floor of 0.1 keeps it positive in a diverging iteration."""
        return np.maximum(1 + (GAMMA - 1) / 2 * self.mach**2 * (1 - np.square(speed)), 0.1)

    def density(self, speed: Array | float) -> Array:
        """Return the density."""
        return np.asarray(self.temperature(speed) ** (1 / (GAMMA - 1)))

    def pressure(self, speed: Array | float) -> Array:
        """Return the static pressure. At a speed of 0 that is the total pressure."""
        return np.asarray(self.temperature(speed) ** (GAMMA / (GAMMA - 1)) / (GAMMA * self.mach**2))

    def pressure_coefficient(self, speed: Array) -> Array:
        """Return C_p, based on the inlet's static pressure and ½ρV²."""
        return np.asarray(2 * (self.pressure(speed) - self.pressure(1.0)))

    def mach_number(self, speed: Array | float) -> Array:
        """Return the local Mach number."""
        return np.asarray(self.mach * np.abs(speed) / np.sqrt(self.temperature(speed)))

    def subsonic_speed(self, mass_flux: Array | float) -> Array:
        """Return the subsonic speed at which density × speed is `mass_flux`. Raise SolverError if the flow chokes."""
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
