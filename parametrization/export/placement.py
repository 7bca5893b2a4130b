"""The size, units and attitude in which a shape is written."""

from dataclasses import dataclass

import numpy as np

from parametrization.curves import Array, Curve, rotation
from parametrization.pipe.shape import Pipe
from parametrization.plane import Plane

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

    def scale(self, shape: Plane) -> float:
        return shape.scale(METRES[self.units], self.chord)

    def sized(self, pipe: Pipe) -> Pipe:
        return pipe.scaled(1 / METRES[self.units])

    def matrix(self, shape: Plane) -> Array:
        return self.scale(shape) * rotation(self.stagger)

    def depth(self, shape: Plane) -> float:
        return self.span or self.scale(shape) * shape.breadth

    def outline(self, shape: Plane) -> list[tuple[str, Curve]]:
        return [(name, curve.transformed(self.matrix(shape))) for name, curve in shape.outline()]

    def polygon(self, shape: Plane) -> Array:
        """Anticlockwise, fine enough for facets, with no point twice."""
        parts = []
        for _, curve in self.outline(shape):
            count = 1 if curve.degree == 1 else len(curve.control) * max(2, 200 // len(curve.control))
            parts.append(curve.at(np.arange(count) / count))
        return np.vstack(parts)
