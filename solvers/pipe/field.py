"""The flow field that a call leaves behind, in SI units: as a VTU file, and as a picture."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from designopt.toolkit import RED, Axes, Figure, new_figure
from parametrization.curves import Array
from solvers.pipe.domain import Domain

FIELD = "field.npz"
BEFORE, BEHIND = 0.5, 1.5  # diameters beyond the ports that are kept
Field = Mapping[str, Array]


def store_field(case: Path, domain: Domain, diameter: float, velocity: Array, pressure: Array) -> None:
    first, last = np.searchsorted(domain.distance, [-BEFORE, domain.length + BEHIND])
    onward, plane = np.einsum("lck,lk->lc", velocity, domain.along), domain.grid.plane
    np.savez(
        case / FIELD,
        layers=diameter * domain.layers[first : last + 1],
        cells=plane.cells["quad"],
        on_circle=plane.points,
        velocity=velocity[first:last],
        onward=onward[first:last],
        pressure=pressure.reshape(onward.shape)[first:last],
        outlet=diameter * domain.sections[-1],
        at_outlet=domain.at_outlet(onward),
        ports=diameter * domain.pipe.ports.wall(np.array([0, 4])),
    )


def write_vtu(folder: Path, stem: Path) -> None:
    import meshio

    with np.load(folder / FIELD) as field:
        layers, velocity, pressure = field["layers"], field["velocity"], field["pressure"]
        faces = field["cells"] + layers.shape[1] * np.arange(len(layers))[:, None, None]
    cells = [("hexahedron", np.concatenate([faces[:-1], faces[1:]], axis=2).reshape(-1, 8))]
    values = {"velocity": [velocity.reshape(-1, 3)], "pressure": [pressure.ravel()]}
    meshio.Mesh(layers.reshape(-1, 3), cells, cell_data=values).write(f"{stem}.vtu")


def draw_flows(folders: Mapping[str, Path]) -> Figure:
    from matplotlib.ticker import AutoLocator

    fields = {caption: dict(np.load(folder / FIELD)) for caption, folder in folders.items()}
    fastest = max(np.linalg.norm(field["velocity"], axis=2).max() for field in fields.values())
    levels = np.linspace(0, fastest, 31)
    figure = new_figure(4.2 * len(fields) + 1.2, 7.4)
    grid = figure.subplots(2, len(fields), squeeze=False, sharex="row", sharey="row", height_ratios=(3, 2))
    for (above, across), (caption, field) in zip(grid.T, fields.items(), strict=True):
        _draw_mid_plane(above, field, levels)
        colours = _draw_outlet(across, field, levels)
        state = "red where the flow separates" if (field["onward"] < 0).any() else "the flow stays attached"
        above.set(title=f"{caption}: {state}", xlabel="x (m)", aspect="equal")
        across.set(title="across the outlet", xlabel="to the left (m)", aspect="equal")
    grid[0, 0].set_ylabel("y (m), on the mid-plane")
    grid[1, 0].set_ylabel("up (m)")
    figure.colorbar(colours, ax=grid, label="speed (m/s)", shrink=0.6, ticks=AutoLocator())
    return figure


def _draw_mid_plane(axes: Axes, field: Field, levels: Array) -> None:
    """With all cells, at any height, in which the flow runs back."""
    layers, cells, (across, up) = field["layers"], field["cells"], field["on_circle"].T
    is_level = np.abs(up) < 1e-9
    line = np.flatnonzero(is_level)[across[is_level].argsort()]
    row = np.flatnonzero((is_level[cells].sum(axis=1) == 2) & (up[cells].mean(axis=1) > 0))
    row = row[across[cells[row]].mean(axis=1).argsort()]
    speed = np.pad(np.linalg.norm(field["velocity"][:, row], axis=2), 1, "edge")
    at_nodes = (speed[1:, 1:] + speed[1:, :-1] + speed[:-1, 1:] + speed[:-1, :-1]) / 4
    x, y, _ = np.moveaxis(layers[:, line], 2, 0)
    axes.contourf(x, y, at_nodes, levels, cmap="viridis")
    axes.plot(x[:, [0, -1]], y[:, [0, -1]], color="black", linewidth=1.2)
    axes.plot(field["ports"][..., 0].T, field["ports"][..., 1].T, color="white", linewidth=1, linestyle="--")
    centres = (layers[1:] + layers[:-1])[:, cells].mean(axis=2) / 2
    axes.plot(*centres[field["onward"] < 0][:, :2].T, ".", color=RED, markersize=3)
    axes.use_sticky_edges = False


def _draw_outlet(axes: Axes, field: Field, levels: Array) -> Any:
    from matplotlib.tri import Triangulation

    points, cells = field["outlet"], field["cells"]
    at_nodes = np.bincount(cells.ravel(), field["at_outlet"].repeat(4)) / np.bincount(cells.ravel())
    triangles, is_half = np.vstack([cells[:, :3], cells[:, [0, 2, 3]]]), points[:, 1].min() > -1e-9
    for sign in (1, -1)[: 1 + is_half]:
        mesh = Triangulation(points[:, 0], sign * points[:, 1], triangles)
        colours = axes.tricontourf(mesh, at_nodes.clip(0, levels[-1]), levels, cmap="viridis")
        if at_nodes.min() < 0:
            axes.tricontourf(mesh, at_nodes, [at_nodes.min(), 0], colors=[RED])
    axes.use_sticky_edges = False
    return colours
