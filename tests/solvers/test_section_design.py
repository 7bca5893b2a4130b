"""Tests of section design: at a target lift, from the user's own coordinates, and with an off-design sweep."""

import json
import pickle
import shutil

import numpy as np
import pytest
from support import cli, needs, summary

import designopt
from designopt import SolverError
from designopt.casefile.reader import open_case
from designopt.plugins import Call
from parametrization.airfoil.deviation import Deviation
from parametrization.airfoil.measures import measure_section
from parametrization.airfoil.naca import naca_section
from parametrization.airfoil.section import Section
from solvers.blade.solver import CascadeFlow, WingFlow
from solvers.errors import StallError

SECTION = naca_section("4412")


def solve(solver, section=SECTION):
    return solver.solve(Call(1, {}, section, None))


def blunt_file(folder):
    points = SECTION.points[::4].copy()
    points[:, 1] += 0.01 * np.linspace(1, -1, len(points)) ** 3
    np.savetxt(folder / "blunt.dat", points, "%.6f", header="blunt", comments="")
    return folder / "blunt.dat"


@pytest.mark.parametrize(("alpha", "mach", "reynolds"), [(-3, 0, 1e6), (4, 0, 2e5), (3, 0.4, 3e6), (10, 0, 1e6)])
def test_a_given_lift_is_found_at_the_angle_that_gives_it(alpha, mach, reynolds):
    at_angle = solve(WingFlow(alpha=alpha, mach=mach, reynolds=reynolds))
    at_lift = solve(WingFlow(cl=at_angle["cl"], mach=mach, reynolds=reynolds))
    assert at_lift["cl"] == pytest.approx(at_angle["cl"], abs=1e-5)
    assert at_lift["alpha"] == pytest.approx(alpha, abs=0.02)
    assert at_lift["cd"] == pytest.approx(at_angle["cd"], rel=0.005)


@pytest.mark.long
def test_inverse_design_recovers_another_sections_pressures_and_its_lift(tmp_path):
    case = '[geometry]\nkind = "airfoil"\nbaseline = "NACA 2412"\nform = "deviation"\n[solver]\nkind = "wing-flow"\n'
    (tmp_path / "case.toml").write_text(case + '[objectives]\ncd = "minimize"\n')
    target = json.loads(cli("evaluate", tmp_path, "--set", "geometry.baseline=NACA 4412", "--keep", tmp_path).stdout)
    for name in ("cp_upper", "cp_lower"):
        case += f'[measured.{name}]\nfile = "curves/evaluated-{name}.csv"\nx = "x"\ny = "y"\n'
    (tmp_path / "case.toml").write_text(case + '[derived]\nnormal_force = "integral(cp_lower - cp_upper)"\n')
    cli("run", tmp_path, "--out", tmp_path / "run", "--budget", 40, "--set", "search.seed=1")
    found = summary(tmp_path / "run")["best"][0]["outputs"]
    assert (found["misfit"] / 162) ** 0.5 < 0.01
    assert [found["cl"], found["normal_force"]] == pytest.approx([target["cl"]] * 2, abs=0.01)


def test_a_lift_beyond_stall_fails_with_that_cause():
    with pytest.raises(StallError, match="lift beyond stall") as raised:
        solve(WingFlow(cl=2.2))
    copy = pickle.loads(pickle.dumps(raised.value))
    assert isinstance(copy, SolverError) and str(copy) == str(raised.value)


@needs("xfoil", "Xvfb")
def test_xfoil_agrees_at_a_given_lift():
    words = ["evaluate", "wing-section", "--set", "solver.cl=0.7", "--set", "geometry.form=deviation"]
    ours, theirs = (json.loads(cli(*words, "--solver", kind).stdout) for kind in ("wing-flow", "xfoil"))
    allowed = {
        "cl": 1e-3,
        "alpha": 0.25,
        "cd": 2e-4,
        "cp_min": 0.05,
        "transition_upper": 0.02,
        "transition_lower": 0.02,
    }
    assert all(abs(ours[name] - theirs[name]) < limit for name, limit in allowed.items()), (ours, theirs)


def test_a_turbines_exit_mach_number_is_met_and_its_two_losses_agree():
    row = {"inlet_angle": 10, "stagger": -25, "pitch": 0.7}
    found = solve(CascadeFlow(exit_mach=0.6, **row), naca_section("8412"))
    again = solve(CascadeFlow(mach=found["mach"], **row), naca_section("8412"))
    total = (1 + found["mach"] ** 2 / 5) ** 3.5  # over the inlet's static pressure
    lost = again["loss"] * (total - 1)
    assert total / again["pressure_ratio"] == pytest.approx((1 + 0.6**2 / 5) ** 3.5, rel=1e-4)
    assert found["exit_loss"] == pytest.approx(lost / (total - lost - again["pressure_ratio"]))


def test_the_baseline_has_every_point_of_the_file_and_any_change_keeps_its_trailing_edge(tmp_path):
    file = blunt_file(tmp_path)
    given, case = np.loadtxt(file, skiprows=1), open_case("glider", [f"geometry.baseline={file}"])
    assert set(map(tuple, given)) <= set(map(tuple, case.geometry.shape(case.problem.baseline()).points))
    for design in case.task.space.designs(np.random.default_rng(0).random((20, case.task.dimension))):
        assert case.geometry.shape(design).points[[0, -1]] == pytest.approx(given[[0, -1]], abs=1e-12)


def test_a_changed_sections_measures_and_curves_are_those_of_its_points():
    deviation = Deviation(naca_section("0012"), 8)
    assert measure_section(deviation.section(np.zeros(12)))["nose_radius"] == pytest.approx(1.1019 * 0.12**2, rel=0.05)
    for values in np.random.default_rng(0).uniform(-0.01, 0.01, (10, 12)):
        section = deviation.section(values)
        quick, afresh = measure_section(section), measure_section(Section(section.points))
        assert [quick[name] for name in ("thickness", "thickness_70", "area")] == pytest.approx(
            [afresh[name] for name in ("thickness", "thickness_70", "area")], abs=2e-4
        )
        assert sum(curve.swept_area() for _, curve in section.outline()) == pytest.approx(section.area, rel=1e-3)


def test_a_fit_says_what_it_changed(tmp_path):
    file = blunt_file(tmp_path)
    fitted = cli("evaluate", "wing-section", "--set", f"geometry.baseline={file}")
    outputs = json.loads(fitted.stdout)
    assert f"to {outputs['cl']:.4g} and cd from" in fitted.stderr
    assert f"to {outputs['cd']:.4g}." in fitted.stderr


@pytest.mark.long
def test_a_point_design_is_warned_of_and_its_run_needs_the_file_no_more(tmp_path):
    (tmp_path / "case.toml").write_text(
        '[geometry]\nkind = "airfoil"\nform = "deviation"\nbaseline = "blunt.dat"\ncontrol_points = 5\n'
        '[objectives]\ncd = "minimize"\n[solver]\nkind = "wing-flow"\ncl = 0.9\nreynolds = 2e6\nrefine = 0.6\n'
        "[search]\nbudget = 70\nseed = 1\n"
    )
    file, out = blunt_file(tmp_path), tmp_path / "run"
    assert "above the baseline's" in cli("run", tmp_path, "--out", out).stdout
    assert summary(out)["evaluations"] == 70
    best = designopt.load(out).best[0].outputs
    [axes] = designopt.load(out).figures()["polars"].axes
    assert axes.lines[-1].get_xydata().ravel() == pytest.approx([best["cd"], 0.9])
    shutil.copy(out / "geometry/best.dat", file)
    assert "coordinates: was" in cli("run", tmp_path, "--out", out, code=2).stderr
    file.unlink()
    cli("export", out, "--format", "selig", "--format", "step", "--format", "stl")
    assert (out / "export/best.dat").read_text() == (out / "geometry/best.dat").read_text()
    assert "the gain in cd" in cli("verify", out).stdout
    assert cli("sweep", out, "--over", "solver.alpha=3,4").stdout.count(",ok") == 4
