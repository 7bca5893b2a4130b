"""STEP (ISO 10303-214): the outline extruded to a solid, on exact B-spline curves and surfaces.

It is written directly, because the only library for it is a CAD kernel of several hundred megabytes.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from parametrization.curves import Array, Curve
from parametrization.export.placement import Placement
from parametrization.plane import Plane

SI_PREFIXES = {"m": "$", "cm": ".CENTI.", "mm": ".MILLI.", "in": ".MILLI."}


def _list(items: Iterable[object]) -> str:
    return f"({','.join(map(str, items))})"


def _reals(values: Iterable[float]) -> str:
    return _list(f"{value:.16E}" for value in values)


class _File:
    def __init__(self) -> None:
        self.lines: list[str] = []

    def raw(self, text: str) -> str:
        self.lines.append(f"#{len(self.lines) + 1}={text};")
        return f"#{len(self.lines)}"

    def add(self, kind: str, *fields: object, name: str = "") -> str:
        """An entity whose first field is its name."""
        return self.raw(kind + _list([f"'{name}'", *fields]))

    def point(self, xy: Array, z: float) -> str:
        return self.add("CARTESIAN_POINT", _reals([*xy, z]))

    def axes(self, z: float) -> str:
        up, along = (self.add("DIRECTION", _reals(vector)) for vector in ((0, 0, 1), (1, 0, 0)))
        return self.add("AXIS2_PLACEMENT_3D", self.point(np.zeros(2), z), up, along)

    def spline(self, points: list[str], multiplicities: list[int]) -> str:
        knots = _list(multiplicities), _reals(range(len(multiplicities)))
        fields = multiplicities[0] - 1, _list(points), ".UNSPECIFIED.,.F.,.F.", *knots, ".UNSPECIFIED."
        return self.add("B_SPLINE_CURVE_WITH_KNOTS", *fields)

    def wall(self, bottom: list[str], top: list[str], multiplicities: list[int]) -> str:
        net = _list(map(_list, zip(bottom, top, strict=True)))
        knots = _list(multiplicities), "(2,2)", _reals(range(len(multiplicities))), _reals((0, 1))
        fields = multiplicities[0] - 1, 1, net, ".UNSPECIFIED.,.F.,.F.,.F.", *knots, ".UNSPECIFIED."
        return self.add("B_SPLINE_SURFACE_WITH_KNOTS", *fields)

    def face(self, name: str, edges: Iterable[tuple[str, bool]], surface: str, faces_outward: bool = True) -> str:
        loop = [self.add("ORIENTED_EDGE", "*,*", edge, ".T." if forward else ".F.") for edge, forward in edges]
        bound = self.add("FACE_OUTER_BOUND", self.add("EDGE_LOOP", _list(loop)), ".T.")
        return self.add("ADVANCED_FACE", _list([bound]), surface, ".T." if faces_outward else ".F.", name=name)


def write_step(shape: Plane, path: Path, placement: Placement) -> None:
    file, depth = _File(), placement.depth(shape)
    # A face for each segment: OpenCASCADE integrates over a face by one rule, and would miss a volume by 0.5%.
    segments = [(name, Curve.bezier(points)) for name, curve in placement.outline(shape) for points in curve.control]
    solid = _solid(file, segments, depth)
    body = file.add(
        "ADVANCED_BREP_SHAPE_REPRESENTATION", _list([file.axes(0), solid]), _context(file, placement.units, depth)
    )
    file.raw(f"SHAPE_DEFINITION_REPRESENTATION({_product(file, type(shape).__name__.lower())},{body})")
    header = [
        "FILE_DESCRIPTION(('extruded outline'),'2;1');",
        "FILE_NAME('','',(''),(''),'designopt','designopt','');",
        "FILE_SCHEMA(('AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }'));",
    ]
    lines = ["ISO-10303-21;", "HEADER;", *header, "ENDSEC;", "DATA;", *file.lines, "ENDSEC;", "END-ISO-10303-21;", ""]
    path.write_text("\n".join(lines), encoding="ascii")


def _solid(file: _File, outline: list[tuple[str, Curve]], depth: float) -> str:
    corners = [[file.point(curve.start, z) for z in (0, depth)] for _, curve in outline]
    vertices = [[file.add("VERTEX_POINT", point) for point in pair] for pair in corners]
    uprights = [
        file.add("EDGE_CURVE", *ends, file.spline(pair, [2, 2]), ".T.")
        for ends, pair in zip(vertices, corners, strict=True)
    ]
    faces, bottoms, tops = [], list[str](), list[str]()
    for k, (name, curve) in enumerate(outline):
        after = (k + 1) % len(outline)
        control, multiplicities = curve.as_bspline()
        levels = [[file.point(xy, z) for xy in control] for z in (0, depth)]
        for level, edges in enumerate((bottoms, tops)):
            ends = vertices[k][level], vertices[after][level]
            edges.append(file.add("EDGE_CURVE", *ends, file.spline(levels[level], multiplicities), ".T."))
        around = [(bottoms[-1], True), (uprights[after], True), (tops[-1], False), (uprights[k], False)]
        faces.append(file.face(name, around, file.wall(levels[0], levels[1], multiplicities)))
    faces.append(file.face("bottom", [(edge, False) for edge in bottoms[::-1]], file.add("PLANE", file.axes(0)), False))
    faces.append(file.face("top", [(edge, True) for edge in tops], file.add("PLANE", file.axes(depth))))
    return file.add("MANIFOLD_SOLID_BREP", file.add("CLOSED_SHELL", _list(faces)))


def _context(file: _File, units: str, size: float) -> str:
    length = file.raw(f"(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT({SI_PREFIXES[units]},.METRE.))")
    if units == "in":
        inch = file.raw(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{length})")
        exponents = file.raw("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")
        length = file.raw(f"(CONVERSION_BASED_UNIT('INCH',{inch}) LENGTH_UNIT() NAMED_UNIT({exponents}))")
    angle = file.raw("(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))")
    solid_angle = file.raw("(NAMED_UNIT(*) SI_UNIT($,.STERADIAN.) SOLID_ANGLE_UNIT())")
    accuracy = file.raw(
        f"UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({1e-8 * size:.1E}),{length},'distance_accuracy_value','')"
    )
    return file.raw(
        f"(GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({accuracy})) "
        f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle},{solid_angle})) REPRESENTATION_CONTEXT('',''))"
    )


def _product(file: _File, name: str) -> str:
    application = file.add("APPLICATION_CONTEXT", name="automotive design")
    file.add("APPLICATION_PROTOCOL_DEFINITION", "'automotive_design'", 2000, application, name="international standard")
    product = file.add(
        "PRODUCT", f"'{name}'", "''", _list([file.add("PRODUCT_CONTEXT", application, "'mechanical'")]), name=name
    )
    stage = file.add("PRODUCT_DEFINITION_CONTEXT", application, "'design'", name="part definition")
    definition = file.add(
        "PRODUCT_DEFINITION", "''", file.add("PRODUCT_DEFINITION_FORMATION", "''", product), stage, name="design"
    )
    return file.add("PRODUCT_DEFINITION_SHAPE", "''", definition)
