"""A morph's derivatives, against differences of the shapes and of the files that it writes."""

import re
import shutil

import meshio
import numpy as np
import pytest
from parts import ball, box, open_geometry, write_block_mesh, write_stl
from scipy.spatial import ConvexHull
from support import ROOT, needs

from solvers.openfoam.installation import run_foam

STEP = 1e-5


def write_egg(path):
    points = np.random.default_rng(0).normal(size=(80, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    faces = ConvexHull(points).simplices
    faces = np.where(np.linalg.det(points[faces])[:, None] < 0, faces[:, ::-1], faces)
    meshio.Mesh(points * [2, 1, 0.6], [("triangle", faces)]).write(path)
    return path


def shapes_along_a_line(geometry):
    """Return a direction, and the shapes at a random design and a step to each side of that."""
    rng, variables = np.random.default_rng(1), geometry.variables()
    design, direction = rng.uniform(-1, 1, (2, len(variables))) * [0.15 * v.upper for v in variables]
    names = [v.name for v in variables]
    designs = (dict(zip(names, design + side * STEP * direction, strict=True)) for side in (0, 1, -1))
    return direction, *map(geometry.shape, designs)


def assert_measures_agree(geometry, *expected):
    direction, shape, ahead, behind = shapes_along_a_line(geometry)
    gradients, values = geometry.measure_gradients(shape), [geometry.measure(each) for each in (ahead, behind)]
    assert set(gradients) >= {"worst_cell", "surface_area", "volume", "volume_ratio", *expected}
    for name, gradient in gradients.items():
        difference = (values[0][name] - values[1][name]) / (2 * STEP)
        assert gradient @ direction == pytest.approx(difference, rel=1e-3, abs=1e-7), name


def assert_rows_follow_the_file(geometry, folder, kind, read_points):
    """A weighted sum of the coordinates in the written file has those weights as its sensitivities."""
    direction, shape, *sides = shapes_along_a_line(geometry)
    ahead, behind = (
        read_points(geometry.write(each, folder / name, kind)) for each, name in zip(sides, "ab", strict=True)
    )
    weights = np.random.default_rng(2).normal(size=ahead.shape)
    difference = (weights * (ahead - behind)).sum() / (2 * STEP)
    assert geometry.chain_sensitivities(shape, weights) @ direction == pytest.approx(difference, rel=1e-2)
    with pytest.raises(ValueError, match=f"{len(weights) - 1} rows, and the shape's file has {len(weights)}"):
        geometry.chain_sensitivities(shape, weights[1:])


def lines_after(word):
    return lambda path: np.array([row.split() for row in re.findall(rf"(?m)^ *{word} (.*)", path.read_text())], float)


@pytest.mark.parametrize(("kind", "word"), [("stl", "vertex"), ("obj", "v")])
def test_a_surface(kind, word, tmp_path):
    geometry = open_geometry(write_egg(tmp_path / f"egg.{kind}"), lattice=[3, 3, 3])
    assert_measures_agree(geometry, "least_thickness")
    assert_rows_follow_the_file(geometry, tmp_path, kind, lines_after(word))


@pytest.mark.parametrize("symmetry", [{}, {"mirror": ["x", "y"]}, {"round": "x"}])
def test_modes_gauges_and_clearances(symmetry, tmp_path):
    write_stl(tmp_path / "cell.stl", cell=box((-0.5, -0.1, -0.3), (0.9, 0.3, 0.2)))
    modes = {"taper": {"scale": ["y", "z"], "along": "x", "stations": 2}, "stretch": {"shift": "x", "along": "x"}}
    modes |= {} if symmetry else {"twist": {"rotate": "y", "along": "y"}, "bend": {"rotate": "z", "along": "x"}}
    gauges = {"spar": {"across": "z", "from": [-1, 0.1, 0], "to": [1.2, 0.3, 0]}}
    path = write_stl(tmp_path / "egg.stl", egg=ball(times=3) * [2, 1, 1])
    geometry = open_geometry(path, modes=modes, gauges=gauges, clearances={"cell": "cell.stl"}, **symmetry)
    assert_measures_agree(geometry, "spar", "spar_ratio", "cell")
    assert_rows_follow_the_file(geometry, tmp_path, "stl", lines_after("vertex"))


@needs(module="gmsh")
@pytest.mark.parametrize(
    ("kind", "dimension", "order"), [("su2", 2, 1), ("su2", 3, 1), ("msh", 2, 2), ("msh", 3, 2), ("inp", 3, 1)]
)
def test_a_mesh(kind, dimension, order, gmsh, tmp_path):
    path = write_block_mesh(gmsh, tmp_path / f"block.{kind}", dimension, ElementOrder=order, MeshSizeFromCurvature=12)
    geometry = open_geometry(path, lattice=[3] * dimension, modes={"bend": {"rotate": "z", "along": "x"}})
    assert_measures_agree(geometry)
    assert_rows_follow_the_file(geometry, tmp_path, kind, lambda path: meshio.read(path).points[:, :dimension])


@needs("blockMesh")
def test_a_poly_mesh(tmp_path):
    duct = shutil.copytree(ROOT / "examples/dogleg/duct", tmp_path / "duct")
    run_foam(["blockMesh"], duct)
    assert_measures_agree(open_geometry(duct, hold=["inlet"]))
