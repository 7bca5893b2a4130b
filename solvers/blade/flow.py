"""One viscous flow, and the figures that follow from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designopt import SolverError
from parametrization.airfoil.section import Section
from parametrization.curves import Array
from solvers.blade.compressibility import passage_means
from solvers.blade.coupling import solve_layers
from solvers.blade.gas import Gas
from solvers.blade.layer import LAMINAR, SPEED, THIRD, TURBULENT, Station
from solvers.blade.lift import GivenLift
from solvers.blade.mixing import MixedOut, mix_out
from solvers.blade.outer_flow import OuterFlow
from solvers.blade.panelling import panel_nodes
from solvers.conditions import STALL

SLOWEST_MACH = 0.003  # stands for zero, at which pressure over ρV² would be infinite
# Where Newton's method fails, it starts again on slightly other panels and with another local law.
ATTEMPTS = ((0, 1.0), (3, 0.3), (-5, 2.0))
USUAL_SHARE = 0.92  # of the inviscid lift, which the layers leave: for the first angle, at which the wake is traced
RECOVERY = 0.15  # chords behind transition, by which a bubble must have closed
LOOSE, SEPARATED = 2.0, 4.0  # shape factors above which a turbulent layer is not healthy, and any layer has separated
FASTEST_PEAK = 1.3  # beyond this Mach number a shock would rule the flow, and the model has none


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """Angles are in degrees from the axis; the Reynolds number is on the chord and the inlet."""

    inlet_angle: float
    lift: float | None = None  # of a lone section, in place of that angle
    stagger: float = 0.0
    pitch: float = np.inf
    mach: float
    reynolds: float
    ncrit: float
    contraction: float = 1.0
    panels: int = 160


class BladeFlow:
    def __init__(self, section: Section, conditions: Conditions) -> None:
        self.conditions, self.gas = conditions, Gas(max(conditions.mach, SLOWEST_MACH))
        lift, failures = conditions.lift, []
        for extra_panels, stiffness in ATTEMPTS:
            self.nodes = panel_nodes(section, conditions.panels + extra_panels)
            staggered = self.nodes * np.exp(1j * np.radians(conditions.stagger))
            _require_open_passage(staggered, conditions.pitch)
            incompressible = None if lift is None else lift / USUAL_SHARE * np.sqrt(1 - conditions.mach**2)
            self.outer = OuterFlow(staggered, np.radians(conditions.inlet_angle), conditions.pitch, incompressible)
            self.means = passage_means(self.outer, self.gas, conditions.contraction)
            try:
                with np.errstate(all="ignore"):
                    given = None if lift is None else GivenLift(lift, self.outer, self.means, self.gas)
                    stream = self.gas.mach, conditions.reynolds, conditions.ncrit
                    self.layers = solve_layers(self.outer, self.means, *stream, stiffness, given)
                break
            except SolverError as failure:
                failures.append(failure)
        else:
            raise next((failure for failure in failures if failure.cause == STALL), failures[-1])
        self._blade = slice(len(self.nodes))
        self.speed = self.means.speed(self.layers.states[:, SPEED])
        if self.peak_mach > FASTEST_PEAK:
            raise SolverError(
                "supersonic", f"the peak Mach number, {self.peak_mach:.2f}, is beyond a model without shocks"
            )

    @cached_property
    def stations(self) -> Station:
        """With an array in each field."""
        return Station(*np.array(self.layers.stations()).T)

    @property
    def peak_mach(self) -> float:
        return float(self.conditions.mach / self.gas.mach * self.gas.mach_number(_crest(self.speed[self._blade])))

    @property
    def pressure_coefficient(self) -> Array:
        return self.gas.pressure_coefficient(self.speed[self._blade])

    @property
    def least_pressure(self) -> float:
        return -_crest(-self.pressure_coefficient)

    @property
    def transitions(self) -> list[float]:
        """In a quiet stream: where the upper and the lower layer reach `ncrit`, along the chord from the nose."""
        signs, found = self.layers.signs[self._blade], []
        along = (self.nodes / ((self.nodes[0] + self.nodes[-1]) / 2)).real
        for side in (np.flatnonzero(signs < 0)[::-1], np.flatnonzero(signs > 0)):
            count = int((self.layers.kinds[side] == LAMINAR).sum())
            if not 2 <= count < len(side):
                found.append(float(along[side[min(count, len(side) - 1)]]))
                continue
            before, last = self.layers.states[side[count - 2 : count], THIRD]
            share = np.clip((self.conditions.ncrit - last) / max(last - before, 1e-9), 0, 1)
            found.append(float(np.interp(share, [0, 1], along[side[count - 1 : count + 1]])))
        return found

    @property
    def shape_factor(self) -> float:
        """The turbulent layers' greatest, once they have recovered from transition or a laminar bubble.

        The last twentieth of the chord is left out: there every layer thickens toward the rear stagnation point.
        """
        kinematic, signs = np.asarray(self.stations.kinematic), self.layers.signs[self._blade]
        along, greatest = (self.nodes / ((self.nodes[0] + self.nodes[-1]) / 2)).real, 1.0
        for side in (np.flatnonzero(signs < 0)[::-1], np.flatnonzero(signs > 0)):
            rear = np.interp(
                [0.95 - RECOVERY, 0.95], np.maximum.accumulate(along[side] * (along[side] > 0.5)), kinematic[side]
            )
            if rear.min() > SEPARATED:  # open to the trailing edge, whether turbulent or not
                greatest = max(greatest, rear.max())
            side = side[self.layers.kinds[side] == TURBULENT]
            has_risen = np.r_[np.diff(kinematic[side]) > 0, False][: len(side)].cumsum() > 0
            is_late = along[side] > along[side[:1]].sum() + RECOVERY
            side = side[has_risen | (is_late & (kinematic[side] > LOOSE)) if has_risen.any() else is_late]
            if (ahead := side[along[side] < 0.95]).size:
                greatest = max(greatest, kinematic[ahead].max(), np.interp(0.95, along[side], kinematic[side]))
        return float(greatest)

    def mixed_out(self) -> MixedOut:
        pitch, layers = self.conditions.pitch, self.layers
        surface = (layers.signs * layers.states[:, SPEED])[self._blade]
        angle = float(np.angle(self.outer.exit_velocity(surface, layers.defect[-1])))
        theta, displacement = layers.states[-1, :2]
        return mix_out(
            self.gas, self.outer.inlet.real * self.conditions.contraction, angle, displacement / pitch, theta / pitch
        )

    def lift_and_moment(self) -> tuple[float, float]:
        """From the surface pressure; the moment is about the quarter chord, nose up."""
        closed, cp = (
            np.r_[self.outer.nodes, self.outer.nodes[0]],
            np.r_[self.pressure_coefficient, self.pressure_coefficient[0]],
        )
        forces = 1j * np.diff(closed) * (cp[1:] + cp[:-1]) / 2
        arms = (closed[1:] + closed[:-1]) / 2 - self.outer.wake[0] / 4
        return float((forces.sum() / self.outer.inlet).imag), float(-(np.conj(arms) * forces).imag.sum())

    def drag(self) -> float:
        """The wake's momentum defect, carried to infinity (Squire and Young 1937)."""
        theta, displacement = self.layers.states[-1, :2]
        return float(2 * theta * self.speed[-1] ** ((5 + displacement / theta) / 2))

    def surface(self) -> dict[str, Array]:
        """In the section's own axes over its chord, from the trailing edge over the upper side."""
        layer = {name: np.asarray(column)[self._blade] for name, column in self.stations._asdict().items()}
        return {
            "x": self.nodes.real,
            "y": self.nodes.imag,
            "mach": self.conditions.mach / self.gas.mach * self.gas.mach_number(self.speed[self._blade]),
            "cp": self.pressure_coefficient,
            "momentum_thickness": layer["theta"],
            "displacement_thickness": layer["theta"] * layer["shape"],
            "shape_factor": layer["kinematic"],
            "skin_friction": layer["friction"],
            "turbulent": self.layers.kinds[self._blade] != LAMINAR,
        }


def _crest(values: Array) -> float:
    """The top of a parabola through the greatest three, which does not jump from node to node."""
    k = int(np.clip(values.argmax(), 1, len(values) - 2))
    a, b, c = values[k - 1 : k + 2]
    return float(b + (c - a) ** 2 / (8 * (2 * b - a - c)) if b > max(a, c) else values.max())


def _require_open_passage(nodes: Array, pitch: float) -> None:
    if np.isfinite(pitch) and np.abs(nodes[:, None] + 1j * pitch - nodes).min() < 0.04:
        raise SolverError("blades touch", "neighbouring blades touch or nearly so: the pitch is too small")
