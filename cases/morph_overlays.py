"""Draw what a case has placed on its part: the lattice, the modes, the gauges and the clearances."""

from itertools import cycle
from typing import Any

import numpy as np

from designopt.toolkit import BLUE, GREY, ORANGE, RED
from parametrization.curves import Array
from parametrization.morph.facets import bounding_box, section
from parametrization.morph.family import MorphedPart

MODE_COLOURS = (BLUE, "tab:purple", "tab:cyan", "tab:brown", "tab:pink", "tab:olive")
GAUGE_COLOURS = (RED, "black", "magenta", "darkgoldenrod")
BODY_COLOUR = "tab:green"
CHORDS_SHOWN, BODY_SECTIONS = 11, 5


def overlay_points(shape: MorphedPart) -> Array:
    """Return points that the view must include: the lattice's nodes, or else the corners of the box."""
    family = shape.family
    if not family.lattice_variables:
        return family.box
    return _nodes(shape).reshape(-1, 3)


def _nodes(shape: MorphedPart) -> Array:
    family = shape.family
    assert family.lattice_variables is not None
    nodes = family.lattice.nodes + family.lattice_variables.node_displacements(shape.values[len(family.modes.names) :])
    for across in family.symmetry.radial_axes[1:]:  # a round lattice is drawn in a plane through the axis
        nodes[..., across] = family.symmetry.centre[across]
    return np.asarray(nodes)


def draw_overlays(axes: Any, shape: MorphedPart) -> None:
    """Draw all of them over the part. Those that have names get labels, for a legend."""
    family = shape.family
    vertices = family.part.tessellation.vertices(shape.points)

    def draw(lines: Array, style: str = "-", **options: Any) -> None:
        """Draw lines of shape (lines, points, 3) as one."""
        gaps = np.full((len(lines), 1, 3), np.nan)
        points = np.concatenate([lines, gaps], axis=1).reshape(-1, 3)[:, list(family.part.axes)]
        axes.plot(*points.T, style, **{"zorder": 4} | options)

    if family.lattice_variables:
        nodes = _nodes(shape)
        for axis in family.part.axes:
            draw(np.moveaxis(nodes, axis, 2).reshape(-1, nodes.shape[axis], 3), color=GREY, linewidth=0.5, zorder=3)
        draw(nodes[tuple(family.lattice_variables.dofs[:, :3].T)][None], "o", color=ORANGE, markersize=4)
    for k, placed in enumerate(family.modes.placed):
        stations = shape.move(np.where(np.arange(3) == placed.mode.along, placed.knots[:, None], placed.about))
        style = {"color": MODE_COLOURS[k % len(MODE_COLOURS)], "markersize": 5 + 2 * k, "fillstyle": "none"}
        draw(stations[None], "--s", markevery=slice(1, None), linewidth=1, label=f"mode {placed.mode.name}", **style)
    for gauge, colour in zip(family.local_measures.gauges, cycle(GAUGE_COLOURS)):
        chords = gauge.chords(vertices)
        shown = chords[np.linspace(0, len(chords) - 1, CHORDS_SHOWN).astype(int)]
        draw(shown, color=colour, label=f"gauge {gauge.name}")
        draw(chords.transpose(1, 0, 2), color=colour, linewidth=0.6)
    for clearance in family.local_measures.clearances:
        draw(_outlines(clearance.corners), color=BODY_COLOUR, linewidth=0.7, label=f"clearance {clearance.name}")
        gap = clearance.gap(vertices)
        draw(np.array([[gap.point, gap.point - gap.value * gap.direction]]), "-o", color=BODY_COLOUR, markersize=3)


def _outlines(corners: Array) -> Array:
    """Return segments that suggest a body, given its triangles: its sections across each axis."""
    points = corners.reshape(-1, 3)
    (low, high), triangles = bounding_box(points), np.arange(len(points)).reshape(-1, 3)
    levels = low + np.outer(np.linspace(0.001, 0.999, BODY_SECTIONS), high - low)
    return np.vstack([section(points, triangles, axis, level) for axis in range(3) for level in levels[:, axis]])
