"""Packs the shapes or the curves of thousands of designs into a few megabytes.

A *drawing* is an array of points, with any facets among them. The drawings of one run are nearly linear in its
variables. So each is stored as the first one plus a combination of a few basis vectors, which Gram-Schmidt
orthogonalisation finds as they are needed. Drawings with other facets or numbers of points make another *family*.
"""

from base64 import b64encode

import numpy as np

from designopt.arrays import TINY, Array
from designopt.text.keys import Table

TOLERANCE = 2e-4  # of a drawing's extent along each axis, which is less than a pixel
BYTES_PER_NUMBER, BYTES_PER_ENTRY = 16 / 3, 20  # in the page


def encode(array: Array, dtype: str = "<f4") -> str:
    """Return an array's bytes in base 64."""
    return b64encode(np.ascontiguousarray(array, dtype).tobytes()).decode()


class _Family:
    """The drawings that share their facets. Coordinates are relative to the first one's corner and extent."""

    def __init__(self, points: Array, facets: Array | None) -> None:
        self.facets, self.corner, extent = facets, points.min(axis=0), np.ptp(points, axis=0)
        self.scale = np.where(extent > 0, extent, np.abs(self.corner) + (self.corner == 0))
        self.first, self.basis = self.relative(points), np.empty((0, points.size))

    def relative(self, points: Array) -> Array:
        return np.asarray(((points - self.corner) / self.scale).ravel())

    def expand(self, points: Array) -> tuple[Array, Array | None]:
        """Return a drawing's coefficients, and the further unit vector that the last one needs, if any."""
        offset = self.relative(points) - self.first
        coefficients = self.basis @ offset
        rest = offset - coefficients @ self.basis
        sizes = np.ptp(points, axis=0).clip(1e-3 * self.scale) / self.scale
        if (np.abs(rest.reshape(points.shape)) <= TOLERANCE * sizes).all():
            return coefficients, None
        return np.r_[coefficients, np.linalg.norm(rest)], rest / (np.linalg.norm(rest) + TINY)

    def data(self) -> Table:
        facets = {} if self.facets is None else {"facets": encode(self.facets, "<u4"), "corners": self.facets.shape[1]}
        vectors = {"first": encode(self.first), "basis": encode(self.basis)}
        return {"corner": self.corner.tolist(), "scale": self.scale.tolist()} | vectors | facets


class Drawings:
    """Takes drawings for as long as they fit into a number of bytes."""

    def __init__(self, max_bytes: float) -> None:
        self._room, self._families, self._entries = max_bytes, dict[object, _Family](), dict[int, list[object]]()

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, row: int, points: Array, facets: Array | None = None) -> bool:
        """Store the drawing of a row's design, and return whether there was room. Without facets it is a line."""
        if not (len(points) and np.isfinite(points).all()):
            return True
        key = points.shape, None if facets is None else hash(facets.tobytes())
        family = self._families.get(key) or _Family(points, facets)
        coefficients, vector = family.expand(points)
        count = len(coefficients) + points.size * (vector is not None)
        count += 0 if key in self._families else points.size + np.size(facets)  # type: ignore[arg-type]
        if (size := BYTES_PER_NUMBER * count + BYTES_PER_ENTRY) > self._room:
            return False
        self._room -= size
        self._families[key] = family
        family.basis = family.basis if vector is None else np.vstack([family.basis, vector])
        self._entries[row] = [list(self._families).index(key), encode(coefficients)]
        return True

    def data(self) -> Table:
        """Return the families, and by row the index of each drawing's family with its coefficients."""
        return {"families": [family.data() for family in self._families.values()], "rows": self._entries}
