"""Fixed variables that an operating point, a sweep or a verification sets, and solver keys that are formulas."""

import pytest
from support import cli, evaluated, scripted_case, summary

BEAM = """
[variables]
height = { lower = 20, upper = 160, initial = 100 }
load = 1000.0
cells = 10
[derived]
moment = "2 * load"
[objectives]
mass = "minimize"
[constraints]
stress_max = { max = 1 }
[solver]
function = "beam.py:solve"
[search]
budget = 15
seed = 1
[points.service]
[points.crash]
load = 5000
"""


@pytest.fixture
def beam(tmp_path):
    (tmp_path / "beam.py").write_text(
        "def solve(height, load, cells, moment):\n"
        "    assert moment == 2 * load and isinstance(cells, int)\n"
        "    return {'mass': height, 'stress': moment / 2 / height**2 * (1 - 1 / cells)}"
    )
    (tmp_path / "case.toml").write_text(BEAM)
    return tmp_path


def test_a_point_sets_a_fixed_variable_and_the_formulas_that_follow_from_it(beam):
    found = evaluated(beam)
    assert (found["stress_service"], found["stress_crash"]) == pytest.approx((0.09, 0.45))


def test_a_finer_mesh_refutes_an_optimum_that_leans_on_the_coarse_one(beam):
    cli("run", beam, "--out", beam / "run")
    assert summary(beam / "run")["best"][0]["outputs"]["mass"] == pytest.approx(4500**0.5, rel=1e-3)
    assert "1.1" in cli("verify", beam / "run", "--set", "variables.cells=100").stdout
    assert summary(beam / "run")["verified"] is False


def test_a_point_may_not_set_a_variable_that_the_search_varies(beam):
    assert "height" in cli("evaluate", beam, "--set", "points.crash.height=30", code=2).stderr


def test_a_solvers_key_at_a_point_may_be_a_formula():
    changes = ["variables.speed=100.0", "points.slow.reynolds=speed / 2", "points.same.reynolds=50"]
    found = evaluated("bend", *(word for change in changes for word in ("--set", change)))
    assert found["loss_slow"] == found["loss_same"] != evaluated("bend")["loss"]


def test_a_keys_formula_with_an_unknown_name_is_refused():
    assert '"sped" is not a variable' in cli("evaluate", "bend", "--set", "points.a.reynolds=2 * sped", code=2).stderr


def test_a_variable_that_every_point_sets_is_neither_swept_nor_shown(beam):
    said = cli("run", beam, "--out", beam / "run", "--set", "points.service.load=900", "--budget", 3).stdout
    assert "cells" in said and "load" not in said
    for words in (("sweep", "--over", "variables.load=1,2"), ("verify", "--set", "variables.load=1")):
        assert "every operating point sets load" in cli(words[0], beam / "run", *words[1:], code=2).stderr


def test_a_change_that_cannot_reach_the_solver_verifies_nothing(tmp_path):
    cli("run", "bend", "--out", tmp_path, "--set", "variables.size=4", "--budget", 1)
    assert "would verify nothing" in cli("verify", tmp_path, "--set", "variables.size=2", code=2).stderr


def test_a_verification_names_the_points_and_the_limits_that_it_leaves_as_they_were(beam):
    cli("run", beam, "--out", beam / "run", "--budget", 3)
    done = cli("verify", beam / "run", "--set", "variables.load=2000")
    assert "set it themselves: crash" in done.stderr and "unchanged: stress_max" in done.stdout


def test_a_verification_that_changes_no_output_says_so(tmp_path):
    cli("run", scripted_case(tmp_path, budget=2), "--out", tmp_path / "run", "--set", "variables.size=4")
    assert "exactly as it was" in cli("verify", tmp_path / "run", "--set", "variables.size=2").stdout


@pytest.mark.long
def test_a_stored_airfoil_whose_key_is_a_formula_is_verified_with_another_fixed_value(tmp_path):
    changes = ["variables.speed=10.0", "solver.reynolds=1e5 * speed"]
    cli("run", "wing-section", "--out", tmp_path, "--budget", 1, *(w for each in changes for w in ("--set", each)))
    assert "speed=20" in cli("verify", tmp_path, "--set", "variables.speed=20").stdout
