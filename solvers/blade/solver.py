"""The plug-ins `cascade-flow` and `wing-flow`: a panel method coupled to an integral boundary layer.

Their dataclass fields, with those that they inherit from `solvers.conditions`, are the `[solver]` keys.
"""

import shutil
from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from designopt import SolverError
from designopt.plugins import Call, OffDesign, Solver, SolverContext, Trace
from designopt.toolkit import Figure, one_thread, require
from parametrization.airfoil.flap import deflect_flap
from parametrization.airfoil.naca import naca_section
from parametrization.airfoil.section import Section
from solvers.blade.flow import BladeFlow, FlowConditions
from solvers.blade.gas import Gas
from solvers.blade.surface import SURFACE_FILE, draw_surfaces, pressure_curves, trace_surface, write_surface
from solvers.conditions import WING_OUTPUTS, CascadeConditions, WingConditions
from solvers.errors import ConvergenceError
from solvers.shapes import FittedGeometry, require_shape

PANELS = 160
EXIT_MACH_TOLERANCE, EXIT_MACH_ITERATIONS = 1e-5, 14


@dataclass(kw_only=True)
class _PanelSolver(Solver[Section]):
    """What the cascade solver and the wing solver share."""

    mach: float
    reynolds: float
    ncrit: float = 9.0  # the amplification exponent N at transition
    refine: float = 1.0  # multiplies the number of panels

    reads = ()  # it takes no variable directly, only the shape
    extremes: ClassVar = {"peak_mach": "max", "shape_factor": "max"}
    has_gradients = False

    def _check_keys(self) -> None:
        require(0 < self.ncrit <= 15, "ncrit must be above 0 and at most 15")
        require(0.5 <= self.refine <= 4, "refine must be from 0.5 to 4")
        require(5e4 <= self.reynolds <= 5e7, "reynolds must be from 5e4 to 5e7")

    def prepare(self, context: SolverContext) -> None:
        """Check that the geometry makes a section. If that is a fit to the user's, warn of how the outputs differ."""
        baseline, geometry = require_shape(context, Section), context.geometry
        if context.shows_warnings and isinstance(geometry, FittedGeometry) and (original := geometry.original()):
            with suppress(SolverError), one_thread():
                before, after = (self.solve(Call(0, {}, shape, None)) for shape in (original, baseline))
                changes = " and ".join(f"{k} from {before[k]:.4g} to {after[k]:.4g}" for k in self._main_outputs())
                context.warn(f'fitting the curves changes {changes}. form = "deviation" keeps the section.')

    @abstractmethod
    def _main_outputs(self) -> tuple[str, str]:
        """Return the names of the two outputs that the warning about a fit quotes."""

    def warm_up(self) -> None:
        """Solve a small flow, so that Numba compiles the boundary layer or loads it from its cache."""
        BladeFlow(naca_section("0012"), FlowConditions(inlet_angle=0, mach=0, reynolds=1e6, ncrit=1, panels=60))

    def _solve_flow(self, call: Call[Section], exit_mach: float | None = None, **fields: Any) -> BladeFlow:
        """Return the call's flow, and write its surface table. `fields` are further fields of FlowConditions."""
        section, panels = call.shape, round(PANELS * self.refine)
        conditions = FlowConditions(mach=self.mach, reynolds=self.reynolds, ncrit=self.ncrit, panels=panels, **fields)
        flow = _solve_for_exit_mach(section, conditions, exit_mach) if exit_mach else BladeFlow(section, conditions)
        if call.folder:
            write_surface(call.folder, flow.surface())
        return flow

    def trace(self, folder: Path) -> Trace:
        """Return the surface Mach number along the chord, or -C_p if the flow is nearly incompressible."""
        return trace_surface(folder, "mach" if self.mach >= 0.1 else "cp")

    def save_field(self, folder: Path, stem: Path) -> None:
        """Copy the call's surface table to `stem`.csv."""
        shutil.copyfile(folder / SURFACE_FILE, f"{stem}.csv")


@dataclass(kw_only=True)
class CascadeFlow(CascadeConditions, _PanelSolver):
    """The flow through a linear cascade of blades."""

    ncrit: float = 1.0  # a compressor's inflow is so turbulent that transition comes early
    contraction: float = 1.0  # the stream tube's height at the inlet, divided by that at the exit
    exit_mach: float | None = None  # the isentropic exit Mach number, in place of mach

    provides = ("loss", "pressure_ratio", "turning", "peak_mach", "shape_factor", "exit_loss", "mach", "exit_mach")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_keys()
        require(0.8 <= self.contraction <= 1.3, "contraction must be from 0.8 to 1.3")
        require(self.exit_mach is None or 0.1 <= self.exit_mach <= 0.95, "exit_mach must be from 0.1 to 0.95")

    def overriding_key(self, key: str) -> str | None:
        return "exit_mach" if key == "mach" else None

    def off_design_range(self) -> OffDesign:
        """Return a sweep of the inlet angle in steps of 1.5°, which draws the loss bucket."""
        cost = "exit_loss" if self.exit_mach else "loss"
        return OffDesign("inlet_angle", self.inlet_angle, 1.5, 80, across="inlet_angle", up=cost, cost=cost)

    def _main_outputs(self) -> tuple[str, str]:
        return "turning", "loss"

    def solve(self, call: Call[Section]) -> Mapping[str, float]:
        """Return the cascade's outputs, with the exit flow mixed out.

        `loss` is the loss of total pressure, divided by the inlet's total minus static pressure; `exit_loss` is divided
        by the exit's. `pressure_ratio` is static, `turning` is in degrees, and `mach` is the inlet's. `shape_factor`
        is the turbulent boundary layers' largest.
        """
        blade_row = {"stagger": self.stagger, "pitch": self.pitch, "contraction": self.contraction}
        flow = self._solve_flow(call, self.exit_mach, inlet_angle=self.inlet_angle, **blade_row)
        mach, mixed = flow.conditions.mach, flow.mixed_out()
        return {
            "loss": mixed.loss,
            "pressure_ratio": mixed.pressure_ratio if mach else 1.0,
            "turning": self.inlet_angle - float(np.angle(mixed.velocity, deg=True)),
            "peak_mach": flow.peak_mach,
            "shape_factor": flow.shape_factor,
            "exit_loss": mixed.exit_loss,
            "mach": mach,
            "exit_mach": mixed.exit_mach if mach else 0.0,
        }

    def picture(self, folders: Mapping[str, Path]) -> Figure:
        return draw_surfaces(folders, "mach" if self.mach >= 0.1 else "cp")


@dataclass(kw_only=True)
class WingFlow(WingConditions, _PanelSolver):
    """The flow past an isolated wing section, at a given angle of attack or lift coefficient."""

    provides = (*WING_OUTPUTS, "peak_mach", "shape_factor", "cp_upper", "cp_lower")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_keys()

    def solve(self, call: Call[Section]) -> Mapping[str, Any]:
        """Return the section's outputs. `alpha` is in degrees. Transition points and abscissae are x / chord."""
        call = replace(call, shape=deflect_flap(call.shape, self.flap, self.hinge))
        flow = self._solve_flow(call, inlet_angle=self.alpha, lift=self.cl)
        lift, moment = flow.lift_and_moment()
        alpha = self.alpha if self.cl is None else float(np.angle(flow.outer.inlet, deg=True))
        values = lift, flow.drag(), moment, alpha, flow.min_pressure_coefficient, *flow.transitions
        curves = pressure_curves(flow.nodes.real, flow.pressure_coefficient)
        return dict(zip(self.provides, (*values, flow.peak_mach, flow.shape_factor, *curves), strict=True))

    def off_design_range(self) -> OffDesign:
        """Return a sweep of the angle of attack, or of the lift if that is given, which draws the drag polar."""
        key, value, step, limit = ("alpha", self.alpha, 0.75, 25) if self.cl is None else ("cl", self.cl, 0.075, 4)
        return OffDesign(key, value, step, limit, across="cd", up="cl", cost="cd")

    def _main_outputs(self) -> tuple[str, str]:
        return "cl" if self.cl is None else "alpha", "cd"

    def picture(self, folders: Mapping[str, Path]) -> Figure:
        return draw_surfaces(folders, "cp")


def _solve_for_exit_mach(section: Section, conditions: FlowConditions, target: float) -> BladeFlow:
    """Return the flow whose isentropic exit Mach number is `target`, by iterating on the inlet Mach number.

    Turbines are specified this way. The mass fluxes at inlet and exit keep nearly the same ratio, so each flow gives
    the next inlet Mach number. After a failed flow, the iteration goes halfway back to the last one that worked.
    """
    gas = Gas(target)  # its reference state is the target exit state, not the inlet's
    mach, last_good_mach, failure = 0.2 * target, 0.0, None

    def mass_flux(mach_number: float) -> float:
        """Return the mass flux at a Mach number, divided by that at `target`, for the same total state."""
        speed = mach_number / target * np.sqrt((5 + target**2) / (5 + mach_number**2))  # 5 = 2 / (γ - 1)
        return float(gas.density(speed) * speed)

    for _ in range(EXIT_MACH_ITERATIONS):
        try:
            flow = BladeFlow(section, replace(conditions, mach=mach))
            exit_mach = flow.mixed_out().exit_mach
            if abs(exit_mach - target) < EXIT_MACH_TOLERANCE:
                return flow
            inlet_speed = gas.subsonic_speed(mass_flux(mach) / mass_flux(exit_mach))
            last_good_mach, mach = mach, float(gas.mach_number(inlet_speed))
        except SolverError as error:
            if not last_good_mach:
                raise
            mach, failure = (mach + last_good_mach) / 2, error
    raise failure or ConvergenceError(f"no inlet Mach number was found that gives {target:g} at the exit")
