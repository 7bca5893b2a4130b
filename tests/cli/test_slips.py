"""The slips that newcomers make at the command line and in Python."""

import json
import os
import shutil
import warnings

import numpy as np
import pytest
from support import cli, posix_only, scripted_case, summary

from designopt import minimize

AS_THE_RUN = ("--set", "geometry.control_points=3")
BOX = [(0.1, 5)] * 2


def test_resuming_with_another_function_warns_and_with_the_same_does_not(tmp_path):
    minimize(lambda x: x[0] + x[1], BOX, 4, directory=tmp_path)
    with warnings.catch_warnings(action="error"):
        minimize(lambda x: x[0] + x[1], BOX, 5, directory=tmp_path)
    with pytest.warns(RuntimeWarning, match="the function changed after call 5"):
        minimize(lambda x: x[0] - x[1], BOX, 5, directory=tmp_path)


def test_the_constraints_may_come_as_one_array():
    result = minimize(lambda x: (x.sum(), np.array([1, 2]) - x), BOX, 20, n_constraints=2, seed=0)
    assert result.x == pytest.approx([1, 2], abs=1e-3)


def test_a_file_named_on_the_command_line_is_found_in_the_current_folder(bend_run, tmp_path):
    shutil.copytree(bend_run, tmp_path / "earlier")
    done = cli("run", "bend", "--budget", 1, "--set", "import.files=earlier", *AS_THE_RUN, cwd=tmp_path)
    assert "1 solver call, 0 failed, 30 results imported" in done.stdout
    assert f"Did you mean runs{os.sep}bend?" in cli("status", "bend", cwd=tmp_path, code=2).stderr
    shutil.rmtree(tmp_path / "runs/bend/inputs")  # as in a run of an earlier release, which kept no case
    assert "is a run, not a case" in cli("run", "runs/bend", cwd=tmp_path, code=2).stderr


def test_a_runs_result_can_be_solved_again(bend_run):
    words = ("evaluate", "bend", "--design", bend_run / "result.json")
    assert "other variables" in cli(*words, code=2).stderr
    outputs = json.loads(cli(*words, *AS_THE_RUN).stdout)
    assert outputs["loss"] == pytest.approx(summary(bend_run)["best"][0]["outputs"]["loss"])


def test_a_misspelt_flag_gets_a_guess():
    assert "Did you mean --budget?" in cli("run", "bend", "--budjet", 10, code=2).stderr


@posix_only
def test_a_script_that_misses_its_data_is_told_of_link_and_of_the_spent_budget(tmp_path):
    case = scripted_case(tmp_path, 'sys.exit(subprocess.call(["cat", "table.txt"], env={"LC_ALL": "C"}))', budget=2)
    (tmp_path / "table.txt").touch()
    complaint = cli("run", case, "--out", tmp_path / "run", code=1).stderr
    assert 'link = ["table.txt"]' in complaint
    assert "a larger --budget" in complaint


@pytest.mark.long
def test_an_export_lists_its_designs_and_the_files_of_an_older_front(airfoil_run, tmp_path):
    (tmp_path / "front-099.dat").touch()
    os.utime(tmp_path / "front-099.dat", (0, 0))
    *index, older = cli("export", airfoil_run, "--format", "dat", "--to", tmp_path).stderr.splitlines()
    assert [int(line.split()[1]) for line in index[1:]] == [e["call"] for e in summary(airfoil_run)["best"]]
    assert older.endswith("other designs: front-099.dat")
