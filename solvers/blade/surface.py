"""The surface distributions that a call leaves behind: as a table, and as a picture."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from designopt.plugins import Trace
from designopt.toolkit import BLUE, ORANGE, Figure, new_figure
from parametrization.curves import Array

SURFACE = "surface.csv"


def write_surface(folder: Path, columns: Mapping[str, Array]) -> None:
    np.savetxt(
        folder / SURFACE, np.column_stack(list(columns.values())), "%.7g", ",", header=",".join(columns), comments=""
    )


def save_surface(folder: Path, stem: Path) -> None:
    shutil.copyfile(folder / SURFACE, f"{stem}.csv")


def trace_surface(folder: Path, quantity: str) -> Trace:
    table = np.genfromtxt(folder / SURFACE, delimiter=",", names=True)
    label, sign = ("surface Mach number", 1) if quantity == "mach" else ("-cp", -1)
    return Trace("x / chord", label, np.column_stack([table["x"], sign * table[quantity]]).tolist())


def draw_surfaces(folders: Mapping[str, Path], quantity: str) -> Figure:
    figure = new_figure(1.5 + 3.2 * len(folders), 4.4)
    grid = figure.subplots(2, len(folders), squeeze=False, sharex=True, sharey="row", height_ratios=(2.6, 1))
    for (above, below), (caption, folder) in zip(grid.T, folders.items(), strict=True):
        table = np.genfromtxt(folder / SURFACE, delimiter=",", names=True)
        nose = int(table["x"].argmin())
        for side, label, colour in ((table[: nose + 1], "upper side", BLUE), (table[nose:], "lower side", ORANGE)):
            above.plot(side["x"], side[quantity], color=colour, label=label)
        onsets = table[1:][np.diff(table["turbulent"]) != 0]
        above.plot(onsets["x"], onsets[quantity], "o", color="black", markersize=4, label="transition")
        above.set_title(caption)
        above.grid(color="#e8eaed")
        below.fill(table["x"], table["y"], facecolor="#c9ced4", edgecolor="black", linewidth=0.8)
        below.set(aspect="equal", xlabel="x / chord")
    grid[0, 0].set_ylabel("surface Mach number" if quantity == "mach" else "pressure coefficient")
    grid[0, 0].yaxis.set_inverted(quantity == "cp")
    grid[0, 0].legend(frameon=False, fontsize="small")
    return figure
