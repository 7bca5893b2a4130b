"""The size, units and attitude in which a shape is written."""

from dataclasses import dataclass

import numpy as np

from parametrization.airfoil.section import Section
from parametrization.curves import Array, Curve, rotation
from parametrization.duct import Duct

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}


@dataclass(frozen=True, kw_only=True)
class Placement:
    """`chord` and `span` are in `units`. Without them a section is one unit long, and a solid is square."""

    units: str = "m"
    chord: float | None = None
    span: float | None = None
    stagger: float = 0.0  # degrees anticlockwise about the origin
    # The flow for which a section is meant, where a format holds that: degrees from its own x axis, and chords.
    incidence: float = 0.0
    pitch: float | None = None
    design_stagger: float = 0.0

    def scale(self, shape: Duct | Section) -> float:
        if isinstance(shape, Duct):
            return 1 / METRES[self.units]
        return 1.0 if self.chord is None else self.chord / (1.0 if shape.sides else shape.chord)

    def matrix(self, shape: Duct | Section) -> Array:
        return self.scale(shape) * rotation(self.stagger)

    def depth(self, shape: Duct | Section) -> float:
        return self.span or self.scale(shape) * (shape.width if isinstance(shape, Duct) else 1.0)

    def outline(self, shape: Duct | Section) -> list[tuple[str, Curve]]:
        return [(name, curve.transformed(self.matrix(shape))) for name, curve in shape.outline()]

    def polygon(self, shape: Duct | Section) -> Array:
        """Anticlockwise, fine enough for facets, with no point twice."""
        parts = []
        for _, curve in self.outline(shape):
            count = 1 if curve.degree == 1 else len(curve.control) * max(2, 200 // len(curve.control))
            parts.append(curve.at(np.arange(count) / count))
        return np.vstack(parts)
