"""Write a watertight ASCII STL with outward normals: an extruded plane shape, or a pipe."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from mapbox_earcut import triangulate_float64

from parametrization.curves import Array, cross, polygon_area
from parametrization.export.placement import Placement
from parametrization.meshing import quadrilaterals
from parametrization.pipe.shape import Pipe
from parametrization.plane import Plane

PIPE_STATIONS = 81  # cross-sections along a pipe's body; like the next number, it is only a choice of smoothness
PIPE_AROUND = np.arange(97) / 12  # positions round the wall, in eighths of a turn: 12 facets in each eighth


def write_stl(shape: Plane, path: Path, placement: Placement) -> None:
    """Write a plane shape extruded along z. Raise ValueError if its outline crosses itself."""
    import meshio

    polygon = placement.polygon(shape)
    count, cap = len(polygon), _triangulate(polygon)
    points = np.vstack([np.column_stack([polygon, np.full(count, z)]) for z in (0, placement.depth(shape))])
    start, end = np.arange(count), np.roll(np.arange(count), -1)
    walls = [np.column_stack([start, end, end + count]), np.column_stack([start, end + count, start + count])]
    meshio.Mesh(points, [("triangle", np.vstack([cap[:, ::-1], cap + count, *walls]))]).write(path, "stl", binary=False)


def write_pipe_stl(pipe: Pipe, path: Path, placement: Placement) -> None:
    """Write a pipe as the solids "inlet", "outlet" and "wall"."""
    pipe = placement.scale_pipe(pipe)
    wall = pipe.stations(pipe.parameters(PIPE_STATIONS)).wall(PIPE_AROUND)
    quads = wall.reshape(-1, 3)[quadrilaterals(*wall.shape[:2])]
    inlet, outlet = _fan(pipe.ports.centre[0], wall[0, ::-1]), _fan(pipe.ports.centre[1], wall[-1])
    walls = np.vstack([quads[:, [0, 2, 1]], quads[:, [0, 3, 2]]])
    write_named_stl({"inlet": inlet, "outlet": outlet, "wall": walls}, path)


def write_named_stl(solids: Mapping[str, Array], path: Path) -> None:
    """Write triangles of shape (n, 3 corners, 3) under each name. meshio is not used, as it cannot name solids."""
    vector = "{:.9g} {:.9g} {:.9g}\n"
    facet = f"facet normal {vector}outer loop\n{f'vertex {vector}' * 3}endloop\nendfacet\n"
    with path.open("w", encoding="utf-8") as file:
        for name, triangles in solids.items():
            normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
            rows = np.hstack(
                [normals / np.linalg.norm(normals, axis=1)[:, None].clip(1e-300), triangles.reshape(-1, 9)]
            )
            file.write(f"solid {name}\n{''.join(facet.format(*row) for row in rows.tolist())}endsolid {name}\n")


def _fan(centre: Array, rim: Array) -> Array:
    """Return the triangles between a centre and each edge of a rim, with shape (edges, 3 corners, 3)."""
    return np.stack([np.broadcast_to(centre, rim[1:].shape), rim[:-1], rim[1:]], axis=1)


def _triangulate(polygon: Array) -> Array:
    """Return anticlockwise triangles that fill an anticlockwise polygon, as rows of indices of its corners."""
    triangles = triangulate_float64(polygon, np.array([len(polygon)], np.uint32)).reshape(-1, 3).astype(int)
    a, b, c = polygon[triangles.T]
    covered, area = np.abs(cross(b - a, c - a)).sum() / 2, polygon_area(polygon)
    if len(triangles) != len(polygon) - 2 or abs(covered - area) > 1e-9 * area:
        raise ValueError("the outline crosses itself")
    return triangles
