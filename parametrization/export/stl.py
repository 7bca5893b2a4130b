"""A watertight STL of the extruded outline, with outward normals."""

from pathlib import Path

import numpy as np
from mapbox_earcut import triangulate_float64

from parametrization.curves import Array, cross
from parametrization.export.placement import Placement
from parametrization.plane import Plane


def write_stl(shape: Plane, path: Path, placement: Placement) -> None:
    import meshio

    polygon = placement.polygon(shape)
    count, cap = len(polygon), _triangles(polygon)
    points = np.vstack([np.column_stack([polygon, np.full(count, z)]) for z in (0, placement.depth(shape))])
    here, after = np.arange(count), np.roll(np.arange(count), -1)
    walls = [np.column_stack([here, after, after + count]), np.column_stack([here, after + count, here + count])]
    meshio.Mesh(points, [("triangle", np.vstack([cap[:, ::-1], cap + count, *walls]))]).write(path, "stl", binary=False)


def _triangles(polygon: Array) -> Array:
    """Anticlockwise, as the polygon is."""
    triangles = triangulate_float64(polygon, np.array([len(polygon)], np.uint32)).reshape(-1, 3).astype(int)
    a, b, c = polygon[triangles.T]
    covered, area = np.abs(cross(b - a, c - a)).sum(), cross(polygon, np.roll(polygon, -1, axis=0)).sum()
    if len(triangles) != len(polygon) - 2 or abs(covered - area) > 1e-9 * area:
        raise ValueError("the outline crosses itself")
    return triangles
