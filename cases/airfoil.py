"""The `[geometry]` of kind "airfoil": a section that is varied by Bézier control points.

It has two forms. With "fit", each side is a Bézier curve fitted to the baseline, and the variables are the x and y of
its control points. With "deviation", the variables are the heights of a Bézier perturbation that is added to the exact
baseline. All variables are fractions of the chord.

A variable is named by its side, its coordinate and its control point, counted from 0 at the nose. So `upper_y1` is the
height of the first control point after the nose. A name that ends in `_y1` thus sets how blunt the nose is.
"""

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
from solvers.conditions import HasAngleOfAttack, HasCascadeConditions

MAX_FIT_ERROR = 0.005  # in chords; the user is told that a fit with a larger error is poor


@dataclass(kw_only=True)
class AirfoilGeometry(Geometry[Section]):
    """An airfoil section. The fields are the keys of the case file.

    The keys in `resume_safe_keys` act only through the variables' bounds or through `embedded_inputs`, which a resumed
    run compares anyway.
    """

    baseline: str = "NACA 65-(09)10"  # a coordinate file or a NACA name
    form: Literal["fit", "deviation"] = "fit"
    control_points: int = 9  # of each side's curve, both ends included
    x_reach: float = 0.05  # how far a control point may move either way along the chord
    y_reach: float = 0.04  # the same, normal to the chord
    coordinates: list[list[float]] | None = None  # the baseline's points, which a run stores; users do not set them

    formats = tuple(SECTION_FORMATS)
    format_aliases: ClassVar = Geometry.format_aliases | {"dat": "selig"}
    resume_safe_keys = ("baseline", "x_reach", "y_reach", "coordinates")

    def __post_init__(self) -> None:
        require(4 <= self.control_points <= 16, "control_points must be from 4 to 16")
        require(0 <= self.x_reach <= 0.5 and 0 < self.y_reach <= 0.5, "x_reach and y_reach must be from 0 to 0.5")

    def prepare(self, home: Path) -> None:
        """Read the baseline. A relative path starts from `home`, the case file's folder.

        Then fit curves to it, or store its points, scaled to unit chord if they are not in chords.
        """
        require(self.coordinates is None, "coordinates is for a run's own copy: name a file as the baseline")
        with errors_at("baseline"):
            section, _ = open_section(self.baseline, home)
        self._section = section
        self._is_file = (home / self.baseline).is_file()
        if self.form == "fit":
            self._fit = fit_section(section, self.control_points)
        else:
            is_in_chords = abs(section.chord - 1) < 0.02
            points = section.points if is_in_chords else (section.points - section.nose) / section.chord
            self.coordinates = points.tolist()

    def embedded_inputs(self) -> dict[str, Any]:
        return {"coordinates": self.coordinates} if self.coordinates else {}

    def original(self) -> Section | None:
        """Return the section that was fitted, with its nose at the origin and its tail at (1, 0).

        Return None unless the baseline is a file and the form is "fit". A solver uses this to check the fit's effect.
        """
        if self.form != "fit" or not self._is_file:
            return None
        section = self._section
        return Section((section.points - section.nose) @ rotation(section.chord_angle) / section.chord)

    def notes(self) -> list[str]:
        """Return sentences on the error of the fit, and on a baseline whose chord does not lie along x."""
        is_tilted, tilt = abs(self._section.chord_angle) > 0.5, f"{self._section.chord_angle:.2f} degrees to x"
        if self.form == "deviation":
            return [f"The chord of {self.baseline} lies at {tilt}, and angles count from x."] if is_tilted else []
        rms, worst = self._fit.rms_error, self._fit.max_error
        notes = [f"The curves fit {self.baseline} to {rms:.3%} of the chord (rms), {worst:.3%} at worst."]
        if worst > MAX_FIT_ERROR:
            notes.append('That is poor, and a blunt trailing edge is always closed. form = "deviation" is exact.')
        if is_tilted:
            notes.append(f"Its chord lay at {tilt}, and now lies along x: allow for that in the angles.")
        return notes

    @cached_property
    def _deviation(self) -> Deviation:
        return Deviation(Section(np.array(self.coordinates)), self.control_points)

    @cached_property
    def _names(self) -> list[str]:
        return variable_names(self.control_points) if self.form == "fit" else self._deviation.names

    def variables(self) -> list[Variable]:
        """Return the variables. Each side's first height has narrower bounds, so that the nose cannot collapse.

        With "deviation", that height may move by 0.6 of what would flatten the nose. The margin is empirical.
        """
        if self.form == "fit":
            return list(map(self._fit_variable, self._names, self._fit.values.tolist()))
        collapse = self._deviation.nose_collapse_height(describe(self._section)["nose_radius"])
        nose_reach = min(self.y_reach, round(0.6 * collapse, 4))
        reaches = {name: nose_reach if name.endswith("_y1") else self.y_reach for name in self._names}
        return [Variable(name, -reach, reach, initial=0.0) for name, reach in reaches.items()]

    def shape_variable_names(self) -> list[str]:
        return self._names

    def _fit_variable(self, name: str, value: float) -> Variable:
        """Return the variable for one fitted coordinate. An x stays between the nose and the tail.

        An x may move at most two thirds of the way to the nose or to the tail, and a `_y1` three quarters of the way to
        the chord. These fractions are empirical.
        """
        if "_x" in name:
            lower, upper = max(value - self.x_reach, value / 3), min(value + self.x_reach, (2 + value) / 3)
        else:  # the control point at the nose must stay on its own side of the chord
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
        section, _ = open_section(path)
        return section

    def export(self, shape: Section, stem: Path, format: str, placement: Mapping[str, Any], solver: Solver) -> Path:
        """Write a section and return the path.

        The solver supplies the flow angle and the pitch for formats that hold them.
        """
        options = Placement(**placement)
        if "units" in placement and options.chord is None:
            warnings.warn(f"without --chord the section is 1 {options.units} long.", stacklevel=1)
        if isinstance(solver, HasCascadeConditions):
            incidence = solver.inlet_angle - solver.stagger
            options = replace(options, incidence=incidence, pitch=solver.pitch, design_stagger=solver.stagger)
        elif isinstance(solver, HasAngleOfAttack):
            options = replace(options, incidence=solver.alpha)
        return SECTION_FORMATS[format].write(shape, stem, options)

    def outline(self, shape: Section) -> list[list[float]]:
        return list(shape.points[::2].tolist())
