"""Tests with the real SU2, on the example's section."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import BIN, ROOT, cli, needs, rows, saved_forms, summary

import designopt
from designopt import InputError
from solvers.su2.config import read_config
from solvers.su2.solver import Su2

su2 = needs("SU2_CFD")


@pytest.fixture
def example(tmp_path):
    folder = shutil.copytree(ROOT / "examples/su2", tmp_path / "my section é")
    subprocess.run([sys.executable, folder / "make_mesh.py"], check=True)
    return folder


@su2
@pytest.mark.long
def test_the_example_loses_drag_and_a_warm_start_changes_no_result(example):
    run = example / "run"
    cli("run", example, "--out", run, "--budget", 12, "--set", "geometry.lattice=[4, 4]")
    best = summary(run)["best"][0]
    assert best["outputs"]["CD"] < 0.9 * float(rows(run)[0]["CD"])
    assert "RESTART_SOL= YES" in (run / f"work/{best['call']:06}/call.cfg").read_text()
    [axes] = designopt.load(run).figures()["flow"].axes
    stagnation = 1 + 0.8**2 / 4 + 0.8**4 / 40
    assert [np.nanmax(line.get_ydata()) for line in axes.lines] == pytest.approx([stagnation] * 2, rel=0.1)
    shutil.copyfile(run / "geometry/best.su2", example / "section.su2")
    with (example / "section.cfg").open("a") as file:
        file.write("HISTORY_OUTPUT= DRAG\n")
    subprocess.run(["SU2_CFD", "section.cfg"], cwd=example, check=True, capture_output=True)
    by_hand = float((example / "history.csv").read_text().split()[-1])
    assert by_hand == pytest.approx(best["outputs"]["CD"], rel=1e-3)


@su2
@pytest.mark.long
def test_points_and_variables_set_keys_of_the_config(example):
    """A symmetric section's lift changes sign with the angle, and by Prandtl and Glauert is 0.115 a degree or more."""
    (example / "case.toml").write_text(
        '[variables]\naoa = { lower = 1, upper = 3 }\nspare = 1\n[objectives]\nCD = "minimize"\n'
        '[solver]\nkind = "su2"\nconfig = "section.cfg"\nMACH_NUMBER = 0.3\nRESTART_SOL = true\n'
        "[points.up]\n[points.down]\nAOA = -2\n"
    )
    done = cli("evaluate", example)
    outputs = json.loads(done.stdout)
    assert outputs["CL_up"] == pytest.approx(-outputs["CL_down"], rel=1e-3)
    assert 2 * 0.115 < outputs["CL_up"] < 2 * 0.13
    assert "reads spare" in done.stderr


@su2
@pytest.mark.long
def test_a_run_that_has_not_converged_has_failed_and_a_misspelt_key_costs_no_call(example):
    assert "not converged" in cli("evaluate", example, "--set", "solver.ITER=20", code=1, cwd=example).stderr
    assert "MACH_NUMBER?" in cli("evaluate", example, "--set", "solver.MACH_NUMBR=0.5", code=2).stderr


def test_without_su2_the_user_is_told_how_to_get_it(example):
    assert "conda-forge su2" in cli("run", example, code=2, env=os.environ | {"PATH": str(BIN)}, cwd=example).stderr


def test_a_config_reads_the_same_however_it_was_saved(tmp_path):
    text = "% at 20 °C\nsolver = EULER  % no friction\nMARKER_FAR= ( far, \\\n  away )\n"
    for content in saved_forms(text).values():
        (tmp_path / "a.cfg").write_bytes(content)
        config = read_config(tmp_path / "a.cfg")
        assert (config["SOLVER"], config["MARKER_FAR"].split()) == ("EULER", ["(", "far,", "away", ")"])


def test_symmetric_and_periodic_markers_come_from_the_config_and_the_case(tmp_path):
    (tmp_path / "a.cfg").write_text(
        "MARKER_SYM= ( Mid, 7 )\n"
        "MARKER_PERIODIC= ( low, high, 0, 0, 0, 0, 0, 0, 0, 1, 0, \\\n 1, 2, 0.0, 0, 0, 0, 0, 30, 0, 0, 0 )\n"
    )
    periodic = dict.fromkeys(["low", "high", "1", "2"], "periodic")
    assert Su2(config="a.cfg").boundary_roles(tmp_path) == periodic | {"Mid": "symmetry", "7": "symmetry"}
    assert Su2(config="a.cfg", options={"MARKER_SYM": ["NONE"]}).boundary_roles(tmp_path) == periodic
    with pytest.raises(InputError, match="two markers and nine numbers"):
        Su2(config="a.cfg", options={"MARKER_PERIODIC": ["low", "high"]}).boundary_roles(tmp_path)
    with pytest.raises(InputError, match=r"config.*b\.cfg"):
        Su2(config="b.cfg").boundary_roles(tmp_path)
