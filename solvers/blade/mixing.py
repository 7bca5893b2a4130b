"""The uniform flow that the wakes mix out to, by conservation of mass, momentum and energy."""

from dataclasses import dataclass

import numpy as np

from solvers.blade.gas import GAMMA, Gas


@dataclass(frozen=True)
class MixedOut:
    velocity: complex
    density: float
    pressure_ratio: float  # static, exit over inlet
    loss: float  # of total pressure, over the inlet's total less static
    exit_loss: float  # the same over the exit's total less static, as is usual for a turbine
    exit_mach: float  # the isentropic one, from the exit's static pressure and the inlet's total


def mix_out(gas: Gas, mass_flux: float, angle: float, displacement: float, momentum: float) -> MixedOut:
    """`mass_flux` is axial. The wake's thicknesses are over the pitch; `angle` is the flow's beside it."""
    open_share = np.cos(angle) - displacement
    speed = float(gas.speed_for(mass_flux / open_share))
    carried = float(gas.density(speed)) * speed**2 * (open_share - momentum)
    thrust = float(gas.pressure(speed)) + carried * np.cos(angle)
    return uniform_flow(gas, mass_flux, thrust, carried * np.sin(angle) / mass_flux)


def uniform_flow(gas: Gas, mass_flux: float, thrust: float, tangential: float) -> MixedOut:
    """With the inlet's total enthalpy. `thrust` is p + ρu², and `tangential` the speed along the row."""
    # With p = thrust - mass_flux u and ρ = mass_flux / u, the energy equation is a quadratic in u.
    k = GAMMA / (GAMMA - 1)
    enthalpy = 1 / ((GAMMA - 1) * gas.mach**2) + 0.5
    b, c = k * thrust / mass_flux, enthalpy - tangential**2 / 2
    axial = 2 * c / (b + np.sqrt(b**2 - 4 * (k - 0.5) * c))
    pressure, velocity = thrust - mass_flux * axial, complex(axial, tangential)
    total_at_inlet, static_at_inlet = float(gas.pressure(0.0)), float(gas.pressure(1.0))
    total = total_at_inlet * pressure / float(gas.pressure(abs(velocity)))
    return MixedOut(
        velocity,
        mass_flux / axial,
        pressure / static_at_inlet,
        (total_at_inlet - total) / (total_at_inlet - static_at_inlet),
        (total_at_inlet - total) / (total - pressure),
        float(np.sqrt(2 / (GAMMA - 1) * ((total_at_inlet / pressure) ** (1 / k) - 1))),
    )
