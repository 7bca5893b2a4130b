"""Draw section cuts through deformed parts, one over the other."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from designopt.toolkit import design_colours, style_axes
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
        style_axes(axes).autoscale()
        axes.set_aspect("equal", adjustable="datalim")
        axes.set(title=f"section at {'xyz'[axis]} = {level:.4g}", xlabel="xyz"[shown[0]], ylabel="xyz"[shown[1]])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(shapes), frameon=False)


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
