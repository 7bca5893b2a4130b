"""The correlations that close the integral boundary-layer equations.

They are those of Drela and Giles (1987), with the later constants that Fidkowski (2022) lists, unless a function
names another source. The notation is:

- `theta`: the momentum thickness θ, in chords.
- `hk`: the kinematic shape factor H_k.
- `re`: the Reynolds number based on θ and the edge conditions.
- `mach_squared`: the square of the edge Mach number.
- H*: the kinetic-energy shape factor. C_f: the skin-friction coefficient. C_D: the dissipation coefficient.
- N: the amplification exponent of the e^N method. Transition occurs where N reaches `ncrit`.
"""

from math import exp, log, log10, sqrt, tanh

from parametrization.compiled import jit

LOCUS_A, LOCUS_B = 6.7, 0.75  # equilibrium turbulent layers lie on the locus G = A √(1 + B β)


@jit
def laminar(hk: float, re: float) -> tuple[float, float, float]:
    """Return H*, C_f and 2 C_D / H* of a laminar layer, from fits to the Falkner-Skan profiles."""
    t = hk - 4.35
    if t < 0:
        h_star = 1.528 + (0.0111 - 0.0278 * t) * t * t / (hk + 1) - 0.0002 * (t * hk) ** 2
    else:
        h_star = 1.528 + 0.015 * t * t / hk
    friction = 0.0727 * (5.5 - hk) ** 3 / (hk + 1) if hk < 5.5 else 0.015 * (1 - 1 / (hk - 4.5)) ** 2
    dissipation = 0.00205 * (4 - hk) ** 5.5 if hk < 4 else -0.0016 * (hk - 4) ** 2 / (1 + 0.02 * (hk - 4) ** 2)
    return h_star, (friction - 0.07) / re, (dissipation + 0.207) / re


@jit
def turbulent_h_star(hk: float, re: float, mach_squared: float) -> float:
    """Return H* of a turbulent layer. Its minimum, at H_k = `h0`, divides attached from separated profiles."""
    h0 = 3 + 400 / max(re, 400.0)
    re = max(re, 200.0)
    minimum = 1.5 + 4 / re
    if hk < h0:
        h_star = minimum + (2 - minimum) * ((h0 - hk) / (h0 - 1)) ** 2 * 1.5 / (hk + 0.5)
    else:
        h_star = minimum + (hk - h0) ** 2 * (0.007 * log(re) / (hk - h0 + 4 / log(re)) ** 2 + 0.015 / hk)
    return (h_star + 0.028 * mach_squared) / (1 + 0.014 * mach_squared)


@jit
def turbulent_friction(hk: float, re: float, mach_squared: float) -> float:
    """Return C_f of a turbulent layer (Swafford 1983). `fc` is the compressibility factor."""
    fc = sqrt(1 + 0.2 * mach_squared)
    log_re = max(log10(re / fc), 1.303)
    return (0.3 * exp(-1.33 * hk) * log_re ** (-1.74 - 0.31 * hk) + 1.1e-4 * (tanh(4 - hk / 0.875) - 1)) / fc


@jit
def wall_dissipation_factor(hk: float, re: float) -> float:
    """Return a factor, from 0.5 to 1, on the wall layer's part of the turbulent dissipation.

    The factor falls as the velocity profile nears the fullest that this Reynolds number allows.
    """
    return 0.5 + 0.5 * tanh((hk - 1) * log(max(re, 3.0)) / 2.1)


@jit
def hk_excess(hk: float, re: float, is_wake: bool) -> float:
    """Return H_k - 1 for the G-β locus. On a wall it has a correction for low Reynolds numbers."""
    return hk - 1 if is_wake else max(hk - 1 - 18 / re, 0.01)


@jit
def amplification_rate(hk: float, re: float, theta: float) -> float:
    """Return dN/ds of the most unstable Tollmien-Schlichting wave, per chord of arc length s.

    The rate is ramped up smoothly from zero around the critical Reynolds number.
    """
    inverse = 1 / (hk - 1)
    log_critical_re = 2.492 * inverse**0.43 + 0.7 * (tanh(14 * inverse - 9.24) + 1)
    ramp = min(max((log10(re) - log_critical_re + 0.08) / 0.16, 0.0), 1.0)
    dn_dre = 0.028 * (hk - 1) - 0.0345 * exp(-((3.87 * inverse - 2.52) ** 2))
    re_growth = -0.05 + inverse * (2.7 + inverse * (-5.5 + 3 * inverse))  # θ dRe/ds
    return max(ramp * ramp * (3 - 2 * ramp) * dn_dre * re_growth / theta, 0.0)


@jit
def bypass_rate(hk: float, re: float, theta: float, ncrit: float) -> float:
    """Return the extra dN/ds of bypass transition, in which free-stream turbulence trips a stable layer (Drela 1998).

    It sets in at the Reynolds number of Abu-Ghannam and Shaw (1980), with `ncrit` standing for the turbulence level.
    """
    onset_re = 155 + 89 * (0.25 * tanh(10 / (hk - 1) - 5.5) + 1) * ncrit**1.25
    ramp = min(max((re / onset_re - 1) / 0.3 + 0.5, 0.0), 1.0)
    return 0.1 * ramp * ramp * (3 - 2 * ramp) / theta


@jit
def shear_at_transition(hk: float, equilibrium_shear: float) -> float:
    """Return √C_τ, the root of the shear-stress coefficient, just after transition, given its equilibrium value."""
    return 1.8 * exp(-3.3 / (hk - 1)) * equilibrium_shear
