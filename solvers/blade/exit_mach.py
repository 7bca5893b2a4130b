"""A cascade at a given isentropic exit Mach number, which is how turbines are specified."""

from dataclasses import replace

import numpy as np

from designopt import SolverError
from parametrization.airfoil.section import Section
from solvers.blade.flow import BladeFlow, FlowConditions
from solvers.blade.gas import Gas
from solvers.errors import ConvergenceError

TOLERANCE = 1e-5  # on the exit Mach number
MAX_ITERATIONS = 14


def solve_for_exit_mach(section: Section, conditions: FlowConditions, target: float) -> BladeFlow:
    """Return the flow whose exit Mach number is `target`, by iterating on the inlet Mach number.

    The mass fluxes at inlet and exit keep nearly the same ratio, so each flow gives the next inlet Mach number.
    After a failed flow, the iteration goes halfway back to the last inlet Mach number that worked.
    """
    gas = Gas(target)  # its reference state is the target exit state, not the inlet's
    mach, last_good_mach, failure = 0.2 * target, 0.0, None

    def mass_flux(mach_number: float) -> float:
        """Return the mass flux at a Mach number, divided by that at `target`, for the same total state."""
        speed = mach_number / target * np.sqrt((5 + target**2) / (5 + mach_number**2))  # 5 = 2 / (γ - 1)
        return float(gas.density(speed) * speed)

    for _ in range(MAX_ITERATIONS):
        try:
            flow = BladeFlow(section, replace(conditions, mach=mach))
            exit_mach = flow.mixed_out().exit_mach
            if abs(exit_mach - target) < TOLERANCE:
                return flow
            inlet_speed = gas.subsonic_speed(mass_flux(mach) / mass_flux(exit_mach))
            last_good_mach, mach = mach, float(gas.mach_number(inlet_speed))
        except SolverError as error:
            if not last_good_mach:
                raise
            mach, failure = (mach + last_good_mach) / 2, error
    raise failure or ConvergenceError(f"no inlet Mach number was found that gives {target:g} at the exit")
