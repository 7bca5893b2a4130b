"""The integral boundary-layer equations between two stations (Drela and Giles 1987).

There are three equations: momentum, kinetic energy, and either amplification (the e^N method, where the layer is
laminar) or shear lag (where it is turbulent). Lengths are in chords, and speeds are divided by the inlet speed.
In the functions below, `a` is the upstream station and `b` the downstream one.

A station's `regime` is LAMINAR, TURBULENT or WAKE. Its `state` is an array of its four unknowns:

- THETA, DISPLACEMENT: the momentum thickness θ and the displacement thickness δ*.
- N_OR_SHEAR: the amplification exponent N if laminar, and otherwise √C_τ, the root of the shear-stress coefficient.
- SPEED: the incompressible edge speed.

Its `params` is an array of what does not depend on the state:

- MEAN_SPEED, CORRECTED_MEAN: the pitchwise mean speed, without and with compressibility.
- TSIEN: the Kármán-Tsien parameter λ.
- HEIGHT: the stream tube's height, divided by that at the inlet.
- DEAD_AIR: the thickness of the recirculation behind a blunt trailing edge.
- MACH, REYNOLDS: those of the inlet. The Reynolds number is based on the chord.
- NCRIT: N at transition.
- BYPASS: 1 if bypass transition is modelled, and otherwise 0.
- INTERACTION: the coefficient of the march's local interaction law.
"""

from math import exp, log, sqrt
from typing import NamedTuple

from parametrization.compiled import jit
from parametrization.curves import Array
from solvers.blade import closures
from solvers.blade.closures import LOCUS_A, LOCUS_B

LAMINAR, TURBULENT, WAKE = 0, 1, 2
THETA, DISPLACEMENT, N_OR_SHEAR, SPEED = range(4)
MEAN_SPEED, CORRECTED_MEAN, TSIEN, HEIGHT, DEAD_AIR, MACH, REYNOLDS, NCRIT, BYPASS, INTERACTION = range(10)
WAKE_LAG = 0.9  # the wake's dissipation length, divided by a wall layer's


class Station(NamedTuple):
    """The quantities that follow from one station's state, through the closure correlations."""

    theta: float
    n_or_shear: float
    speed: float  # the compressible edge speed
    mach_squared: float  # at the edge
    re_theta: float  # the Reynolds number based on θ
    h: float  # the shape factor δ* / θ
    hk: float  # the kinematic shape factor
    h_star: float  # the kinetic-energy shape factor H*
    cf: float  # the skin-friction coefficient
    dissipation: float  # 2 C_D / H*
    slip: float  # the normalised slip velocity U_s; 0 if laminar
    shear_eq: float  # the equilibrium value of √C_τ; 0 if laminar
    dead_air: float  # its thickness divided by θ
    height: float  # of the stream tube


class Interval(NamedTuple):
    """Two neighbouring stations. Row 0 of each array is the upstream one, and row 1 the downstream one."""

    states: Array
    params: Array
    regimes: Array
    length: float


@jit
def station(state: Array, params: Array, regime: int) -> Station:
    """Return the boundary-layer quantities of a state.

    The kinematic shape factor is Whitfield's (1978), H_k = (H - 0.29 M²) / (1 + 0.113 M²), at the edge Mach number M.
    The 0.2 in the temperature is (γ - 1) / 2. The floors and caps only keep a diverging iteration finite.
    """
    theta, shear, ratio = state[THETA], state[N_OR_SHEAR], state[SPEED] / params[MEAN_SPEED]
    speed = params[CORRECTED_MEAN] * ratio * (1 - params[TSIEN]) / max(1 - params[TSIEN] * ratio**2, 0.2)
    temperature = max(1 + 0.2 * params[MACH] ** 2 * (1 - speed**2), 0.1)
    m2 = (speed * params[MACH]) ** 2 / temperature
    re = params[REYNOLDS] * speed * theta * temperature**1.74  # density goes as T^2.5, viscosity as T^0.76
    h = state[DISPLACEMENT] / theta
    hk = max((h - 0.29 * m2) / (1 + 0.113 * m2), 1.00005 if regime == WAKE else 1.05)
    h_star, cf, dissipation = closures.laminar(hk, re)
    slip = shear_eq = 0.0
    if regime != LAMINAR:
        h_star = closures.turbulent_h_star(hk, re, m2)
        slip = min(h_star / 2 * (1 - (hk - 1) / (LOCUS_B * h)), 0.99995 if regime == WAKE else 0.98)
        excess = closures.hk_excess(hk, re, regime == WAKE)
        shear_eq = excess / (LOCUS_A * hk) * sqrt(h_star * (hk - 1) / (2 * LOCUS_B * (1 - slip) * h))
        outer_dissipation = 2 / h_star * (0.995 - slip) * (shear**2 + 0.15 * (0.995 - slip) / re)
        if regime == WAKE:  # two layers, back to back
            cf, dissipation = 0.0, 2 * max(outer_dissipation, 2.2 * (1 - 1 / hk) ** 2 / (hk * h_star * re))
        else:
            turbulent_cf = closures.turbulent_friction(hk, re, m2)
            wall_dissipation = turbulent_cf * slip / h_star * closures.wall_dissipation_factor(hk, re)
            cf, dissipation = max(cf, turbulent_cf), max(dissipation, outer_dissipation + wall_dissipation)
    dead_air, height = params[DEAD_AIR] / theta, params[HEIGHT]
    return Station(theta, shear, speed, m2, re, h, hk, h_star, cf, dissipation, slip, shear_eq, dead_air, height)


@jit
def _upwind_weight(a: Station, b: Station, regime: int) -> float:
    """Return the weight of `b` in a mean over the interval.

    It is ½, the trapezium rule, and rises to 1 where the shape factor changes fast and that rule would oscillate.
    """
    change = log((b.hk - 1) / (a.hk - 1))
    return 1 - 0.5 * exp(-min(change**2, 15.0) * (1 if regime == WAKE else 5) / b.hk**2)


@jit
def _pressure_terms(s: Station) -> tuple[float, float]:
    """Return the coefficients of d(ln speed) in the momentum and the energy equation."""
    density_shape_factor = s.mach_squared * (0.064 / (s.hk - 0.8) + 0.251)  # H**
    return s.h + s.dead_air + 2 - s.mach_squared, 2 * density_shape_factor / s.h_star + 1 - s.h - s.dead_air


@jit
def _source_terms(s: Station) -> tuple[float, float]:
    """Return the right-hand sides of the momentum and the energy equation, multiplied by the edge speed.

    That factor makes them constant near a stagnation point.
    """
    return s.cf / 2 * s.speed / s.theta, (s.dissipation - s.cf / 2) * s.speed / s.theta


@jit
def _integral_residuals(a: Station, b: Station, length: float, regime: int) -> tuple[float, float]:
    """Return the residuals of the momentum and the energy equation, over an interval without transition."""
    speed, weight = (a.speed + b.speed) / 2, _upwind_weight(a, b, regime)
    acceleration = (b.speed - a.speed) / speed
    (pa, qa), (pb, qb) = _pressure_terms(a), _pressure_terms(b)
    (fa, da), (fb, db) = _source_terms(a), _source_terms(b)
    growth = log(b.theta * b.height / (a.theta * a.height))
    momentum = growth + (pa + pb) / 2 * acceleration - length / speed * (fa + fb) / 2
    energy = log(b.h_star / a.h_star) + (qa + qb) / 2 * acceleration - length / speed * (da + weight * (db - da))
    return momentum, energy


@jit
def stagnation_residuals(s: Station, gradient: float) -> tuple[float, float, float]:
    """Return the three residuals for Hiemenz flow, in which N = 0 and the edge speed is `gradient` × distance."""
    (p, q), (f, d) = _pressure_terms(s), _source_terms(s)
    return p - f / gradient, q - d / gradient, s.n_or_shear


@jit
def _shear_lag_residual(a: Station, b: Station, length: float, regime: int) -> float:
    """Return the residual of the lag equation, by which the turbulent shear stress relaxes toward equilibrium."""
    weight, lag = _upwind_weight(a, b, regime), WAKE_LAG if regime == WAKE else 1.0
    shear = a.n_or_shear + weight * (b.n_or_shear - a.n_or_shear)
    shear_eq = a.shear_eq + weight * (b.shear_eq - a.shear_eq)
    hk, cf = a.hk + weight * (b.hk - a.hk), a.cf + weight * (b.cf - a.cf)
    excess = closures.hk_excess(hk, (a.re_theta + b.re_theta) / 2, regime == WAKE)
    displacement = (a.theta * a.h + b.theta * b.h) / 2
    equilibrium_gradient = (cf / 2 - (excess / (LOCUS_A * lag * hk)) ** 2) / (LOCUS_B * displacement)
    relaxation = 5.6 * 1.333 / (1 + (a.slip + b.slip) / 2) * (shear_eq - lag * shear) / (_thickness(a) + _thickness(b))
    return log(b.n_or_shear / a.n_or_shear) + log(b.speed / a.speed) - (relaxation + equilibrium_gradient) * length


@jit
def _thickness(s: Station) -> float:
    """Return the boundary-layer thickness δ."""
    return s.theta * min(3.15 + 1.72 / (s.hk - 1) + s.h, 12.0)


@jit
def amplification(a: Station, params: Array, length: float) -> float:
    """Return N at the end of an interval, from its start alone, so that a march can locate transition beforehand."""
    bypass = params[BYPASS] * closures.bypass_rate(a.hk, a.re_theta, a.theta, params[NCRIT])
    return a.n_or_shear + length * (closures.amplification_rate(a.hk, a.re_theta, a.theta) + bypass)


@jit
def initial_shear(state: Array, params: Array) -> float:
    """Return √C_τ of a layer that turns turbulent in this state."""
    turbulent = station(state, params, TURBULENT)
    return closures.shear_at_transition(turbulent.hk, turbulent.shear_eq)


@jit
def interval_residuals(a: Station, interval: Interval) -> tuple[float, float, float]:
    """Return the residuals of momentum, of energy, and of amplification or shear lag. `a` is the upstream station.

    An interval with transition is split where N reaches its critical value, into a laminar and a turbulent part.
    """
    states, params, regimes, length = interval
    b = station(states[1], params[1], regimes[1])
    if regimes[0] == regimes[1]:
        momentum, energy = _integral_residuals(a, b, length, regimes[1])
        if regimes[1] == LAMINAR:
            return momentum, energy, b.n_or_shear - amplification(a, params[1], length)
        return momentum, energy, _shear_lag_residual(a, b, length, regimes[1])
    fraction = (params[1, NCRIT] - a.n_or_shear) / (amplification(a, params[1], length) - a.n_or_shear)
    fraction = min(max(fraction, 0.0), 1.0)
    state_t, params_t = states[0] + fraction * (states[1] - states[0]), params[0] + fraction * (params[1] - params[0])
    momentum, energy = _integral_residuals(a, station(state_t, params_t, LAMINAR), fraction * length, LAMINAR)
    state_t[N_OR_SHEAR] = initial_shear(state_t, params_t)
    transition, rest = station(state_t, params_t, TURBULENT), (1 - fraction) * length
    rest_momentum, rest_energy = _integral_residuals(transition, b, rest, TURBULENT)
    return momentum + rest_momentum, energy + rest_energy, _shear_lag_residual(transition, b, rest, TURBULENT)
