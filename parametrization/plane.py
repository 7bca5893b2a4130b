"""What all plane shapes have in common, and so all that their files and their solvers may count on."""

from typing import Protocol, runtime_checkable

from parametrization.curves import Curve


@runtime_checkable
class Plane(Protocol):
    @property
    def breadth(self) -> float:
        """The depth to which it is extruded, unless another is given."""

    def outline(self) -> list[tuple[str, Curve]]:
        """Anticlockwise, with each curve's boundary name."""

    def shaped_curves(self) -> dict[str, Curve]:
        """Those that the variables move, by name."""

    def scale(self, unit: float, chord: float | None) -> float:
        """From its own lengths to a unit of so many metres, in which its chord is to be this long."""
