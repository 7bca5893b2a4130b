"""Gauges: the thickness of a part across one axis, at stations along a line, such as that of a wing's spar.

On the first shape, each station finds a point on the wall above it and one on the wall below. These move with the part,
and the thickness is the distance between them. But sliding one wall along the other would lengthen that chord and
thicken nothing. So a chord may tilt only as far as its walls have turned. Beyond that, the thickness is measured from
its upper end to the lower wall, at that tilt.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.derivatives import by_differences
from parametrization.morph.facets import barycentric, format_box, format_point, unit_normals
from parametrization.morph.part import Part
from parametrization.morph.planes import SlipPlane
from parametrization.morph.rays import cast_rays
from parametrization.morph.tree import FacetTree

STATIONS = 501
ROUND_OFF = 1e-6  # of the coordinates: a file's rounding must not put the end of a line beside the part
MAX_WALLS = 50  # that a station's line is followed through


@dataclass(frozen=True)
class Gauge:
    """A gauge as the case gives it."""

    name: str
    across: int
    start: tuple[float, ...]
    end: tuple[float, ...]


class PlacedGauge:
    """A gauge on the `walls` of a part. The constructor raises ValueError if it misses them anywhere.

    In a half model, a chord that reaches one of the `mirrors` goes on to the image of its own upper end.
    """

    def __init__(self, gauge: Gauge, part: Part, walls: FacetTree, mirrors: Sequence[SlipPlane]) -> None:
        self.name, key = gauge.name, f"gauges.{gauge.name}"
        require(
            gauge.across in part.axes, f"{key}: this part is plane, and has no thickness across {'xyz'[gauge.across]}"
        )
        self._up, self._mirror = np.eye(3)[gauge.across], None
        for plane in (plane for plane in mirrors if abs(plane.normal[gauge.across]) > 1 - 1e-9):
            self._up *= np.sign((walls.boxes[1].reshape(2, 3).mean(axis=0) - plane.offset * plane.normal) @ self._up)
            self._mirror = plane.offset * plane.normal @ self._up
            break
        start, end = part.position(gauge.start, f"{key}: from"), part.position(gauge.end, f"{key}: to")
        self._margin = ROUND_OFF * np.abs(walls.boxes[1]).max()
        inset = min(0.5, self._margin / max(np.linalg.norm(end - start), 1e-300))
        stations = start + np.outer(np.linspace(inset, 1 - inset, STATIONS), end - start)
        hits, heights = self._walls_around(walls, stations)
        if len(missed := stations[np.isinf(heights).any(axis=1)][:, list(part.axes)]):
            raise ValueError(
                f"{key}: {_describe_miss(gauge, missed, walls.boxes[1].reshape(2, 3)[:, list(part.axes)])}"
            )
        self._is_halved = hits[:, 0] < 0
        self._ends = walls.corners_of(np.where(hits < 0, hits[:, 1:], hits))  # (stations, lower and upper, corners)
        points = stations[:, None] + np.where(hits < 0, heights[:, 1:], heights)[..., None] * self._up
        self._weights = np.stack([barycentric(walls.points[self._ends[:, k]], points[:, k]) for k in (0, 1)], axis=1)
        normals = np.stack([unit_normals(walls.points, self._ends[:, k]) for k in (0, 1)], axis=1)
        self._signs = np.sign(normals @ self._up)[..., None]
        self._first_normals = self._normals(walls.points, slice(None))
        self.first_thicknesses = self._thicknesses(walls)[0]

    def _walls_around(self, walls: FacetTree, stations: Array) -> tuple[Array, Array]:
        """Return the facets below and above each station, and their heights over it. Or return the nearest two.

        The mirror plane is facet -1. A wall that is missing has an infinite height.
        """
        levels, rays = stations @ self._up, np.tile(self._up, (len(stations), 1))
        height = (walls.boxes[1].reshape(2, 3) @ self._up).min() - 2 * self._margin - levels
        found = [] if self._mirror is None else [(np.full(len(stations), -1), self._mirror - levels)]
        while len(found) < 2 or (np.isfinite(height).any() and len(found) < MAX_WALLS):
            start = np.where(np.isfinite(height), height + self._margin, 0)
            hits, distances = cast_rays(walls, stations + start[:, None] * self._up, rays)
            height = height + self._margin + distances
            found.append((hits, height))
        hits, heights = (np.column_stack(columns) for columns in zip(*found, strict=True))
        upper = np.minimum((heights < 0).sum(axis=1), np.isfinite(heights).sum(axis=1) - 1).clip(1)
        pairs = upper[:, None] + [-1, 0]
        return np.take_along_axis(hits, pairs, axis=1), np.take_along_axis(heights, pairs, axis=1)

    def chords(self, vertices: Array, rows: slice = slice(None)) -> Array:
        """Return the lower and the upper end of each chord, with shape (stations, 2, 3)."""
        ends = np.einsum("sevk,sev->sek", vertices[self._ends[rows]], self._weights[rows])
        if self._mirror is not None:
            ends[:, 0] -= 2 * np.outer(self._is_halved[rows] * (ends[:, 0] @ self._up - self._mirror), self._up)
        return np.asarray(ends)

    def _normals(self, vertices: Array, rows: slice) -> Array:
        """Return the upward unit normals at both ends of each chord."""
        return np.stack([unit_normals(vertices, self._ends[rows, k]) for k in (0, 1)], axis=1) * self._signs[rows]

    def _rays(self, vertices: Array, rows: slice) -> tuple[Array, Array, Array]:
        """Return the chords' upper ends, their lengths, and the downward directions in which to measure."""
        lower, upper = self.chords(vertices, rows).transpose(1, 0, 2)
        rise = (upper - lower) @ self._up
        sideways = upper - lower - np.outer(rise, self._up)
        slide = np.linalg.norm(sideways, axis=1)
        turns = 2 * np.arcsin(
            np.linalg.norm(self._normals(vertices, rows) - self._first_normals[rows], axis=2).clip(0, 2) / 2
        )
        tilts = np.minimum(np.arctan2(slide, rise), turns.max(axis=1))
        rays = np.outer(np.cos(tilts), self._up) + (np.sin(tilts) / slide.clip(1e-300))[:, None] * sideways
        return upper, np.hypot(rise, slide), -rays

    def _to_facets(self, vertices: Array, rows: slice, targets: Array) -> Array:
        """Return the thicknesses, given the facet of the lower wall that each ray meets."""
        (upper, lengths, rays), normals = self._rays(vertices, rows), unit_normals(vertices, targets)
        with np.errstate(divide="ignore", invalid="ignore"):
            distances = ((vertices[targets[:, 0]] - upper) * normals).sum(axis=1) / (rays * normals).sum(axis=1)
        return np.where(self._is_halved[rows], lengths, np.fmin(lengths, distances))

    def _thicknesses(self, walls: FacetTree) -> tuple[Array, Array]:
        """Return each station's thickness, and the facet of the lower wall at which it ends."""
        vertices, everywhere = walls.points, slice(None)
        upper, _, rays = self._rays(vertices, everywhere)
        hits = cast_rays(walls, upper + self._margin * rays, rays)[0]
        squareness = np.abs((unit_normals(vertices, walls.corners_of(hits)) * rays).sum(axis=1))
        is_lower_wall = (hits >= 0) & (squareness > 0.5 * self._first_normals[:, 0] @ self._up)  # and not an end face
        targets = np.where(is_lower_wall[:, None], walls.corners_of(hits), self._ends[:, 0])
        return self._to_facets(vertices, everywhere, targets), targets

    def _scales(self) -> dict[str, Array]:
        return {self.name: np.ones(STATIONS), f"{self.name}_ratio": self.first_thicknesses}

    def measures(self, walls: FacetTree) -> dict[str, float]:
        """Return the least thickness and the least ratio to the first shape's, by name."""
        thicknesses = self._thicknesses(walls)[0]
        return {name: float((thicknesses / scales).min()) for name, scales in self._scales().items()}

    def derivatives(self, walls: FacetTree) -> Iterator[tuple[str, Array]]:
        """Yield each measure's name and its derivatives by the vertices."""
        thicknesses, targets = self._thicknesses(walls)
        for name, scales in self._scales().items():
            k = int((thicknesses / scales).argmin())
            yield name, self._derivatives_at(walls.points, k, targets[k : k + 1]) / scales[k]

    def _derivatives_at(self, vertices: Array, k: int, target: Array) -> Array:
        facets = np.vstack([self._ends[k], target])
        return by_differences(lambda moved: self._to_facets(moved, slice(k, k + 1), target)[0], vertices, facets)


def _describe_miss(gauge: Gauge, missed: Array, bounds: Array) -> str:
    first, last = (format_point(np.round(point, 4 - int(np.log10(np.abs(bounds).max())))) for point in missed[[0, -1]])
    where = "anywhere" if len(missed) == STATIONS else f"at {first}" if first == last else f"from {first} to {last}"
    cause = f"it meets no two walls across {'xyz'[gauge.across]} {where}"
    return f"it misses the part, as {cause}. The part spans {format_box(bounds)}"
