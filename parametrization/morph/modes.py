"""Modes: a rotation, a scaling or a shift whose amount varies along an axis, as a wing's twist, taper and sweep do.

A mode's amount is 0 at its start, has a design variable at each of its evenly spaced stations, and is linear in
between. All scalings are applied first, then the rotations, and then the shifts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.facets import bounding_box
from parametrization.morph.lattice import BLEND, Lattice
from parametrization.morph.part import Part
from parametrization.morph.symmetry import Frames, Symmetry

Kind = Literal["scale", "rotate", "shift"]
ORDER: tuple[Kind, ...] = ("scale", "rotate", "shift")
SLACK = 5e-3  # a mode counts as symmetric to this fraction of its movement, as facets put the centre a little off
MIN_FADE = 0.02  # the least fraction of the box, beside the measured boundaries, in which a mode can fade out


@dataclass(frozen=True)
class Mode:
    """A mode as the case gives it."""

    name: str
    kind: Kind
    axes: tuple[int, ...]  # those along which it scales or shifts, or the one about which it rotates
    along: int
    about: tuple[float, ...] | None = None
    stations: int = 1


@dataclass(frozen=True, eq=False)
class PlacedMode:
    """A mode on a part."""

    mode: Mode
    about: Array
    knots: Array  # the coordinates of its start and of its stations
    columns: slice  # of its variables, among those of all modes

    def places(self, points: Array) -> Array:
        """Return where the points lie along the mode: 0 at its start, and k at station k."""
        shares = (points[:, self.mode.along] - self.knots[0]) / (self.knots[-1] - self.knots[0])
        return np.asarray(shares.clip(0, 1) * self.mode.stations)

    def amounts(self, places: Array, values: Array) -> Array:
        """Return the amount at each place, given the values of all modes' variables."""
        return np.asarray(np.interp(places, np.arange(len(self.knots)), np.r_[0, values[self.columns]]))

    def displacements(self, points: Array, amounts: Array) -> Array:
        """Return how far the points move. That is exactly 0 where the amount is."""
        if self.mode.kind != "rotate":
            return np.asarray(amounts[:, None] * self.rates(points, amounts))
        return self._turn(points - self.about, np.radians(amounts))

    def _turn(self, vectors: Array, angles: Array) -> Array:
        """Return how vectors change when they rotate about the mode's axis (Rodrigues' formula)."""
        sideways = np.cross(self._mask, vectors)
        inward = -vectors * (1 - self._mask)
        return np.asarray(np.sin(angles)[:, None] * sideways + (1 - np.cos(angles))[:, None] * inward)

    @property
    def _mask(self) -> Array:
        return np.isin(np.arange(3), self.mode.axes).astype(float)

    def rates(self, points: Array, amounts: Array) -> Array:
        """Return the derivatives of the points' displacements by their amounts."""
        if self.mode.kind == "rotate":
            return np.radians(np.cross(self._mask, points + self.displacements(points, amounts) - self.about))
        return np.asarray(self._mask * (points - self.about if self.mode.kind == "scale" else np.ones(points.shape)))

    def pull_back(self, derivatives: Array, amounts: Array) -> Array:
        """Return a function's derivatives by the points before this mode, given those by the points after it."""
        if self.mode.kind == "rotate":
            return np.asarray(derivatives + self._turn(derivatives, -np.radians(amounts)))
        return derivatives * (1 + np.outer(amounts, self._mask)) if self.mode.kind == "scale" else derivatives


class Modes:
    """All the modes of a part. The constructor raises ValueError for one that does not suit the part or its symmetry.

    `measured` has the points of the measured boundaries. A mode is exact within their bounds, and fades out between
    those and the faces of the box that cut the part.
    """

    def __init__(
        self, modes: Sequence[Mode], part: Part, measured: Array, lattice: Lattice, symmetry: Symmetry
    ) -> None:
        self._lattice, self._symmetry = lattice, symmetry
        self.names = [f"{mode.name}_{k + 1}" for mode in modes for k in range(mode.stations)]
        ends = np.cumsum([0, *(mode.stations for mode in modes)])
        self.placed = [self._place(mode, part, measured, slice(*ends[k : k + 2])) for k, mode in enumerate(modes)]
        bounds = lattice.local_coordinates(bounding_box(symmetry.reduce(measured)))
        gaps = np.array([bounds[0], 1 - bounds[1]])
        self._fade_widths = np.where(gaps > MIN_FADE, gaps, BLEND)
        self._fade_widths[0, symmetry.whole] = BLEND  # no reduced point comes near these faces
        for placed in self.placed:
            self._check_symmetry(placed)

    def _place(self, mode: Mode, part: Part, measured: Array, columns: slice) -> PlacedMode:
        key, symmetry, (start, end) = f"modes.{mode.name}", self._symmetry, self._lattice.box[:, mode.along]
        moved = set(range(3)) - set(mode.axes) if mode.kind == "rotate" else mode.axes
        part.check_axes([*moved, mode.along], key)
        if mode.along in symmetry.sides:
            start, end = symmetry.centre[mode.along].clip(start, end), end if symmetry.sides[mode.along] > 0 else start
        about, fixed = bounding_box(measured).mean(axis=0), [*symmetry.sides, *symmetry.radial_axes]
        about[fixed], about[mode.along] = symmetry.centre[fixed], start
        about = part.position(mode.about, f"{key}: about") if mode.about is not None else about
        return PlacedMode(mode, about, np.linspace(start, end, mode.stations + 1), columns)

    def _check_symmetry(self, placed: PlacedMode) -> None:
        """Raise ValueError if a mode would tear the part at a mirror plane, or make it other than round."""
        symmetry, key = self._symmetry, f"modes.{placed.mode.name}"

        def displacements(points: Array) -> Array:
            return placed.displacements(points, placed.places(points) / placed.mode.stations)

        points = self._lattice.random_points(20)
        for axis in symmetry.sides:
            in_plane = np.where(np.arange(3) == axis, symmetry.centre, points)
            is_kept = np.abs(displacements(in_plane)[:, axis]).max() <= SLACK * np.abs(displacements(points)).max()
            plane = f"{'xyz'[axis]} = {symmetry.centre[axis]:.5g}"
            require(is_kept, f"{key}: it would move points out of the mirror plane, {plane}")
        if symmetry.round is not None:
            turning = Symmetry(symmetry.centre, round=symmetry.round)
            expected = Frames(turning, points).to_points(displacements(turning.reduce(points)))
            is_kept = np.abs(displacements(points) - expected).max() <= SLACK * np.abs(expected).max()
            advice = "It may run along the axis, and shift along it or scale both other axes about a point on it"
            require(is_kept, f"{key}: the part would not stay round. {advice}")

    def field(self, points: Array, factors: Array) -> "ModeField":
        """Return the displacements of reduced points, each scaled by its factor, as a function of the variables."""
        in_order = sorted(self.placed, key=lambda placed: ORDER.index(placed.mode.kind))
        return ModeField(in_order, points, factors * self._lattice.fade_factors(points, self._fade_widths))


class ModeField:
    """The displacements that modes give a fixed set of points."""

    def __init__(self, modes: Sequence[PlacedMode], points: Array, factors: Array) -> None:
        self._points, self._factors = points, factors[:, None]
        self._modes = [(placed, placed.places(points)) for placed in modes]

    def displacements(self, values: Array) -> Array:
        total = np.zeros(self._points.shape)
        for placed, places in self._modes:
            total += placed.displacements(self._points + total, placed.amounts(places, values))
        return np.asarray(total * self._factors)

    def chain(self, values: Array, derivatives: Array) -> Array:
        """Return a function's derivatives by the variables, given those by the displacements."""
        rows = np.flatnonzero(derivatives.any(axis=1))
        points, derivatives, steps = self._points[rows], derivatives[rows] * self._factors[rows], []
        for placed, places in self._modes:
            amounts = placed.amounts(places[rows], values)
            steps.append((placed, places[rows], points, amounts))
            points = points + placed.displacements(points, amounts)
        gradient = np.zeros(len(values))
        for placed, places, points, amounts in reversed(steps):
            by_amounts = (derivatives * placed.rates(points, amounts)).sum(axis=1)
            stations = range(1, placed.mode.stations + 1)
            gradient[placed.columns] = [by_amounts @ (1 - np.abs(places - k)).clip(0) for k in stations]
            derivatives = placed.pull_back(derivatives, amounts)
        return gradient
