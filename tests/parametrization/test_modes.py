"""Modes, against rotations, scalings and shifts that are written out here."""

import numpy as np
import pytest
from parts import box, divided, measured_at, open_geometry, shape_at, write_block_mesh, write_stl
from scipy.spatial.transform import Rotation
from support import needs

WING = {  # in another order than that in which they act
    "sweep": {"shift": "x", "along": "y"},
    "twist": {"rotate": "y", "along": "y", "about": [0.25, 0, 0], "stations": 2},
    "taper": {"scale": ["x", "z"], "along": "y", "about": [0, 0, 0]},
    "dihedral": {"shift": "z", "along": "y"},
}
DESIGN = {"sweep_1": 0.4, "twist_1": 2, "twist_2": -8, "taper_1": -0.25, "dihedral_1": 0.3}


def write_slab(path, start=0):
    return write_stl(path, wing=divided(box((0, start, -0.05), (1, 4, 0.05)), 3))


def designed(points):
    share = np.abs(points[:, 1:2]) / 4
    turns = Rotation.from_euler("y", np.interp(share, [0, 0.5, 1], [0, 2, -8]), degrees=True)
    return turns.apply(points * (1 - share * [0.25, 0, 0.25]) - [0.25, 0, 0]) + [0.25, 0, 0] + share * [0.4, 0, 0.3]


@pytest.mark.parametrize("lattice", [False, [2, 3, 2]])
@pytest.mark.parametrize(("start", "keys"), [(0, {}), (-4, {"mirror": "y"})])
def test_a_wing_is_scaled_then_turned_then_shifted(start, keys, lattice, tmp_path):
    geometry = open_geometry(write_slab(tmp_path / "wing.stl", start), modes=WING, lattice=lattice, **keys)
    shape = shape_at(geometry, **DESIGN)
    assert geometry.shape_variable_names()[:5] == list(DESIGN)
    assert shape.points == pytest.approx(designed(shape.family.part.points), abs=1e-12)


def test_the_movements_of_the_lattice_and_the_modes_add_up(tmp_path):
    geometry = open_geometry(write_slab(tmp_path / "wing.stl"), modes=WING, lattice=[3, 2, 2], move="z")
    cambered = {name: 0.02 for name in geometry.shape_variable_names() if name.startswith("dz_2")}
    both, section = shape_at(geometry, **DESIGN, **cambered), shape_at(geometry, **cambered)
    first = both.family.part.points
    assert both.points == pytest.approx(designed(first) + section.points - first, abs=1e-12)
    assert np.abs(section.points - first).max() == pytest.approx(0.01)


def test_a_scaling_that_turns_the_part_inside_out_gives_no_shape(tmp_path):
    geometry = open_geometry(write_slab(tmp_path / "wing.stl"), modes={"thin": {"scale": "z", "along": "y"}})
    assert measured_at(geometry, thin_1=-0.5)["volume_ratio"] == pytest.approx(0.75)
    with pytest.raises(Exception, match="inside out"):
        measured_at(geometry, thin_1=-1.5)


@needs(module="gmsh")
def test_a_mode_is_exact_on_the_body_and_fades_out_in_the_mesh(gmsh, tmp_path):
    path = write_block_mesh(gmsh, tmp_path / "block.su2", MeshSizeFromCurvature=12)
    modes = {"lean": {"shift": "x", "along": "z"}}
    geometry = open_geometry(path, boundary="body", box=[[1, 0.2, 0], [3, 1.8, 0.8]], modes=modes, lattice=False)
    shape = shape_at(geometry, lean_1=0.2)
    part = shape.family.part
    movement, body = shape.points - part.points, part.boundaries["body"].nodes
    assert movement[body] == pytest.approx(np.outer(part.points[body, 2] / 0.8, [0.2, 0, 0]), abs=1e-12)
    assert not movement[(np.abs(part.points - [2, 1, 0]) > [1, 0.8, 0.8]).any(axis=1)].any()
    assert geometry.measure(shape)["worst_cell"] > 0.5


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"lattice": False}, "leaves no variables"),
        ({"modes": {"a": {"along": "y"}}}, "one of rotate, scale and shift"),
        ({"modes": {"a": {"shift": "x"}}}, "along"),
        ({"modes": {"a": {"shift": "x", "along": "y", "stations": 0}}}, "stations must be from 1"),
        ({"modes": {"a": {"rotate": "x", "along": "y", "about": [0, 0]}}}, "modes.a: about"),
        ({"modes": {"a b": {"shift": "x", "along": "y"}}}, "only letters"),
        ({"modes": {"a": {"shfit": "x", "along": "y"}}}, 'Did you mean "shift"'),
    ],
)
def test_a_mode_without_sense_is_refused(keys, complaint, tmp_path):
    with pytest.raises(ValueError, match=complaint):
        open_geometry(write_slab(tmp_path / "wing.stl"), **keys)


def test_a_sliver_does_not_make_a_twisted_part_thin(tmp_path):
    triangles = divided(box((0, 0, -0.05), (1, 4, 0.05)), 3)
    k = np.flatnonzero((triangles[..., 2] == 0.05).all(axis=1))[40]
    a, b, c = triangles[k, np.argsort(np.linalg.norm(triangles[k] - triangles[k].mean(axis=0), axis=1))]
    inner = 0.4999 * (b + c) + 0.0002 * a
    triangles = np.vstack([np.delete(triangles, k, axis=0), [[inner, b, c], [a, inner, c], [a, b, inner]]])
    geometry = open_geometry(write_stl(tmp_path / "wing.stl", wing=triangles), modes=WING)
    assert measured_at(geometry, twist_1=5, twist_2=10)["least_thickness"] == pytest.approx(0.1, rel=0.02)


def test_a_block_is_no_thinner_for_a_steep_dome_on_it(tmp_path):
    geometry = open_geometry(
        write_stl(tmp_path / "a.stl", a=divided(box((0, 0, 0), (1, 1.5, 1)), 4)), lattice=[3, 2, 2]
    )
    assert measured_at(geometry, dy_2_2_1=1, dy_2_2_2=1)["least_thickness"] == pytest.approx(1)
