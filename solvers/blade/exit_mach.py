"""A cascade at a given exit Mach number, as turbines are specified."""

from dataclasses import replace

import numpy as np

from designopt import SolverError
from parametrization.airfoil.section import Section
from solvers.blade.flow import BladeFlow, Conditions
from solvers.blade.gas import Gas

TOLERANCE = 1e-5
MOST_FLOWS = 14


def flow_for_exit_mach(section: Section, conditions: Conditions, wanted: float) -> BladeFlow:
    """The mass fluxes at inlet and exit keep nearly one ratio, so each flow gives the next inlet Mach number."""
    gas, mach, worked, failure = Gas(wanted), 0.2 * wanted, 0.0, None  # `gas` is over the wanted exit's state

    def flux(mach_number: float) -> float:
        speed = mach_number / wanted * np.sqrt((5 + wanted**2) / (5 + mach_number**2))
        return float(gas.density(speed) * speed)

    for _ in range(MOST_FLOWS):
        try:
            flow = BladeFlow(section, replace(conditions, mach=mach))
            found = flow.mixed_out().exit_mach
            if abs(found - wanted) < TOLERANCE:
                return flow
            worked, mach = mach, float(gas.mach_number(gas.speed_for(flux(mach) / flux(found))))
        except SolverError as error:
            if not worked:
                raise
            mach, failure = (mach + worked) / 2, error
    raise failure or SolverError("not converged", f"no inlet Mach number was found that gives {wanted:g} at the exit")
