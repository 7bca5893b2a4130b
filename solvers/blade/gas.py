"""One-dimensional flow of air as a perfect gas: the isentropic relations, and the mixing out of a cascade's wakes.

Speed, density and temperature are divided by their inlet values. Pressure is divided by the inlet's ρV².

The *mixed-out* flow is the uniform one that has the same fluxes of mass, momentum and energy as the real flow.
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


@dataclass(frozen=True)
class MixedOut:
    """The uniform flow far behind a cascade."""

    velocity: complex  # axial + i tangential
    density: float
    pressure_ratio: float  # the exit's static pressure divided by the inlet's
    loss: float  # the loss of total pressure, divided by the inlet's total minus static pressure
    exit_loss: float  # the same loss, divided by the exit's total minus static pressure, as is usual for a turbine
    exit_mach: float  # isentropic: from the exit's static pressure and the inlet's total pressure


def mix_out(gas: Gas, mass_flux: float, angle: float, displacement: float, momentum: float) -> MixedOut:
    """Return the mixed-out state of a row of wakes with isentropic flow between them.

    `mass_flux` is axial. `angle` is that of the flow between the wakes, in radians from the axis. `displacement` and
    `momentum` are a wake's thicknesses, divided by the pitch.
    """
    open_width = np.cos(angle) - displacement
    speed = float(gas.subsonic_speed(mass_flux / open_width))
    momentum_flux = float(gas.density(speed)) * speed**2 * (open_width - momentum)
    impulse = float(gas.pressure(speed)) + momentum_flux * np.cos(angle)
    return uniform_flow(gas, mass_flux, impulse, momentum_flux * np.sin(angle) / mass_flux)


def uniform_flow(gas: Gas, mass_flux: float, impulse: float, tangential: float) -> MixedOut:
    """Return the subsonic uniform flow with these fluxes and the inlet's total enthalpy.

    With u as the axial speed, `mass_flux` is ρu and `impulse` is p + ρu². `tangential` is the speed along the row.
    Eliminating p and ρ from the energy equation leaves a quadratic in u.
    """
    k = GAMMA / (GAMMA - 1)
    total_enthalpy = 1 / ((GAMMA - 1) * gas.mach**2) + 0.5
    b, c = k * impulse / mass_flux, total_enthalpy - tangential**2 / 2
    axial = 2 * c / (b + np.sqrt(b**2 - 4 * (k - 0.5) * c))
    exit_static, velocity = impulse - mass_flux * axial, complex(axial, tangential)
    inlet_total, inlet_static = float(gas.pressure(0.0)), float(gas.pressure(1.0))
    exit_total = inlet_total * exit_static / float(gas.pressure(abs(velocity)))
    loss = (inlet_total - exit_total) / (inlet_total - inlet_static)
    exit_loss = (inlet_total - exit_total) / (exit_total - exit_static)
    exit_mach = float(np.sqrt(2 / (GAMMA - 1) * ((inlet_total / exit_static) ** (1 / k) - 1)))
    return MixedOut(velocity, mass_flux / axial, exit_static / inlet_static, loss, exit_loss, exit_mach)
