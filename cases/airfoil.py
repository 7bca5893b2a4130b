"""The Bézier airfoil as a `[geometry]`."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cases.sections import open_section
from designopt.errors import located, require
from designopt.plugins import Geometry, Solver
from designopt.problem import Design, Variable
from parametrization.airfoil.bezier import bezier_section, fit_section, variable_names
from parametrization.airfoil.measures import measure_section
from parametrization.airfoil.section import Section
from parametrization.export import SECTION_FORMATS
from parametrization.export.placement import Placement
from solvers.conditions import Inclined, Staggered

POOR_FIT = 0.005  # chords


@dataclass(kw_only=True)
class AirfoilGeometry(Geometry[Section]):
    """The variables lie around a fit to `baseline`: a coordinate file or a NACA name. Lengths are in chords."""

    baseline: str = "NACA 65-(09)10"
    control_points: int = 9  # of each side's curve, both ends included
    x_reach: float = 0.05
    y_reach: float = 0.04

    formats = tuple(SECTION_FORMATS)
    incidental = ("baseline", "x_reach", "y_reach")  # they act through the variables' bounds

    def __post_init__(self) -> None:
        require(4 <= self.control_points <= 16, "control_points must be from 4 to 16")
        require(0 <= self.x_reach <= 0.5 and 0 < self.y_reach <= 0.5, "x_reach and y_reach must be from 0 to 0.5")

    def prepare(self, home: Path) -> None:
        with located("baseline"):
            self._section = open_section(self.baseline, home)[0]
        self._fit = fit_section(self._section, self.control_points)

    def notes(self) -> list[str]:
        fit, angle = self._fit, self._section.chord_angle
        notes = [
            f"The curves fit {self.baseline} to {fit.rms_error:.3%} of the chord (rms), {fit.worst_error:.3%} at worst."
        ]
        if fit.worst_error > POOR_FIT:
            notes.append("That is poor. More control_points may help; a blunt trailing edge is always closed.")
        if abs(angle) > 0.5:
            notes.append(
                f"Its chord lay at {angle:.2f} degrees to x, and now lies along x: allow for that in the angles."
            )
        return notes

    @cached_property
    def _names(self) -> list[str]:
        return variable_names(self.control_points)

    def variables(self) -> list[Variable]:
        return [self._variable(name, float(value)) for name, value in zip(self._names, self._fit.values, strict=True)]

    def _variable(self, name: str, value: float) -> Variable:
        if "_x" in name:
            lower, upper = max(value - self.x_reach, value / 3), min(value + self.x_reach, (2 + value) / 3)
        else:  # the nose's own point must stay on its side
            reach = min(self.y_reach, 0.75 * abs(value)) if name.endswith("_y1") else self.y_reach
            lower, upper = value - reach, value + reach
        return Variable(name, round(lower, 6), round(upper, 6), initial=value)

    def shape(self, design: Design) -> Section:
        return bezier_section(np.array([design[name] for name in self._names], float))

    def measure(self, shape: Section) -> dict[str, float]:
        return measure_section(shape)

    def write(self, shape: Section, stem: Path, format: str) -> Path:
        return SECTION_FORMATS[format].write(shape, stem)

    def read(self, path: Path) -> Section:
        return open_section(path)[0]

    def export(self, shape: Section, stem: Path, format: str, placement: Mapping[str, Any], solver: Solver) -> Path:
        placed = Placement(**placement)
        if "units" in placement and placed.chord is None:
            warnings.warn(f"without --chord the section is 1 {placed.units} long.", stacklevel=1)
        if isinstance(solver, Staggered):
            incidence = solver.inlet_angle - solver.stagger
            placed = replace(placed, incidence=incidence, pitch=solver.pitch, design_stagger=solver.stagger)
        elif isinstance(solver, Inclined):
            placed = replace(placed, incidence=solver.alpha)
        return SECTION_FORMATS[format].write(shape, stem, placed)

    def outline(self, shape: Section) -> list[list[float]]:
        return list(shape.points[::2].tolist())
