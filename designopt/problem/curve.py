"""Outputs that are curves."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # a plug-in starts much sooner without NumPy
    from designopt.arrays import Array

MAX_POINTS = 200_000  # of a curve, and of a table of measurements


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """An output that has a value at each of several abscissae, such as a force against a travel.

    Parameters
    ----------
    x, y : ndarray
        The abscissae and the values, in the order in which the solver gave them.
    is_list : bool, default False
        Whether the solver gave a plain list of values. Its abscissae are then 0, 1, 2 and so on.
    """

    x: "Array"
    y: "Array"
    is_list: bool = False

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Curve) or len(self.y) != len(other.y):
            return False
        return bool((self.x == other.x).all() and (self.y == other.y).all())

    def __hash__(self) -> int:
        return hash(len(self.y))

    def __repr__(self) -> str:
        return f"<Curve of {len(self.y)} points, with x from {self.x.min():.6g} to {self.x.max():.6g}>"
