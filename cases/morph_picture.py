"""Morphed parts in their lattice, coloured by how far each point has moved."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from designopt.toolkit import GREY, ORANGE, Axes, Figure, new_figure, style_axes
from parametrization.curves import Array
from parametrization.morph.family import Family, Morphed
from parametrization.morph.part import area_vectors

MOST_FACETS = 30_000
LIGHT = np.array([-0.3, -0.6, 0.74])


def draw_morphs(shapes: Mapping[str, Morphed]) -> Figure:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    family = next(iter(shapes.values())).family
    facets, axes_used = _shown_facets(family), list(family.part.axes)
    steps = [
        np.linalg.norm(s.points[facets] - family.part.points[facets], axis=2).mean(axis=1) for s in shapes.values()
    ]
    colours = ScalarMappable(Normalize(0, np.max(steps) or 1), "viridis")
    nodes = [family.lattice.nodes + shape.moves for shape in shapes.values()]
    seen = np.vstack([np.reshape(nodes, (-1, 3)), family.part.points[facets[:, 0]]] if len(axes_used) > 2 else nodes)
    view = np.array([seen.reshape(-1, 3).min(axis=0), seen.reshape(-1, 3).max(axis=0)])[:, axes_used]
    if len(axes_used) == 2:
        width, height = np.ptp(view, axis=0)
        figure = new_figure(9, len(shapes) * float(np.clip(7.5 * height / width + 0.9, 1.8, 4.5)))
        panels = [style_axes(axes) for axes in figure.subplots(len(shapes), 1, squeeze=False)[:, 0]]
    else:
        figure = new_figure(5 * len(shapes) + 1, 4.8)
        panels = list(figure.subplots(1, len(shapes), squeeze=False, subplot_kw={"projection": "3d"})[0])
    for axes, (caption, shape), step, lattice in zip(panels, shapes.items(), steps, nodes, strict=True):
        draw = _draw_plane if len(axes_used) == 2 else _draw_solid
        draw(axes, shape, facets, colours.to_rgba(step), view)
        _draw_lattice(axes, lattice[..., axes_used], family)
        axes.set(title=caption, **{f"{name}label": "xyz"[axis] for name, axis in zip("xyz", axes_used, strict=False)})
    if np.max(steps):
        figure.colorbar(colours, ax=panels, label="movement", shrink=0.7)
    return figure


def _shown_facets(family: Family) -> Array:
    """In space only those that are measured, as the others would hide them."""
    part = family.part
    if len(part.axes) == 2:
        return part.facets(name for name in part.boundaries if part.role(name) not in ("empty", "wedge"))
    facets, cell = family.gauge.facets, np.ptp(part.points[family.gauge.rows], axis=0).max() / 200
    while len(facets) > MOST_FACETS:  # points that share a cell of a grid become one
        rows, cell = np.unique(facets), 1.3 * cell
        _, first, which = np.unique(part.points[rows] // cell, axis=0, return_index=True, return_inverse=True)
        facets = rows[first[which.ravel()]][np.searchsorted(rows, facets)]
        facets = facets[(facets != np.roll(facets, 1, axis=1)).all(axis=1)]
    return facets


def _draw_plane(axes: Axes, shape: Morphed, facets: Array, colours: Array, view: Array) -> None:
    from matplotlib.collections import LineCollection

    part = shape.family.part
    for points, style in ((part.points, (0.8, GREY)), (shape.points, (2.2, colours))):
        lines: Any = points[facets][..., list(part.axes)]
        axes.add_collection(LineCollection(lines, linewidths=style[0], colors=style[1], capstyle="round"))
    (left, bottom), (right, top) = view + np.array([[-0.03], [0.03]]) * np.ptp(view, axis=0).max()
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.grid(False)


def _draw_solid(axes: Any, shape: Morphed, facets: Array, colours: Array, view: Array) -> None:
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    normals = area_vectors(shape.points, facets)
    lit = 0.45 + 0.55 * np.abs(normals @ LIGHT) / np.linalg.norm(normals, axis=1).clip(1e-300)
    paint = colours[:, :3] if shape.moves.any() else np.full(3, 0.8)
    axes.add_collection3d(Poly3DCollection(shape.points[facets], facecolors=lit[:, None] * paint, antialiased=False))
    axes.set(**{f"{name}lim": limits for name, limits in zip("xyz", view.T, strict=True)})
    axes.set_box_aspect(np.ptp(view, axis=0), zoom=0.9)
    axes.locator_params(nbins=3)
    axes.computed_zorder = False


def _draw_lattice(axes: Axes, nodes: Array, family: Family) -> None:
    """Nodes that are variables are orange."""
    for axis in family.part.axes:
        for line in np.moveaxis(nodes, axis, 2).reshape(-1, nodes.shape[axis], nodes.shape[3]):
            axes.plot(*line.T, color=GREY, linewidth=0.5, zorder=3)
    axes.plot(*nodes[tuple(family.freedoms[:, :3].T)].T, "o", color=ORANGE, markersize=4, zorder=4)
