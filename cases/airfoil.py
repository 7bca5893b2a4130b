"""The Bézier airfoil as a `[geometry]`."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from cases.sections import open_section
from designopt import Variable
from designopt.plugins import Design, Geometry, Solver
from designopt.toolkit import errors_at, require
from parametrization.airfoil.bezier import bezier_section, fit_section, variable_names
from parametrization.airfoil.deviation import Deviation
from parametrization.airfoil.measures import measure_section
from parametrization.airfoil.section import Section, describe
from parametrization.curves import rotation
from parametrization.export import SECTION_FORMATS
from parametrization.export.placement import Placement
from solvers.conditions import Inclined, Staggered

POOR_FIT = 0.005  # chords


@dataclass(kw_only=True)
class AirfoilGeometry(Geometry[Section]):
    """`baseline` is a coordinate file or a NACA name. The variables change it, or curves fitted to it, in chords."""

    baseline: str = "NACA 65-(09)10"
    form: Literal["fit", "deviation"] = "fit"
    control_points: int = 9  # of each side's curve, both ends included
    x_reach: float = 0.05
    y_reach: float = 0.04
    coordinates: list[list[float]] | None = None  # a run's copy of the baseline

    formats = tuple(SECTION_FORMATS)
    format_aliases: ClassVar = Geometry.format_aliases | {"dat": "selig"}
    resume_safe_keys = (
        "baseline",
        "x_reach",
        "y_reach",
        "coordinates",
    )  # they act through the bounds, or by `embedded_inputs`

    def __post_init__(self) -> None:
        require(4 <= self.control_points <= 16, "control_points must be from 4 to 16")
        require(0 <= self.x_reach <= 0.5 and 0 < self.y_reach <= 0.5, "x_reach and y_reach must be from 0 to 0.5")

    def prepare(self, home: Path) -> None:
        require(self.coordinates is None, "coordinates is for a run's own copy: name a file as the baseline")
        with errors_at("baseline"):
            section = self._section = open_section(self.baseline, home)[0]
        self._is_file = (home / self.baseline).is_file()
        if self.form == "fit":
            self._fit = fit_section(section, self.control_points)
        else:
            is_in_chords = abs(section.chord - 1) < 0.02
            self.coordinates = (
                section.points if is_in_chords else (section.points - section.nose) / section.chord
            ).tolist()

    def embedded_inputs(self) -> dict[str, Any]:
        return {"coordinates": self.coordinates} if self.coordinates else {}

    def original(self) -> Section | None:
        """Of a file that is fitted, in the fit's own axes."""
        if self.form != "fit" or not self._is_file:
            return None
        section = self._section
        return Section((section.points - section.nose) @ rotation(section.chord_angle) / section.chord)

    def notes(self) -> list[str]:
        angle = self._section.chord_angle
        if self.form == "deviation":
            return [f"The chord of {self.baseline} lies at {angle:.2f} degrees to x, and angles count from x."] * (
                abs(angle) > 0.5
            )
        fit = self._fit
        notes = [
            f"The curves fit {self.baseline} to {fit.rms_error:.3%} of the chord (rms), {fit.worst_error:.3%} at worst."
        ]
        if fit.worst_error > POOR_FIT:
            notes.append('That is poor, and a blunt trailing edge is always closed. form = "deviation" is exact.')
        if abs(angle) > 0.5:
            notes.append(
                f"Its chord lay at {angle:.2f} degrees to x, and now lies along x: allow for that in the angles."
            )
        return notes

    @cached_property
    def _deviation(self) -> Deviation:
        return Deviation(Section(np.array(self.coordinates)), self.control_points)

    @cached_property
    def _names(self) -> list[str]:
        return variable_names(self.control_points) if self.form == "fit" else self._deviation.names

    def variables(self) -> list[Variable]:
        if self.form == "fit":
            return [
                self._variable(name, float(value)) for name, value in zip(self._names, self._fit.values, strict=True)
            ]
        at_nose = min(self.y_reach, round(0.6 * self._deviation.flattening(describe(self._section)["nose_radius"]), 4))
        reaches = {name: at_nose if name.endswith("_y1") else self.y_reach for name in self._names}
        return [Variable(name, -reach, reach, initial=0.0) for name, reach in reaches.items()]

    def _variable(self, name: str, value: float) -> Variable:
        if "_x" in name:
            lower, upper = max(value - self.x_reach, value / 3), min(value + self.x_reach, (2 + value) / 3)
        else:  # the nose's own point must stay on its side
            reach = min(self.y_reach, 0.75 * abs(value)) if name.endswith("_y1") else self.y_reach
            lower, upper = value - reach, value + reach
        return Variable(name, round(lower, 6), round(upper, 6), initial=value)

    def shape(self, design: Design) -> Section:
        values = np.array([design[name] for name in self._names], float)
        return bezier_section(values) if self.form == "fit" else self._deviation.section(values)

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
