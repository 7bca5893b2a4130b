"""The units, size and orientation in which a shape is exported."""

from dataclasses import dataclass

import numpy as np

from parametrization.curves import Array, Curve, rotation
from parametrization.pipe.shape import Pipe
from parametrization.plane import Plane

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}  # the length of each unit


@dataclass(frozen=True, kw_only=True)
class Placement:
    """How a shape is scaled, rotated and extruded in an exported file.

    Attributes
    ----------
    units : str
        The file's length unit, which is a key of `METRES`.
    chord : float, optional
        The chord of an airfoil section, in `units`. By default a section keeps its coordinates, which are in chords.
    span : float, optional
        The extrusion depth, in `units`. By default it is a section's chord or a duct's width.
    stagger : float
        The rotation about the origin, in degrees anticlockwise.
    incidence, pitch, design_stagger : float
        The flow that a section was designed for, in formats that hold it: the inflow angle from the section's own x
        axis in degrees, the blade spacing in chords (None for an isolated section), and the stagger in degrees.
    """

    units: str = "m"
    chord: float | None = None
    span: float | None = None
    stagger: float = 0.0
    incidence: float = 0.0
    pitch: float | None = None
    design_stagger: float = 0.0

    def scale(self, shape: Plane) -> float:
        """Return the factor from a plane shape's own coordinates to those in the file."""
        return shape.scale(METRES[self.units], self.chord)

    def scale_pipe(self, pipe: Pipe) -> Pipe:
        """Return the pipe converted from metres to `units`."""
        return pipe.scaled(1 / METRES[self.units])

    def matrix(self, shape: Plane) -> Array:
        """Return the 2 × 2 matrix that scales and rotates a plane shape."""
        return self.scale(shape) * rotation(self.stagger)

    def depth(self, shape: Plane) -> float:
        """Return the extrusion depth of a plane shape, in `units`."""
        return self.span or self.scale(shape) * shape.breadth

    def outline(self, shape: Plane) -> list[tuple[str, Curve]]:
        """Return the shape's named boundary curves, scaled and rotated."""
        return [(name, Curve(curve.control @ self.matrix(shape).T)) for name, curve in shape.outline()]

    def polygon(self, shape: Plane) -> Array:
        """Return the placed outline as an anticlockwise polygon, fine enough for facets and with no repeated point."""
        parts = []
        for _, curve in self.outline(shape):
            count = 1 if curve.degree == 1 else len(curve.control) * max(2, 200 // len(curve.control))
            parts.append(curve.at(np.arange(count) / count))
        return np.vstack(parts)
