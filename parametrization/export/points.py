"""Text formats: lists of points, and control points."""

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


def _lines(points: Array, separator: str = " ") -> str:
    width = 17 if separator == " " else 0
    return "".join(separator.join(f"{value + 0.0:{width}.12f}" for value in row) + "\n" for row in points.round(12))


def _write(path: Path, *parts: str) -> None:
    path.write_text("".join(parts), encoding="utf-8")


def _title(path: Path) -> str:
    return f"designopt {path.stem}\n"  # XFOIL takes a title that starts with a digit, T or F for data


def write_selig(section: Section, path: Path, placement: Placement) -> None:
    _write(path, _title(path), _lines(section.points @ placement.matrix(section).T))


def write_lednicer(section: Section, path: Path, placement: Placement) -> None:
    nose = int(section.points[:, 0].argmin())
    points = section.points @ placement.matrix(section).T
    upper, lower = points[nose::-1], points[nose:]
    _write(path, _title(path), f"{len(upper)}. {len(lower)}.\n\n", _lines(upper), "\n", _lines(lower))


def write_mises(section: Section, path: Path, placement: Placement) -> None:
    """Always staggered, since a cascade is. The second line is SINL SOUT CHINL CHOUT PITCH."""
    placement = replace(placement, stagger=placement.stagger or placement.design_stagger)
    points, scale = section.points @ placement.matrix(section).T, placement.scale(section)
    leaving = points[0] - points[2] + points[-1] - points[-3]
    slopes = np.tan(np.radians(placement.stagger + placement.incidence)), leaving[1] / leaving[0]
    flow = np.array([[*slopes, scale, scale, scale * (placement.pitch or 10.0)]])
    _write(path, _title(path), _lines(flow), _lines(points))


def write_points(section: Section, path: Path, placement: Placement) -> None:
    _write(path, "x,y\n", _lines(section.points @ placement.matrix(section).T, ","))


def write_walls(duct: Duct, path: Path, placement: Placement) -> None:
    walls = np.hstack([wall @ placement.matrix(duct).T for wall in duct.walls()])
    _write(path, "inner_x,inner_y,outer_x,outer_y\n", _lines(walls, ","))


def write_stations(pipe: Pipe, path: Path, placement: Placement) -> None:
    stations = placement.sized(pipe).stations(pipe.parameters(65))
    _write(path, ",".join(COLUMNS) + "\n", _lines(np.c_[stations.centre, stations.sizes, stations.squareness], ","))


def write_json(shape: Plane, path: Path, placement: Placement) -> None:
    curves = [
        {"boundary": name, "degree": curve.degree, "bezier_segments": curve.control.tolist()}
        for name, curve in placement.outline(shape)
    ]
    _write(path, json.dumps({"units": placement.units, "outline": curves}, indent=1), "\n")
