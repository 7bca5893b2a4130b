"""The `[geometry]` of kind "duct": a two-dimensional bend whose walls are shaped by control points."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from designopt import Variable
from designopt.plugins import Design, Geometry, Solver
from designopt.toolkit import require
from parametrization.duct import Bend, Duct
from parametrization.export import DUCT_FORMATS
from parametrization.export.placement import Placement


@dataclass(frozen=True, kw_only=True)
class DuctGeometry(Bend, Geometry[Duct]):
    """A bend whose variables `x1`, `x2`, ... move the control points of the inner and then the outer wall.

    A positive value moves a point away from the bend's centre, in metres. `reach` is how far a point may move either
    way, and is a fifth of the width by default. The other keys of the case file are the fields of `Bend`.
    """

    reach: float | None = None

    formats = tuple(DUCT_FORMATS)

    def __post_init__(self) -> None:
        super().__post_init__()
        inner_radius = self.radius - self.width / 2
        require(self.reach is None or self.reach > 0, "reach must be positive")
        too_far = f"reach ({self._reach:g}) must be less than the inner wall's radius ({inner_radius:g})"
        require(self._reach < inner_radius, too_far)

    @property
    def _reach(self) -> float:
        return self.reach or round(self.width / 5, 12)

    @cached_property
    def _names(self) -> list[str]:
        return [f"x{k}" for k in range(1, 2 * self.control_points + 1)]

    @cached_property
    def _baseline_area(self) -> float:
        return self.duct(np.zeros(len(self._names))).bend_area()

    def variables(self) -> list[Variable]:
        return [Variable(name, -self._reach, self._reach, initial=0.0) for name in self._names]

    def shape(self, design: Design) -> Duct:
        return self.duct(np.array([design[name] for name in self._names], float))

    def measure(self, shape: Duct) -> dict[str, float]:
        """Return the bend's smallest width and wall radius, its area, and that area divided by the baseline's."""
        area = shape.bend_area()
        return {
            "least_width": shape.min_width(),
            "least_wall_radius": shape.min_wall_radius(),
            "area": area,
            "area_ratio": area / self._baseline_area,
        }

    def write(self, shape: Duct, stem: Path, format: str) -> Path:
        return DUCT_FORMATS[format].write(shape, stem)

    def export(self, shape: Duct, stem: Path, format: str, placement: Mapping[str, Any], solver: Solver) -> Path:
        require("chord" not in placement, "--chord is for an airfoil; a duct has the size that its case gives it")
        return DUCT_FORMATS[format].write(shape, stem, Placement(**placement))

    def outline(self, shape: Duct) -> list[list[float]]:
        inner, outer = shape.walls(67)
        return list(np.vstack([inner, outer[::-1]]).tolist())
