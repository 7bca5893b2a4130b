"""The real SU2 and OpenFOAM as steps, with a step of the user's before or after them."""

import shutil
import subprocess
import sys

import pytest
from support import ROOT, cli, evaluated, needs, posix_only

SU2 = "kind = 'su2'\nconfig = 'section.cfg'\n"
POINTS = "[objectives]\nCD = 'minimize'\n[points.cruise]\n[points.slow]\nMACH_NUMBER = 0.5\n"


@needs("SU2_CFD")
@pytest.mark.long
def test_su2_solves_the_mesh_that_an_earlier_step_makes(tmp_path):
    folder = shutil.copytree(ROOT / "examples/su2", tmp_path / "section")
    mesher, case = (folder / "make_mesh.py").read_text(), folder / "case.toml"
    (folder / "mesher.template").write_text(mesher.replace("96, 36, 80, 1.92", "40, 14, 40, <<power>>"))
    (folder / "post.py").write_text("def glide(CL, CD): return {'glide': CL / CD}")
    case.write_text(
        f"[variables]\npower = {{ lower = 1.9, upper = 1.98, initial = 1.95 }}\n{POINTS}"
        "[[solver.steps]]\ncommand = 'python3 mesher.py'\ndelimiters = ['<<', '>>']\n"
        f"templates = {{ 'mesher.py' = 'mesher.template' }}\n[[solver.steps]]\n{SU2}"
        "[[solver.steps]]\nfunction = 'post.py:glide'\n"
    )
    in_steps = evaluated(case)
    assert "NO_SUCH_KEY" in cli("evaluate", case, "--set", "solver.steps.2.NO_SUCH_KEY=1", code=2).stderr

    (folder / "make_mesh.py").write_text(mesher.replace("96, 36, 80, 1.92", "40, 14, 40, 1.95"))
    subprocess.run([sys.executable, folder / "make_mesh.py"], check=True)
    case.write_text(f"[variables]\nunused = {{ lower = 0, upper = 1 }}\n{POINTS}[solver]\n{SU2}")
    alone = evaluated(case)
    assert in_steps["CD_slow"] == pytest.approx(alone["CD_slow"], rel=1e-6)
    assert in_steps["glide_cruise"] == pytest.approx(alone["CL_cruise"] / alone["CD_cruise"], rel=1e-6)


@needs("simpleFoam")
@posix_only
def test_an_openfoam_case_takes_an_earlier_steps_output_in_its_template(tmp_path):
    folder = shutil.copytree(ROOT / "examples/openfoam", tmp_path / "duct")
    case, alone = folder / "case.toml", evaluated(folder, "--set", "variables.speed=0.5")
    (folder / "pump.py").write_text("def deliver(rate): return {'speed': rate / 2}")
    steps = "[[solver.steps]]\nfunction = 'pump.py:deliver'\n[[solver.steps]]"
    case.write_text(case.read_text().replace("speed = 1.0", "rate = 1.0").replace("[solver]", steps))
    assert evaluated(case)["inlet_pressure"] == pytest.approx(alone["inlet_pressure"], rel=1e-6)
