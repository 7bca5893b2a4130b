"""Build a STEP file (ISO 10303-214) that holds one solid.

The file is written directly, because the only library for it is a CAD kernel of several hundred megabytes. A STEP file
is a numbered list of entities that refer to each other as "#12". The functions here add entities and return such
references.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from parametrization.curves import Array

SI_PREFIXES = {"m": "$", "cm": ".CENTI.", "mm": ".MILLI.", "in": ".MILLI."}  # an inch is defined in millimetres


def _list(items: Iterable[object]) -> str:
    return f"({','.join(map(str, items))})"


def _reals(values: Iterable[float]) -> str:
    return _list(f"{value:.16E}" for value in values)


@dataclass(frozen=True)
class Basis:
    """A clamped B-spline basis in one direction, with each distinct knot listed once. Weights make it rational."""

    knots: Sequence[float]
    multiplicities: Sequence[int]
    weights: Sequence[float] = ()

    @classmethod
    def bezier(cls, degree: int, weights: Sequence[float] = ()) -> "Basis":
        return cls((0, 1), (degree + 1, degree + 1), weights)

    @property
    def degree(self) -> int:
        return self.multiplicities[0] - 1


class StepFile:
    """The entities of a STEP file, collected in order until `write` is called."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def raw(self, text: str) -> str:
        """Add an entity that is already formatted, and return its reference."""
        self.lines.append(f"#{len(self.lines) + 1}={text};")
        return f"#{len(self.lines)}"

    def add(self, kind: str, *fields: object, name: str = "") -> str:
        """Add an entity whose first field is its name, and return its reference."""
        return self.raw(kind + _list([f"'{name}'", *fields]))

    def point(self, xyz: Iterable[float]) -> str:
        return self.add("CARTESIAN_POINT", _reals(xyz))

    def axes(self, origin: Iterable[float], normal: Iterable[float] = (0, 0, 1), x: Iterable[float] = (1, 0, 0)) -> str:
        """Add a coordinate system with z along `normal`, and return its reference."""
        directions = (self.add("DIRECTION", _reals(vector)) for vector in (normal, x))
        return self.add("AXIS2_PLACEMENT_3D", self.point(origin), *directions)

    def edge(self, start: str, end: str, points: Sequence[str], basis: Basis) -> str:
        """Add a B-spline edge between two vertices, and return its reference. `points` are its control points."""
        shape = basis.degree, _list(points), ".UNSPECIFIED.,.F.,.F."
        knots = _list(basis.multiplicities), _reals(basis.knots)
        curve = self._spline("CURVE", shape, knots, _reals(basis.weights) if basis.weights else "")
        return self.add("EDGE_CURVE", start, end, curve, ".T.")

    def surface(self, net: Array, u: Basis, v: Basis) -> str:
        """Add a B-spline surface, and return its reference.

        `net` holds references to the control points, with `u` along its first axis. Only `u` may be rational.
        """
        shape = u.degree, v.degree, _list(map(_list, net)), ".UNSPECIFIED.,.F.,.F.,.F."
        knots = _list(u.multiplicities), _list(v.multiplicities), _reals(u.knots), _reals(v.knots)
        weights = _list(_reals([weight] * net.shape[1]) for weight in u.weights) if u.weights else ""
        return self._spline("SURFACE", shape, knots, weights)

    def _spline(self, kind: str, shape: Sequence[object], knots: Sequence[str], weights: str) -> str:
        """Add a "CURVE" or a "SURFACE", and return its reference. A rational one is a complex entity."""
        if not weights:
            return self.add(f"B_SPLINE_{kind}_WITH_KNOTS", *shape, *knots, ".UNSPECIFIED.")
        parts = [
            f"BOUNDED_{kind}()",
            f"B_SPLINE_{kind}{_list(shape)}",
            f"B_SPLINE_{kind}_WITH_KNOTS{_list([*knots, '.UNSPECIFIED.'])}",
            "GEOMETRIC_REPRESENTATION_ITEM()",
            f"RATIONAL_B_SPLINE_{kind}({weights})",
            "REPRESENTATION_ITEM('')",
            f"{kind}()",
        ]
        return self.raw(f"({' '.join(sorted(parts))})")

    def face(self, name: str, edges: Iterable[tuple[str, bool]], surface: str, faces_outward: bool = True) -> str:
        """Add a face on a surface, and return its reference.

        Each edge of its boundary comes with whether the boundary follows that edge forward. `faces_outward` says
        whether the surface's own normal points out of the solid.
        """
        loop = [self.add("ORIENTED_EDGE", "*,*", edge, ".T." if forward else ".F.") for edge, forward in edges]
        bound = self.add("FACE_OUTER_BOUND", self.add("EDGE_LOOP", _list(loop)), ".T.")
        return self.add("ADVANCED_FACE", _list([bound]), surface, ".T." if faces_outward else ".F.", name=name)

    def write(self, path: Path, name: str, faces: list[str], units: str, size: float) -> None:
        """Join the faces into a solid and write the file. `size` is a typical length, which sets the tolerance."""
        solid = self.add("MANIFOLD_SOLID_BREP", self.add("CLOSED_SHELL", _list(faces)))
        items = _list([self.axes(np.zeros(3)), solid])
        body = self.add("ADVANCED_BREP_SHAPE_REPRESENTATION", items, _add_units(self, units, size))
        self.raw(f"SHAPE_DEFINITION_REPRESENTATION({_add_product(self, name)},{body})")
        header = [
            f"FILE_DESCRIPTION(('{name}'),'2;1');",
            "FILE_NAME('','',(''),(''),'designopt','designopt','');",
            "FILE_SCHEMA(('AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }'));",
        ]
        lines = ["ISO-10303-21;", "HEADER;", *header, "ENDSEC;", "DATA;", *self.lines, "ENDSEC;", "END-ISO-10303-21;"]
        path.write_text("\n".join(lines) + "\n", encoding="ascii")


def _add_units(file: StepFile, units: str, size: float) -> str:
    """Add the units and the length tolerance, and return the reference of the context that holds them."""
    length = file.raw(f"(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT({SI_PREFIXES[units]},.METRE.))")
    if units == "in":
        inch = file.raw(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{length})")
        exponents = file.raw("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")
        length = file.raw(f"(CONVERSION_BASED_UNIT('INCH',{inch}) LENGTH_UNIT() NAMED_UNIT({exponents}))")
    angle = file.raw("(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))")
    solid_angle = file.raw("(NAMED_UNIT(*) SI_UNIT($,.STERADIAN.) SOLID_ANGLE_UNIT())")
    tolerance = f"LENGTH_MEASURE({1e-8 * size:.1E})"
    accuracy = file.raw(f"UNCERTAINTY_MEASURE_WITH_UNIT({tolerance},{length},'distance_accuracy_value','')")
    uncertainty = f"GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({accuracy}))"
    all_units = f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle},{solid_angle}))"
    return file.raw(f"(GEOMETRIC_REPRESENTATION_CONTEXT(3) {uncertainty} {all_units} REPRESENTATION_CONTEXT('',''))")


def _add_product(file: StepFile, name: str) -> str:
    """Add the product records that the standard requires, and return the reference of the product's shape."""
    application = file.add("APPLICATION_CONTEXT", name="automotive design")
    file.add("APPLICATION_PROTOCOL_DEFINITION", "'automotive_design'", 2000, application, name="international standard")
    context = file.add("PRODUCT_CONTEXT", application, "'mechanical'")
    product = file.add("PRODUCT", f"'{name}'", "''", _list([context]), name=name)
    stage = file.add("PRODUCT_DEFINITION_CONTEXT", application, "'design'", name="part definition")
    formation = file.add("PRODUCT_DEFINITION_FORMATION", "''", product)
    definition = file.add("PRODUCT_DEFINITION", "''", formation, stage, name="design")
    return file.add("PRODUCT_DEFINITION_SHAPE", "''", definition)
