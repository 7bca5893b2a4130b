"""Two-dimensional meshes of the fluid: a structured mesh in a duct, and a gmsh mesh around an airfoil section.

Around a section, lengths are in chords and the nose is at the origin. The mesh has a boundary layer of quadrilaterals
on the section, and triangles elsewhere. In the helper functions, `geo` is `gmsh.model.geo`, a tag is gmsh's number for
a point or a curve, and `size` is the target cell size.

The cell sizes, the growth ratio and the clustering at the ends of a curve (gmsh's "Bump") are empirical.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from parametrization.airfoil.section import Section
from parametrization.curves import Array, Curve, cross, rotation
from parametrization.duct import Duct

NEEDS_GMSH = 'meshes of a section need gmsh: pip install gmsh, or install designopt with its extra "mesh"'
NEEDS_LIBRARIES = "On Debian: apt install libglu1-mesa libxft2 libxinerama1 libxcursor1"
UPSTREAM, DOWNSTREAM, FAR_FIELD = 1.0, 1.5, 20.0  # distances to a cascade's inlet and outlet, and to a far field
LAYER_THICKNESSES = (0.025, 0.018, 0.012, 0.008)  # of the boundary layer, in the order in which they are tried


@dataclass(frozen=True)
class PlaneMesh:
    """A two-dimensional mesh with named boundaries. Cells and edges are rows of indices into `points`."""

    points: Array  # (n, 2)
    cells: dict[str, Array]  # under "triangle" and "quad", with anticlockwise corners
    boundaries: dict[str, Array]  # each boundary's edges, with shape (edges, 2)


def quadrilaterals(rows: int, columns: int) -> Array:
    """Return the cells of a grid of nodes that are numbered row by row, as anticlockwise corners of shape (n, 4)."""
    index = np.arange(rows * columns).reshape(rows, columns)
    return np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1).reshape(-1, 4)


def polyline_edges(lines: dict[str, Array]) -> dict[str, Array]:
    """Return the edges, with shape (n - 1, 2), of each named chain of n point indices."""
    return {name: np.column_stack([line[:-1], line[1:]]) for name, line in lines.items()}


def duct_mesh(duct: Duct, along: tuple[int, int, int] = (30, 88, 30), across: int = 30) -> PlaneMesh:
    """Return a structured mesh of a duct, with cells that get thinner toward the walls.

    `along` is the number of cells in the inlet leg, the bend and the outlet leg. `across` is the number between the
    walls.
    """
    parameters = [np.arange(1, count + 1) / count for count in along]
    inner, outer = (np.vstack([wall[0].start, *map(Curve.at, wall, parameters)]) for wall in (duct.inner, duct.outer))
    s = np.linspace(-1, 1, across + 1)[:, None]
    nodes = inner[:, None] + (1 + (s + np.sin(np.pi * s / 2)) / 2) / 2 * (outer - inner)[:, None]
    index = np.arange(nodes.size // 2).reshape(nodes.shape[:2])
    sides = {"inlet": index[0], "outlet": index[-1], "inner_wall": index[:, 0], "outer_wall": index[:, -1]}
    return PlaneMesh(nodes.reshape(-1, 2), {"quad": quadrilaterals(*index.shape)}, polyline_edges(sides))


def require_gmsh() -> Any:
    """Return the gmsh module. If it cannot be imported, raise ValueError with advice on installing it."""
    try:
        import gmsh
    except ImportError:
        raise ValueError(NEEDS_GMSH) from None
    except OSError as error:
        raise ValueError(f"gmsh lacks a system library ({error}). {NEEDS_LIBRARIES}") from None
    return gmsh


@contextmanager
def _gmsh_session() -> Iterator[Any]:
    """Yield the gmsh module, initialised and silent, and finalise it afterwards."""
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
    """Return a mesh around a section that is scaled to unit chord and rotated by `stagger` degrees.

    With a `pitch`, the domain is one passage of a cascade, whose periodic sides match node for node. Without one it is
    a square far field. `refine` divides the cell size, and `first_cell` is the height of the cells at the wall. A
    concave side can make the boundary layer fold over itself, and then a thinner layer is tried.
    """
    points = (section.points - section.nose) @ rotation(stagger).T / section.chord
    for thickness in LAYER_THICKNESSES[:-1]:
        with suppress(ValueError):
            return _mesh_around(points, pitch, refine, first_cell, thickness)
    return _mesh_around(points, pitch, refine, first_cell, LAYER_THICKNESSES[-1])


def _mesh_around(points: Array, pitch: float | None, refine: float, first_cell: float, thickness: float) -> PlaneMesh:
    """Return the mesh round an outline, for one thickness of the boundary layer. Raise ValueError if gmsh fails."""
    with _gmsh_session() as gmsh:
        geo, size = gmsh.model.geo, 0.025 / refine
        blade, trailing_edge = _add_blade(geo, points, size)
        outer = _add_passage(geo, points, pitch, size) if pitch else _add_far_field(geo, refine)
        geo.addPlaneSurface([geo.addCurveLoop(list(outer.values()), reorient=True), geo.addCurveLoop(blade)])
        geo.synchronize()
        if pitch:
            shift = np.eye(4)
            shift[1, 3] = pitch
            gmsh.model.mesh.setPeriodic(1, [outer["periodic_upper"]], [outer["periodic_lower"]], shift.ravel().tolist())
        fields = gmsh.model.mesh.field
        layer = fields.add("BoundaryLayer")
        fields.setNumbers(layer, "CurvesList", blade)
        fields.setNumbers(layer, "FanPointsList", trailing_edge)
        growth = 1 + 0.2 / refine**0.5
        for key, value in {"Size": first_cell, "Ratio": growth, "Thickness": thickness, "Quads": 1}.items():
            fields.setNumber(layer, key, value)
        fields.setAsBoundaryLayer(layer)
        try:
            gmsh.model.mesh.generate(2)
        except Exception as error:  # gmsh raises nothing more specific
            raise ValueError(f"gmsh could not mesh this section: {error}") from None
        mesh = _extract_mesh(gmsh.model.mesh, {"blade": blade} | {name: [tag] for name, tag in outer.items()})
    if pitch:  # gmsh matches the periodic nodes only to its own tolerance
        sides = (np.unique(mesh.boundaries[name]) for name in ("periodic_lower", "periodic_upper"))
        lower, upper = (nodes[mesh.points[nodes, 0].argsort()] for nodes in sides)
        mesh.points[upper] = mesh.points[lower] + [0, pitch]
    return mesh


def _add_blade(geo: Any, points: Array, size: float) -> tuple[list[int], list[int]]:
    """Add the section's outline, and return the tags of its curves and of its one or two trailing-edge points.

    A thin trailing edge is closed to a point, because a cell on its base would be a sliver.
    """
    nose, gap = int(np.hypot(*points.T).argmin()), points[0] - points[-1]
    if np.hypot(*gap) > 0.005:
        tags = [geo.addPoint(x, y, 0, size) for x, y in points]
        trailing_edge = [tags[0], tags[-1]]
    else:
        closed = points - gap / 2 * np.linspace(1, -1, len(points))[:, None] ** 15  # moves only the rear
        tags = [geo.addPoint(x, y, 0, size) for x, y in closed[:-1]]
        tags, trailing_edge = [*tags, tags[0]], [tags[0]]
    curves = [geo.addSpline(tags[: nose + 1]), geo.addSpline(tags[nose:])]
    for curve in curves:
        geo.mesh.setTransfiniteCurve(curve, round(5.2 / size), "Bump", 0.03)
    base = [geo.addLine(tags[-1], tags[0])] if len(trailing_edge) == 2 else []
    return curves + base, trailing_edge


def _add_passage(geo: Any, points: Array, pitch: float, size: float) -> dict[str, int]:
    """Add the outer boundary of one cascade passage, and return the tag of each curve by boundary name.

    The periodic sides lie half a pitch below and above the blade's mean line. That line is extended to the inlet and
    the outlet along its end slopes.
    """
    nose = int(points[:, 0].argmin())
    x = np.linspace(0.1, 0.9, 5) * points[:, 0].max()
    sides = points[nose::-1], points[nose:]
    y = np.mean([np.interp(x, np.maximum.accumulate(side[:, 0]), side[:, 1]) for side in sides], axis=0)
    x_ahead, x_behind = np.array([-UPSTREAM, -0.3]), points[:, 0].max() + np.array([0.3, DOWNSTREAM])
    slopes = np.gradient(y, x)[[0, -1]].clip(-1.2, 1.2)
    y_ahead, y_behind = y[0] + slopes[0] * (x_ahead - x[0]), y[-1] + slopes[1] * (x_behind - x[-1])
    line = np.column_stack([np.r_[x_ahead, x, x_behind], np.r_[y_ahead, y, y_behind]])
    nodes = np.column_stack([line, size * np.r_[2.5, np.ones(len(line) - 2), 2]])  # x, y and the cell size there
    lower = [geo.addPoint(px, py - pitch / 2, 0, h) for px, py, h in nodes]
    upper = [geo.addPoint(px, py + pitch / 2, 0, h) for px, py, h in nodes]
    curves = {
        "periodic_lower": geo.addSpline(lower),
        "outlet": geo.addLine(lower[-1], upper[-1]),
        "periodic_upper": geo.addSpline(upper),
        "inlet": geo.addLine(upper[0], lower[0]),
    }
    length = np.hypot(*np.diff(line, axis=0).T).sum()
    geo.mesh.setTransfiniteCurve(curves["periodic_lower"], round(length / size / 1.2), "Bump", 2.5)
    return curves


def _add_far_field(geo: Any, refine: float) -> dict[str, int]:
    """Add a square outer boundary, and return the tag of each side by boundary name."""
    square, names = ((-1, -1), (1, -1), (1, 1), (-1, 1)), ("below", "outlet", "above", "inlet")
    corners = [geo.addPoint(FAR_FIELD * x, FAR_FIELD * y, 0, 2 / refine) for x, y in square]
    return {name: geo.addLine(corners[k], corners[(k + 1) % 4]) for k, name in enumerate(names)}


def _extract_mesh(mesh: Any, boundaries: dict[str, list[int]]) -> PlaneMesh:
    """Return the mesh in `gmsh.model.mesh` without its unused nodes, given the curve tags of each boundary."""
    tags, coordinates, _ = mesh.getNodes()
    triangles, quads = mesh.getElementsByType(2)[1].reshape(-1, 3), mesh.getElementsByType(3)[1].reshape(-1, 4)
    used = np.union1d(triangles, quads)
    points = coordinates.reshape(-1, 3)[np.argsort(tags)[np.searchsorted(np.sort(tags), used)], :2]
    cells, edges = {}, {}
    for kind, nodes in (("triangle", triangles), ("quad", quads)):
        rows = np.searchsorted(used, nodes)
        is_clockwise = cross(points[rows], np.roll(points[rows], -1, axis=1)).sum(axis=1) < 0
        cells[kind] = np.where(is_clockwise[:, None], rows[:, ::-1], rows)
    for name, curves in boundaries.items():
        nodes = np.concatenate([mesh.getElementsByType(1, tag)[1] for tag in curves])
        edges[name] = np.searchsorted(used, nodes).reshape(-1, 2)
    return PlaneMesh(points, {kind: rows for kind, rows in cells.items() if len(rows)}, edges)
