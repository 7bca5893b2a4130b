"""The pipe's shape, measures and files, against solid geometry and against programs that open them."""

import re
from collections import Counter
from math import hypot, pi, sqrt

import numpy as np
import pytest
from support import cli, needs, rows

from cases.pipe import PipeGeometry
from designopt.errors import SolverError
from solvers.openfoam.installation import run_foam

PARTS = {
    "elbow": {"diameter": 0.1, "radius": 0.15, "legs": 1},
    "return": {"diameter": 0.1, "radius": 0.2, "angle": 180},
    "rectangular": {"width": 0.4, "height": 0.2, "radius": 0.4, "angle": 60, "legs": 0.5},
    "diffuser": {"diameter": 1, "outlet_diameter": 2, "outlet": [5, 0, 0], "legs": 1},
    "transition": {"diameter": 0.3, "outlet_width": 0.5, "outlet_height": 0.2, "outlet": [0.8, 0, 0]},
    "offset": {"diameter": 0.2, "outlet": [1, 0.3, -0.2], "angle": -20},
}
every_part = pytest.mark.parametrize("part", PARTS)


def make_pipe(part, share=0.0, **values):
    """With each variable moved at random by up to this share of its range."""
    geometry, rng = PipeGeometry(**PARTS[part] if isinstance(part, str) else part), np.random.default_rng(1)
    design = {v.name: v.initial + share * (rng.uniform(v.lower, v.upper) - v.initial) for v in geometry.variables()}
    return geometry, geometry.shape(design | values)


def measure_part(part, **values):
    geometry, pipe = make_pipe(part, **values)
    return geometry.measure(pipe)


def test_the_plain_elbow_is_a_quarter_of_a_torus():
    wall = make_pipe("elbow")[1].stations(np.linspace(0, 1, 37)).wall(np.linspace(0, 8, 53)) - [0.1, 0.15, 0]
    assert np.hypot(np.hypot(wall[..., 0], wall[..., 1]) - 0.15, wall[..., 2]) == pytest.approx(0.05, abs=1e-10)


@pytest.mark.parametrize(
    ("part", "length", "volume", "area", "radius"),
    [
        ("elbow", 0.2 + 0.075 * pi, (0.2 + 0.075 * pi) * pi / 400, pi / 400, 0.1),
        ("return", 0.2 * pi, 0.2 * pi * pi / 400, pi / 400, 0.15),
        ("rectangular", 0.2 + 0.4 * pi / 3, (0.2 + 0.4 * pi / 3) * 0.08, 0.08, 0.2),
        ("diffuser", 5, pi / 4 + pi + 3 * pi / 3 * (0.25 + 0.5 + 1), pi / 4, 1e4),
    ],
)
def test_a_plain_part_has_its_textbook_measures(part, length, volume, area, radius):
    found = measure_part(part)
    names = ("length", "volume", "least_area", "least_wall_radius")
    assert [found[name] for name in names] == pytest.approx([length, volume, area, radius], rel=1e-4)


@every_part
def test_no_variable_moves_a_port(part):
    plain, moved = (make_pipe(part, share)[1].ports.wall(np.arange(16) / 2) for share in (0, 1))
    assert moved == pytest.approx(plain, abs=1e-9)
    if "outlet" in PARTS[part]:
        assert plain[1].mean(axis=0) == pytest.approx(PARTS[part]["outlet"], abs=1e-9)


def test_the_gentlest_plain_bend_is_among_the_designs():
    found = measure_part("elbow", bend_radius=0.25)
    assert (found["length"], found["least_wall_radius"]) == pytest.approx((0.125 * pi, 0.2), rel=1e-4)


def test_clearances_are_exact_and_a_face_with_a_port_in_it_is_open():
    room = {"box": [[0.32, 0.25, 0.07], [0, -0.06, -0.04]], "avoid": [[[0, 0.091, -1], [0.148, 1, 1]]]}
    found = {name[10:]: gap for name, gap in measure_part(PARTS["elbow"] | room).items() if "clearance" in name}
    edge = 0.1 - hypot(0.148 - 0.1, 0.15 - 0.091)  # from the box's edge to the inner wall's arc
    wanted = {"x_max": 0.02, "y_min": 0.01, "z_min": -0.01, "z_max": 0.02, "avoid1": edge, "": -0.01}
    assert found == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_least_dent_by_a_boxs_edge_is_seen(seed):
    turn = np.random.default_rng(seed).uniform(0.3, 1.2)
    x, y = np.array([0.1, 0.15]) + 0.1002 * np.array([np.sin(turn), -np.cos(turn)])
    assert -2.1e-4 < measure_part(PARTS["elbow"] | {"avoid": [[[0, y, -1], [x, 1, 1]]]})["clearance"] < 0


def test_a_box_wholly_in_the_fluid_is_in_the_way():
    assert measure_part(PARTS["elbow"] | {"avoid": [[[0.04, 0.02, 0.01], [0.05, 0.025, 0.02]]]})["clearance"] < 0


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({"radius": 0.06}, {"width1": 0.15, "width2": 0.15, "width3": 0.15}),
        ({"radius": 0.1, "angle": 180}, {"shift1": -0.3, "shift2": 2, "shift3": -0.3}),
    ],
)
def test_a_wall_that_crosses_itself_is_no_shape(keys, values):
    with pytest.raises(SolverError, match="crosses itself"):
        measure_part({"diameter": 0.1} | keys, **values)


def test_a_search_spends_no_call_on_a_crossed_wall_or_outside_the_box(tmp_path):
    (tmp_path / "widest.py").write_text("def cost(variables):\n    return {'cost': -variables['width2']}\n")
    (tmp_path / "case.toml").write_text(
        '[geometry]\nkind = "pipe"\ndiameter = 1\nradius = 0.6\nreach = 0.9\ncontrol_points = 2\n'
        'box = [[0, -1, -0.55], [2, 0.6, 0.55]]\n[objectives]\nvolume = "maximize"\n'
        '[solver]\nfunction = "widest.py:cost"\n[search]\nbudget = 16\nseed = 1\n'
    )
    cli("run", tmp_path, "--out", tmp_path / "run")
    calls = rows(tmp_path / "run")
    assert all(row["status"] == "ok" and float(row["clearance"]) >= 0 for row in calls)
    assert 0.083 <= min(float(row["least_stretch"]) for row in calls) < 0.1


@needs(module="gmsh")
@every_part
@pytest.mark.parametrize("share", [0, 0.6])
def test_step_is_one_solid_of_the_measured_volume(part, share, gmsh, tmp_path):
    geometry, pipe = make_pipe(part, share)
    gmsh.model.occ.importShapes(str(geometry.export(pipe, tmp_path / "s", "step", {"units": "in"}, None)))
    [solid] = gmsh.model.occ.getEntities(3)
    assert gmsh.model.occ.getMass(*solid) == pytest.approx(1e9 * geometry.measure(pipe)["volume"], rel=1e-3)


@needs(module="gmsh")
def test_a_cad_kernel_gives_the_step_solid_a_wall(gmsh, tmp_path):
    geometry, pipe = make_pipe("elbow", 0.3)
    occ = gmsh.model.occ
    [(_, solid)] = occ.importShapes(str(geometry.write(pipe, tmp_path / "s", "step")))
    occ.synchronize()
    faces = [tag for _, tag in occ.getEntities(2)]
    ports = [tag for tag in faces if gmsh.model.getType(2, tag) == "Plane"]
    skin = sum(occ.getMass(2, tag) for tag in faces if tag not in ports)
    [wall] = occ.addThickSolid(solid, ports, 2)
    assert occ.getMass(*wall) == pytest.approx(2 * skin * (1 + 1 / 50), rel=0.01)


@every_part
def test_stl_is_watertight_faces_outward_and_names_its_boundaries(part, tmp_path):
    geometry, pipe = make_pipe(part, 0.6)
    text = geometry.write(pipe, tmp_path / "s", "stl").read_text()
    assert re.findall(r"^solid (\w+)", text, re.MULTILINE) == ["inlet", "outlet", "wall"]
    corners = np.array(re.findall(r"vertex (\S+) (\S+) (\S+)", text), float).reshape(-1, 3, 3)
    edges = Counter((tuple(row[k - 1]), tuple(row[k])) for row in corners.tolist() for k in range(3))
    assert all(count == 1 == edges[b, a] for (a, b), count in edges.items())
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(geometry.measure(pipe)["volume"], rel=2e-3)


@needs("checkMesh")
@every_part
@pytest.mark.long
def test_the_poly_mesh_passes_openfoams_own_check(part, tmp_path):
    geometry, pipe = make_pipe(part, 0.6)
    log = run_foam(["checkMesh"], geometry.write(pipe, tmp_path / "s", "openfoam"))
    assert "\nMesh OK" in log
    volume = float(re.search(r"Total volume = (\S+)\.", log)[1])
    assert volume == pytest.approx(geometry.measure(pipe)["volume"], rel=0.01)


def test_the_hydraulic_diameter_is_that_of_the_handbooks():
    assert make_pipe("rectangular")[1].diameter == pytest.approx(2 * 0.4 * 0.2 / 0.6)
    ellipse = {"width": 2, "height": 1, "squareness": 0, "radius": 4}
    assert make_pipe(ellipse)[1].diameter == pytest.approx(
        2 / (4.5 - sqrt(3.5 * 2.5)), rel=1e-4
    )  # by Ramanujan's perimeter


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"radius": 1}, "give either diameter, or width and height"),
        ({"width": 1, "radius": 1}, "give either diameter, or width and height"),
        ({"diameter": 1}, "give either radius"),
        ({"diameter": 100, "radius": 0.15}, "must exceed half the width"),
        ({"diameter": 0.1, "radius": 150}, "both are in metres"),
        ({"diameter": 1, "outlet": [1, 2]}, "three numbers"),
        ({"diameter": 1, "outlet": [2, 0, 0], "legs": 1}, "too near"),
        ({"diameter": 1, "radius": 1, "box": [[0, 0], [1, 1]]}, "two opposite corners"),
        ({"diameter": 1, "radius": 1, "avoid": [[[0, 0, 1], [1, 1, 1]]]}, "box 1 of avoid has no extent in z"),
    ],
)
def test_a_slip_in_the_keys_is_named(keys, complaint):
    with pytest.raises(ValueError, match=complaint):
        measure_part(keys)
