"""Exporting and drawing the flow field that a duct call leaves in its folder.

`FIELD_FILE` holds three arrays on the grid of velocity nodes: `nodes` (m) and `velocity` (m/s), of shape
(along, across, 2), and `pressure`, divided by the density (m²/s²), of shape (along, across).
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from designopt.plugins import Trace
from designopt.toolkit import Figure, new_figure
from parametrization.meshing import quadrilaterals

FIELD_FILE = "field.npz"


def write_vtu(folder: Path, stem: Path) -> None:
    """Write the field in a call's folder to `stem`.vtu, for ParaView."""
    import meshio

    with np.load(folder / FIELD_FILE) as field:
        nodes, velocity, pressure = field["nodes"], field["velocity"], field["pressure"]
    points, vectors = (np.pad(plane.reshape(-1, 2), ((0, 0), (0, 1))) for plane in (nodes, velocity))
    cells = [("quad", quadrilaterals(*pressure.shape))]
    meshio.Mesh(points, cells, {"velocity": vectors, "pressure": pressure.ravel()}).write(f"{stem}.vtu")


def trace_pressure(folder: Path) -> Trace:
    """Return the curve of the mean pressure across the duct against the distance along its centre line."""
    with np.load(folder / FIELD_FILE) as field:
        distance = np.r_[0, np.cumsum(np.hypot(*np.diff(field["nodes"].mean(axis=1), axis=0).T))]
        points = np.column_stack([distance, field["pressure"].mean(axis=1)])
    return Trace("along the duct (m)", "mean pressure / density", points.tolist())


def draw_flows(folders: Mapping[str, Path]) -> Figure:
    """Return a figure with the speed and the streamlines of each call, by caption, on one colour scale."""
    from scipy.integrate import cumulative_trapezoid

    fields = {caption: dict(np.load(folder / FIELD_FILE)) for caption, folder in folders.items()}
    levels = np.linspace(0, max(np.hypot(*field["velocity"].T).max() for field in fields.values()), 31)
    figure = new_figure(4.4 * len(fields) + 1, 4.8, "compressed")
    row = figure.subplots(1, len(fields), squeeze=False, sharex=True, sharey=True)[0]
    for axes, (caption, field) in zip(row, fields.items(), strict=True):
        (x, y), (u, v) = field["nodes"].T, field["velocity"].T
        colours = axes.contourf(x, y, np.hypot(u, v), levels, cmap="viridis")
        stream = cumulative_trapezoid(u, y, axis=0, initial=0) - cumulative_trapezoid(v, x, axis=0, initial=0)
        axes.contour(x, y, stream / stream[-1], np.linspace(0.1, 0.9, 5), colors="white", linewidths=0.5)
        axes.plot(x[[0, -1]].T, y[[0, -1]].T, color="black", linewidth=1.2)
        axes.set(title=caption, aspect="equal", xlabel="x (m)")
        axes.use_sticky_edges = False
    row[0].set_ylabel("y (m)")
    figure.colorbar(colours, ax=row, label="speed (m/s), with streamlines", shrink=0.8, format="%.2f")
    return figure
