"""Tests with the real OpenFOAM and XFOIL. They and the embedded solvers are independent checks on each other."""

import json
import os
import shutil
from math import log10, pi

import pytest
from support import BIN, cli, evaluated, needs

openfoam, xfoil = needs("simpleFoam", module="gmsh"), needs("xfoil", "Xvfb")


@openfoam
@pytest.mark.long
def test_verify_confirms_the_bends_gain_in_openfoam_and_reuses_its_calls(bend_run, tmp_path):
    directory = shutil.copytree(bend_run, tmp_path / "a run é")
    for _ in range(2):
        assert "The result holds" in cli("verify", directory, "--solver", "openfoam").stdout
    [record] = directory.glob("verify/*/verification.json")
    for check in json.loads(record.read_text())["checks"]:
        assert check["second"]["loss"] == pytest.approx(check["first"]["loss"], rel=0.01)
        assert check["second"]["loss_coefficient"] == pytest.approx(check["first"]["loss_coefficient"], rel=0.02)
    assert len(list(directory.glob("verify/*/work/*"))) == 2


@openfoam
def test_a_turbulent_duct_loses_about_what_the_friction_law_says():
    loss = evaluated("bend", "--solver", "openfoam", "--set", "solver.reynolds=1e5", "--set", "geometry.radius=1.5")[
        "loss"
    ]
    friction = (1.8 * log10(2e5 / 6.9)) ** -2  # Haaland (1983), on the hydraulic diameter of two widths
    assert loss == pytest.approx(0.2 * friction * (1.2 + 1.5 * pi / 2) / 0.4 / 2, rel=0.25)


@openfoam
@pytest.mark.long
def test_rans_agrees_with_the_embedded_cascade():
    rans, embedded = evaluated("airfoil", "--solver", "openfoam"), evaluated("airfoil")
    assert rans["turning"] == pytest.approx(embedded["turning"], abs=1)
    assert rans["pressure_ratio"] == pytest.approx(embedded["pressure_ratio"], abs=0.003)
    assert rans["loss"] == pytest.approx(embedded["loss"], rel=0.2)


@openfoam
def test_an_unconverged_run_and_a_bad_mesh_give_no_number(tmp_path):
    words = ["evaluate", "bend", "--solver", "openfoam", "--keep", tmp_path]
    assert "not converged" in cli(*words, "--set", "solver.iterations=5", code=1).stderr
    (tmp_path / "crossed.json").write_text('{"x4": 0.15, "x12": -0.15}')
    assert "bad mesh" in cli(*words, "--design", tmp_path / "crossed.json", code=1).stderr


@pytest.mark.parametrize(("case", "solver"), [("bend", "openfoam"), ("wing-section", "xfoil")])
def test_a_missing_program_is_reported_before_the_run(case, solver, tmp_path):
    done = cli("run", case, "--solver", solver, "--out", tmp_path / "run", code=2, env=os.environ | {"PATH": str(BIN)})
    assert f"apt install {solver}" in done.stderr
    assert not (tmp_path / "run").exists()


@xfoil
@pytest.mark.parametrize(("section", "setting"), [("NACA0012", "alpha=5"), ("NACA4412", "mach=0.4")])
@pytest.mark.long
def test_the_embedded_wing_solver_matches_xfoil_without_a_display(section, setting):
    words = ["wing-section", "--shape", section, "--set", f"solver.{setting}"]
    theirs, ours = evaluated(*words, "--solver", "xfoil", env=os.environ | {"DISPLAY": ""}), evaluated(*words)
    assert (ours["cl"], ours["cm"]) == pytest.approx((theirs["cl"], theirs["cm"]), abs=0.015)
    assert ours["cd"] == pytest.approx(theirs["cd"], rel=0.04)


@xfoil
@pytest.mark.parametrize(
    ("section", "flap", "hinge"), [("NACA0012", -5, 0.75), ("NACA2412", 7.5, 0.75), ("NACA4415", 10, 0.7)]
)
def test_a_flap_gives_the_lift_and_the_moment_of_xfoils_own(section, flap, hinge):
    words = ["wing-section", "--shape", section, "--set", f"solver.flap={flap}", "--set", f"solver.hinge={hinge}"]
    theirs, ours = evaluated(*words, "--solver", "xfoil"), evaluated(*words)
    assert (ours["cl"], ours["cm"]) == pytest.approx((theirs["cl"], theirs["cm"]), abs=0.015)


@xfoil
def test_a_point_that_xfoil_does_not_converge_is_a_failure(tmp_path):
    done = cli(
        "evaluate", "wing-section", "--solver", "xfoil", "--set", "solver.iterations=1", "--keep", tmp_path, code=1
    )
    assert "not converged" in done.stderr
