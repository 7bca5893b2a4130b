"""Write shapes as plain text: airfoil coordinate files, CSV tables of points, and Bézier control points in JSON."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from parametrization.airfoil.section import Section
from parametrization.curves import Array
from parametrization.duct import Duct
from parametrization.export.placement import Placement
from parametrization.pipe.shape import COLUMNS, Pipe
from parametrization.plane import Plane


def _format_rows(points: Array, separator: str = " ") -> str:
    """Return a line of text for each row, with 12 decimals. Adding 0.0 turns a negative zero into zero."""
    width = 17 if separator == " " else 0
    return "".join(separator.join(f"{value + 0.0:{width}.12f}" for value in row) + "\n" for row in points.round(12))


def _write(path: Path, *parts: str) -> None:
    path.write_text("".join(parts), encoding="utf-8")


def _title(path: Path) -> str:
    return f"designopt {path.stem}\n"  # XFOIL takes a title that starts with a digit, T or F for data


def write_selig(section: Section, path: Path, placement: Placement) -> None:
    """Write a title and one loop of points, from the trailing edge over the upper side and back."""
    _write(path, _title(path), _format_rows(section.points @ placement.matrix(section).T))


def write_lednicer(section: Section, path: Path, placement: Placement) -> None:
    """Write a title, the two point counts, and then the upper and the lower side, each from the nose."""
    nose = int(section.points[:, 0].argmin())
    points = section.points @ placement.matrix(section).T
    upper, lower = points[nose::-1], points[nose:]
    _write(path, _title(path), f"{len(upper)}. {len(lower)}.\n\n", _format_rows(upper), "\n", _format_rows(lower))


def write_mises(section: Section, path: Path, placement: Placement) -> None:
    """Write a MISES blade file. It describes a cascade, so by default the blade is at its design stagger.

    The second line is SINL SOUT CHINL CHOUT PITCH: the inlet and outlet flow slopes, the distances to the inlet and the
    outlet, and the pitch. An isolated section is given a pitch of ten chords.
    """
    placement = replace(placement, stagger=placement.stagger or placement.design_stagger)
    points, scale = section.points @ placement.matrix(section).T, placement.scale(section)
    exit_direction = points[0] - points[2] + points[-1] - points[-3]
    slopes = np.tan(np.radians(placement.stagger + placement.incidence)), exit_direction[1] / exit_direction[0]
    flow = np.array([[*slopes, scale, scale, scale * (placement.pitch or 10.0)]])
    _write(path, _title(path), _format_rows(flow), _format_rows(points))


def write_points(section: Section, path: Path, placement: Placement) -> None:
    """Write a section's points as CSV."""
    _write(path, "x,y\n", _format_rows(section.points @ placement.matrix(section).T, ","))


def write_walls(duct: Duct, path: Path, placement: Placement) -> None:
    """Write a duct's walls as CSV, with an inner and an outer point on each row."""
    walls = np.hstack([wall @ placement.matrix(duct).T for wall in duct.walls()])
    _write(path, "inner_x,inner_y,outer_x,outer_y\n", _format_rows(walls, ","))


def write_stations(pipe: Pipe, path: Path, placement: Placement) -> None:
    """Write a pipe as CSV, with the centre, the size and the squareness of one cross-section on each row."""
    stations = placement.scale_pipe(pipe).stations(pipe.parameters(65))
    table = np.c_[stations.centre, stations.sizes, stations.squareness]
    _write(path, ",".join(COLUMNS) + "\n", _format_rows(table, ","))


def write_json(shape: Plane, path: Path, placement: Placement) -> None:
    """Write the control points of every Bézier segment of the outline, with the name of its boundary."""
    outline = placement.outline(shape)
    curves = [{"boundary": name, "degree": c.degree, "bezier_segments": c.control.tolist()} for name, c in outline]
    _write(path, json.dumps({"units": placement.units, "outline": curves}, indent=1), "\n")
