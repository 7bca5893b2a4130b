"""The embedded cascade and wing solvers, as the platform sees them."""

from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from designopt import SolverError
from designopt.plugins import Call, OffDesign, Solver, SolverContext, Trace
from designopt.toolkit import Figure, one_thread, require
from parametrization.airfoil.naca import naca_section
from parametrization.airfoil.section import Section
from solvers.blade.exit_mach import flow_for_exit_mach
from solvers.blade.flow import BladeFlow, Conditions
from solvers.blade.surface import draw_surfaces, save_surface, trace_surface, write_surface
from solvers.conditions import WING_OUTPUTS, CascadeConditions, WingConditions
from solvers.shapes import Fitted, require_shape

PANELS = 160


@dataclass(kw_only=True)
class _Panels(Solver[Section]):
    mach: float
    reynolds: float
    ncrit: float = 9.0
    refine: float = 1.0

    reads = ()
    extremes: ClassVar = {"peak_mach": "max", "shape_factor": "max"}

    def _check(self) -> None:
        require(0 < self.ncrit <= 15, "ncrit must be above 0 and at most 15")
        require(0.5 <= self.refine <= 4, "refine must be from 0.5 to 4")
        require(5e4 <= self.reynolds <= 5e7, "reynolds must be from 5e4 to 5e7")

    def prepare(self, context: SolverContext) -> None:
        require_shape(context, Section)
        geometry = context.geometry
        if context.shows_warnings and isinstance(geometry, Fitted) and (original := geometry.original()):
            self._warn_of_fit(context, original, geometry.shape(context.problem.baseline()))

    def _warn_of_fit(self, context: SolverContext, original: Section, fitted: Section) -> None:
        with suppress(SolverError), one_thread():
            before, after = (self.solve(Call(0, {}, shape, None)) for shape in (original, fitted))
            changes = [f"{name} from {before[name]:.4g} to {after[name]:.4g}" for name in self._compared()]
            context.warn(f'fitting the curves changes {" and ".join(changes)}. form = "deviation" keeps the section.')

    @abstractmethod
    def _compared(self) -> tuple[str, str]: ...

    def warm_up(self) -> None:
        BladeFlow(naca_section("0012"), Conditions(inlet_angle=0, mach=0, reynolds=1e6, ncrit=1, panels=60))

    def _flow(self, call: Call[Section], exit_mach: float | None = None, **more: Any) -> BladeFlow:
        stream = {"mach": self.mach, "reynolds": self.reynolds, "ncrit": self.ncrit}
        conditions = Conditions(panels=round(PANELS * self.refine), **stream | more)
        flow = flow_for_exit_mach(call.shape, conditions, exit_mach) if exit_mach else BladeFlow(call.shape, conditions)
        if call.folder:
            write_surface(call.folder, flow.surface())
        return flow

    def trace(self, folder: Path) -> Trace:
        return trace_surface(folder, "mach" if self.mach >= 0.1 else "cp")

    def save_field(self, folder: Path, stem: Path) -> None:
        save_surface(folder, stem)


@dataclass(kw_only=True)
class CascadeFlow(CascadeConditions, _Panels):
    ncrit: float = 1.0  # a compressor's inflow is so turbulent that transition comes early
    contraction: float = 1.0
    exit_mach: float | None = None  # in place of mach

    provides = ("loss", "pressure_ratio", "turning", "peak_mach", "shape_factor", "exit_loss", "mach", "exit_mach")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check()
        require(0.8 <= self.contraction <= 1.3, "contraction must be from 0.8 to 1.3")
        require(self.exit_mach is None or 0.1 <= self.exit_mach <= 0.95, "exit_mach must be from 0.1 to 0.95")

    def overriding_key(self, key: str) -> str | None:
        return "exit_mach" if key == "mach" else None

    def off_design_range(self) -> OffDesign:
        cost = "exit_loss" if self.exit_mach else "loss"
        return OffDesign("inlet_angle", self.inlet_angle, 1.5, 80, across="inlet_angle", up=cost, cost=cost)

    def _compared(self) -> tuple[str, str]:
        return "turning", "loss"

    def solve(self, call: Call[Section]) -> Mapping[str, float]:
        row = {"stagger": self.stagger, "pitch": self.pitch, "contraction": self.contraction}
        flow = self._flow(call, self.exit_mach, inlet_angle=self.inlet_angle, **row)
        mach = flow.conditions.mach
        mixed = flow.mixed_out()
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
class WingFlow(WingConditions, _Panels):
    provides = (*WING_OUTPUTS, "peak_mach", "shape_factor")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check()

    def solve(self, call: Call[Section]) -> Mapping[str, float]:
        flow = self._flow(call, inlet_angle=self.alpha, lift=self.cl)
        lift, moment = flow.lift_and_moment()
        alpha = self.alpha if self.cl is None else float(np.angle(flow.outer.inlet, deg=True))
        values = lift, flow.drag(), moment, alpha, flow.least_pressure, *flow.transitions
        return dict(zip(self.provides, (*values, flow.peak_mach, flow.shape_factor), strict=True))

    def off_design_range(self) -> OffDesign:
        key, own, step, most = ("alpha", self.alpha, 0.75, 25) if self.cl is None else ("cl", self.cl, 0.075, 4)
        return OffDesign(key, own, step, most, across="cd", up="cl", cost="cd")

    def _compared(self) -> tuple[str, str]:
        return "cl" if self.cl is None else "alpha", "cd"

    def picture(self, folders: Mapping[str, Path]) -> Figure:
        return draw_surfaces(folders, "cp")
