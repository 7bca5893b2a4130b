"""Plane meshes of the fluid: structured in a duct, by gmsh around a section."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from parametrization.airfoil.section import Section
from parametrization.curves import Array, cross, rotation
from parametrization.duct import Duct

NEEDS_GMSH = 'meshes of a section need gmsh: pip install gmsh, or install designopt with its extra "mesh"'
UPSTREAM, DOWNSTREAM, FAR_FIELD = 1.0, 1.5, 20.0  # chords
# Of the layer of quadrilaterals on a section. Where a hollow side makes it fold over itself, the next is tried.
LAYER_THICKNESSES = (0.025, 0.018, 0.012, 0.008)


@dataclass(frozen=True)
class PlaneMesh:
    points: Array
    cells: dict[str, Array]  # "triangle" and "quad", anticlockwise
    boundaries: dict[str, Array]  # pairs of points


def quadrilaterals(rows: int, columns: int) -> Array:
    """Anticlockwise corner numbers of the cells between such nodes."""
    number = np.arange(rows * columns).reshape(rows, columns)
    return np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], axis=-1).reshape(-1, 4)


def duct_mesh(duct: Duct, along: tuple[int, int, int] = (30, 88, 30), across: int = 30) -> PlaneMesh:
    inner, outer = (
        np.vstack([wall[0].start, *(curve.at(np.arange(1, n + 1) / n) for curve, n in zip(wall, along, strict=True))])
        for wall in (duct.inner, duct.outer)
    )
    s = np.linspace(-1, 1, across + 1)[:, None]
    nodes = inner[:, None] + (1 + (s + np.sin(np.pi * s / 2)) / 2) / 2 * (outer - inner)[:, None]
    number = np.arange(nodes.size // 2).reshape(nodes.shape[:2])
    sides = {"inlet": number[0], "outlet": number[-1], "inner_wall": number[:, 0], "outer_wall": number[:, -1]}
    edges = {name: np.column_stack([side[:-1], side[1:]]) for name, side in sides.items()}
    return PlaneMesh(nodes.reshape(-1, 2), {"quad": quadrilaterals(*number.shape)}, edges)


def require_gmsh() -> Any:
    try:
        import gmsh
    except ImportError:
        raise ValueError(NEEDS_GMSH) from None
    except OSError as error:
        raise ValueError(
            f"gmsh lacks a system library ({error}). On Debian: apt install "
            "libglu1-mesa libxft2 libxinerama1 libxcursor1"
        ) from None
    return gmsh


@contextmanager
def _gmsh() -> Iterator[Any]:
    gmsh = require_gmsh()
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        yield gmsh
    finally:
        gmsh.finalize()


def section_mesh(
    section: Section, stagger: float, pitch: float | None, refine: float = 1.0, first_cell: float = 2e-3
) -> PlaneMesh:
    """Over the chord. With a pitch, one passage whose sides match node for node; otherwise a far field."""
    for thickness in LAYER_THICKNESSES[:-1]:
        with suppress(ValueError):
            return _layered_mesh(section, stagger, pitch, refine, first_cell, thickness)
    return _layered_mesh(section, stagger, pitch, refine, first_cell, LAYER_THICKNESSES[-1])


def _layered_mesh(
    section: Section, stagger: float, pitch: float | None, refine: float, first_cell: float, thickness: float
) -> PlaneMesh:
    with _gmsh() as gmsh:
        geo, size = gmsh.model.geo, 0.025 / refine
        points = (section.points - section.nose) @ rotation(stagger).T / section.chord
        blade, tail = _blade_curves(geo, points, size)
        outer = _passage(geo, points, pitch, size) if pitch else _far_field(geo, refine)
        geo.addPlaneSurface([geo.addCurveLoop(list(outer.values()), reorient=True), geo.addCurveLoop(blade)])
        geo.synchronize()
        if pitch:
            shift = np.eye(4)
            shift[1, 3] = pitch
            gmsh.model.mesh.setPeriodic(1, [outer["periodic_upper"]], [outer["periodic_lower"]], shift.ravel().tolist())
        fields = gmsh.model.mesh.field
        layer = fields.add("BoundaryLayer")
        fields.setNumbers(layer, "CurvesList", blade)
        fields.setNumbers(layer, "FanPointsList", tail)
        growth = 1 + 0.2 / refine**0.5
        for key, value in {"Size": first_cell, "Ratio": growth, "Thickness": thickness, "Quads": 1}.items():
            fields.setNumber(layer, key, value)
        fields.setAsBoundaryLayer(layer)
        try:
            gmsh.model.mesh.generate(2)
        except Exception as error:  # gmsh raises nothing more specific
            raise ValueError(f"gmsh could not mesh this section: {error}") from None
        mesh = _collected(gmsh.model.mesh, {"blade": blade} | {name: [tag] for name, tag in outer.items()})
    if pitch:  # gmsh matches them only to its own tolerance
        lower, upper = (np.unique(mesh.boundaries[f"periodic_{side}"]) for side in ("lower", "upper"))
        mesh.points[upper[mesh.points[upper, 0].argsort()]] = mesh.points[lower[mesh.points[lower, 0].argsort()]] + [
            0,
            pitch,
        ]
    return mesh


def _blade_curves(geo: Any, points: Array, size: float) -> tuple[list[int], list[int]]:
    """A thin trailing edge is closed to a point, as a cell on its base would be a sliver."""
    nose = int(np.hypot(*points.T).argmin())
    gap, reach = points[0] - points[-1], np.linspace(1, -1, len(points))[:, None]
    is_blunt = np.hypot(*gap) > 0.005
    points = points if is_blunt else points - gap / 2 * reach**15
    tags = [geo.addPoint(x, y, 0, size) for x, y in points[: len(points) - (not is_blunt)]]
    ends = [tags[0], tags[-1]] if is_blunt else [tags[0]]
    curves = [geo.addSpline(tags[: nose + 1]), geo.addSpline(tags[nose:] + ([] if is_blunt else ends))]
    for curve in curves:
        geo.mesh.setTransfiniteCurve(curve, round(5.2 / size), "Bump", 0.03)
    return curves + ([geo.addLine(ends[1], ends[0])] if is_blunt else []), ends


def _passage(geo: Any, points: Array, pitch: float, size: float) -> dict[str, int]:
    """The sides lie half a pitch off the blade's middle line, which is continued along its ends' directions."""
    nose = int(points[:, 0].argmin())
    x = np.linspace(0.1, 0.9, 5) * points[:, 0].max()
    sides = points[nose::-1], points[nose:]
    middle = np.mean([np.interp(x, np.maximum.accumulate(side[:, 0]), side[:, 1]) for side in sides], axis=0)
    ahead, behind = np.array([-UPSTREAM, -0.3]), points[:, 0].max() + np.array([0.3, DOWNSTREAM])
    slopes = np.gradient(middle, x)[[0, -1]].clip(-1.2, 1.2)
    line = np.column_stack(
        [
            np.r_[ahead, x, behind],
            np.r_[middle[0] + slopes[0] * (ahead - x[0]), middle, middle[-1] + slopes[1] * (behind - x[-1])],
        ]
    )
    sizes = size * np.r_[2.5, np.ones(len(line) - 2), 2]
    lower, upper = (
        [geo.addPoint(px, py + side * pitch / 2, 0, h) for (px, py), h in zip(line, sizes, strict=True)]
        for side in (-1, 1)
    )
    curves = {
        "periodic_lower": geo.addSpline(lower),
        "outlet": geo.addLine(lower[-1], upper[-1]),
        "periodic_upper": geo.addSpline(upper),
        "inlet": geo.addLine(upper[0], lower[0]),
    }
    geo.mesh.setTransfiniteCurve(
        curves["periodic_lower"], round(np.hypot(*np.diff(line, axis=0).T).sum() / size / 1.2), "Bump", 2.5
    )
    return curves


def _far_field(geo: Any, refine: float) -> dict[str, int]:
    corners = [
        geo.addPoint(FAR_FIELD * x, FAR_FIELD * y, 0, 2 / refine) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))
    ]
    return {
        name: geo.addLine(corners[k], corners[(k + 1) % 4])
        for k, name in enumerate(("below", "outlet", "above", "inlet"))
    }


def _collected(mesh: Any, boundaries: dict[str, list[int]]) -> PlaneMesh:
    tags, coordinates, _ = mesh.getNodes()
    cells = {
        kind: mesh.getElementsByType(code)[1].reshape(-1, code + 1) for kind, code in (("triangle", 2), ("quad", 3))
    }
    used = np.unique(np.concatenate([nodes.ravel() for nodes in cells.values()]))
    points = coordinates.reshape(-1, 3)[np.argsort(tags)[np.searchsorted(np.sort(tags), used)], :2]
    for kind, nodes in cells.items():
        rows = np.searchsorted(used, nodes)
        is_clockwise = cross(points[rows], np.roll(points[rows], -1, axis=1)).sum(axis=1) < 0
        cells[kind] = np.where(is_clockwise[:, None], rows[:, ::-1], rows)
    edges = {
        name: np.searchsorted(used, np.concatenate([mesh.getElementsByType(1, tag)[1] for tag in curves])).reshape(
            -1, 2
        )
        for name, curves in boundaries.items()
    }
    return PlaneMesh(points, {kind: rows for kind, rows in cells.items() if len(rows)}, edges)
