"""Tests of the pipe solver in the real OpenFOAM, against measured losses."""

import json
from math import pi

import numpy as np
import pytest
from support import cli, needs, summary

from benchmarks.pipe_solver import ROTATIONS, colebrook, friction_factor, solve_baseline
from designopt.errors import SolverError
from solvers.openfoam.mean_loss import average_loss

openfoam = needs("simpleFoam")
COARSE = {"refine": 0.6}


@openfoam
@pytest.mark.long
def test_a_plain_bend_loses_what_ito_measured_and_reports_it_in_pascals():
    water = ["geometry.radius=0.15", f"solver.flow_rate={pi / 400}", "solver.density=1000", "solver.viscosity=1e-3"]
    outputs = json.loads(cli("evaluate", "elbow", *(f"--set={setting}" for setting in water)).stdout)
    assert outputs["loss_coefficient"] == pytest.approx(0.227, rel=0.1)  # at Re 1e5, as 1 m/s makes it
    assert outputs["pressure_drop"] == pytest.approx(500 * outputs["loss_coefficient"])


@openfoam
def test_a_straight_pipe_has_colebrooks_friction_whichever_way_it_lies():
    first, second = (friction_factor(1e5, ROTATIONS[way], **COARSE) for way in ("along x", "askew"))
    assert first == pytest.approx(colebrook(1e5), rel=0.05)
    assert second == pytest.approx(first, rel=2e-3)


@openfoam
def test_a_whole_pipe_that_steps_up_loses_as_half_of_one_that_steps_sideways(tmp_path):
    sideways, up = (
        solve_baseline({"diameter": size, "outlet": list(size * np.array(outlet))}, COARSE, tmp_path / str(size))
        for size, outlet in ((1, [4, 0.6, 0]), (0.05, [4, 0, 0.6]))
    )
    assert up["loss_coefficient"] == pytest.approx(sideways["loss_coefficient"], rel=0.01)
    assert up["uniformity"] == pytest.approx(sideways["uniformity"], abs=1e-3)


@openfoam
@pytest.mark.long
def test_a_run_is_drawn_and_verified_on_a_finer_mesh_and_with_another_model(tmp_path):
    settings = ["solver.refine=0.5", "geometry.control_points=1"]
    cli("run", "s-duct", "--out", tmp_path, "--budget", 1, *(f"--set={setting}" for setting in settings))
    assert (tmp_path / "flow.png").exists() and list(tmp_path.glob("geometry/*-flow.vtu"))
    cli("verify", tmp_path)
    records = [json.loads(path.read_text()) for path in tmp_path.glob("verify/*/verification.json")]
    assert sorted(record["solver"] for record in records) == ["openfoam refine=0.75", "openfoam turbulence=k-epsilon"]
    losses = {record["checks"][0]["second"]["loss_coefficient"] for record in records}
    assert len(losses | {summary(tmp_path)["best"][0]["outputs"]["loss_coefficient"]}) == 3


@openfoam
def test_too_few_iterations_give_no_number(tmp_path):
    with pytest.raises(SolverError, match="not converged"):
        solve_baseline({"diameter": 1, "radius": 1}, COARSE | {"iterations": 20}, tmp_path)


def test_a_laminar_flow_rate_is_refused_before_the_run():
    assert "Reynolds number of 849" in cli("evaluate", "elbow", "--set", "solver.flow_rate=0.001", code=2).stderr


def test_a_swinging_loss_gives_its_mean_and_a_drifting_or_wild_one_nothing():
    steps = np.arange(300)
    loss = average_loss(2 + 0.1 * np.sin(steps / 7))
    assert (loss.mean, loss.amplitude) == pytest.approx((2, 0.1), abs=0.005)
    for losses in (2 + steps / 3000, 2 + 0.5 * np.sin(steps / 3)):
        with pytest.raises(SolverError, match="not settled"):
            average_loss(losses)
