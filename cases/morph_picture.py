"""Draw deformed parts coloured by each facet's movement or sensitivity.

A facet is a row of point indices: a triangle, or an edge in a plane mesh. `view` holds the lower and the upper limit of
each axis of the plot.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cases.morph_display import measured_facets, visible_facets
from cases.morph_overlays import draw_overlays, overlay_points
from cases.morph_sections import draw_sections
from designopt.toolkit import GREY, Axes, Figure, new_figure, style_axes
from parametrization.curves import Array
from parametrization.morph.facets import area_vectors, bounding_box
from parametrization.morph.family import MorphedPart

MAX_FACETS = 30_000  # a finer surface is coarsened for drawing
SMOOTHING = 1e-5  # keeps movements that the lattice can hardly make from rippling a sensitivity
LIGHT = np.array([-0.3, -0.6, 0.74])  # the direction of the light that shades a surface


def draw_morphs(shapes: Mapping[str, MorphedPart]) -> Figure:
    """Return a figure with one panel for each shape, by caption. All panels share their limits and colour scale.

    In three dimensions, section cuts compare several shapes, and show any gauges and clearances.
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    family = next(iter(shapes.values())).family
    facets, part_axes = visible_facets(family, MAX_FACETS), list(family.part.axes)
    original, is_plane = family.part.points[facets], len(part_axes) == 2
    movements = [np.linalg.norm(shape.points[facets] - original, axis=2).mean(axis=1) for shape in shapes.values()]
    colours = ScalarMappable(Normalize(0, np.max(movements) or 1), "viridis")
    overlays = np.vstack([overlay_points(shape) for shape in shapes.values()])
    moved = [shape.points[family.measurer.point_indices] for shape in shapes.values()]
    view = bounding_box(np.vstack([overlays, *(moved if family.modes.names or not is_plane else [])]))[:, part_axes]
    has_limits = bool(family.local_measures.gauges or family.local_measures.clearances)
    has_sections = (len(shapes) > 1 or has_limits) and not is_plane
    figure, panels = _new_panels(len(shapes), view, has_sections)
    draw = _draw_plane if is_plane else _draw_solid
    for axes, (caption, shape), movement in zip(panels, shapes.items(), movements, strict=True):
        draw(axes, shape, facets, colours.to_rgba(movement), view)
        draw_overlays(axes, shape)
        axes.set(title=caption, **{f"{name}label": "xyz"[axis] for name, axis in zip("xyz", part_axes, strict=False)})
    if panels[0].get_legend_handles_labels()[0]:
        panels[0].legend(loc="upper left", fontsize="small")
    if np.max(movements):
        panels[0].figure.colorbar(colours, ax=panels, label="movement", shrink=0.7)
    if has_sections:
        draw_sections(figure.subfigs[1], shapes)
    return figure


def draw_sensitivity(shape: MorphedPart, gradient: Array, output: str) -> Figure:
    """Return a figure of the part, coloured by how an output changes if its wall is pushed outward there.

    The colours are the smoothest field that has this `gradient` by the design variables. They show what the lattice
    can resolve of the sensitivity, whether or not the solver gave that at each point.
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import CenteredNorm

    family, part_axes = shape.family, list(shape.family.part.axes)
    facets = measured_facets(family, MAX_FACETS)
    areas, deformation = (
        area_vectors(shape.points, facets),
        family.deformation_of(family.part.points[facets].mean(axis=1)),
    )
    sizes = np.linalg.norm(areas, axis=1).clip(1e-300)
    modes = np.empty((len(gradient), len(facets)), np.float32)  # each variable's movement along the normals
    for mode, unit in zip(modes, np.eye(len(gradient)), strict=True):
        mode[:] = ((deformation.apply(unit) - deformation.points) * areas).sum(axis=1) / sizes
    products = np.asarray((modes * sizes.astype(np.float32)) @ modes.T, float)
    field = np.linalg.solve(products + SMOOTHING * np.trace(products) * np.eye(len(gradient)), gradient) @ modes
    colours = ScalarMappable(CenteredNorm(halfrange=np.quantile(np.abs(field), 0.98) or 1), "coolwarm")
    view = bounding_box(shape.points[facets.ravel()])[:, part_axes]
    if len(part_axes) == 2:
        figure, [axes] = _new_panels(1, view)
        _draw_plane(axes, shape, facets, colours.to_rgba(field), view, shows_original=False)
        panels = [axes]
    else:
        figure, panels = _new_panels(2, view)
        for axes, side in zip(panels, (1, -1), strict=True):
            axes.view_init(35 * side, -60)
            _draw_solid(axes, shape, facets, colours.to_rgba(field), view, is_coloured=True)
            axes.set_title("from above" if side > 0 else "from below")
    for axes in panels:
        axes.set(**{f"{name}label": "xyz"[axis] for name, axis in zip("xyz", part_axes, strict=False)})
    direction = "added" if family.measurer.solid else "swept along the normal"
    figure.colorbar(colours, ax=panels, label=f"{output} per volume {direction}", shrink=0.9, extend="both")
    return figure


def _new_panels(count: int, view: Array, has_sections: bool = False) -> tuple[Figure, list[Any]]:
    """Return a figure and its panels: one above the other for a plane view, and side by side otherwise.

    With sections, the panels are in the first of two subfigures.
    """
    if view.shape[1] == 3:
        figure = new_figure(max(5 * count + 1, 9), 9.6 if has_sections else 4.8)
        if has_sections:
            figure.subfigures(2, 1)
        top = figure.subfigs[0] if has_sections else figure
        return figure, list(top.subplots(1, count, squeeze=False, subplot_kw={"projection": "3d"})[0])
    width, height = np.ptp(view, axis=0)
    figure = new_figure(9, count * float(np.clip(7.5 * height / width + 0.9, 1.8 if count > 1 else 2.6, 4.5)))
    return figure, [style_axes(axes) for axes in figure.subplots(count, 1, squeeze=False)[:, 0]]


def _draw_plane(
    axes: Axes, shape: MorphedPart, facets: Array, colours: Array, view: Array, shows_original: bool = True
) -> None:
    """Draw a plane part's original boundary in grey, and its deformed boundary in colour."""
    from matplotlib.collections import LineCollection

    part = shape.family.part
    original = [(part.points, 0.8, GREY)] if shows_original else []
    for points, width, colour in (*original, (shape.points, 2.2 if shows_original else 4, colours)):
        lines: Any = points[facets][..., list(part.axes)]
        axes.add_collection(LineCollection(lines, linewidths=width, colors=colour, capstyle="round"))
    (left, bottom), (right, top) = view + np.array([[-0.03], [0.03]]) * np.ptp(view, axis=0).max()
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.grid(False)


def _draw_solid(
    axes: Any, shape: MorphedPart, facets: Array, colours: Array, view: Array, is_coloured: bool = False
) -> None:
    """Draw a deformed surface with shading. An undeformed one is grey, unless it `is_coloured`."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    normals = area_vectors(shape.points, facets)
    shading = 0.45 + 0.55 * np.abs(normals @ LIGHT) / np.linalg.norm(normals, axis=1).clip(1e-300)
    rgb = colours[:, :3] if is_coloured or shape.values.any() else np.full(3, 0.8)
    # Matplotlib sorts facets by their centres, which lets the far side of a thin wall show through the near one.
    elevation, azimuth = np.radians([axes.elev, axes.azim])
    eye = [np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]
    is_front = (normals @ eye > 0) | (shape.family.measurer.solid is None)
    for rows in (rows for rows in (~is_front, is_front) if rows.any()):
        corners, shaded = shape.points[facets[rows]], (shading[:, None] * rgb)[rows]
        axes.add_collection3d(Poly3DCollection(corners, facecolors=shaded, antialiased=False))
    axes.set_proj_type("ortho")
    axes.set(**{f"{name}lim": limits for name, limits in zip("xyz", view.T, strict=True)})
    axes.set_box_aspect(np.ptp(view, axis=0), zoom=0.9)
    axes.locator_params(nbins=3)
    for name, width in zip("xyz", np.ptp(view, axis=0), strict=True):
        if width < 0.15 * np.ptp(view, axis=0).max():  # its labels would overlap
            axes.set(**{f"{name}ticks": [], f"{name}label": ""})
    axes.computed_zorder = False
