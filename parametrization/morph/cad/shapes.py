"""Small helpers for Open CASCADE's shapes and points."""

from collections.abc import Iterable, Iterator

import numpy as np
from OCP.collections import IndexedMap_TopoDS_Shape_TopTools_ShapeMapHasher as ShapeIndex
from OCP.gp import gp_Pnt, gp_Pnt2d
from OCP.TopAbs import TopAbs_FACE, TopAbs_ShapeEnum
from OCP.TopExp import TopExp
from OCP.TopoDS import TopoDS, TopoDS_Face, TopoDS_Iterator, TopoDS_Shape

from parametrization.curves import Array


def index_of(shape: TopoDS_Shape, kind: TopAbs_ShapeEnum) -> ShapeIndex:
    """Return the distinct shapes of one kind within a shape, numbered from 1."""
    index = ShapeIndex()
    TopExp.MapShapes_s(shape, kind, index)
    return index


def parts_of(shape: TopoDS_Shape, kind: TopAbs_ShapeEnum) -> list[TopoDS_Shape]:
    index = index_of(shape, kind)
    return [index.FindKey(k + 1) for k in range(index.Extent())]


def faces_of(shape: TopoDS_Shape) -> list[TopoDS_Face]:
    return [TopoDS.Face(face) for face in parts_of(shape, TopAbs_FACE)]


def children(shape: TopoDS_Shape) -> Iterator[TopoDS_Shape]:
    """Yield the shapes directly within a shape, each with its orientation relative to that shape."""
    iterator = TopoDS_Iterator(shape, False)
    while iterator.More():
        yield iterator.Value()
        iterator.Next()


def coordinates(points: Iterable[gp_Pnt | gp_Pnt2d]) -> Array:
    return np.array([point.Coord() for point in points])
