"""The correlations that close the integral boundary layer.

They are those of Drela and Giles (1987), with the later constants that Fidkowski (2022) lists. `hk` is the
kinematic shape factor and `re` the Reynolds number on momentum thickness. A dissipation is 2 C_D / H*.
"""

from math import exp, log, log10, sqrt, tanh

from parametrization.compiled import compiled

LOCUS_A, LOCUS_B = 6.7, 0.75  # of the equilibrium flows' G-β locus


@compiled
def laminar(hk: float, re: float) -> tuple[float, float, float]:
    """The energy shape factor, the skin friction and the dissipation, fitted to Falkner-Skan profiles."""
    t = hk - 4.35
    if t < 0:
        energy = 1.528 + (0.0111 - 0.0278 * t) * t * t / (hk + 1) - 0.0002 * (t * hk) ** 2
    else:
        energy = 1.528 + 0.015 * t * t / hk
    friction = 0.0727 * (5.5 - hk) ** 3 / (hk + 1) if hk < 5.5 else 0.015 * (1 - 1 / (hk - 4.5)) ** 2
    beyond = (hk - 4) ** 2
    dissipation = 0.00205 * (4 - hk) ** 5.5 if hk < 4 else -0.0016 * beyond / (1 + 0.02 * beyond)
    return energy, (friction - 0.07) / re, (dissipation + 0.207) / re


@compiled
def turbulent_energy_shape(hk: float, re: float, mach_squared: float) -> float:
    separating = 3 + 400 / max(re, 400.0)
    re = max(re, 200.0)
    least = 1.5 + 4 / re
    if hk < separating:
        energy = least + (2 - least) * ((separating - hk) / (separating - 1)) ** 2 * 1.5 / (hk + 0.5)
    else:
        beyond = hk - separating
        energy = least + beyond**2 * (0.007 * log(re) / (beyond + 4 / log(re)) ** 2 + 0.015 / hk)
    return (energy + 0.028 * mach_squared) / (1 + 0.014 * mach_squared)


@compiled
def turbulent_friction(hk: float, re: float, mach_squared: float) -> float:
    """Swafford (1983)."""
    heating = sqrt(1 + 0.2 * mach_squared)
    decades = max(log10(re / heating), 1.303)
    return (0.3 * exp(-1.33 * hk) * decades ** (-1.74 - 0.31 * hk) + 1.1e-4 * (tanh(4 - hk / 0.875) - 1)) / heating


@compiled
def wall_dissipation_share(hk: float, re: float) -> float:
    """Fades the wall's part out as the profile nears the fullest that this Reynolds number allows."""
    return 0.5 + 0.5 * tanh((hk - 1) * log(max(re, 3.0)) / 2.1)


@compiled
def excess_shape(hk: float, re: float, is_wake: bool) -> float:
    return hk - 1 if is_wake else max(hk - 1 - 18 / re, 0.01)


@compiled
def amplification_rate(hk: float, re: float, theta: float) -> float:
    """dN/ds of the most unstable Tollmien-Schlichting wave."""
    inverse = 1 / (hk - 1)
    onset = 2.492 * inverse**0.43 + 0.7 * (tanh(14 * inverse - 9.24) + 1)
    ramp = min(max((log10(re) - onset + 0.08) / 0.16, 0.0), 1.0)
    by_reynolds = 0.028 * (hk - 1) - 0.0345 * exp(-((3.87 * inverse - 2.52) ** 2))
    reynolds_growth = -0.05 + inverse * (2.7 + inverse * (-5.5 + 3 * inverse))
    return max(ramp * ramp * (3 - 2 * ramp) * by_reynolds * reynolds_growth / theta, 0.0)


@compiled
def bypass_rate(hk: float, re: float, theta: float, ncrit: float) -> float:
    """More dN/ds, where a turbulent stream trips the layer though it is stable (Drela 1998).

    It sets in at the Reynolds number of Abu-Ghannam and Shaw (1980), with `ncrit` standing for the turbulence.
    """
    onset = 155 + 89 * (0.25 * tanh(10 / (hk - 1) - 5.5) + 1) * ncrit**1.25
    ramp = min(max((re / onset - 1) / 0.3 + 0.5, 0.0), 1.0)
    return 0.1 * ramp * ramp * (3 - 2 * ramp) / theta


@compiled
def shear_at_transition(hk: float, equilibrium_shear: float) -> float:
    return 1.8 * exp(-3.3 / (hk - 1)) * equilibrium_shear
