"""A watertight STL of the extruded outline, with outward normals."""

from pathlib import Path

import meshio
import numpy as np

from parametrization.airfoil.section import Section
from parametrization.curves import Array, cross
from parametrization.duct import Duct
from parametrization.export.placement import Placement


def write_stl(shape: Duct | Section, path: Path, placement: Placement) -> None:
    polygon = placement.polygon(shape)
    count, cap = len(polygon), _triangles(polygon)
    points = np.vstack([np.column_stack([polygon, np.full(count, z)]) for z in (0, placement.depth(shape))])
    here, after = np.arange(count), np.roll(np.arange(count), -1)
    walls = [np.column_stack([here, after, after + count]), np.column_stack([here, after + count, here + count])]
    meshio.Mesh(points, [("triangle", np.vstack([cap[:, ::-1], cap + count, *walls]))]).write(path, "stl", binary=False)


def _triangles(polygon: Array) -> Array:
    """Clips the ear with the shortest diagonal, again and again, from an anticlockwise polygon."""
    left, triangles = np.arange(len(polygon)), []
    while len(left) > 3:
        b = polygon[left]
        a, c = np.roll(b, 1, axis=0), np.roll(b, -1, axis=0)
        for k in np.argsort(np.hypot(*(c - a).T)):
            others = np.delete(b, [k - 1, k, (k + 1) % len(b)], axis=0)
            sides = [cross(end - start, others - start) for start, end in ((a[k], b[k]), (b[k], c[k]), (c[k], a[k]))]
            if (
                cross(b[k] - a[k], c[k] - b[k]) > 1e-9 * ((c[k] - a[k]) ** 2).sum()
                and not (np.min(sides, axis=0) >= 0).any()
            ):
                break
        else:
            raise ValueError("the outline crosses itself")
        triangles.append(left[[k - 1, k, (k + 1) % len(left)]])
        left = np.delete(left, k)
    return np.array([*triangles, left])
