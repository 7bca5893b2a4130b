"""The interface that all two-dimensional shapes share. The file writers and solvers rely on nothing else."""

from typing import Protocol, runtime_checkable

from parametrization.curves import Curve


@runtime_checkable
class Plane(Protocol):
    """A two-dimensional shape with a closed outline of Bézier curves, such as a duct or an airfoil section."""

    @property
    def breadth(self) -> float:
        """Return the default depth to which the shape is extruded, in the shape's own length unit."""

    def outline(self) -> list[tuple[str, Curve]]:
        """Return the curves of the closed outline in anticlockwise order, each with the name of its boundary."""

    def shaped_curves(self) -> dict[str, Curve]:
        """Return the curves that the design variables move, by name."""

    def scale(self, unit: float, chord: float | None) -> float:
        """Return the factor that converts the shape's coordinates to those of an exported file.

        `unit` is the file's length unit in metres. `chord` is the wanted chord in that unit, if the shape has a chord.
        """
