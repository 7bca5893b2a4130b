"""The viscous flow past a section at one operating point, and the quantities that follow from it.

Positions are complex numbers x + iy, in chords. Speeds are divided by the inlet speed. The nodes run anticlockwise
round the blade from the trailing edge, so the upper side comes first, and then down the wake.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designopt import SolverError
from parametrization.airfoil.section import Section
from parametrization.curves import Array
from solvers.blade.compressibility import passage_means
from solvers.blade.coupling import TargetLift, solve_layers, station_parameters
from solvers.blade.gas import Gas, MixedOut, mix_out
from solvers.blade.layer import LAMINAR, N_OR_SHEAR, SPEED, TURBULENT, Station, station
from solvers.blade.outer_flow import OuterFlow
from solvers.blade.panelling import panel_nodes
from solvers.errors import StallError

MIN_MACH = 0.003  # stands for zero, at which p / ρV² would be infinite
MAX_PEAK_MACH = 1.3  # above this a shock would dominate the flow, and the model has none
ATTEMPTS = ((0, 1.0), (3, 0.3), (-5, 2.0))  # extra panels, and the strength of the march's interaction law
VISCOUS_LIFT_RATIO = 0.92  # a typical viscous / inviscid lift. It sets the first angle, at which the wake is traced
RECOVERY_LENGTH = 0.15  # chords behind transition, by which a laminar bubble must have closed
MAX_HEALTHY_HK, SEPARATED_HK = 2.0, 4.0  # for a turbulent layer; and above which any layer has separated


@dataclass(frozen=True, kw_only=True)
class FlowConditions:
    """One operating point. Angles are in degrees from the axial direction."""

    inlet_angle: float
    lift: float | None = None  # a lift coefficient for an isolated section, in place of that angle
    stagger: float = 0.0
    pitch: float = np.inf  # in chords; infinite for an isolated section
    mach: float  # at the inlet
    reynolds: float  # based on the chord and the inlet conditions
    ncrit: float  # the amplification exponent N at transition
    contraction: float = 1.0  # the stream tube's height at the inlet, divided by that at the exit
    panels: int = 160


class BladeFlow:
    """A converged viscous flow. The constructor solves it, or raises SolverError.

    If Newton's method fails, it starts again with each of `ATTEMPTS`. If all fail, a stall is reported in preference
    to any other failure.

    Attributes
    ----------
    nodes : complex array
        The panel nodes in the section's own axes, without stagger.
    outer : OuterFlow
        The inviscid flow past the staggered section.
    layers : Layers
        The boundary layers at each node of blade and wake.
    speed : array
        The compressible edge speed at each node of blade and wake.
    """

    def __init__(self, section: Section, conditions: FlowConditions) -> None:
        self.conditions, self.gas = conditions, Gas(max(conditions.mach, MIN_MACH))
        lift, failures, turn = conditions.lift, [], np.exp(1j * np.radians(conditions.stagger))
        self._chord_line = complex(*(section.tail - section.nose)) / section.chord * turn
        inviscid_lift = None if lift is None else lift / VISCOUS_LIFT_RATIO * np.sqrt(1 - conditions.mach**2)
        for extra_panels, interaction in ATTEMPTS:
            self.nodes = panel_nodes(section, conditions.panels + extra_panels)
            staggered = self.nodes * turn
            _require_open_passage(staggered, conditions.pitch)
            self.outer = OuterFlow(staggered, np.radians(conditions.inlet_angle), conditions.pitch, inviscid_lift)
            means = passage_means(self.outer, self.gas, conditions.contraction)
            target = None if lift is None else TargetLift(lift, self.outer, means, self.gas)
            stream = self.gas.mach, conditions.reynolds, conditions.ncrit
            try:
                with np.errstate(all="ignore"):
                    params = station_parameters(self.outer, means, *stream, interaction)
                    self.layers = solve_layers(self.outer, params, target)
                break
            except SolverError as failure:
                failures.append(failure)
        else:
            raise next((failure for failure in failures if isinstance(failure, StallError)), failures[-1])
        self._blade = slice(len(self.nodes))
        self.speed = means.correct_speed(self.layers.states[:, SPEED])
        if (peak := self.peak_mach) > MAX_PEAK_MACH:
            raise SolverError("supersonic", f"the peak Mach number, {peak:.2f}, is beyond a model without shocks")

    @cached_property
    def _stations(self) -> Station:
        """Return the boundary-layer quantities on the blade, as one Station with an array in each field."""
        states, params, regimes, _ = self.layers
        return Station(*np.array([station(states[k], params[k], regimes[k]) for k in range(len(self.nodes))]).T)

    def _sides(self) -> list[tuple[Array, Array]]:
        """Return the upper and the lower side, each from the stagnation point to the trailing edge.

        A side is the indices of its nodes, and their positions along the chord line from the nose.
        """
        signs, x = self.layers.signs[self._blade], (self.nodes / ((self.nodes[0] + self.nodes[-1]) / 2)).real
        return [(side, x[side]) for side in (np.flatnonzero(signs < 0)[::-1], np.flatnonzero(signs > 0))]

    @property
    def peak_mach(self) -> float:
        """Return the highest Mach number on the surface. It is 0 if the inlet Mach number is."""
        return float(self.conditions.mach / self.gas.mach * self.gas.mach_number(_peak(self.speed[self._blade])))

    @property
    def pressure_coefficient(self) -> Array:
        """Return C_p at each node of the blade."""
        return self.gas.pressure_coefficient(self.speed[self._blade])

    @property
    def min_pressure_coefficient(self) -> float:
        """Return the lowest C_p on the surface."""
        return -_peak(-self.pressure_coefficient)

    @property
    def transitions(self) -> list[float]:
        """Return x / chord where the upper and the lower layer reach `ncrit`. This holds without bypass transition.

        N is extrapolated from the last two laminar stations. A side that stays laminar gives its trailing edge.
        """
        positions = []
        for side, x in self._sides():
            n_laminar = int((self.layers.regimes[side] == LAMINAR).sum())
            if not 2 <= n_laminar < len(side):
                positions.append(float(x[min(n_laminar, len(side) - 1)]))
                continue
            previous, last = self.layers.states[side[n_laminar - 2 : n_laminar], N_OR_SHEAR]
            fraction = np.clip((self.conditions.ncrit - last) / max(last - previous, 1e-9), 0, 1)
            positions.append(float(np.interp(fraction, [0, 1], x[n_laminar - 1 : n_laminar + 1])))
        return positions

    @property
    def shape_factor(self) -> float:
        """Return the largest kinematic shape factor H_k of the turbulent layers, as a measure of separation.

        A separation that stays open to the trailing edge counts too, whether turbulent or not. The last 5% of the
        chord is left out: there every layer thickens toward the rear stagnation point. The result is at least 1.
        """
        largest = 1.0
        for side, x in self._sides():
            hk = np.asarray(self._stations.hk)[side]
            rear_hk = np.interp([0.95 - RECOVERY_LENGTH, 0.95], np.maximum.accumulate(x * (x > 0.5)), hk)
            if rear_hk.min() > SEPARATED_HK:
                largest = max(largest, rear_hk.max())
            if (is_turbulent := self.layers.regimes[side] == TURBULENT).any():
                largest = max(largest, _max_recovered_hk(x[is_turbulent], hk[is_turbulent]))
        return float(largest)

    def mixed_out(self) -> MixedOut:
        """Return the uniform flow far behind a cascade, with its loss."""
        pitch, layers = self.conditions.pitch, self.layers
        surface_speeds = (layers.signs * layers.states[:, SPEED])[self._blade]
        angle = float(np.angle(self.outer.exit_velocity(surface_speeds, layers.mass_defect[-1])))
        theta, displacement = layers.states[-1, :2]
        mass_flux = self.outer.inlet.real * self.conditions.contraction
        return mix_out(self.gas, mass_flux, angle, displacement / pitch, theta / pitch)

    def lift_and_moment(self) -> tuple[float, float]:
        """Return C_L and C_M from the surface pressure. The moment is about the quarter chord, positive nose up."""
        contour, cp = self.outer.contour, self.pressure_coefficient
        forces = 1j * np.diff(contour) * (np.roll(cp, -1) + cp) / 2
        arms = (contour[1:] + contour[:-1]) / 2 - self._chord_line / 4
        return float((forces.sum() / self.outer.inlet).imag), float(-(np.conj(arms) * forces).imag.sum())

    def drag(self) -> float:
        """Return C_D, from the wake's momentum defect extrapolated to infinity (Squire and Young 1937)."""
        theta, displacement = self.layers.states[-1, :2]
        return float(2 * theta * self.speed[-1] ** ((5 + displacement / theta) / 2))

    def surface(self) -> dict[str, Array]:
        """Return the surface distributions by name, with a value at each node. Lengths are in the section's axes."""
        return {
            "x": self.nodes.real,
            "y": self.nodes.imag,
            "mach": self.conditions.mach / self.gas.mach * self.gas.mach_number(self.speed[self._blade]),
            "cp": self.pressure_coefficient,
            "momentum_thickness": np.asarray(self._stations.theta),
            "displacement_thickness": np.asarray(self._stations.theta * self._stations.h),
            "shape_factor": np.asarray(self._stations.hk),
            "skin_friction": np.asarray(self._stations.cf),
            "turbulent": self.layers.regimes[self._blade] != LAMINAR,
        }


def _max_recovered_hk(x: Array, hk: Array) -> float:
    """Return the largest H_k ahead of 95% chord in one turbulent layer, after its recovery, or 1 if there is none.

    `x` and `hk` start at transition. H_k is high there, or in a laminar bubble, and then falls. The layer has recovered
    once H_k rises again. From `RECOVERY_LENGTH` on, a station also counts if H_k is still unhealthy, or never rises.
    """
    has_risen = np.r_[np.diff(hk) > 0, False].cumsum() > 0
    is_late = x > x[0] + RECOVERY_LENGTH
    is_counted = has_risen | (is_late & (hk > MAX_HEALTHY_HK)) if has_risen.any() else is_late
    x, hk = x[is_counted], hk[is_counted]
    return max(hk[x < 0.95].max(), np.interp(0.95, x, hk)) if (x < 0.95).any() else 1.0


def _peak(values: Array) -> float:
    """Return the top of a parabola through the largest value and its neighbours. It does not jump from node to node."""
    k = int(np.clip(values.argmax(), 1, len(values) - 2))
    a, b, c = values[k - 1 : k + 2]
    return float(b + (c - a) ** 2 / (8 * (2 * b - a - c)) if b > max(a, c) else values.max())


def _require_open_passage(nodes: Array, pitch: float) -> None:
    """Raise SolverError if neighbouring blades come within 4% of the chord of each other."""
    if np.isfinite(pitch) and np.abs(nodes[:, None] + 1j * pitch - nodes).min() < 0.04:
        raise SolverError("blades touch", "neighbouring blades touch or nearly so: the pitch is too small")
