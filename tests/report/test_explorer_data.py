from base64 import b64decode

import numpy as np
import pytest
from parts import ball, open_geometry, random_shape, write_stl
from scipy.spatial import KDTree

from cases.morph_display import MAX_DISPLAY_FACETS
from designopt.report.explorer.columns import scale_for
from designopt.report.explorer.drawings import Drawings


def unpacked(data, row):
    index, coefficients = data["rows"][row]
    family = data["families"][index]
    first, basis, weights = (
        np.frombuffer(b64decode(t), "<f4") for t in (family["first"], family["basis"], coefficients)
    )
    flat = first + weights @ basis.reshape(-1, len(first))[: len(weights)]
    return family["corner"] + family["scale"] * flat.reshape(-1, len(family["scale"]))


def test_thousands_of_nearly_linear_shapes_are_packed_small_and_true():
    rng, drawings = np.random.default_rng(0), Drawings(1e6)
    first, modes = 1e4 + rng.random((500, 3)) * [100, 10, 0.1], rng.normal(size=(500, 3, 10)) * np.c_[[1, 1, 0.01]]
    shapes = [first + modes @ np.r_[x, x[0] ** 2] for x in rng.uniform(-1, 1, (3000, 9))] + [first[:99]]
    assert all(drawings.add(row, points) for row, points in enumerate(shapes))
    for row in (0, 1, 20, 2999, 3000):
        assert (np.abs(unpacked(drawings.data(), row) - shapes[row]) < 3e-4 * np.ptp(shapes[row], axis=0)).all()


def test_drawings_that_find_no_room_are_left_out():
    drawings, rng = Drawings(50_000), np.random.default_rng(0)
    fits = [drawings.add(row, rng.random((400, 2))) for row in range(30)]
    assert 5 < sum(fits) == len(drawings) < 30 and len(str(drawings.data())) < 51_000


def test_a_fine_shell_is_thinned_without_merging_its_walls(tmp_path):
    geometry = open_geometry(write_stl(tmp_path / "a.stl", a=np.vstack([ball(1, times=6), ball(0.99, times=5)])))
    points, facets = geometry.display_mesh(random_shape(geometry, 0))
    radii = np.linalg.norm(points, axis=1)[facets]
    assert MAX_DISPLAY_FACETS / 3 < len(facets) <= MAX_DISPLAY_FACETS and np.ptp(radii, axis=1).max() < 1e-6
    shape = random_shape(geometry)
    assert KDTree(shape.points).query(geometry.display_mesh(shape)[0])[0].max() < 1e-12


@pytest.mark.parametrize(
    ("values", "chief", "expected"),
    [
        (np.linspace(1, 2, 50), [1], {"isLog": False}),
        (np.linspace(1e-6, 2, 50), [1], {"isLog": False}),
        (np.geomspace(1e-6, 1, 50), [1e-6], {"isLog": True}),
        (np.r_[np.linspace(-1, 2, 50), 1e30, np.nan], [-1], {"isLog": False, "core": [-1, 2]}),
        (np.r_[np.linspace(1, 2, 50), 40], [1, 40], {"isLog": False}),
    ],
)
def test_an_axis_suits_its_values_and_never_hides_a_chief_design(values, chief, expected):
    assert scale_for(values, np.array(chief)) == expected
