"""Opening a part as a case would, and deforming it."""

from itertools import product

import numpy as np

from cases.morph import MorphGeometry
from designopt.text.keys import parse_dataclass


def open_geometry(path, **keys):
    geometry = parse_dataclass(MorphGeometry, {"file": path.name, **keys}, "[geometry]")
    geometry.prepare(path.parent)
    return geometry


def random_shape(geometry, share=0.3):
    rng = np.random.default_rng(0)
    return geometry.shape({v.name: share * rng.uniform(v.lower, v.upper) for v in geometry.variables()})


def write_block_mesh(gmsh, path, dimension=3, **options):
    """A mesh of 4 by 2 (by 1) around a ball or a disc of radius 0.4, by gmsh."""
    occ = gmsh.model.occ
    if dimension == 3:
        occ.cut([(3, occ.addBox(0, 0, 0, 4, 2, 1))], [(3, occ.addSphere(2, 1, 0, 0.4))])
    else:
        occ.cut([(2, occ.addRectangle(0, 0, 0, 4, 2))], [(2, occ.addDisk(2, 1, 0, 0.4, 0.4))])
    occ.synchronize()
    groups = {}
    for _, tag in gmsh.model.getEntities(dimension - 1):
        x, _, _, far, _, top = gmsh.model.getBoundingBox(dimension - 1, tag)
        name = "body" if 1 < x < 3 else "inlet" if far < 1 else "symmetry" if dimension == 3 and top < 0.1 else "rest"
        groups.setdefault(name, []).append(tag)
    for name, tags in groups.items():
        gmsh.model.addPhysicalGroup(dimension - 1, tags, name=name)
    gmsh.model.addPhysicalGroup(dimension, [1], name="fluid")
    for key, value in {"MeshSizeMax": 0.4, "MeshSizeFromCurvature": 30, **options}.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    gmsh.model.mesh.generate(dimension)
    gmsh.write(str(path))
    return path


def box(low, high, other_diagonal=False):
    """Twelve triangles of shape (12, 3, 3). The first two are the face of least x."""
    corners = np.array([[x, y, z] for x in (low[0], high[0]) for y in (low[1], high[1]) for z in (low[2], high[2])])
    faces = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
    return corners[np.roll(faces, int(other_diagonal), axis=1)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)].astype(float)


def write_stl(path, normal="0 0 0", **solids):
    def facet(corners):
        vertices = "".join(f"vertex {x!r} {y!r} {z!r}\n" for x, y, z in corners)
        return f"facet normal {normal}\nouter loop\n{vertices}endloop\nendfacet\n"

    path.write_text("".join(f"solid {n}\n{''.join(map(facet, own.tolist()))}endsolid\n" for n, own in solids.items()))
    return path


def divided(triangles, times):
    """Each triangle as 4 ** times."""
    for _ in range(times):
        six = np.concatenate([triangles, (triangles + np.roll(triangles, -1, axis=1)) / 2], axis=1)
        triangles = six[:, [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]].reshape(-1, 3, 3)
    return triangles


def ball(radius=1.0, centre=(0, 0, 0), times=4):
    """An octahedron, divided and blown up. It is symmetric about three planes, which no triangle crosses."""
    corners = divided(np.array([np.diag(signs) for signs in product((-1.0, 1.0), repeat=3)]), times)
    return centre + radius * corners / np.linalg.norm(corners, axis=2, keepdims=True)


def shape_at(geometry, **values):
    return geometry.shape(dict.fromkeys(geometry.shape_variable_names(), 0) | values)


def measured_at(geometry, **values):
    return geometry.measure(shape_at(geometry, **values))
