"""The uniform flow to which a cascade's wakes mix out, by conservation of mass, momentum and energy.

Speed and density are divided by their inlet values, and pressure by the inlet's ρV².
"""

from dataclasses import dataclass

import numpy as np

from solvers.blade.gas import GAMMA, Gas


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
