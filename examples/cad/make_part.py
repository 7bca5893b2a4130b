"""Writes bracket.step, in place of your CAD: a triangular plate with a window, two bolt holes and a hole for a pin."""

import re
from math import pi
from pathlib import Path

import gmsh

gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
cad = gmsh.model.occ


def rounded_triangle(left: float, right: float, top: float, radius: float) -> tuple[int, int]:
    """Return a plate that reaches `radius` beyond a right triangle."""
    corners = [(left, top), (left, top - (right - left) * 80 / 140), (right, top)]
    points = [cad.addPoint(x, y, 0) for x, y in corners]
    triangle = cad.addCurveLoop([cad.addLine(points[k - 1], points[k]) for k in range(3)])
    outline = cad.addCurveLoop([tag for _, tag in cad.offsetCurve(triangle, radius)])
    return cad.extrude([(2, cad.addPlaneSurface([outline]))], 0, 0, 10)[1]


holes = [(3, cad.addCylinder(x, y, -1, 0, 0, 12, 6)) for x, y in [(0, 0), (0, -80), (140, 0)]]
bracket, _ = cad.cut([rounded_triangle(0, 140, 0, 12)], [rounded_triangle(22, 87, -14, 6), *holes])
cad.synchronize()
gmsh.model.addPhysicalGroup(3, [bracket[0][1]])
path = Path(__file__).with_name("bracket.step")
gmsh.write(str(path))

# A CAD program can name faces, but gmsh cannot. Read again, they come in the file's order.
gmsh.clear()
cad.importShapes(str(path))
names = iter("holes" if abs(cad.getMass(*face) - 2 * pi * 6 * 10) < 0.1 else "" for face in cad.getEntities(2))
path.write_text(re.sub(r"ADVANCED_FACE\(''", lambda _: f"ADVANCED_FACE('{next(names)}'", path.read_text()))
