"""Opening a part as a case would, and deforming it."""

import numpy as np

from cases.morph import MorphGeometry


def open_geometry(path, **keys):
    geometry = MorphGeometry(file=path.name, **keys)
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
