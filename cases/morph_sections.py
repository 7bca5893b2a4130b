"""Draw section cuts through deformed parts, one over the other."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from cases.morph_overlays import BODY_COLOUR, GAUGE_COLOURS
from designopt.toolkit import design_colours, style_axes
from parametrization.curves import Array
from parametrization.morph.facets import bounding_box, section
from parametrization.morph.family import MorphedPart, ShapeFamily

SHARES = (0.15, 0.5, 0.85)  # of the length over which the part moves


def draw_sections(figure: Any, shapes: Mapping[str, MorphedPart]) -> None:
    """Draw four cuts through the measured walls of all the shapes, by caption, into a figure or a part of one."""
    from matplotlib.collections import LineCollection

    family = next(iter(shapes.values())).family
    panels, colours = figure.subplots(2, 2).ravel(), design_colours(shapes)
    vertices = [family.part.tessellation.vertices(shape.points) for shape in shapes.values()]
    extent = np.ptp(vertices[0][family.measurer.walls[:, 0]], axis=0)
    for axes, (axis, level) in zip(panels, _planes(family), strict=True):
        shown = sorted({0, 1, 2} - {axis}, key=lambda other: -round(extent[other] / extent.max(), 2))
        for (caption, colour), own in zip(colours.items(), vertices, strict=True):
            segments: Any = section(own, family.measurer.walls, axis, level)[..., shown]
            axes.add_collection(LineCollection(segments, colors=colour, linewidths=1.3, label=caption))
        _draw_limits(axes, family, vertices[-1], axis, level, shown)
        style_axes(axes).autoscale()
        axes.set_aspect("equal", adjustable="datalim")
        axes.set(title=f"section at {'xyz'[axis]} = {level:.4g}", xlabel="xyz"[shown[0]], ylabel="xyz"[shown[1]])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(shapes), frameon=False)


def _draw_limits(axes: Any, family: ShapeFamily, vertices: Array, axis: int, level: float, shown: list[int]) -> None:
    """Draw the cut through each clearance's body, and each gauge's chord where its line passes through the cut."""
    for clearance in family.local_measures.clearances:
        points = clearance.corners.reshape(-1, 3)
        segments = section(points, np.arange(len(points)).reshape(-1, 3), axis, level)[..., shown]
        line = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        axes.plot(*line.T, color=BODY_COLOUR, linewidth=1)
    for gauge, colour in zip(family.local_measures.gauges, cycle(GAUGE_COLOURS)):
        chords = gauge.chords(vertices)
        offsets = chords[..., axis].mean(axis=1) - level
        if offsets.min() <= 0 <= offsets.max():
            axes.plot(*chords[np.abs(offsets).argmin()][:, shown].T, color=colour)


def _planes(family: ShapeFamily) -> list[tuple[int, float]]:
    """Return the axis and the level of three cuts across the part, and of one along it."""
    moving = np.intersect1d(family.measurer.point_indices, family.deformation.movable)
    low, high = bounding_box(family.part.points[moving])
    directions = [placed.mode.along for placed in family.modes.placed] + [family.symmetry.round, np.argmax(high - low)]
    along = next(int(axis) for axis in directions if axis is not None)
    across = max({0, 1, 2} - {along}, key=lambda axis: high[axis] - low[axis])
    if along in family.symmetry.whole:  # the other half looks the same
        low[along] = family.symmetry.centre[along]
    cuts = [(along, low[along] + share * (high[along] - low[along])) for share in SHARES]
    middle = (low[across] + high[across]) / 2
    return [*cuts, (across, middle if abs(middle) > 1e-3 * (high[across] - low[across]) else 0)]
