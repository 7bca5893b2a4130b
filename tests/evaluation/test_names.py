"""Outputs under operating points, two things of one name, and outputs that are dropped."""

import json

import pytest
from support import cli, scripted_case

import designopt
from designopt import Constraint, InputError, Objective, Problem, Variable
from designopt.casefile.reader import open_case
from designopt.casefile.swept import case_for_sweep
from designopt.evaluation.points import solvers_by_point, unwrap
from designopt.results.dropped_outputs import dropped_output_warnings

POINTS = '[points.idle]\nenvironment.K = "1"\n[points.full]\nenvironment.K = "2"\n'
K = "k = int(os.environ['K'])\n"
TEMPLATE = 'protocol = "template"\ntemplates = { "in" = "in" }\n'


def at_points(folder, outputs, more=""):
    return scripted_case(folder, f"{K}log('calls', k); reply(cost=1, {outputs})", more=POINTS + more)


def evaluated(*words):
    done = cli("evaluate", *words)
    return json.loads(done.stdout), done.stderr


def settings(*texts):
    return [word for text in texts for word in ("--set", text)]


class TestOwnExtremes:
    @pytest.mark.parametrize("outputs", ["T=k, T_max=10 * k", "T_max=10 * k, T=k", "T_max=10 * k"])
    def test_the_solvers_own_maximum_is_the_greatest_over_the_points(self, outputs, tmp_path):
        more = '[derived]\nuse = "T_max / T_max_idle"\n[constraints]\nT_max = { max = 15 }'
        found, said = evaluated(at_points(tmp_path, outputs + ", p_min=-k", more))
        assert (found["T_max"], found["use"], found["p_min"]) == (20, 2, -2)
        assert "Not feasible: T_max is 20" in said and "dropped" not in said

    def test_it_is_not_replaced_by_the_maximum_of_another_output_where_a_point_lacks_it(self, tmp_path):
        case = at_points(tmp_path, "T=k, **({'T_max': 9} if k == 2 else {})", "[constraints]\nT_max = { max = 5 }")
        assert 'at the point idle: the solver returned no output "T_max"' in cli("evaluate", case, code=1).stderr

    def test_a_template_may_read_it(self, tmp_path):
        (tmp_path / "in").write_text("{x} {y}")
        outputs = "outputs.cost.regex = 'c=(.+)'\noutputs.T_max.regex = 'T=(.+)'"
        more = POINTS + "[constraints]\nT_max = { max = 9 }"
        found, _ = evaluated(scripted_case(tmp_path, K + "print(f'c=1\\nT={k}')", TEMPLATE + outputs, more=more))
        assert found["T_max"] == 2 and "T" not in found

    @pytest.mark.parametrize(("names", "values"), [(["T_max"], "1 {10 * k}"), (["T", "T_max_max"], "1 {k} {10 * k}")])
    def test_it_may_come_by_position(self, names, values, tmp_path):
        limits = "[constraints]\n" + "".join(f"{name} = {{ max = 99 }}\n" for name in names)
        body = K + f"open(sys.argv[2], 'w').write(f'{values}')"
        assert evaluated(scripted_case(tmp_path, body, 'protocol = "dakota"', more=POINTS + limits))[0]["T_max"] == 20

    def test_a_built_in_solvers_minimum_can_be_limited_and_swept(self):
        case = open_case("glider", ["constraints.cp_min.min=-9"])
        assert "cp_min" in case_for_sweep(case, "solver.alpha", ["1"])[0].problem.output_names

    def test_a_stored_mean_is_corrected_on_reading(self, tmp_path):
        case = at_points(tmp_path, "T=k, T_max=10 * k", "[constraints]\nT_max = { max = 18 }")
        cli("run", case, "--out", tmp_path / "run", "--budget", 2, code=1)
        journal = tmp_path / "run/journal.jsonl"
        text = journal.read_text().replace('"T_max": ', '"T_max":')
        assert '"T_max":20.0' in text
        journal.write_text(text.replace('"T_max":20.0', '"T_max":15.0'))
        cli("run", case, "--out", tmp_path / "run", "--budget", 3, code=1)
        assert [e.outputs["T_max"] for e in designopt.load(tmp_path / "run").evaluations] == [20] * 3


def test_evaluate_warns_of_a_formula_of_means_and_names_the_point(tmp_path):
    more = '[derived]\nuse = "stress / 160"\nworst = "stress_max"\n[constraints]\nuse.max = 1\nworst.max = 300'
    _, said = evaluated(at_points(tmp_path, "stress=100 * k", more))
    assert "the limit on use holds for the mean of stress" in said and "limit on worst" not in said
    assert "use is 1.25 at the point full" in said


class TestPi:
    @staticmethod
    def problem(variables=(), constraints=(), **derived):
        return Problem([Variable("r", 1, 2), *variables], [Objective("f")], constraints, derived=derived)

    @pytest.mark.parametrize(
        "rival", [{"variables": [Variable("pi", 5, 30)]}, {"constraints": [Constraint("pi", min=2)]}, {"pi": "2 * r"}]
    )
    def test_a_rival_of_the_constant_is_refused(self, rival):
        with pytest.raises(InputError, match=r"\[derived\] stage: .*single quotes"):
            self.problem(stage="sqrt(pi)", **rival)

    def test_quotes_tell_the_two_apart_and_a_users_own_constant_is_no_rival(self):
        both = self.problem([Variable("pi", 5, 30)], a="'pi' / pi")
        assert both.formulas.values({"pi": 6.2832})["a"] == pytest.approx(2, abs=1e-4)
        assert self.problem(pi="3.1416", a="pi * r") and self.problem([Variable("pi", 3.14, 3.14)], a="pi * r")

    def test_a_stored_problem_keeps_the_constant_with_which_it_was_solved(self):
        record = {"variables": [{"name": "pi", "lower": 5, "upper": 30}], "objectives": [{"name": "f"}]}
        problem = Problem.from_record(record | {"constraints": [], "repeats": 1, "derived": {"a": "2*pi"}})
        assert problem.formulas.values({"pi": 16})["a"] == pytest.approx(6.283185)

    def test_an_output_of_that_name_is_refused_at_the_first_result(self, tmp_path):
        case = scripted_case(tmp_path, "reply(cost=1, pi=16)", more='[derived]\nstage = "sqrt(pi)"')
        assert "single quotes" in cli("evaluate", case, "--keep", tmp_path / "kept", code=2).stderr
        assert evaluated(case, "--set", "derived.stage=\"sqrt('pi')\"")[0]["stage"] == 4

    def test_a_variable_may_be_named_like_a_function(self):
        assert self.problem([Variable("max", 0, 9)], a="max(max, 1)").formulas.values({"max": 5})["a"] == 5


class TestPointsOutputs:
    VARIABLE = '[variables.stress_full]\nlower = 1\nupper = 3\n[derived]\nuse = "stress_full / 200"\n'
    FORMULA = '[derived]\nstress_full = "2 * x"\n[constraints.stress_full]\nmax = 1\n'

    @pytest.mark.parametrize("more", [VARIABLE, FORMULA])
    def test_a_rival_costs_no_call_if_the_output_is_known(self, more, tmp_path):
        case = at_points(tmp_path, "stress=k", more + "[constraints.stress_max]\nmax = 9")
        assert "the output stress at the point full" in cli("evaluate", case, code=2).stderr
        assert not (tmp_path / "calls").exists()

    def test_otherwise_it_is_refused_at_the_first_result_which_is_not_lost(self, tmp_path):
        case = at_points(tmp_path, "stress=100 * k", self.VARIABLE)
        assert '"stress_full" names both' in cli("run", case, "--out", tmp_path / "run", code=2).stderr
        words = ["run", case, "--out", tmp_path / "run", "--budget", 1]
        assert "a new name" in cli(*words, "--set", "derived.use=stress_idle", code=2).stderr  # the solver was given it
        at_points(tmp_path, "stress=100 * k", self.VARIABLE.partition("[derived]")[0])
        cli(*words, "--set", "derived.idle_use=stress_idle")
        assert (tmp_path / "calls").read_text().split() == ["1", "2"]
        assert designopt.load(tmp_path / "run").best[0].outputs["idle_use"] == 100

    def test_a_built_in_solvers_are_known(self):
        words = settings("variables.cl_slow={lower=0, upper=1}", "derived.lift=2 * cl_slow")
        assert "the output cl at the point slow" in cli("evaluate", "glider", *words, code=2).stderr

    @pytest.mark.parametrize("outputs", ["s=k, s_full=7", "s_full=7, s=k"])
    def test_joined_names_that_collide_are_refused_if_they_are_used(self, outputs, tmp_path):
        case = at_points(tmp_path, outputs)
        found, said = evaluated(case)
        assert (found["s_full"], found["s_full_idle"]) == (2, 7) and "s_full is dropped" in said
        words = ["--keep", tmp_path / "kept", "--set", "constraints.s_full.max=5"]
        assert "Rename the point full" in cli("evaluate", case, *words, code=2).stderr

    def test_a_users_limit_named_like_a_maximum_keeps_its_meaning(self, tmp_path):
        more = '[variables.stress_max]\nlower = 300\nupper = 300\n[derived]\nuse = "stress / stress_max"'
        found, said = evaluated(at_points(tmp_path, "stress=100 * k", more))
        assert found["use"] == 0.5 and "stress_max is dropped, because a variable" in said


class TestSolverKeys:
    @pytest.fixture(autouse=True)
    def wing(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        text = '[geometry]\nkind = "airfoil"\n[objectives]\ncd = "minimize"\n[solver]\nkind = "wing-flow"'
        (tmp_path / "wing.toml").write_text(text)

    @staticmethod
    def keys(*texts):
        case = open_case("wing.toml", texts)
        design = case.problem.baseline()
        solvers = {point: unwrap(each, design) for point, each in solvers_by_point(case.solver).items()}
        return {point: solver.alpha if solver.cl is None else f"cl {solver.cl}" for point, solver in solvers.items()}

    def test_the_more_specific_of_alpha_and_cl_wins(self):
        points = ["points.a.weight=1", "points.b.alpha=8", "points.c.cl=0.9"]
        alpha, cl = "variables.alpha={lower=2, upper=4}", "variables.cl={lower=0.5, upper=1}"
        assert self.keys("solver.cl=0.5", *points) == {"a": "cl 0.5", "b": 8, "c": "cl 0.9"}
        assert self.keys("solver.cl=0.5", alpha, *points) == {"a": 3, "b": 8, "c": "cl 0.9"}
        assert self.keys(cl, *points) == {"a": "cl 0.75", "b": 8, "c": "cl 0.9"}
        assert self.keys("solver.cl=0.5", alpha) == {"": 3}
        assert self.keys("solver.alpha=1", "solver.cl=0.5") == {"": "cl 0.5"}

    def test_a_displaced_key_no_longer_defines_the_run(self):
        case = open_case("wing.toml", ["solver.cl=0.5", "variables.alpha={lower=2, upper=4}"])
        assert case.defining_keys["solver"]["cl"] is None

    @pytest.mark.parametrize(("first", "second"), [("mach", "Mach"), ("alpha", "cl")])
    def test_two_variables_for_one_setting_are_refused(self, first, second):
        with pytest.raises(InputError, match=f'"{first}".*"{second}"|"{second}".*"{first}"'):
            self.keys(*(f"variables.{name}={{lower=0.1, upper=0.2}}" for name in (first, second)))

    def test_a_swept_angle_goes_before_a_variable_lift(self, tmp_path):
        words = ["--over", "solver.alpha=1,3", "--out", tmp_path, "--set", "variables.cl={lower=0.5, upper=1}"]
        cli("sweep", "wing.toml", *words)
        [journal] = tmp_path.rglob("journal.jsonl")
        assert sorted(e.outputs["alpha"] for e in designopt.load(journal.parent).evaluations) == pytest.approx([1, 3])


class TestDropped:
    def test_each_dropped_output_is_named_by_evaluate_and_for_a_run(self, tmp_path):
        outputs = "word='fine', gap=float('nan'), x=77, y=y, seconds=3, mass=5"
        case = scripted_case(tmp_path, f"reply(cost=cost, {outputs})", more='[derived]\nmass = "cost + 99"')
        cli("run", case, "--out", tmp_path / "run", "--budget", 3)
        warnings = dropped_output_warnings(designopt.load(tmp_path / "run"))
        assert sorted(warning.split()[2] for warning in warnings) == ["gap", "mass", "seconds", "word", "x"]
        said = evaluated(case)[1]
        assert all(warning in said for warning in warnings)

    def test_an_output_that_a_point_lacks_is_named_with_the_point(self, tmp_path):
        _, said = evaluated(at_points(tmp_path, "**({'noise': 1} if k == 2 else {})"))
        assert "noise is dropped, because it is missing or not a number at the point idle" in said

    def test_a_measure_goes_before_an_output_and_after_a_formula(self, tmp_path):
        (tmp_path / "own.py").write_text("def f(design): return dict(f=1, thickness=7)")
        text = '[geometry]\nkind = "airfoil"\n[objectives]\nf = "minimize"\n[solver]\nfunction = "own.py:f"'
        (tmp_path / "case.toml").write_text(text)
        found, said = evaluated(tmp_path, "--keep", tmp_path / "kept")
        assert found["thickness"] < 1 and "thickness is dropped, because a measure" in said
        found, said = evaluated(tmp_path, "--keep", tmp_path / "kept", "--set", "derived.thickness=2")
        assert found["thickness"] == 2 and "a measure named thickness too" in said
        assert "Rename the formula" in cli("evaluate", tmp_path, "--set", "derived.thickness=2 * f", code=2).stderr


def test_evaluate_says_which_of_several_lines_it_read(tmp_path):
    (tmp_path / "in").write_text("{x} {y}")
    body = "print('c = 3\\nc = 2\\nonce = 1'); open('t', 'w').write('part s\\nrib 1\\nweb 2\\nrib 3\\n')"
    outputs = """outputs.cost.regex = '^c = (.+)'\noutputs.once.regex = 'once = (.+)'
        outputs.first = { file = "t", column = "s", row = 1 }
        outputs.rib = { file = "t", column = "s", row = "rib" }"""
    _, said = evaluated(scripted_case(tmp_path, body, TEMPLATE + outputs))
    assert "Read cost from line 2 of stdout.txt, the last of 2 matches" in said
    assert "Read once from line 3 of stdout.txt: once = 1" in said
    assert "Read first from line 2 of t, number 1 of 3 rows: rib 1" in said
    assert 'Read rib from line 4 of t, the last of 2 rows labelled "rib": rib 3' in said
