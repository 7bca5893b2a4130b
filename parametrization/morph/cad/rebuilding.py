"""Build a morphed copy of a solid, which has the same faces, edges and vertices, joined in the same way."""

import numpy as np
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepTools import BRepTools
from OCP.Geom2d import Geom2d_Curve
from OCP.gp import gp_Pnt
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_FORWARD, TopAbs_REVERSED, TopAbs_VERTEX
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Edge, TopoDS_Face, TopoDS_Shape, TopoDS_Vertex

from parametrization.curves import Array
from parametrization.morph.cad.geometry import GeometryMover, MovedSurface
from parametrization.morph.cad.shapes import children, coordinates, index_of, parts_of
from parametrization.morph.cad.splines import Region

OUTLINE_POINTS = 33  # on each edge of a face


class Rebuilder:
    """Makes the morphed copy of one solid. Its edges may lie `gap` farther from their faces than the original's do."""

    def __init__(self, solid: TopoDS_Shape, mover: GeometryMover, gap: float) -> None:
        self._solid, self._mover, self._gap, self._builder = solid, mover, gap, BRep_Builder()
        self._indices = {kind: index_of(solid, kind) for kind in (TopAbs_VERTEX, TopAbs_EDGE)}
        points = coordinates(BRep_Tool.Pnt_s(TopoDS.Vertex(vertex)) for vertex in parts_of(solid, TopAbs_VERTEX))
        vertices = zip(parts_of(solid, TopAbs_VERTEX), mover.move(points), strict=True)
        self._copies = {TopAbs_VERTEX: [self._vertex(TopoDS.Vertex(vertex), point) for vertex, point in vertices]}
        self._copies[TopAbs_EDGE] = [self._edge(_forward_edge(edge)) for edge in parts_of(solid, TopAbs_EDGE)]

    def solid(self) -> TopoDS_Shape:
        return self._copy(self._solid)

    def _copy(self, shape: TopoDS_Shape) -> TopoDS_Shape:
        """Return the copy of any shape within the solid, with the same orientation."""
        kind = shape.ShapeType()
        if kind in self._indices:
            copy = self._copies[kind][self._indices[kind].FindIndex(shape) - 1]
        elif kind == TopAbs_FACE:
            copy = self._face(TopoDS.Face(shape.Oriented(TopAbs_FORWARD)))
        else:
            copy = self._filled(shape.EmptyCopied().Located(TopLoc_Location()).Oriented(TopAbs_FORWARD), shape)
            copy.Closed(shape.Closed())
        return copy.Oriented(shape.Orientation())

    def _filled(self, copy: TopoDS_Shape, shape: TopoDS_Shape) -> TopoDS_Shape:
        for child in children(shape):
            self._builder.Add(copy, self._copy(child))
        return copy

    def _vertex(self, vertex: TopoDS_Vertex, point: Array) -> TopoDS_Vertex:
        copy = TopoDS_Vertex()
        self._builder.MakeVertex(copy, gp_Pnt(*point), 2 * BRep_Tool.Tolerance_s(vertex) + self._gap)
        return copy

    def _edge(self, edge: TopoDS_Edge) -> TopoDS_Edge:
        copy, limits, tolerance = TopoDS_Edge(), BRep_Tool.Range_s(edge), 2 * BRep_Tool.Tolerance_s(edge) + self._gap
        self._builder.MakeEdge(copy)
        if BRep_Tool.Degenerated_s(edge):  # as at the pole of a sphere
            self._builder.Degenerated(copy, True)
        else:
            self._builder.UpdateEdge(copy, self._mover.curve(BRep_Tool.Curve_s(edge, 0, 0), *limits), tolerance)
            self._builder.Range(copy, *limits)
        return self._filled(copy, edge)

    def _face(self, face: TopoDS_Face) -> TopoDS_Face:
        copy, edges = TopoDS_Face(), [_forward_edge(edge) for edge in parts_of(face, TopAbs_EDGE)]
        moved = self._mover.surface(BRep_Tool.Surface_s(face), _region(face, edges))
        self._builder.MakeFace(copy, moved.surface, BRep_Tool.Tolerance_s(face))
        for edge in edges:
            self._trim(copy, moved, face, edge)
        return self._filled(copy, face)

    def _trim(self, copy: TopoDS_Face, moved: MovedSurface, face: TopoDS_Face, edge: TopoDS_Edge) -> None:
        """Give the copy of an edge its curves in the parameters of the copy of a face."""
        limits, new_edge = BRep_Tool.Range_s(edge, face), TopoDS.Edge(self._copy(edge))
        curves = [
            self._mover.trimming_curve(curve, limits[0], limits[1], moved) for curve in _trimming_curves(face, edge)
        ]
        self._builder.UpdateEdge(new_edge, *curves, copy, 0.0)
        self._builder.Range(new_edge, copy, *limits)


def _forward_edge(edge: TopoDS_Shape) -> TopoDS_Edge:
    return TopoDS.Edge(edge.Oriented(TopAbs_FORWARD))


def _trimming_curves(face: TopoDS_Face, edge: TopoDS_Edge) -> list[Geom2d_Curve]:
    """Return an edge's curve in a face's parameters. A seam, at which the face meets itself, has two."""
    sides = (TopAbs_FORWARD, TopAbs_REVERSED)[: 1 + BRep_Tool.IsClosed_s(edge, face)]
    return [BRep_Tool.CurveOnSurface_s(TopoDS.Edge(edge.Oriented(side)), face, 0, 0) for side in sides]


def _region(face: TopoDS_Face, edges: list[TopoDS_Edge]) -> Region:
    segments = []
    for edge in edges:
        first, last = BRep_Tool.Range_s(edge, face)
        parameters = np.linspace(first, last, OUTLINE_POINTS).tolist()
        for points in (coordinates(map(curve.Value, parameters)) for curve in _trimming_curves(face, edge)):
            segments.append(np.stack([points[:-1], points[1:]], axis=1))
    return Region(np.reshape(BRepTools.UVBounds_s(face), (2, 2)).T, np.vstack(segments))
