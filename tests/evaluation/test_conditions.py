"""Fixed variables that an operating point, a sweep or a verification sets, and solver keys that are formulas."""

import pytest
from support import cli, evaluated, summary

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
