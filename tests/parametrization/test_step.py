"""Morphed STEP solids, against Gmsh's reading of them and against exact volumes."""

import re
import sys
from math import pi

import numpy as np
import pytest
from parts import measured_at, open_geometry, random_shape, shape_at
from support import cli, needs, saved_forms

from designopt import SolverError

pytestmark = [needs(module="OCP"), needs(module="gmsh")]
WIDEN = {"widen": {"scale": "y", "along": "x", "about": [0, 0, 0]}}


def plate(occ):
    occ.cut([(3, occ.addBox(0, -20, -5, 100, 40, 10))], [(3, occ.addCylinder(20, 0, -9, 0, 0, 18, 10))])


def filleted(occ):
    plate(occ)
    occ.fillet([1], [tag for _, tag in occ.getEntities(1)], [2])


def loft(occ):
    rings = [occ.addEllipse(x, 0, z, a, b) for x, z, a, b in [(0, 0, 20, 10), (5, 30, 14, 12), (0, 60, 9, 5)]]
    occ.addThruSections([occ.addCurveLoop([ring]) for ring in rings])


def thin_shell(occ):
    occ.cut([(3, occ.addSphere(0, 0, 0, 50, angle1=0))], [(3, occ.addSphere(0, 0, 0, 49.5))])


def assembly(occ):
    plate(occ)
    occ.addCylinder(20, 0, -15, 0, 0, 30, 10)
    occ.addTorus(70, 0, 10, 12, 4)


def write_step(gmsh, path, build=plate):
    build(gmsh.model.occ)
    gmsh.model.occ.synchronize()
    gmsh.write(str(path))
    gmsh.clear()
    return path


def in_inches(path):
    """The same numbers, in another unit."""
    inch = "(CONVERSION_BASED_UNIT('INCH',#90001) LENGTH_UNIT() NAMED_UNIT(#90002))"
    text, count = re.subn(r"\( LENGTH_UNIT\(\) NAMED_UNIT\(\*\) SI_UNIT\(.MILLI.,.METRE.\) \)", inch, path.read_text())
    assert count
    definitions = (
        "#90001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#90003);\n"
        "#90002 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);\n"
        "#90003 = (LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.));\n"
    )
    path.write_text(text.replace("ENDSEC;\nEND-ISO", f"{definitions}ENDSEC;\nEND-ISO"))
    return path


def read_back(gmsh, path):
    """Return the solids' volume in cubic millimetres, and the kind of each face."""
    gmsh.clear()
    solids = gmsh.model.occ.importShapes(str(path))
    gmsh.model.occ.synchronize()
    assert {dimension for dimension, _ in solids} == {3}
    kinds = [gmsh.model.getType(*face) for face in gmsh.model.getEntities(2)]
    return sum(gmsh.model.occ.getMass(*solid) for solid in solids), kinds


@pytest.mark.parametrize(
    "build", [plate, *(pytest.param(each, marks=pytest.mark.long) for each in (filleted, loft, thin_shell, assembly))]
)
def test_a_solid_keeps_its_faces_follows_the_movement_and_can_be_meshed(build, gmsh, tmp_path):
    path = write_step(gmsh, tmp_path / "part.step", build)
    geometry = open_geometry(path, modes={"twist": {"rotate": "x", "along": "x", "reach": 30}})
    shape, (first_volume, first_kinds) = random_shape(geometry), read_back(gmsh, path)
    volume, kinds = read_back(gmsh, geometry.write(shape, tmp_path / "shape", "step"))
    assert len(kinds) == len(first_kinds) and abs(volume / first_volume - 1) > 0.005
    assert volume == pytest.approx(geometry.measure(shape)["volume"], rel=5e-3)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 6)
    gmsh.model.mesh.generate(3)
    assert len(gmsh.model.mesh.getElementsByType(4)[0]) > 100
    nodes, first = gmsh.model.mesh.getNodes(2)[1].reshape(-1, 3)[::20], shape.family.part.points
    origins = nodes.copy()
    for _ in range(60):  # where the nodes came from
        origins -= 0.7 * (shape.move(origins) - nodes)
    read_back(gmsh, path)
    nearest = [
        gmsh.model.getClosestPoint(*face, origins.ravel())[0].reshape(-1, 3) for face in gmsh.model.getEntities(2)
    ]
    assert np.linalg.norm(nearest - origins, axis=2).min(axis=0).max() < 2e-4 * np.linalg.norm(np.ptp(first, axis=0))


def test_faces_that_do_not_move_stay_exact_and_all_keep_their_names(gmsh, tmp_path):
    path = write_step(gmsh, tmp_path / "part.step")
    names = iter(["left", "front", "top", "back", "bottom", "right", "bolt''s hole"])
    path.write_text(re.sub(r"ADVANCED_FACE\(''", lambda _: f"ADVANCED_FACE('{next(names)}'", path.read_text()))
    geometry = open_geometry(path, box=[[40, -20, -5], [100, 20, 5]], modes=WIDEN, lattice=False)
    written = geometry.write(shape_at(geometry, widen_1=0.3), tmp_path / "shape", "step")
    kinds = read_back(gmsh, written)[1]
    assert (kinds[0], kinds[6]) == ("Plane", "Cylinder") and kinds[1] == kinds[3] == "BSpline surface"
    before, after = (re.findall(r"ADVANCED_FACE\('(.*?)',", each.read_text()) for each in (path, written))
    assert after == before
    stl = geometry.write(shape_at(geometry), tmp_path / "shape", "stl").read_text()
    assert re.findall(r"(?m)^solid (\w+)", stl)[:2] == ["left", "front"]


def test_a_held_face_stays_a_cylinder(gmsh, tmp_path):
    geometry = open_geometry(write_step(gmsh, tmp_path / "part.step"), hold="face_7")
    assert read_back(gmsh, geometry.write(random_shape(geometry, 0.1), tmp_path / "shape", "step"))[1][6] == "Cylinder"


def test_a_part_in_inches_is_measured_and_written_in_inches(gmsh, tmp_path):
    write_step(gmsh, tmp_path / "pin.step", lambda occ: occ.addCylinder(508, 0, -50, 0, 0, 100, 127))
    path = in_inches(write_step(gmsh, tmp_path / "part.step"))
    geometry = open_geometry(path, modes=WIDEN, lattice=False, clearances={"pin": "pin.step"})
    exact = 10 * (4000 * 1.15 - 100 * pi * 1.06)
    found = measured_at(geometry, widen_1=0.3)
    assert (found["volume"], found["pin"]) == pytest.approx((exact, 5), rel=3e-3)
    written = geometry.write(shape_at(geometry, widen_1=0.3), tmp_path / "shape", "step")
    assert read_back(gmsh, written)[0] == pytest.approx(exact * 25.4**3, rel=1e-4) and "'INCH'" in written.read_text()


def test_it_reads_alike_however_it_was_saved_and_is_refused_when_cut_short(gmsh, tmp_path):
    text = write_step(gmsh, tmp_path / "part.step", lambda occ: occ.addBox(0, 0, 0, 1, 2, 3)).read_text()
    for name, content in saved_forms(text).items():
        (path := tmp_path / f"{name}.STP").write_bytes(content)
        assert cli("inspect", path).stdout.count("it is closed") == 1
    path.write_text(text[: len(text) // 2])
    assert "cut short" in cli("inspect", path, code=2).stderr


def test_a_file_without_a_solid_is_refused(gmsh, tmp_path):
    path = write_step(gmsh, tmp_path / "sheet.step", lambda occ: occ.addRectangle(0, 0, 0, 1, 1))
    with pytest.raises(ValueError, match="it holds no solid"):
        open_geometry(path)


def test_without_the_extra_the_user_is_told_how_to_install_it(gmsh, tmp_path, monkeypatch):
    path = write_step(gmsh, tmp_path / "part.step")
    monkeypatch.delitem(sys.modules, "parametrization.morph.cad.model", raising=False)
    monkeypatch.setitem(sys.modules, "OCP.Bnd", None)
    assert 'pip install ".[cad]"' in cli("inspect", path, code=2).stderr


@pytest.mark.long
def test_a_design_that_step_cannot_hold_fails_and_a_run_on_stl_keeps_its_result(gmsh, tmp_path, monkeypatch):
    geometry = open_geometry(write_step(gmsh, tmp_path / "part.step"), modes=WIDEN)
    monkeypatch.setattr("parametrization.morph.cad.model.LIMIT", -1)
    with pytest.raises(SolverError, match="misses the movement"):
        geometry.write(shape_at(geometry, widen_1=0.1), tmp_path / "shape", "step")
    (tmp_path / "model.py").write_text("def solve(design):\n    return {'cost': design['a_1']}\n")
    (tmp_path / "case.toml").write_text(
        '[geometry]\nkind = "morph"\nfile = "part.step"\nlattice = false\nmodes.a = { scale = "y", along = "x" }\n'
        '[objectives]\ncost = "minimize"\n[solver]\nfunction = "model.py:solve"\nshape_formats = ["stl"]\n'
    )
    said = cli("run", tmp_path, "--out", tmp_path / "run", "--budget", 3).stderr
    assert "best is not written as step" in said and (tmp_path / "run/geometry/best.stl").exists()
    assert "best as step: a STEP face misses" in cli("export", tmp_path / "run", code=2).stderr
