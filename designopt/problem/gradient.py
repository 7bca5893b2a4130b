"""The gradient of one output at one design."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # a plug-in starts much sooner without NumPy
    from designopt.arrays import Array

GRADIENTS, ADJOINT_SECONDS = "gradients", "adjoint_seconds"  # the keys of a solver's result that are no outputs


@dataclass(frozen=True, eq=False, repr=False)
class Gradient(Mapping[str, Any]):
    """An output's derivatives, as a mapping from each variable whose derivative is known.

    `slopes` has an entry for each of the `variables`, which is NaN if it is not known. For a curve, each entry is a
    row with a derivative for every point.
    """

    variables: tuple[str, ...]
    slopes: "Array"

    def __getitem__(self, name: str) -> Any:
        slope = self.slopes[_positions(self.variables)[name]]
        if (slope != slope).any():
            raise KeyError(name)
        return slope if slope.ndim else float(slope)

    def __iter__(self) -> Iterator[str]:
        is_known = (self.slopes == self.slopes).reshape(len(self.variables), -1).all(axis=1)
        return (name for name, known in zip(self.variables, is_known.tolist(), strict=True) if known)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Gradient) or self.slopes.ndim == 1:
            return super().__eq__(other)
        return self.variables == other.variables and self.slopes.tobytes() == other.slopes.tobytes()

    def __repr__(self) -> str:
        return repr(dict(self))

    def by(self, names: Sequence[str]) -> "Array":
        """Return the slopes by these variables, in their order, with NaN for any that is not known."""
        if tuple(names) == self.variables:
            return self.slopes
        positions = _positions(self.variables)
        slopes = self.slopes[[positions.get(name, 0) for name in names]]
        slopes[[name not in positions for name in names]] = float("nan")
        return slopes


@lru_cache(8)
def _positions(names: tuple[str, ...]) -> dict[str, int]:
    return {name: k for k, name in enumerate(names)}
