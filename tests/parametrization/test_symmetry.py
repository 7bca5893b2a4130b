"""Mirror planes and axes of revolution, against reflections and rotations of the moved points."""

import numpy as np
import pytest
from parts import ball, box, divided, measured_at, open_geometry, random_shape, write_block_mesh, write_stl
from scipy.spatial import KDTree
from support import needs

EGG = ball(times=3) * [3, 1, 1] + [1, 2, 3]
POINTS = np.random.default_rng(0).uniform(-0.55, 0.55, (50, 3)) * [3, 1, 1] + [1, 2, 3]
TAPER = {"taper": {"scale": ["y", "z"], "along": "x"}}


def half(triangles, axis, level, side=1):
    return triangles[side * (triangles[..., axis].mean(axis=1) - level) > 0]


@pytest.mark.parametrize(
    ("mirror", "lattice", "count"),
    [("y", [2, 4, 2], 24), ("y", [2, 3, 2], 20), (["y", "z"], [2, 3, 3], 16), (["x", "y", "z"], [2, 2, 2], 3)],
)
def test_a_mirror_is_exact_and_removes_the_variables_that_it_ties(mirror, lattice, count, tmp_path):
    geometry = open_geometry(write_stl(tmp_path / "egg.stl", egg=EGG), mirror=mirror, lattice=lattice)
    points = random_shape(geometry).points - [1, 2, 3]
    assert len(geometry.variables()) == count and np.abs(np.ptp(points, axis=0) - [6, 2, 2]).max() > 0.01
    for name in mirror:
        assert KDTree(points).query(points * np.where(np.array([*"xyz"]) == name, -1, 1))[0].max() < 1e-12


def test_a_round_part_moves_alike_at_every_angle(tmp_path):
    shape = random_shape(open_geometry(write_stl(tmp_path / "egg.stl", egg=EGG), round="x", modes=TAPER))

    def turned(points):
        across = ((points[:, 1:] - [2, 3]) @ [1, 1j]) * np.exp(0.7j)
        return np.c_[points[:, 0], 2 + across.real, 3 + across.imag]

    assert np.abs(shape.move(POINTS) - POINTS).max() > 0.05
    assert shape.move(turned(POINTS)) == pytest.approx(turned(shape.move(POINTS)), abs=1e-12)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("keys", [{"mirror": "y"}, {"round": "x"}])
def test_an_open_half_keeps_its_rim_and_has_half_the_volume(keys, side, tmp_path):
    whole = open_geometry(write_stl(tmp_path / "whole.stl", egg=EGG))
    geometry = open_geometry(write_stl(tmp_path / "half.stl", egg=half(EGG, 1, 2, side)), modes=TAPER, **keys)
    for name, share in {"volume": 0.5, "surface_area": 0.5, "least_thickness": 1}.items():
        assert measured_at(geometry)[name] == pytest.approx(share * measured_at(whole)[name])
    shape = random_shape(geometry)
    first, triangles = shape.family.part.points, shape.points[shape.family.part.facets] - [0, 2, 0]
    on_rim = first[:, 1] == 2
    assert np.abs(shape.points - first)[on_rim].max() > 0.01 and shape.points[on_rim, 1] == pytest.approx(2, abs=1e-12)
    mirrored = open_geometry(write_stl(tmp_path / "both.stl", egg=np.vstack([triangles, triangles * [1, -1, 1]])))
    assert geometry.measure(shape)["volume"] == pytest.approx(measured_at(mirrored)["volume"] / 2)


@needs(module="gmsh")
@pytest.mark.parametrize(
    ("dimension", "keys"), [(2, {"mirror": "y"}), (3, {"mirror": ["y", "z"]}), (3, {"round": "x"})]
)
def test_a_body_in_an_unstructured_mesh_stays_symmetric(dimension, keys, gmsh, tmp_path):
    path = write_block_mesh(gmsh, tmp_path / "block.su2", dimension, MeshSizeFromCurvature=16)
    corners = np.array([[1.2, 0.2, 0], [2.8, 1.8, 0.8]])[:, :dimension].tolist()
    geometry = open_geometry(path, boundary="body", box=corners, **keys)
    shape = random_shape(geometry)
    part = shape.family.part
    body = part.points[part.boundaries["body"].nodes]
    assert np.abs(shape.move(body) - body).max() > 1e-3 and geometry.measure(shape)["worst_cell"] > 0.1
    assert shape.move([0, 2, 0] + body * [1, -1, 1]) == pytest.approx(
        [0, 2, 0] + shape.move(body) * [1, -1, 1], abs=1e-9
    )
    assert not shape.points[part.points[:, 2] == 0, 2].any()


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"mirror": "y"}, r"mirror: the part is not symmetric about the box's middle, y = 1.*its point \("),
        ({"round": "x"}, "round: the part is no body of revolution"),
        ({"mirror": "z", "modes": {"up": {"shift": "z", "along": "x"}}}, "modes.up: .* out of the mirror plane"),
        ({"mirror": "w"}, "mirror must name axes"),
    ],
)
def test_a_symmetry_that_the_part_or_a_mode_lacks_is_refused(keys, complaint, tmp_path):
    wedge = divided(box((0, 0, 0), (4, 2, 1)), 1)
    wedge[..., 0] *= 1 - 0.01 * wedge[..., 1]
    with pytest.raises(ValueError, match=complaint):
        open_geometry(write_stl(tmp_path / "wedge.stl", wedge=wedge), **keys)


def test_a_flat_closed_end_that_the_rim_runs_along_is_no_mirror_plane(tmp_path):
    hull = divided(box((0, -1, 0), (4, 1, 1)), 1)
    hull[..., 1] *= 1 + hull[..., 2]
    with pytest.raises(ValueError, match="not symmetric"):
        open_geometry(write_stl(tmp_path / "hull.stl", hull=half(hull, 1, 0)), mirror="z")
