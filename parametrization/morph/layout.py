"""What a case asks of a part, in hashable form, and the box and the lattice that follow from it.

A box is an array of shape (2, 3): its lower and its upper corner. A face of the box is cut if some of the part lies
beyond it. Axes are numbered 0, 1 and 2. For a plane part, the user may leave out the third axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.facets import bounding_box
from parametrization.morph.gauges import Gauge
from parametrization.morph.lattice import Lattice, cut_faces
from parametrization.morph.mesh import Role
from parametrization.morph.modes import Mode
from parametrization.morph.part import Part
from parametrization.morph.symmetry import Symmetry

MARGIN = 0.1  # the default box extends beyond the measured boundaries by this fraction of their size
MAX_NODES = 30  # along one axis


@dataclass(frozen=True)
class Layout:
    """The case file's keys that decide how a part may move, and where it is measured."""

    box: tuple[tuple[float, ...], ...] | None = None
    lattice: tuple[int, ...] | None = None  # the number of nodes along each axis
    move: tuple[int, ...] | None = None  # the axes along which nodes move
    boundary: tuple[str, ...] = ()  # the boundaries that are measured, and around which the default box is placed
    hold: tuple[str, ...] = ()  # the boundaries that must not move
    symmetry: tuple[str, ...] = ()  # the boundaries that must stay in their planes
    roles: tuple[tuple[str, Role], ...] = ()  # by boundary, where they differ from `plain_roles`
    mirror: tuple[int, ...] = ()  # the axes that are normal to the mirror planes
    round: int | None = None  # the axis of revolution
    modes: tuple[Mode, ...] = ()
    has_lattice: bool = True
    gauges: tuple[Gauge, ...] = ()


def choose_box(part: Part, layout: Layout, measured: Array) -> Array:
    """Return the user's box, or else one around the `measured` points of named boundaries, or around the whole part."""
    axes, size, outward = list(part.axes), np.ptp(part.bounds, axis=0), np.array([[-1], [1]])
    box = part.bounds + outward * (size == 0) * MARGIN * size.max()  # a flat part still needs a thickness
    if layout.box:
        require(len(layout.box) == 2, "box must be two corners, the lower and the upper")
        box[:, axes] = [part.on_axes(corner, "each corner of box") for corner in layout.box]
        for name, low, high in zip("xyz", *box, strict=True):
            if low >= high:
                raise ValueError(f"box: give the lower corner first. In {name}, {low:g} is not below {high:g}")
    elif layout.boundary:
        bounds = bounding_box(measured)[:, axes]
        box[:, axes] = (bounds + outward * MARGIN * np.ptp(bounds, axis=0).max()).clip(*box[:, axes])
    return np.asarray(box)


def build_lattice(part: Part, layout: Layout, box: Array, symmetry: Symmetry) -> Lattice:
    """Return the lattice in a box. By default it has two free nodes on each axis, and three on the longest."""
    if symmetry.round is not None:
        return _round_lattice(part, layout, box, symmetry)
    is_cut, whole = cut_faces(box, part.bounds), list(symmetry.whole)
    is_cut[:, whole] = is_cut[:, whole].any(axis=0)
    asked = layout.lattice and part.on_axes(layout.lattice, "lattice").tolist()
    return Lattice(box, _counts(box, is_cut, {axis: "xyz"[axis] for axis in part.axes}, asked), is_cut)


def _round_lattice(part: Part, layout: Layout, box: Array, symmetry: Symmetry) -> Lattice:
    """Return the lattice of a body of revolution. It lies in the half plane into which `Symmetry` turns all points."""
    assert symmetry.round is not None
    (radial, across), centre, box = symmetry.radial_axes, symmetry.centre, box.copy()
    reaches = np.abs(box - centre).max(axis=0)[[radial, across]]
    bounds = bounding_box(symmetry.reduce(part.points[part.facets.ravel()]))
    radius = reaches.min() if layout.box else reaches.max() if layout.boundary else bounds[1, radial] - centre[radial]
    box[:, [radial, across]] = centre[[radial, across]] + [[0, -radius], [radius, radius]]
    is_cut, asked = cut_faces(box, bounds), layout.lattice
    is_cut[:, list(symmetry.whole)] = is_cut[1, list(symmetry.whole)]
    if asked and len(asked) == 3:  # the nodes across the diameter
        asked = asked[symmetry.round], max(asked[radial], asked[across]) // 2 + 1
    require(not asked or len(asked) == 2, "lattice needs 2 numbers for a round part: along its axis, and its radius")
    counts = _counts(box, is_cut, {symmetry.round: "xyz"[symmetry.round], radial: "the radius"}, asked)
    enough = counts[radial] > 2 or not is_cut[1, radial]
    require(enough, "lattice needs 3 points along the radius: the box cuts the part there, so the outer ones stay")
    return Lattice(box, counts, is_cut)


def _counts(box: Array, is_cut: Array, names: dict[int, str], asked: Sequence[int] | None) -> list[int]:
    """Return the number of nodes along all three axes. `names` has the axes that need more than one."""
    axes, counts = list(names), np.ones(3, int)
    counts[axes] = 2 + is_cut.sum(axis=0)[axes]
    counts[axes[np.ptp(box[:, axes], axis=0).argmax()]] += 1
    if asked:
        counts[axes] = asked
    for axis, name in names.items():
        minimum = 3 if is_cut[:, axis].all() else 2
        if not minimum <= counts[axis] <= MAX_NODES:
            why = ": the box cuts the part there, so the points on both its faces stay" if minimum == 3 else ""
            raise ValueError(f"lattice needs from {minimum} to {MAX_NODES} points along {name}{why}")
    return list(counts.tolist())
