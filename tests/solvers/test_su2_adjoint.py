"""The real SU2's adjoint, against differences of its own flows, on a coarse copy of the example's section."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, cli, needs, rows, summary

import designopt

pytestmark = needs("SU2_CFD", "SU2_CFD_AD")
MORPH = '[geometry]\nkind = "morph"\nfile = "section.su2"\nboundary = "section"\nlattice = [3, 3]\nmove = ["y"]\n'
ANGLE = "[variables]\nAOA = { lower = 0, upper = 3 }\n"


@pytest.fixture
def section(tmp_path):
    folder = shutil.copytree(ROOT / "examples/su2", tmp_path / "my section")
    script = folder / "make_mesh.py"
    script.write_text(script.read_text().replace("96, 36, 80", "40, 14, 40"))
    subprocess.run([sys.executable, script], check=True)
    return folder


def write_case(folder, design=MORPH, objective="CD", keys="", more=""):
    solver = '[solver]\nkind = "su2"\nconfig = "section.cfg"\ngradients = true\nCONV_RESIDUAL_MINVAL = -11'
    (folder / "case.toml").write_text(f'{design}[objectives]\n"{objective}" = "minimize"\n{solver}\n{keys}\n{more}\n')
    return folder


INCOMPRESSIBLE = (
    'SOLVER = "INC_NAVIER_STOKES"\nMARKER_EULER = ["NONE"]\nMARKER_HEATFLUX = ["section", 0]\n'
    'INC_VELOCITY_INIT = [1, 0.1, 0]\nINC_DENSITY_INIT = 1\nVISCOSITY_MODEL = "CONSTANT_VISCOSITY"\n'
    'MU_CONSTANT = 0.02\nCONV_NUM_METHOD_FLOW = "FDS"\nMUSCL_FLOW = false\n'
)
CASES = {
    "shape and angle": {"design": MORPH + ANGLE, "more": "[constraints]\nCL = { min = 0 }\nCMz = { max = 1 }"},
    "one marker": {"objective": "CD(section)"},
    "two points": {"more": "[points.cruise]\nweight = 2\n[points.slow]\nMACH_NUMBER = 0.6\nAOA = 3"},
    "fixed lift": {
        "keys": "FIXED_CL_MODE = true\nTARGET_CL = 0.3\nITER = 3000\nUPDATE_AOA_ITER_LIMIT = 30\nCONV_CAUCHY_EPS = 1e-8"
    },
    "incompressible": {"keys": INCOMPRESSIBLE},
    "an average": {"objective": "Avg_Press", "keys": 'MARKER_ANALYZE = ["far"]'},
}


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_the_adjoint_agrees_with_differences(name, section):
    assert "The gradients agree" in cli("evaluate", write_case(section, **CASES[name]), "--check-gradients").stdout


def first_call(folder, name="run"):
    cli("run", folder, "--out", folder / name, "--budget", 1)
    return designopt.load(folder / name).evaluations[0]


@needs("mpirun")
@pytest.mark.long
def test_two_ranks_give_the_gradient_of_one(section, monkeypatch):
    for name in ("ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM"):
        monkeypatch.setenv(f"OMPI_{name}", "1")
    alone = first_call(write_case(section)).gradients["CD"]
    launcher = shutil.which("mpirun", path=Path(shutil.which("SU2_CFD")).parent) or "mpirun"
    write_case(section, keys=f"command = ['{launcher}', '-n', '2', 'SU2_CFD']")
    assert dict(first_call(section, "parallel").gradients["CD"]) == pytest.approx(dict(alone), rel=0.01)


@pytest.mark.long
def test_multigrid_does_not_change_the_gradient(section):
    plain = first_call(write_case(section)).gradients["CD"]
    cycle = "MGLEVEL = 2\nMG_DAMP_RESTRICTION = 1\nMG_DAMP_PROLONGATION = 1\nMG_MIN_MESHSIZE = 20"
    write_case(section, keys=f"{cycle}\nCFL_NUMBER = 10\nCFL_ADAPT = false\nITER = 3000")
    assert dict(first_call(section, "multigrid").gradients["CD"]) == pytest.approx(dict(plain), rel=0.003)


@pytest.mark.long
def test_a_loosely_converged_flow_still_gives_the_true_gradient(section):
    tight = first_call(write_case(section)).gradients["CD"]
    (section / "case.toml").write_text((section / "case.toml").read_text().replace("-11", "-4.5"))
    assert dict(first_call(section, "loose").gradients["CD"]) == pytest.approx(dict(tight), rel=0.01)


@pytest.mark.long
def test_an_adjoint_that_stops_early_gives_no_gradient_and_the_flow_counts(section):
    call = first_call(write_case(section, keys="adjoint = { ITER = 3 }"))
    assert call.ok and "CD" not in call.gradients
    assert any("gradient of CD is dropped" in each for each in summary(section / "run")["warnings"])


def test_a_misspelt_key_of_the_adjoint_costs_no_call(section):
    assert "CFL_NUMBR" in cli("evaluate", write_case(section, keys="adjoint = { CFL_NUMBR = 3 }"), code=2).stderr


@pytest.mark.long
def test_a_run_loses_drag_counts_its_adjoints_and_draws_the_sensitivity(section):
    limits = "[constraints]\nCMz = { max = 5 }\nvolume_ratio = { min = 1 }"
    write_case(section, MORPH.replace("3, 3", "6, 4"), more=limits)
    said = cli("run", section, "--out", section / "run", "--budget", 5).stdout
    run = designopt.load(section / "run")
    assert [len(each.adjoint_seconds) for each in run.evaluations] == [2, 2, 1, 1, 1]
    assert "7 adjoints" in said and "7 adjoints" in (section / "run/report.html").read_text("utf-8")
    assert run.best[0].outputs["CD"] < 0.8 * float(rows(section / "run")[0]["CD"])
    assert "sensitivity" in run.figures()
