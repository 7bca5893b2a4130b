"""Gauges and clearances, against solid geometry."""

import numpy as np
import pytest
from parts import ball, box, divided, measured_at, open_geometry, random_shape, write_block_mesh, write_stl
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation
from support import cli, needs, rows, summary

SLAB = divided(box((0, 0, -0.05), (1, 4, 0.05)), 4)
SPAR = {"spar": {"across": "z", "from": [0.3, 0.5, 0], "to": [0.3, 2, 0]}}
CUBE = divided(box((-2, -2, -2), (2, 2, 2)), 1)
SHRINK = {"mirror": ["x", "y", "z"], "lattice": [2, 2, 2]}


def shrunk(geometry, half_side):
    """The measures of the cube, when its corners have moved in."""
    return measured_at(geometry, **dict.fromkeys(geometry.shape_variable_names(), half_side - 2))


@pytest.mark.parametrize(
    ("mode", "amount", "exact"),
    [
        ({"scale": "z", "along": "y"}, -0.8, 0.06),
        ({"scale": "z", "along": "y"}, 0.8, 0.11),
        ({"rotate": "y", "along": "y"}, 20, 0.1),
        ({"shift": "x", "along": "z"}, 0.1, 0.1),  # one wall slides along the other
        ({"shift": "z", "along": "y"}, 0.5, 0.1),
    ],
)
def test_a_gauge_gives_the_least_thickness_along_its_line(mode, amount, exact, tmp_path):
    geometry = open_geometry(write_stl(tmp_path / "wing.stl", wing=SLAB), modes={"a": mode}, gauges=SPAR)
    found = measured_at(geometry, a_1=amount)
    assert (found["spar"], found["spar_ratio"]) == pytest.approx((exact, exact / 0.1), rel=1e-3)


@pytest.mark.parametrize("is_half", [False, True])
def test_a_gauge_measures_the_whole_of_a_ball_and_its_ratio_is_local(is_half, tmp_path):
    triangles = ball(times=5)
    path = write_stl(tmp_path / "ball.stl", ball=triangles[(triangles[..., 2].sum(axis=1) > 0) | (not is_half)])
    gauges = {"chord": {"across": "z", "from": [-0.5, 0, 0], "to": [0.8, 0, 0]}}
    geometry = open_geometry(path, mirror="z", gauges=gauges, modes={"a": {"scale": "z", "along": "x"}})
    found = measured_at(geometry, a_1=0.2)
    assert (found["chord"], found["chord_ratio"]) == pytest.approx((1.2 * 1.18, 1.05), rel=2e-3)


def test_a_gauge_in_a_wall_measures_that_wall(tmp_path):
    path = write_stl(tmp_path / "hollow.stl", a=np.vstack([CUBE, box((-1, -1, -1.5), (1, 1, 1))]))
    heights = {"floor": -1.7, "room": 0, "roof": 1.5, "above": 9}
    found = measured_at(open_geometry(path, gauges={n: {"across": "z", "from": [0, 0, z]} for n, z in heights.items()}))
    assert [found[name] for name in heights] == pytest.approx([0.5, 2.5, 1, 1])


@pytest.mark.parametrize("half_side", [2, 1.2, 1.001, 0.9, 0.5])
def test_a_clearance_falls_steadily_through_zero(half_side, tmp_path):
    write_stl(tmp_path / "ball.stl", ball=ball(times=2))
    geometry = open_geometry(write_stl(tmp_path / "cube.stl", a=CUBE), clearances={"gap": "ball.stl"}, **SHRINK)
    assert shrunk(geometry, half_side)["gap"] == pytest.approx(half_side - 1)


@pytest.mark.parametrize(("half_side", "exact"), [(2, 1), (2.9, 0.1), (3.2, -0.2 * 3**0.5)])
def test_a_part_must_stay_within_an_envelope(half_side, exact, tmp_path):
    write_stl(tmp_path / "room.stl", room=box((-3, -3, -3), (3, 3, 3)))
    geometry = open_geometry(write_stl(tmp_path / "cube.stl", a=CUBE), clearances={"gap": "room.stl"}, **SHRINK)
    assert shrunk(geometry, half_side)["gap"] == pytest.approx(exact)


def test_a_body_that_the_part_has_swallowed_is_not_clear(tmp_path):
    write_stl(tmp_path / "bolt.stl", bolt=box((2.1, -0.1, -0.1), (2.3, 0.1, 0.1)))
    geometry = open_geometry(write_stl(tmp_path / "cube.stl", a=CUBE), clearances={"gap": "bolt.stl"}, **SHRINK)
    assert [shrunk(geometry, size)["gap"] for size in (2, 2.2, 2.6)] == pytest.approx([0.1, -0.1, -0.5])


@pytest.mark.parametrize("seed", range(4))
def test_the_gap_to_a_turned_box_is_the_least_along_any_edge(seed, tmp_path):
    """Between two convex bodies, the least gap is from an edge of one to the other. Often it is between two edges."""
    turn, centre = Rotation.random(random_state=seed), np.array([3.3, 3.1, 0.4])
    other = turn.apply(box((-1, -1, -1), (1, 1, 1)).reshape(-1, 3)).reshape(-1, 3, 3) + centre
    write_stl(tmp_path / "other.stl", other=other)

    def least(triangles, half_side):
        def distance(t, a, b):
            return np.linalg.norm((np.abs(a + t * (b - a)) - half_side).clip(0))

        edges = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2, 3)
        return min(minimize_scalar(distance, bounds=(0, 1), args=tuple(e), options={"xatol": 1e-9}).fun for e in edges)

    exact = min(least(other, 2), least(turn.inv().apply(CUBE.reshape(-1, 3) - centre).reshape(-1, 3, 3), 1))
    geometry = open_geometry(write_stl(tmp_path / "cube.stl", a=CUBE), clearances={"gap": "other.stl"})
    assert measured_at(geometry)["gap"] == pytest.approx(exact, abs=1e-6)


def test_a_half_model_also_clears_a_body_on_its_other_side(tmp_path):
    write_stl(tmp_path / "ball.stl", ball=ball(0.5, (0, -1.2, 0), times=1))
    path = write_stl(tmp_path / "half.stl", a=CUBE[CUBE[..., 1].mean(axis=1) > 0])
    assert measured_at(open_geometry(path, mirror="y", clearances={"gap": "ball.stl"}))["gap"] == pytest.approx(0.3)


@needs(module="gmsh")
def test_both_work_on_a_body_in_a_plane_mesh(gmsh, tmp_path):
    path = write_block_mesh(gmsh, tmp_path / "block.su2", 2, MeshSizeFromCurvature=200)
    write_stl(tmp_path / "spar.stl", spar=box((1.9, 0.9, 5), (2.1, 1.1, 6)))
    keys = {"gauges": {"depth": {"across": "y", "from": [1.76, 1], "to": [2, 1]}}, "clearances": {"gap": "spar.stl"}}
    geometry = open_geometry(path, boundary="body", **keys)
    found = measured_at(geometry)
    assert (found["depth"], found["gap"]) == pytest.approx((0.64, 0.4 - 0.02**0.5), abs=2e-4)
    assert geometry.measure(random_shape(geometry))["gap"] != pytest.approx(found["gap"])


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"gauges": {"a": SPAR["spar"] | {"to": [0.3, 5, 0]}}}, r"gauges.a: it misses the part.* from \(0.3, 4"),
        ({"gauges": {"a": {"across": "z", "from": [300, 500, 0]}}}, r"anywhere. The part spans \(0, 0, -0.05\)"),
        ({"gauges": {"volume": SPAR["spar"]}}, "already a measure volume"),
        ({"clearances": {"a": "ball.stl"}}, r"clearances.a: the part already crosses or touches this body, near \("),
        ({"clearances": {"a": "gone.stl"}}, "clearances.a: .*gone.stl"),
    ],
)
def test_one_that_cannot_be_measured_is_refused(keys, complaint, tmp_path):
    write_stl(tmp_path / "ball.stl", ball=ball(0.3, (0.5, 1, 0), times=1))
    with pytest.raises(ValueError, match=complaint):
        open_geometry(write_stl(tmp_path / "wing.stl", wing=SLAB), **keys)


@pytest.mark.long
def test_a_run_shrinks_onto_its_limits_resumes_with_others_and_outlives_its_files(tmp_path):
    write_stl(tmp_path / "cube.stl", a=CUBE)
    write_stl(tmp_path / "cell.stl", cell=box((-1, -1, -0.2), (1, 1, 0.2)))
    (tmp_path / "model.py").write_text("def solve():\n    return {'bytes': len(open('shape.stl').read())}\n")
    (tmp_path / "case.toml").write_text(
        '[geometry]\nkind = "morph"\nfile = "cube.stl"\nlattice = [2, 2, 2]\nmirror = "xyz"\nreach = 1.6\n'
        'clearances.cell = "cell.stl"\ngauges.depth = { across = "z", from = [0, 0, 0] }\n'
        '[objectives]\nvolume = "minimize"\n[constraints]\ncell = { min = 0.25 }\ndepth = { min = 1.5 }\n'
        '[solver]\nfunction = "model.py:solve"\n[search]\nseed = 1\nbudget = 12\n'
    )
    words = ["run", tmp_path, "--out", run := tmp_path / "run"]
    assert (
        "cell is 1, and must be at least 1.5"
        in cli("evaluate", tmp_path, "--keep", tmp_path / "kept", "--set", "constraints.cell.min=1.5").stderr
    )
    cli(*words)
    before = rows(run)
    assert summary(run)["best"][0]["outputs"]["volume"] == pytest.approx(2.5 * 2.5 * 1.5, rel=2e-3)
    assert all(float(row["cell"]) >= 0.25 and float(row["depth"]) >= 1.5 for row in before)
    write_stl(tmp_path / "cell.stl", cell=box((-1.5, -1, -0.2), (1.5, 1, 0.2)))
    assert "measured again" in cli(*words, "--set", 'geometry.gauges.width={across="y", from=[0, 0, 0]}').stderr
    after = rows(run)
    assert len(after) == len(before) and float(after[0]["cell"]) == 0.5 and float(after[0]["width"]) == 4
    assert summary(run)["best"][0]["outputs"]["extent_x"] >= 3.5
    for path in tmp_path.glob("*.stl"):
        path.unlink()
    assert "differently" not in cli("export", run).stderr
