"""Prints the wing's loading in some calls of a run, beside the ellipse: python loading.py runs/twist/work/000001 ...

The span efficiency is that of lifting-line theory, from a sine series that is fitted to the loading.
"""

import sys
from pathlib import Path

import meshio
import numpy as np

HARMONICS = np.array([1, 3, 5, 7])


def loading(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return the middle of each strip of the wing as a share of the span, and the normal force per span there."""
    surface = meshio.read(folder / "surface.vtk")
    quads = surface.cells_dict["quad"]
    corners = surface.points[quads].astype(float)
    areas = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])[:, 2] / 2  # as seen from above
    forces = surface.point_data["Pressure_Coefficient"].ravel()[quads].mean(axis=1) * areas
    edges = np.unique(corners[:, :, 1].round(6))
    strips = np.histogram(corners[:, :, 1].mean(axis=1), edges, weights=forces)[0]
    return (edges[1:] + edges[:-1]) / 2 / edges[-1], strips / np.diff(edges) / strips.sum() * edges[-1]


for name in sys.argv[1:]:
    places, loads = loading(Path(name))
    ellipse = 4 / np.pi * np.sqrt(1 - places**2)
    series = np.linalg.lstsq(np.sin(np.outer(np.arccos(places), HARMONICS)), loads)[0]
    efficiency = series[0] ** 2 / (HARMONICS @ series**2)
    print(f"{name}: span efficiency {efficiency:.4f}, largest gap to the ellipse {np.abs(loads - ellipse).max():.3f}")
    for label, row in {"place": places, "load": loads, "ellipse": ellipse}.items():
        print(f"  {label:8}", *(f"{value:.2f}" for value in row))
