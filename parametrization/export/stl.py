"""Watertight STL, with outward normals: a plane shape extruded, or a pipe with a named solid for each boundary."""

from pathlib import Path

import numpy as np
from mapbox_earcut import triangulate_float64

from parametrization.curves import Array, cross
from parametrization.export.placement import Placement
from parametrization.meshing import quadrilaterals
from parametrization.pipe.shape import Pipe
from parametrization.plane import Plane


def write_stl(shape: Plane, path: Path, placement: Placement) -> None:
    import meshio

    polygon = placement.polygon(shape)
    count, cap = len(polygon), _triangles(polygon)
    points = np.vstack([np.column_stack([polygon, np.full(count, z)]) for z in (0, placement.depth(shape))])
    here, after = np.arange(count), np.roll(np.arange(count), -1)
    walls = [np.column_stack([here, after, after + count]), np.column_stack([here, after + count, here + count])]
    meshio.Mesh(points, [("triangle", np.vstack([cap[:, ::-1], cap + count, *walls]))]).write(path, "stl", binary=False)


def write_pipe_stl(pipe: Pipe, path: Path, placement: Placement) -> None:
    """Directly, as meshio names no solids."""
    pipe = placement.sized(pipe)
    wall = pipe.stations(pipe.parameters(81)).wall(np.arange(97) / 12)
    quads = wall.reshape(-1, 3)[quadrilaterals(*wall.shape[:2])]
    inlet, outlet = (
        np.stack([np.broadcast_to(centre, rim[1:].shape), rim[:-1], rim[1:]], axis=1)
        for centre, rim in zip(pipe.ports.centre, (wall[0, ::-1], wall[-1]), strict=True)
    )
    solids = {"inlet": inlet, "outlet": outlet, "wall": np.vstack([quads[:, [0, 2, 1]], quads[:, [0, 3, 2]]])}
    vector = "{:.9g} {:.9g} {:.9g}\n"
    facet = f"facet normal {vector}outer loop\n{f'vertex {vector}' * 3}endloop\nendfacet\n"
    with path.open("w", encoding="ascii") as file:
        for name, triangles in solids.items():
            normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
            rows = np.hstack([normals / np.linalg.norm(normals, axis=1)[:, None], triangles.reshape(-1, 9)])
            file.write(f"solid {name}\n{''.join(facet.format(*row) for row in rows.tolist())}endsolid {name}\n")


def _triangles(polygon: Array) -> Array:
    """Anticlockwise, as the polygon is."""
    triangles = triangulate_float64(polygon, np.array([len(polygon)], np.uint32)).reshape(-1, 3).astype(int)
    a, b, c = polygon[triangles.T]
    covered, area = np.abs(cross(b - a, c - a)).sum(), cross(polygon, np.roll(polygon, -1, axis=0)).sum()
    if len(triangles) != len(polygon) - 2 or abs(covered - area) > 1e-9 * area:
        raise ValueError("the outline crosses itself")
    return triangles
