import os
import re
import shutil
import subprocess
import sys
from math import hypot, pi, tanh

import meshio
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from support import ROOT, cli, needs, posix_only, rows, summary

from solvers.openfoam.installation import run_foam

LEAST_CAN = 3 * (2 * pi * 1000**2) ** (1 / 3)


@pytest.fixture
def examples(tmp_path):
    return shutil.copytree(ROOT / "examples", tmp_path / "my examples é")


def best(folder, **options):
    cli("run", folder, "--out", folder / "run", **options)
    return summary(folder / "run")["best"][0]


@pytest.mark.parametrize("name", ["json", *(pytest.param(name, marks=posix_only) for name in ("dakota", "easy"))])
def test_each_protocol_finds_the_can_of_least_area(examples, name):
    assert LEAST_CAN * (1 - 1e-9) < best(examples / name)["outputs"]["area"] < LEAST_CAN * 1.0002


@needs("gfortran")
def test_a_compiled_program_finds_the_best_fin(examples):
    subprocess.run(["gfortran", "-o", "fin", "fin.f90"], cwd=examples / "fortran", check=True)
    exact = minimize_scalar(
        lambda t: -50 * (80 * 200 * t) ** 0.5 * tanh((0.4 / t) ** 0.5 * 1e-4 / t),
        bounds=(5e-4, 5e-3),
        options={"xatol": 1e-10},
    )
    assert best(examples / "fortran")["outputs"]["heat"] == pytest.approx(-exact.fun, rel=1e-3)


def test_a_function_picks_material_and_catalogue_size_under_an_equality(examples):
    found = best(examples / "function")["variables"]
    diameter = brentq(lambda d: 3.516 / (8 * pi) * (70e9 / 2700 * (d**2 + (d - 0.003) ** 2)) ** 0.5 - 59.9, 0.02, 0.12)
    assert found == {"material": "aluminium", "wall": 1.5, "diameter": pytest.approx(1000 * diameter, rel=2e-3)}


@needs("ccx")
@pytest.mark.long
def test_calculix_finds_the_hardening_law_that_made_the_test(examples):
    cli("run", examples / "hardening", "--out", examples / "run")
    found = summary(examples / "run")
    for each, truth in zip(found["fit"].values(), (280, 190, 18), strict=True):
        assert abs(each["value"] - truth) < 2 * each["error"] < 0.1 * truth
    assert found["converged"] and not found["warnings"]


@needs("ccx", module="gmsh")
@pytest.mark.long
def test_the_bracket_is_meshed_once_for_two_load_cases_and_verified_on_a_finer_mesh(examples):
    folder = examples / "bracket"
    cli("run", folder, "--out", folder / "run", "--budget", 4, "--set", "variables.mesh_size=12.0")
    first = rows(folder / "run")[0]
    tip_x, tip_y, left = float(first["tip_x"]), float(first["tip_y"]), 22
    window = rounded_triangle(tip_x - left, (tip_x - left) * 80 / 140, 6)
    assert tip_y == -14
    assert float(first["mass"]) == pytest.approx(
        0.027 * (rounded_triangle(140, 80, 12) - window - 3 * pi * 36), rel=1e-6
    )
    assert float(first["deflection_swinging"]) > 0 < float(first["deflection_hanging"])
    meshes = {path.read_bytes() for path in (folder / "run/work/000001").glob("*/mesh.stdout.txt")}
    assert len(meshes) == 1  # the logs hold times, so two runs of gmsh would differ
    assert summary(folder / "run")["best"][0]["outputs"]["mass"] < float(first["mass"])
    cli("verify", folder / "run", "--set", "variables.mesh_size=8")
    assert summary(folder / "run")["verified"] is True


@needs("ccx", module="OCP")
@pytest.mark.long
def test_a_step_part_is_solved_in_steps_and_comes_back_with_the_reported_mass(examples, gmsh):
    folder = examples / "cad"
    subprocess.run([sys.executable, folder / "make_part.py"], check=True)
    cli("sample", folder, "--out", folder / "run", "--budget", 2)
    cli("export", folder / "run", "--call", 2)
    [solid] = gmsh.model.occ.importShapes(str(folder / "run/export/call-2.step"))
    first, second = rows(folder / "run")
    assert 2.7e-3 * gmsh.model.occ.getMass(*solid) == pytest.approx(float(second["mass"]), rel=5e-3)
    assert abs(float(second["deflection"]) / float(first["deflection"]) - 1) > 0.01


def rounded_triangle(width, height, radius):
    return width * height / 2 + radius * (width + height + hypot(width, height)) + pi * radius**2


def test_the_calibration_sample_finds_the_values_that_made_its_test(tmp_path):
    cli("run", "calibrate", "--out", tmp_path)
    for each, truth in zip(summary(tmp_path)["fit"].values(), (12, 0.7), strict=True):
        assert abs(each["value"] - truth) < 2 * each["error"] < 0.1 * truth


def test_an_outside_solver_gets_our_shape(examples):
    found = best(examples / "shape")["outputs"]
    assert found["area"] <= 0.082
    assert found["stiffness"] > 1.2 * float(rows(examples / "shape/run")[0]["stiffness"])
    assert (examples / "shape/run/work/000001/shape.stl").exists()


@needs("simpleFoam")
@pytest.mark.long
def test_an_own_openfoam_case_gets_our_walls(examples):
    found = best(examples / "openfoam")["outputs"]["inlet_pressure"]
    baseline = float(rows(examples / "openfoam/run")[0]["inlet_pressure"])
    poiseuille = 12 * 0.01 * (0.3 * pi / 2) / 0.2**2
    assert poiseuille < baseline < 2 * poiseuille  # the uniform inlet costs extra
    assert found < 0.9 * baseline


@needs("simpleFoam")
@pytest.mark.long
def test_an_own_openfoam_mesh_is_morphed_and_still_passes_its_check(examples):
    folder = examples / "dogleg"
    assert "blockMesh" in cli("evaluate", folder, code=2).stderr
    run_foam(["blockMesh"], folder / "duct")
    assert "would replace" in cli("evaluate", folder, "--set", 'solver.run=["blockMesh", "simpleFoam"]', code=2).stderr
    cli("run", folder, "--out", folder / "run", "--budget", 14, "--set", "geometry.move=y")
    found = summary(folder / "run")["best"][0]["outputs"]
    assert found["inlet_pressure"] < 0.97 * float(rows(folder / "run")[0]["inlet_pressure"])
    shutil.rmtree(folder / "duct")  # the run has its own copy
    cli("export", folder / "run", "--format", "polymesh")
    log = run_foam(["checkMesh"], folder / "run/export/best-openfoam")
    assert "\nMesh OK" in log
    assert float(re.search(r"Total volume = (\S+)\.", log)[1]) == pytest.approx(found["volume"], rel=1e-4)


def test_an_installed_package_adds_a_solver_a_geometry_and_an_engine(examples, tmp_path):
    install = ["install", "--quiet", "--no-build-isolation", "--target", tmp_path / "site", examples / "plugin"]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    found = best(examples / "plugin", env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    assert found["outputs"]["rigidity"] == pytest.approx(0.1406 * 16, rel=0.01)


def script_output(name):
    return subprocess.run([sys.executable, ROOT / "examples" / name], capture_output=True, text=True, check=True).stdout


def test_the_job_shop_reaches_the_load_of_its_busiest_machine():
    assert script_output("job_shop.py").startswith("11 hours")


@pytest.mark.long
def test_tuning_improves_the_swarm():
    before, after = (float(line.split()[1]) for line in script_output("tune_pso.py").splitlines())
    assert after > before + 2


def test_the_sample_part_has_an_ellipsoids_newtonian_drag_and_loses_a_third_of_it_and_stays_round(tmp_path):
    cli("run", "nose", "--out", tmp_path, "--budget", 20)
    exact = 2 * pi * 50**2 * quad(lambda r: 2 * r * (1 - r * r) / (1 - r * r + (200 / 50 * r) ** 2), 0, 1)[0]
    assert float(rows(tmp_path)[0]["drag_area"]) == pytest.approx(exact, rel=0.02)
    assert summary(tmp_path)["best"][0]["outputs"]["drag_area"] < 2 / 3 * exact
    points = meshio.read(tmp_path / "geometry/best.stl").points
    for x in np.unique(points[:-1, 0].round(2))[1:-1]:
        assert np.ptp(np.hypot(*points[np.abs(points[:, 0] - x) < 0.01, 1:].T)) < 1e-3


@needs("SU2_CFD", "SU2_CFD_AD")
@pytest.mark.long
def test_the_wing_has_over_a_hundred_variables_and_a_slope_for_each(examples):
    subprocess.run([sys.executable, examples / "wing/make_mesh.py"], check=True)
    said = cli("evaluate", examples / "wing").stderr
    assert "The gradient of CD has slopes by 120 of 120 variables" in said and "Not feasible" not in said
