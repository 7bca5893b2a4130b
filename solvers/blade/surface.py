"""Writing and drawing the table of surface distributions that a call leaves in its folder.

The table has a row for each panel node, from the trailing edge over the upper side. Where a function takes a
`quantity`, that is the column "mach" or "cp".
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from designopt.plugins import Trace
from designopt.toolkit import BLUE, ORANGE, Figure, new_figure
from parametrization.curves import Array

SURFACE_FILE = "surface.csv"
STATIONS = (1 - np.cos(np.linspace(0, np.pi, 81))) / 2  # x / chord, closest at the edges


def write_surface(folder: Path, columns: Mapping[str, Array]) -> None:
    """Write the columns as CSV, with their names as the header."""
    table = np.column_stack(list(columns.values()))
    np.savetxt(folder / SURFACE_FILE, table, "%.7g", ",", header=",".join(columns), comments="")


def pressure_curves(x: Array, cp: Array) -> list[dict[str, Array]]:
    """Return C_p on the upper and then the lower side at the `STATIONS`, given the nodes' values.

    Each side runs from 0 at the foremost point to 1 at its trailing edge. That point lies between nodes, or the curves
    would jump with the shape. Around it, C_p is smooth in the signed square root of x.
    """
    nose, nodes = int(x.argmin()), np.arange(len(x))
    square, slope, _ = parabola = np.polyfit([-1, 0, 1], x[nose - 1 : nose + 2], 2)
    offset = -slope / (2 * square)
    roots = np.sign(nodes - nose - offset) * np.sqrt((x - np.polyval(parabola, offset)).clip(0))
    roots = np.maximum.accumulate(roots)  # a hooked trailing edge may turn back
    return [{"x": STATIONS, "y": np.interp(end * np.sqrt(STATIONS), roots, cp)} for end in roots[[0, -1]]]


def trace_surface(folder: Path, quantity: str) -> Trace:
    """Return the curve of the Mach number, or of -C_p, against x / chord."""
    table = np.genfromtxt(folder / SURFACE_FILE, delimiter=",", names=True)
    label, sign = ("surface Mach number", 1) if quantity == "mach" else ("-cp", -1)
    return Trace("x / chord", label, np.column_stack([table["x"], sign * table[quantity]]).tolist())


def draw_surfaces(folders: Mapping[str, Path], quantity: str) -> Figure:
    """Return a figure with a column for each caption: the quantity and the transition points, above the section."""
    figure = new_figure(1.5 + 3.2 * len(folders), 4.4)
    grid = figure.subplots(2, len(folders), squeeze=False, sharex=True, sharey="row", height_ratios=(2.6, 1))
    for (above, below), (caption, folder) in zip(grid.T, folders.items(), strict=True):
        table = np.genfromtxt(folder / SURFACE_FILE, delimiter=",", names=True)
        nose = int(table["x"].argmin())
        for side, label, colour in ((table[: nose + 1], "upper side", BLUE), (table[nose:], "lower side", ORANGE)):
            above.plot(side["x"], side[quantity], color=colour, label=label)
        transitions = table[1:][np.diff(table["turbulent"]) != 0]
        above.plot(transitions["x"], transitions[quantity], "o", color="black", markersize=4, label="transition")
        above.set_title(caption)
        above.grid(color="#e8eaed")
        below.fill(table["x"], table["y"], facecolor="#c9ced4", edgecolor="black", linewidth=0.8)
        below.set(aspect="equal", xlabel="x / chord")
    grid[0, 0].set_ylabel("surface Mach number" if quantity == "mach" else "pressure coefficient")
    grid[0, 0].yaxis.set_inverted(quantity == "cp")
    grid[0, 0].legend(frameon=False, fontsize="small")
    return figure
