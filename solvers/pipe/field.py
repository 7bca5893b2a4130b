"""Saving, exporting and drawing the flow field of a pipe fitting.

`FIELD_FILE`, in the call's folder, holds these arrays in SI units. A layer of cells lies between each two stations.

- `layers`, (stations, points, 3): the mesh points.
- `cells`, (cells, 4): the point numbers of each quadrilateral of a cross-section.
- `on_circle`, (points, 2): the grid's points on a circular section, to the left and up.
- `velocity`, (stations - 1, cells, 3), and `pressure`, (stations - 1, cells).
- `onward`, (stations - 1, cells): the velocity along the centre line, which is negative in reverse flow.
- `outlet`, (points, 2), and `at_outlet`, (cells,): the outlet port's points in its own plane, and `onward` there.
- `ports`, (2, 2, 3): the left and the right wall point of the inlet port and of the outlet port.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from designopt.toolkit import RED, Axes, Figure, new_figure
from parametrization.curves import Array
from solvers.pipe.domain import Domain

FIELD_FILE = "field.npz"
INLET_MARGIN, OUTLET_MARGIN = 0.5, 1.5  # diameters of straight pipe that are saved with the part
Field = Mapping[str, Array]


def store_field(case: Path, domain: Domain, diameter: float, velocity: Array, pressure: Array) -> None:
    """Write `FIELD_FILE`, given the inlet's `diameter` (m) and each cell's `velocity` (m/s) and `pressure` (Pa)."""
    first, last = np.searchsorted(domain.distance, [-INLET_MARGIN, domain.length + OUTLET_MARGIN])
    axial, plane = domain.axial_component(velocity), domain.grid.plane
    np.savez(
        case / FIELD_FILE,
        layers=diameter * domain.layers[first : last + 1],
        cells=plane.cells["quad"],
        on_circle=plane.points,
        velocity=velocity[first:last],
        onward=axial[first:last],
        pressure=pressure.reshape(axial.shape)[first:last],
        outlet=diameter * domain.sections[-1],
        at_outlet=domain.at_outlet(axial),
        ports=diameter * domain.pipe.ports.wall(np.array([0, 4])),
    )


def write_vtu(folder: Path, stem: Path) -> None:
    """Write the field in a call's folder to `stem`.vtu, for ParaView."""
    import meshio

    with np.load(folder / FIELD_FILE) as field:
        layers, velocity, pressure = field["layers"], field["velocity"], field["pressure"]
        faces = field["cells"] + layers.shape[1] * np.arange(len(layers))[:, None, None]
    cells = [("hexahedron", np.concatenate([faces[:-1], faces[1:]], axis=2).reshape(-1, 8))]
    values = {"velocity": [velocity.reshape(-1, 3)], "pressure": [pressure.ravel()]}
    meshio.Mesh(layers.reshape(-1, 3), cells, cell_data=values).write(f"{stem}.vtu")


def draw_flows(folders: Mapping[str, Path]) -> Figure:
    """Return a figure with a column for each caption: the speed on the mid-plane, above that across the outlet."""
    from matplotlib.ticker import AutoLocator

    fields = {caption: dict(np.load(folder / FIELD_FILE)) for caption, folder in folders.items()}
    max_speed = max(np.linalg.norm(field["velocity"], axis=2).max() for field in fields.values())
    levels = np.linspace(0, max_speed, 31)
    figure = new_figure(4.2 * len(fields) + 1.2, 7.4)
    grid = figure.subplots(2, len(fields), squeeze=False, sharex="row", sharey="row", height_ratios=(3, 2))
    for (above, below), (caption, field) in zip(grid.T, fields.items(), strict=True):
        _draw_mid_plane(above, field, levels)
        colours = _draw_outlet(below, field, levels)
        state = "red where the flow separates" if (field["onward"] < 0).any() else "the flow stays attached"
        above.set(title=f"{caption}: {state}", xlabel="x (m)", aspect="equal")
        below.set(title="across the outlet", xlabel="to the left (m)", aspect="equal")
        above.use_sticky_edges = below.use_sticky_edges = False
    grid[0, 0].set_ylabel("y (m), on the mid-plane")
    grid[1, 0].set_ylabel("up (m)")
    figure.colorbar(colours, ax=grid, label="speed (m/s)", shrink=0.6, ticks=AutoLocator())
    return figure


def _draw_mid_plane(axes: Axes, field: Field, levels: Array) -> None:
    """Draw the speed in the cells just above the mid-plane. Mark reverse flow, at any height, in red."""
    layers, cells, (left, up) = field["layers"], field["cells"], field["on_circle"].T
    is_on_plane = np.abs(up) < 1e-9
    plane_points = np.flatnonzero(is_on_plane)[left[is_on_plane].argsort()]
    plane_cells = np.flatnonzero((is_on_plane[cells].sum(axis=1) == 2) & (up[cells].mean(axis=1) > 0))
    plane_cells = plane_cells[left[cells[plane_cells]].mean(axis=1).argsort()]
    speed = np.pad(np.linalg.norm(field["velocity"][:, plane_cells], axis=2), 1, "edge")
    nodal_speed = (speed[1:, 1:] + speed[1:, :-1] + speed[:-1, 1:] + speed[:-1, :-1]) / 4
    x, y, _ = np.moveaxis(layers[:, plane_points], 2, 0)
    axes.contourf(x, y, nodal_speed, levels, cmap="viridis")
    axes.plot(x[:, [0, -1]], y[:, [0, -1]], color="black", linewidth=1.2)
    axes.plot(field["ports"][..., 0].T, field["ports"][..., 1].T, color="white", linewidth=1, linestyle="--")
    centres = (layers[1:] + layers[:-1])[:, cells].mean(axis=2) / 2
    axes.plot(*centres[field["onward"] < 0][:, :2].T, ".", color=RED, markersize=3)


def _draw_outlet(axes: Axes, field: Field, levels: Array) -> Any:
    """Draw the axial speed across the outlet, with reverse flow in red. Return the contours, for a colour bar.

    If only the upper half of a symmetric part was solved, that half is mirrored.
    """
    from matplotlib.tri import Triangulation

    points, cells = field["outlet"], field["cells"]
    nodal_speed = np.bincount(cells.ravel(), field["at_outlet"].repeat(4)) / np.bincount(cells.ravel())
    triangles, is_half = np.vstack([cells[:, :3], cells[:, [0, 2, 3]]]), points[:, 1].min() > -1e-9
    for sign in [1, -1] if is_half else [1]:
        mesh = Triangulation(points[:, 0], sign * points[:, 1], triangles)
        colours = axes.tricontourf(mesh, nodal_speed.clip(0, levels[-1]), levels, cmap="viridis")
        if nodal_speed.min() < 0:
            axes.tricontourf(mesh, nodal_speed, [nodal_speed.min(), 0], colors=[RED])
    return colours
