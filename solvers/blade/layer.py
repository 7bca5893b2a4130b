"""The boundary layer's equations between two stations: momentum, energy, and amplification or shear lag.

A *state* is (θ, δ*, the third variable, the incompressible edge speed). The third variable is the
amplification N where the layer is laminar, and the root of the shear coefficient where it is turbulent.
A *site* holds what a station does not owe to its state; its columns are named below.
"""

from math import exp, log, sqrt
from typing import NamedTuple

from parametrization.compiled import compiled
from parametrization.curves import Array
from solvers.blade import closures
from solvers.blade.closures import LOCUS_A, LOCUS_B

LAMINAR, TURBULENT, WAKE = 0, 1, 2
THETA, DISPLACEMENT, THIRD, SPEED = range(4)
MEAN_SPEED, TRUE_MEAN_SPEED, TSIEN, HEIGHT, DEAD_AIR, MACH, REYNOLDS, NCRIT, BYPASS, STIFFNESS = range(10)
WAKE_LAG = 0.9  # the wake's dissipation length over the wall layer's


class Station(NamedTuple):
    theta: float
    third: float
    speed: float
    mach_squared: float
    reynolds: float
    shape: float
    kinematic: float
    energy: float
    friction: float
    dissipation: float
    slip: float
    equilibrium: float
    dead_air: float
    height: float


@compiled
def station(state: Array, site: Array, kind: int) -> Station:
    theta, third, ratio = state[THETA], state[THIRD], state[SPEED] / site[MEAN_SPEED]
    speed = site[TRUE_MEAN_SPEED] * ratio * (1 - site[TSIEN]) / max(1 - site[TSIEN] * ratio**2, 0.2)
    temperature = max(1 + 0.2 * site[MACH] ** 2 * (1 - speed**2), 0.1)
    m2 = (speed * site[MACH]) ** 2 / temperature
    re = site[REYNOLDS] * speed * theta * temperature**1.74  # density goes as T^2.5, viscosity as T^0.76
    shape = state[DISPLACEMENT] / theta
    hk = max((shape - 0.29 * m2) / (1 + 0.113 * m2), 1.00005 if kind == WAKE else 1.05)  # Whitfield (1978)
    energy, friction, dissipation = closures.laminar(hk, re)
    slip = equilibrium = 0.0
    if kind != LAMINAR:
        energy = closures.turbulent_energy_shape(hk, re, m2)
        slip = min(energy / 2 * (1 - (hk - 1) / (LOCUS_B * shape)), 0.99995 if kind == WAKE else 0.98)
        excess = closures.excess_shape(hk, re, kind == WAKE)
        equilibrium = excess / (LOCUS_A * hk) * sqrt(energy * (hk - 1) / (2 * LOCUS_B * (1 - slip) * shape))
        outer = 2 / energy * (0.995 - slip) * (third**2 + 0.15 * (0.995 - slip) / re)
        if kind == WAKE:  # two layers, back to back
            friction, dissipation = 0.0, 2 * max(outer, 2.2 * (1 - 1 / hk) ** 2 / (hk * energy * re))
        else:
            wall = closures.turbulent_friction(hk, re, m2)
            dissipation = max(dissipation, outer + wall * slip / energy * closures.wall_dissipation_share(hk, re))
            friction = max(friction, wall)
    dead_air = site[DEAD_AIR] / theta
    return Station(
        theta, third, speed, m2, re, shape, hk, energy, friction, dissipation, slip, equilibrium, dead_air, site[HEIGHT]
    )


@compiled
def _upwinding(a: Station, b: Station, kind: int) -> float:
    """A half, rising to one where the shape factor changes fast, which the trapezium rule would make ring."""
    change = log((b.kinematic - 1) / (a.kinematic - 1))
    return 1 - 0.5 * exp(-min(change**2, 15.0) * (1 if kind == WAKE else 5) / b.kinematic**2)


@compiled
def _pressure_terms(s: Station) -> tuple[float, float]:
    density_shape = s.mach_squared * (0.064 / (s.kinematic - 0.8) + 0.251)
    return s.shape + s.dead_air + 2 - s.mach_squared, 2 * density_shape / s.energy + 1 - s.shape - s.dead_air


@compiled
def _sources(s: Station) -> tuple[float, float]:
    """Times the edge speed, which makes them constant near a stagnation point."""
    return s.friction / 2 * s.speed / s.theta, (s.dissipation - s.friction / 2) * s.speed / s.theta


@compiled
def integrals(a: Station, b: Station, length: float, kind: int) -> tuple[float, float]:
    """The residuals of momentum and energy."""
    speed, late = (a.speed + b.speed) / 2, _upwinding(a, b, kind)
    acceleration = (b.speed - a.speed) / speed
    (pa, qa), (pb, qb), (fa, da), (fb, db) = _pressure_terms(a), _pressure_terms(b), _sources(a), _sources(b)
    momentum = (
        log(b.theta * b.height / (a.theta * a.height)) + (pa + pb) / 2 * acceleration - length / speed * (fa + fb) / 2
    )
    energy = log(b.energy / a.energy) + (qa + qb) / 2 * acceleration - length / speed * (da + late * (db - da))
    return momentum, energy


@compiled
def stagnation(s: Station, gradient: float) -> tuple[float, float]:
    """The same residuals for Hiemenz flow, in which the edge speed over the distance is `gradient`."""
    (p, q), (f, d) = _pressure_terms(s), _sources(s)
    return p - f / gradient, q - d / gradient


@compiled
def shear_lag(a: Station, b: Station, length: float, kind: int) -> float:
    late, lag = _upwinding(a, b, kind), WAKE_LAG if kind == WAKE else 1.0
    shear, equilibrium = (a.third + late * (b.third - a.third), a.equilibrium + late * (b.equilibrium - a.equilibrium))
    hk, friction = (a.kinematic + late * (b.kinematic - a.kinematic), a.friction + late * (b.friction - a.friction))
    excess = closures.excess_shape(hk, (a.reynolds + b.reynolds) / 2, kind == WAKE)
    displacement = (a.theta * a.shape + b.theta * b.shape) / 2
    balanced = (friction / 2 - (excess / (LOCUS_A * lag * hk)) ** 2) / (LOCUS_B * displacement)
    relaxation = (
        5.6 * 1.333 / (1 + (a.slip + b.slip) / 2) * (equilibrium - lag * shear) / (_thickness(a) + _thickness(b))
    )
    return log(b.third / a.third) + log(b.speed / a.speed) - (relaxation + balanced) * length


@compiled
def _thickness(s: Station) -> float:
    return s.theta * min(3.15 + 1.72 / (s.kinematic - 1) + s.shape, 12.0)


@compiled
def amplification(a: Station, site: Array, length: float) -> float:
    """N at the end of a step, from its start alone: so a march knows beforehand where transition comes."""
    bypass = site[BYPASS] * closures.bypass_rate(a.kinematic, a.reynolds, a.theta, site[NCRIT])
    return a.third + length * (closures.amplification_rate(a.kinematic, a.reynolds, a.theta) + bypass)


@compiled
def first_shear(state: Array, site: Array) -> float:
    turbulent = station(state, site, TURBULENT)
    return closures.shear_at_transition(turbulent.kinematic, turbulent.equilibrium)


@compiled
def step_residuals(
    a: Station, before: Array, site_before: Array, kind_before: int, state: Array, site: Array, kind: int, length: float
) -> tuple[float, float, float]:
    b = station(state, site, kind)
    if kind == kind_before:
        momentum, energy = integrals(a, b, length, kind)
        return (
            momentum,
            energy,
            b.third - amplification(a, site, length) if kind == LAMINAR else shear_lag(a, b, length, kind),
        )
    share = min(max((site[NCRIT] - a.third) / (amplification(a, site, length) - a.third), 0.0), 1.0)
    between, site_between = before + share * (state - before), site_before + share * (site - site_before)
    momentum, energy = integrals(a, station(between, site_between, LAMINAR), share * length, LAMINAR)
    between[THIRD] = first_shear(between, site_between)
    t, rest = station(between, site_between, TURBULENT), (1 - share) * length
    more_momentum, more_energy = integrals(t, b, rest, TURBULENT)
    return momentum + more_momentum, energy + more_energy, shear_lag(t, b, rest, TURBULENT)
