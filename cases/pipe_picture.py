"""Draw pipes for the report: each in perspective, all together from above, and their middle cross-sections.

A box is an array of shape (2, 3): its lower and its upper corner.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from designopt.toolkit import RED, Axes, Figure, design_colours, new_figure, style_axes
from parametrization.curves import Array
from parametrization.meshing import quadrilaterals
from parametrization.pipe.shape import Pipe

AROUND = np.linspace(0, 8, 49)  # positions around the wall, in eighths of a turn from the left of the flow


def draw_pipes(pipes: Mapping[str, Pipe], box: Array | None, obstacles: Sequence[Array]) -> Figure:
    """Return a figure of the pipes, by caption, with the box that must contain them and the obstacles."""
    colours = design_colours(pipes)
    walls = {caption: pipe.stations(_drawing_parameters(pipe)).wall(AROUND) for caption, pipe in pipes.items()}
    all_points = np.vstack([wall.reshape(-1, 3) for wall in walls.values()])
    figure = new_figure(10, 7.6)
    rows = figure.add_gridspec(2, 1, height_ratios=(1, 1.15))
    top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    for k, (caption, wall) in enumerate(walls.items(), start=1):
        axes = top.add_subplot(1, len(walls), k, projection="3d")
        axes.plot_surface(*wall.T, color=colours[caption], rcount=99, ccount=99, linewidth=0, antialiased=False)
        axes.set(title=caption, **{f"{n}lim": (v.min(), v.max()) for n, v in zip("xyz", all_points.T, strict=True)})
        axes.set_box_aspect(np.ptp(all_points, axis=0), zoom=1.15)
        axes.view_init(35, -150)
        axes.set_axis_off()
    plan, sections = map(style_axes, bottom.subplots(1, 2))
    _draw_boxes(plan, box, obstacles)
    for caption, wall in walls.items():
        edges = wall[:, [0, len(AROUND) // 2], :2]
        plan.fill(*np.vstack([edges[:, 0], edges[::-1, 1]]).T, fill=False, edgecolor=colours[caption], linewidth=1.5)
        middle = pipes[caption].stations(np.array([0.5])).outlines(AROUND)[0]
        sections.plot(*middle.T, color=colours[caption], label=caption)
    plan.set(title="from above; the inlet is at the origin", xlabel="x (m)", ylabel="y (m)")
    sections.set(title="the section half way", xlabel="to the left (m)", ylabel="up (m)")
    for axes in (plan, sections):
        axes.set_aspect("equal", "datalim")
    sections.legend(frameon=False, loc="center")
    return figure


def wall_mesh(pipe: Pipe) -> tuple[Array, Array]:
    """Return the points and the triangles of a pipe's wall."""
    wall = pipe.stations(_drawing_parameters(pipe)).wall(AROUND)
    return wall.reshape(-1, 3), quadrilaterals(*wall.shape[:2])[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def _drawing_parameters(pipe: Pipe) -> Array:
    """Return the parameters of the cross-sections to draw.

    The straight ends are subdivided too, because Matplotlib sorts whole facets by their distance from the eye.
    """
    return np.r_[-1:0:0.125, 0:1:0.02, 1:2.01:0.125] if pipe.lead else np.linspace(0, 1, 51)


def _draw_boxes(axes: Axes, box: Array | None, obstacles: Sequence[Array]) -> None:
    """Draw the containing box as a dashed outline and the obstacles as filled rectangles, seen from above."""

    def rectangle(corners: Array) -> tuple[Array, Array]:
        return corners[[0, 1, 1, 0], 0], corners[[0, 0, 1, 1], 1]

    if box is not None:
        axes.fill(*rectangle(box), fill=False, edgecolor=RED, linestyle="--", linewidth=1)
    for obstacle in obstacles:
        axes.fill(*rectangle(obstacle), facecolor="#f3dcda", edgecolor=RED, linewidth=1)
