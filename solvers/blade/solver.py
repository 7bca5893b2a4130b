"""The embedded cascade and wing solvers, as the platform sees them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from designopt.drawing import Figure
from designopt.errors import require
from designopt.plugins import Call, Setting, Solver, Trace
from parametrization.airfoil.naca import naca_section
from parametrization.airfoil.section import Section
from solvers.blade.flow import BladeFlow, Conditions
from solvers.blade.surface import draw_surfaces, save_surface, trace_surface, write_surface
from solvers.conditions import CascadeConditions, WingConditions
from solvers.shapes import require_shape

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

    def prepare(self, setting: Setting) -> None:
        require_shape(setting, Section)

    def warm_up(self) -> None:
        BladeFlow(naca_section("0012"), Conditions(inlet_angle=0, mach=0, reynolds=1e6, ncrit=1, panels=60))

    def _flow(self, call: Call[Section], **conditions: float) -> BladeFlow:
        common = {"mach": self.mach, "reynolds": self.reynolds, "ncrit": self.ncrit}
        flow = BladeFlow(call.shape, Conditions(panels=round(PANELS * self.refine), **common, **conditions))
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

    provides = ("loss", "pressure_ratio", "turning", "peak_mach", "shape_factor")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check()
        require(0.8 <= self.contraction <= 1.3, "contraction must be from 0.8 to 1.3")

    def solve(self, call: Call[Section]) -> Mapping[str, float]:
        flow = self._flow(
            call, inlet_angle=self.inlet_angle, stagger=self.stagger, pitch=self.pitch, contraction=self.contraction
        )
        mixed = flow.mixed_out()
        return {
            "loss": mixed.loss,
            "pressure_ratio": mixed.pressure_ratio if self.mach else 1.0,
            "turning": self.inlet_angle - float(np.angle(mixed.velocity, deg=True)),
            "peak_mach": flow.peak_mach,
            "shape_factor": flow.shape_factor,
        }

    def picture(self, folders: Mapping[str, Path]) -> Figure:
        return draw_surfaces(folders, "mach" if self.mach >= 0.1 else "cp")


@dataclass(kw_only=True)
class WingFlow(WingConditions, _Panels):
    provides = ("cl", "cd", "cm", "peak_mach", "shape_factor")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check()

    def solve(self, call: Call[Section]) -> Mapping[str, float]:
        flow = self._flow(call, inlet_angle=self.alpha)
        lift, moment = flow.lift_and_moment()
        return {
            "cl": lift,
            "cd": flow.drag(),
            "cm": moment,
            "peak_mach": flow.peak_mach,
            "shape_factor": flow.shape_factor,
        }

    def picture(self, folders: Mapping[str, Path]) -> Figure:
        return draw_surfaces(folders, "cp")
