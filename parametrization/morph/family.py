"""The shapes that a lattice can give a part, and the checks that it has been laid over the part with sense."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from parametrization.curves import Array
from parametrization.meshing import quadrilaterals
from parametrization.morph.cells import Elements
from parametrization.morph.lattice import SLACK, Lattice
from parametrization.morph.measures import Gauge
from parametrization.morph.motion import Motion, mirrors_of
from parametrization.morph.part import SUFFIXES, Part

MARGIN = 0.1  # of a boundary's size, by which its usual box is larger on each side
MOST_NODES = 30  # along an axis
PROBES = 10  # points along each axis of the grid by which a surface's folding is judged


@dataclass(frozen=True)
class Layout:
    """As a case file has it. Axes are numbered, and a plane part's box and lattice may leave out the third."""

    box: tuple[tuple[float, ...], ...] | None = None
    lattice: tuple[int, ...] | None = None
    move: tuple[int, ...] | None = None
    boundary: tuple[str, ...] = ()
    hold: tuple[str, ...] = ()
    symmetry: tuple[str, ...] = ()


def in_words(corners: Array) -> str:
    return " to ".join(f"({', '.join(f'{value:.5g}' for value in corner)})" for corner in corners)


class Family:
    def __init__(self, part: Part, layout: Layout) -> None:
        self.part, self._layout, self.notes = part, layout, list[str]()
        roles = {name: "symmetry" if name in layout.symmetry else part.role(name) for name in part.boundaries}
        flat = [name for name, role in roles.items() if role in ("empty", "wedge", "symmetry")]
        self._held = [name for name, role in roles.items() if role == "periodic" or name in layout.hold]
        self._mirrors = [m for name in flat if roles[name] != "empty" for m in mirrors_of(part, name)]
        if planes := [name for name in flat if roles[name] == "symmetry"]:
            self.notes.append(f"Kept flat, for symmetry: {', '.join(planes)}.")
        sides = [m for name in flat if roles[name] == "empty" for m in mirrors_of(part, name)]
        self.measured = list(layout.boundary) or [name for name in roles if name not in flat] or flat
        self.gauge = Gauge(part, self.measured, self._mirrors + sides)
        self.lattice = self._laid()
        self.motion = self._motion(part.points)
        self._check_reach()

    def _motion(self, points: Array) -> Motion:
        held = self.part.points[np.unique(self.part.facets(self._held))] if self._held else np.empty((0, 3))
        return Motion(points, self.lattice, held, self._mirrors)

    def _bounds(self, rows: Array | slice = slice(None)) -> Array:
        points = self.part.points[rows]
        return np.array([points.min(axis=0), points.max(axis=0)])

    def _along_axes(self, values: Sequence[float], key: str) -> Array:
        axes = self.part.axes
        if len(values) not in (len(axes), 3):
            raise ValueError(f"{key} needs {len(axes)} numbers, for {', '.join('xyz'[axis] for axis in axes)}")
        return np.array(values)[list(axes)] if len(values) == 3 else np.array(values)

    def _laid(self) -> Lattice:
        axes, whole, layout = list(self.part.axes), self._bounds(), self._layout
        box = whole + np.array([[-1], [1]]) * (np.ptp(whole, axis=0) == 0) * MARGIN * np.ptp(whole, axis=0).max()
        if layout.box:
            if len(layout.box) != 2:
                raise ValueError("box must be two corners, the lower and the upper")
            box[:, axes] = [self._along_axes(corner, "each corner of box") for corner in layout.box]
            for axis in np.flatnonzero(box[0] >= box[1]).tolist():
                low, high = box[:, axis]
                raise ValueError(f"box: give the lower corner first. In {'xyz'[axis]}, {low:g} is not below {high:g}")
        elif layout.boundary:
            own = self._bounds(self.gauge.rows)[:, axes]
            box[:, axes] = (own + np.array([[-1], [1]]) * MARGIN * np.ptp(own, axis=0).max()).clip(*box[:, axes])
        is_cut, counts = Lattice.over(whole, box, ()).is_cut, np.ones(3, int)
        counts[axes] = 2 + is_cut.sum(axis=0)[axes] + (np.arange(len(axes)) == np.ptp(box[:, axes], axis=0).argmax())
        if layout.lattice:
            counts[axes] = self._along_axes(layout.lattice, "lattice")
        for axis in axes:
            if not (least := max(2, 1 + int(is_cut[:, axis].sum()))) <= counts[axis] <= MOST_NODES:
                why = ": the box cuts the part there, so the points on both its faces stay" * (least == 3)
                raise ValueError(f"lattice needs from {least} to {MOST_NODES} points along {'xyz'[axis]}{why}")
        return Lattice(box, counts.tolist(), is_cut)

    def _check_reach(self) -> None:
        axes, own, lattice = list(self.part.axes), self.gauge.rows, self.lattice
        what = ", ".join(self._layout.boundary) or "the part's boundary"
        box, span = in_words(lattice.box[:, axes]), in_words(self._bounds(own)[:, axes])
        shares = lattice.shares(self.part.points[own])
        is_inside = (np.abs(shares - 0.5) <= 0.5 + SLACK).all(axis=1)
        if not is_inside.any():
            raise ValueError(
                f"box: from {box}, it holds no point of {what}, which spans {span}. Are the units the same?"
            )
        on_faces = (np.abs(np.stack([shares, 1 - shares], axis=1)[is_inside]) <= SLACK) & lattice.is_cut
        faces = ", ".join(
            f"{('lower', 'upper')[side]} {'xyz'[axis]}" for side, axis in np.argwhere(on_faces.any(axis=0))
        )
        stuck = f"lie on the box's {faces} face, which cuts the part and so stays. Make the box larger to move them"
        if on_faces.any(axis=(1, 2)).all():
            raise ValueError(f"box: all its points of {what} {stuck}")
        if not np.isin(own, self.motion.rows).any():
            raise ValueError(f"hold: it leaves no point of {what} free to move")
        if on_faces.any():
            self.notes.append(f"{on_faces.any(axis=(1, 2)).sum()} points of {what} {stuck}.")

    @cached_property
    def freedoms(self) -> Array:
        """A row for each variable: its node's three numbers, and its axis. A node that moves nothing has none."""
        move = self.part.axes if self._layout.move is None else self._layout.move
        if wrong := set(move) - set(self.part.axes):
            raise ValueError(f"move: this part is plane, and cannot move along {'xyz'[wrong.pop()]}")
        is_free = (self.lattice.is_free & (self.motion.influence() > 1e-3))[..., None] & np.isin(np.arange(3), move)
        for mirror in self._mirrors:
            is_free &= ~(mirror.holds(self.lattice.nodes)[..., None] & (np.abs(mirror.normal) > 1 - 1e-9))
        if not is_free.any():
            raise ValueError("no point of the lattice can move the part: give it more points, or another box")
        return np.argwhere(is_free)

    @property
    def moving_boundaries(self) -> list[str]:
        can_move = np.zeros(len(self.part.points), bool)
        can_move[self.motion.rows] = True
        boundaries = self.part.boundaries.items()
        return [name for name, own in boundaries if can_move[own].any() and self.part.roles.get(name) != "empty"]

    def morphed(self, values: Array) -> "Morphed":
        moves = np.zeros(self.lattice.nodes.shape)
        moves[tuple(self.freedoms.T)] = values
        return Morphed(self, moves)

    def worst_cell(self, shape: "Morphed") -> float:
        """A surface has no cells. It cannot cross itself while the space around it does not fold."""
        if self.part.cells is not None:
            return self.part.cells.worst(self.part.points, shape.points)
        motion, cells = self._probes
        return cells.worst(motion.points, motion.moved(shape.moves))

    @cached_property
    def _probes(self) -> tuple[Motion, Elements]:
        count, box, whole = max(PROBES, 2 * max(self.lattice.counts)), self.lattice.box, self._bounds()
        box = np.where(np.ptp(whole, axis=0) > 0, box.clip(*whole), box)
        faces = quadrilaterals(count, count) + count**2 * np.arange(count)[:, None, None]
        cells = Elements({"hexahedron": np.concatenate([faces[:-1], faces[1:]], axis=2).reshape(-1, 8)})
        return self._motion(Lattice(box, [count] * 3, self.lattice.is_cut).nodes.reshape(-1, 3)), cells


@dataclass(frozen=True, eq=False)
class Morphed:
    family: Family
    moves: Array  # of the lattice's nodes

    @cached_property
    def points(self) -> Array:
        return self.family.motion.moved(self.moves)

    def measures(self) -> dict[str, float]:
        return self.family.gauge.measures(self.points) | {"worst_cell": self.family.worst_cell(self)}

    def write(self, stem: Path) -> Path:
        path = stem.with_name(stem.name + SUFFIXES[self.family.part.format])
        self.family.part.write(self.points, path)
        return path
