"""A solver of several steps. The scripts' `cost` is 14.25 at the baseline, and least, 2, at (1, -0.5)."""

import json
import re

import pytest
from support import case_of_steps, cli, evaluated, is_running, logged, rows, scripted_case, summary

import designopt
from designopt.errors import FailureKind

BASELINE_COST = 2 + 0.5**2 + 3 * 2**2
MESH, SOLVE = ("open('mesh', 'w').write(str(x)); reply(area=2 * x)", ""), ("reply(cost=cost)", "")
LOAD_CASES = "[points.light]\n[points.heavy]\nload = 3"
ROOM = {"mesh": ("reply(room=x - 1.5)", ""), "solve": ("log('solved', x); reply(cost=cost)", 'requires = "room"')}


def test_a_step_finds_the_files_and_the_outputs_of_those_before_it(tmp_path):
    solve = "print('solving'); reply(cost=given['area'] + 10 * float(open('mesh').read()))"
    cli("run", case_of_steps(tmp_path, {"mesh": MESH, "solve": (solve, "")}, budget=1), "--out", tmp_path / "run")
    [call] = designopt.load(tmp_path / "run").evaluations
    assert call.outputs == {"area": 1, "cost": 6}
    assert list(call.step_seconds) == ["mesh", "solve"] and sum(call.step_seconds.values()) <= call.seconds
    assert (tmp_path / "run/work/000001/solve.stdout.txt").read_text().strip() == "solving"


def test_a_step_does_not_take_an_earlier_steps_result_file_for_its_own(tmp_path):
    case = case_of_steps(tmp_path, {"mesh": ("reply(area=1)", ""), "solve": ("pass", "")})
    assert "cost" in cli("evaluate", case, code=1).stderr


def test_a_later_template_holds_an_earlier_output_and_goes_with_json_results(tmp_path):
    (tmp_path / "deck.template").write_text("{area} {y}")
    solve = (
        "reply(cost=sum(map(float, open('deck').read().split())))",
        "protocol = 'json'\ntemplates.deck = 'deck.template'",
    )
    assert evaluated(case_of_steps(tmp_path, {"mesh": MESH, "solve": solve}))["cost"] == 2.5


def test_python_functions_are_steps_and_take_what_they_name(tmp_path):
    (tmp_path / "post.py").write_text(
        "def tidy(): open('note', 'w').write('4')\n"
        "def total(area, y): return {'cost': area + y + int(open('note').read())}"
    )
    case = case_of_steps(tmp_path, {"mesh": MESH})
    functions = "".join(f"[[solver.steps]]\nfunction = 'post.py:{name}'\n" for name in ("tidy", "total"))
    case.write_text(case.read_text() + functions)
    assert evaluated(case)["cost"] == 6.5


def test_a_built_in_solver_is_a_step_with_another_after_it(tmp_path):
    cli("init", "bend", tmp_path)
    plain, case = evaluated(tmp_path)["loss"], tmp_path / "case.toml"
    (tmp_path / "post.py").write_text("def double(loss): return {'twice': 2 * loss}")
    steps = "[[solver.steps]]\nkind = 'duct-flow'\n[[solver.steps]]\nfunction = 'post.py:double'\n"
    case.write_text(re.sub(r"(?m)^kind = .duct-flow.*", "", case.read_text()) + steps)
    assert evaluated(tmp_path)["twice"] == pytest.approx(2 * plain, rel=1e-12)


def test_an_output_that_a_later_step_replaces_gets_a_warning(tmp_path):
    done = cli("evaluate", case_of_steps(tmp_path, {"mesh": ("reply(cost=1)", ""), "solve": SOLVE}))
    assert json.loads(done.stdout)["cost"] == BASELINE_COST and "cost is dropped" in done.stderr


def test_a_failure_names_its_step_and_shows_the_first_error_and_no_later_step_runs(tmp_path):
    mesh = "print(' *ERROR reading *SOLID SECTION: no material'); print('and so on\\n' * 900); sys.exit(201)"
    said = cli("evaluate", case_of_steps(tmp_path, {"mesh": (mesh, ""), "solve": SOLVE}), code=1).stderr
    assert "exit code 201 in step mesh" in said and "no material" in said and "and so on" in said
    assert not logged(tmp_path, "solve.log")


@pytest.mark.parametrize(
    ("keys", "body", "cause"),
    [
        ("timeout = 2", "pass", "time-out in step mesh"),
        ("abort_on = 'DIVERG\\w+'", "print('it has DIVERGED', flush=True)", "it has DIVERGED"),
        ("abort_on = ['never', { file = 'run.log', regex = 'nan$' }]", "open('run.log', 'w').write('r nan')", "r nan"),
    ],
)
def test_a_hopeless_step_is_ended_with_all_that_it_started(keys, body, cause, tmp_path):
    child = "log('pids', subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(300)']).pid)"
    mesh = f"{child}; log('pids', os.getpid()); {body}; time.sleep(300)"
    assert cause in cli("evaluate", case_of_steps(tmp_path, {"mesh": (mesh, keys), "solve": SOLVE}), code=1).stderr
    assert [is_running(pid) for pid in logged(tmp_path, "pids")] == [False, False]


def test_a_python_step_that_hangs_fails_its_call_alone(tmp_path):
    (tmp_path / "post.py").write_text("import time\ndef wait(x): time.sleep(300 * (x == 0.5))")
    case = case_of_steps(tmp_path, {"solve": SOLVE}, budget=3)
    case.write_text(case.read_text() + "[[solver.steps]]\nname = 'post'\nfunction = 'post.py:wait'\ntimeout = 1")
    cli("run", case, "--out", tmp_path / "run")
    assert [row["cause"] for row in rows(tmp_path / "run")] == ["time-out in step post", "", ""]


def test_a_pattern_fails_a_single_command_even_if_it_ends_well(tmp_path):
    case = scripted_case(
        tmp_path, "number == 2 and print('NaN in cell 7'); reply(cost=cost)", "abort_on = 'NaN'", budget=3
    )
    cli("run", case, "--out", tmp_path / "run")
    assert [call.kind for call in designopt.load(tmp_path / "run").evaluations] == [None, FailureKind.ABORTED, None]


def test_a_pattern_in_a_file_that_was_only_copied_aborts_nothing(tmp_path):
    (tmp_path / "run.log").write_text("DIVERGED last week")
    keys = "copy = ['run.log']\nabort_on = { file = 'run.log', regex = 'DIVERGED' }"
    assert evaluated(case_of_steps(tmp_path, {"solve": ("time.sleep(0.5); reply(cost=cost)", keys)}))["cost"]


@pytest.mark.parametrize(("inputs", "meshes"), [("inputs = ['x', 'y']", 1), ("", 2)])
def test_points_share_a_step_only_if_it_is_given_the_same(inputs, meshes, tmp_path):
    solve = "open('mesh', 'a').write('1'); reply(cost=given['load'] * float(open('mesh').read()))"
    case = case_of_steps(tmp_path, {"mesh": (MESH[0], inputs), "solve": (solve, "")}, LOAD_CASES, "load = 1.0")
    found = evaluated(case)
    assert (found["cost_light"], found["cost_heavy"]) == pytest.approx((0.51, 1.53))  # neither sees the other's edit
    assert len(logged(tmp_path, "mesh.log")) == meshes


@pytest.mark.parametrize(("inputs", "is_warned"), [("['x', 'y']", False), ("['x', 'y', 'moment']", True)])
def test_a_limit_on_a_shared_steps_output_is_not_called_one_on_a_mean(inputs, is_warned, tmp_path):
    steps = {"mesh": ("print('area 1')", f"inputs = {inputs}\noutputs.area.regex = 'area (.)'"), "solve": SOLVE}
    tables = f"[derived]\nmoment = '2 * load'\n[constraints]\narea = {{ max = 2 }}\n{LOAD_CASES}"
    said = cli("evaluate", case_of_steps(tmp_path, steps, tables, "load = 1.0")).stderr
    assert ("holds for its mean" in said) == is_warned


def test_a_step_after_one_that_differs_between_points_is_not_shared(tmp_path):
    steps = {
        "mesh": ("open('mesh', 'w').write(str(given['load']))", ""),
        "solve": ("reply(cost=float(open('mesh').read()))", "inputs = ['x', 'y']"),
    }
    found = evaluated(case_of_steps(tmp_path, steps, LOAD_CASES, "load = 1.0"))
    assert (found["cost_light"], found["cost_heavy"]) == (1, 3)


def test_a_point_addresses_one_steps_key(tmp_path):
    steps = {name: (f"reply({out}=float(os.environ.get('N', 0)))", "") for name, out in (("a", "area"), ("b", "cost"))}
    found = evaluated(case_of_steps(tmp_path, steps, "[points.one]\n[points.two]\nb.environment = { N = '7' }"))
    assert (found["area_two"], found["cost_one"], found["cost_two"], len(logged(tmp_path, "a.log"))) == (0, 0, 7, 1)


def test_gradients_pass_through_an_earlier_steps_output(tmp_path):
    steps = {
        "mesh": ("reply(area=x * y, gradients={'area': {'x': y, 'y': x}})", ""),
        "solve": ("a = given['area']; reply(cost=a * a + x, gradients={'cost': {'area': 2 * a, 'x': 1, 'y': 0}})", ""),
    }
    cli("run", case_of_steps(tmp_path, steps, "[solver]\ngradients = true", budget=1), "--out", tmp_path / "run")
    [call] = designopt.load(tmp_path / "run").evaluations
    assert dict(call.gradients["cost"]) == pytest.approx({"x": 2 * 0.5 * 1.5**2 + 1, "y": 2 * 0.5**2 * 1.5})


@pytest.fixture
def skipping(tmp_path):
    case = case_of_steps(tmp_path, ROOM, "[constraints]\nroom = { min = 0 }", budget=25)
    cli("run", case, "--out", tmp_path / "run")
    return case


def test_a_design_that_skips_a_step_is_infeasible_and_teaches_the_limit(skipping, tmp_path):
    found, skipped = summary(tmp_path / "run"), designopt.load(tmp_path / "run").skipped
    assert found["best"][0]["outputs"]["cost"] == pytest.approx(2.25, abs=2e-3) and found["failed"] == 0
    assert skipped and all(call.outputs == {"room": call.variables["x"] - 1.5} for call in skipped)
    assert {row["status"] for row in rows(tmp_path / "run") if not row["cost"]} == {"infeasible"}
    assert min(map(float, logged(tmp_path, "solved"))) > 1.5 - 1e-5
    assert len(logged(tmp_path, "solved")) + len(skipped) == found["evaluations"]


def test_a_skipped_design_is_no_result_once_its_limit_is_eased(skipping, tmp_path):
    cli("run", skipping, "--out", tmp_path / "run", "--set", "constraints.room.min=-9", "--budget", 40)
    assert {row["status"] for row in rows(tmp_path / "run") if not row["cost"]} == {"stale"}
    assert summary(tmp_path / "run")["best"][0]["outputs"]["cost"] == pytest.approx(2, abs=1e-3)


def test_a_run_with_skipped_designs_can_be_imported(skipping, tmp_path):
    for source in ("run", "run/evaluations.csv"):
        out = tmp_path / f"from-{len(source)}"
        cli("run", skipping, "--out", out, "--set", f"import.files={tmp_path / source}", "--budget", 1)
        assert summary(out)["best"][0]["outputs"]["cost"] == pytest.approx(2.25, abs=2e-3)


def test_a_limit_that_one_point_breaks_skips_the_step_at_all(tmp_path):
    steps = {"mesh": ("reply(room=2 - given['load'])", ""), "solve": (SOLVE[0], "requires = 'room_min'")}
    case = case_of_steps(tmp_path, steps, f"[constraints]\nroom_min = {{ min = 0 }}\n{LOAD_CASES}", "load = 1.0")
    assert "step solve was skipped" in cli("evaluate", case).stderr and not logged(tmp_path, "solve.log")


@pytest.mark.parametrize(
    ("first", "second", "complaint"),
    [
        ("", "requires = 'rom'", 'Did you mean "room"'),
        ("requires = 'room'", "", '"room" is not known before this step'),
        ("inputs = ['x', 'why']", "", 'step mesh: inputs: "why" is no variable'),
        ("", "retries = 1", "step solve retries: it is for the whole call"),
        ("", "timeout = -1", "step solve"),
        ("", "abort_on = '('", "step solve abort_on"),
        ("", "abort_on = '.*'", "matches any text"),
        ("", "abort_on = { file = '../log', regex = 'x' }", "inside the call's own folder"),
        ("", "requirs = 'room'", 'Did you mean "requires"'),
        ("outputs.room = { regex = '(1)' }", "outputs.room = { regex = '(2)' }", "both give"),
    ],
)
def test_a_slip_in_a_step_is_refused_before_any_call(first, second, complaint, tmp_path):
    steps = {"mesh": (MESH[0], first), "solve": (SOLVE[0], second)}
    case = case_of_steps(tmp_path, steps, "[constraints]\nroom = { min = 0 }")
    assert complaint in cli("evaluate", case, code=2).stderr and not logged(tmp_path, "mesh.log")


def test_a_resumed_run_takes_new_time_outs_but_no_other_command(tmp_path):
    words = ["run", case_of_steps(tmp_path, {"mesh": MESH, "solve": SOLVE}, budget=2), "--out", tmp_path / "run"]
    cli(*words)
    cli(*words, "--budget", 3, "--set", "solver.steps.solve.timeout=50", "--set", "solver.mesh.abort_on=BAD")
    assert logged(tmp_path, "solve.log") == ["1", "2", "3"]
    assert "solve.command" in cli(*words, "--set", "solver.steps.solve.command=python3 mesh.py", code=2).stderr


def test_an_edit_to_a_later_steps_script_makes_the_results_stale(tmp_path):
    cli("run", case_of_steps(tmp_path, {"mesh": MESH, "solve": SOLVE}, budget=2), "--out", tmp_path / "run")
    case = case_of_steps(tmp_path, {"mesh": MESH, "solve": ("reply(cost=cost + 1)", "")}, budget=3)
    cli("run", case, "--out", tmp_path / "run")
    assert [row["status"] for row in rows(tmp_path / "run")] == ["stale", "stale", "ok"]


def test_a_verification_that_skips_a_step_refutes_the_result_but_has_not_failed(tmp_path):
    steps = {"mesh": ("reply(room=given['size'])", ""), "solve": ROOM["solve"]}
    case = case_of_steps(tmp_path, steps, "[constraints]\nroom = { min = 0 }", "size = 1", budget=2)
    cli("run", case, "--out", tmp_path / "run")
    said = cli("verify", tmp_path / "run", "--set", "variables.size=-1").stdout
    assert "step solve was skipped" in said and "failed" not in said
    assert summary(tmp_path / "run")["verified"] is False


def test_a_template_that_uses_what_inputs_withholds_is_told_so(tmp_path):
    (tmp_path / "deck.template").write_text("{x} {y}")
    case = case_of_steps(tmp_path, {"solve": (SOLVE[0], "inputs = ['x']\ntemplates.deck = 'deck.template'")})
    assert 'inputs: the step uses "y"' in cli("evaluate", case, code=2).stderr
