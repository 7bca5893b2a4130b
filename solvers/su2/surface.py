"""Drawing the pressure on the markers that SU2 plots, from the file `surface.vtk` in each call's folder."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from designopt.toolkit import Axes, Figure, design_colours, new_figure, style_axes
from parametrization.curves import Array
from parametrization.morph.facets import fan, section

SURFACE_FILE = "surface.vtk"  # in text, because meshio misreads both of the binary forms that SU2 writes
FIELDS = {"Pressure_Coefficient": "pressure coefficient", "Pressure": "pressure"}  # the first that is there is drawn
SHARES = (0.15, 0.5, 0.85)  # of the span, at which a surface is cut


@dataclass(frozen=True, eq=False)
class _Surface:
    """The pressure on a surface, or on the outline of a plane mesh."""

    points: Array  # (n, 4): the coordinates, and the pressure
    facets: Array  # triangles, or edges
    label: str


def _read_surface(path: Path) -> _Surface | None:
    """Return the surface in a file, or None if it is missing or has no pressure."""
    import meshio

    try:
        mesh = meshio.vtk.read(path)
    except (OSError, ValueError, KeyError, meshio.ReadError):
        return None
    name = next((name for name in FIELDS if name in mesh.point_data), None)
    if name is None or not mesh.cells:
        return None
    facets = [np.vstack(block.data[:, fan(block.data.shape[1])]) for block in mesh.cells]
    return _Surface(np.c_[mesh.points, mesh.point_data[name]].astype(float), np.vstack(facets), FIELDS[name])


def draw_pressure(folders: Mapping[str, Path]) -> Figure | None:
    """Return a figure of each caption's pressure along x. A surface is also shown from above, and cut three times."""
    surfaces = {caption: found for caption, path in folders.items() if (found := _read_surface(path / SURFACE_FILE))}
    if not surfaces:
        return None
    first = next(iter(surfaces.values()))
    if first.facets.shape[1] == 2:
        figure = new_figure(7, 4)
        panels = [figure.add_subplot()]
        _draw_curves(panels[0], {caption: each.points[each.facets] for caption, each in surfaces.items()}, first.label)
    else:
        figure = new_figure(11, 7.5)
        figure.subfigures(2, 1)
        span = 1 + int(np.ptp(first.points[:, 1:3], axis=0).argmax())
        levels = first.points[:, span].min() + np.ptp(first.points[:, span]) * np.array(SHARES)
        _draw_maps(figure.subfigs[0], surfaces, span, levels)
        panels = list(figure.subfigs[1].subplots(1, len(levels), sharey=True))
        for axes, level in zip(panels, levels, strict=True):
            cuts = {caption: section(each.points, each.facets, span, level) for caption, each in surfaces.items()}
            _draw_curves(axes, cuts, first.label)
            axes.set_title(f"section at {'xyz'[span]} = {level:.4g}")
            axes.label_outer()
    panels[0].legend(frameon=False)
    return figure


def _draw_curves(axes: Axes, segments: Mapping[str, Array], label: str) -> None:
    """Draw each caption's segments as pressure against x. A coefficient has its suction upward, as is usual."""
    for caption, colour in design_colours(segments).items():
        x, _, _, pressure = np.pad(segments[caption], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 4).T
        axes.plot(x, pressure, color=colour, label=caption, solid_capstyle="round")
    style_axes(axes).set(xlabel="x", ylabel=label)
    axes.yaxis.set_inverted("coefficient" in label)


def _draw_maps(figure: Any, surfaces: Mapping[str, _Surface], span: int, levels: Array) -> None:
    """Draw each surface as seen from above, coloured by its pressure, with a line at each cut."""
    pressures = np.concatenate([each.points[:, 3] for each in surfaces.values()])
    panels, (low, high) = figure.subplots(1, len(surfaces), squeeze=False)[0], np.quantile(pressures, [0.005, 0.97])
    for axes, (caption, surface) in zip(panels, surfaces.items(), strict=True):
        points = surface.points
        from_below = surface.facets[points[surface.facets, 3 - span].mean(axis=1).argsort()]  # later ones hide earlier
        colours = axes.tripcolor(
            points[:, span], points[:, 0], from_below, points[:, 3], shading="gouraud", vmin=low, vmax=high
        )
        for level in levels:
            axes.axvline(level, color="black", linewidth=0.5, linestyle="--")
        axes.set(title=f"{caption}, from +{'xyz'[3 - span]}", xlabel="xyz"[span], ylabel="x", aspect="equal")
        axes.invert_yaxis()
    figure.colorbar(colours, ax=panels, label=surface.label, shrink=0.8, extend="both")
