import json
from math import isnan

import pytest
from support import cli, posix_only, rows, scripted_case

from designopt import InputError, SolverError
from designopt.casefile.reader import open_case
from designopt.evaluation.protocols.extract import Extract
from designopt.problem.records import Trial
from designopt.text.numbers import parse_number

LIMIT = "[constraints]\nload = { max = 9 }"


def solved(case, design=None, settings=()):
    opened = open_case(str(case), settings)
    evaluator, trial = opened.evaluator(case.parent), Trial(7, design or {"x": 0.1 + 0.2, "y": -1.0})
    return evaluator(trial, evaluator.make_folder(trial))


@pytest.mark.parametrize(
    ("word", "value"), [("1.0D+03", 1e3), (".19E-02", 0.0019), ("3.14-114", 3.14e-114), ("-2.+100", -2e100), ("7", 7)]
)
def test_fortran_numbers(word, value):
    assert parse_number(word) == value


def test_what_is_no_number_is_not_taken_for_one():
    assert [parse_number(word) for word in ("******", "1,5", "1.0D", "1_000", "2-3", "")] == [None] * 6
    assert isnan(parse_number("-Infinity"))


def test_dakota_parameters_list_reals_first_and_round_trip(tmp_path):
    case = scripted_case(tmp_path, "open(sys.argv[2], 'w').write('1 2')", 'protocol = "dakota"', more=LIMIT)
    folder = tmp_path / solved(case, {"x": 1, "y": 0.1 + 0.2}, ["variables.x.type=integer"]).folder
    lines = [line.split() for line in (folder / "params.in").read_text().splitlines()]
    assert [tag for _, tag in lines] == [
        *("variables", "y", "x", "functions", "ASV_1:cost", "ASV_2:load"),
        *("derivative_variables", "DVV_1:y", "analysis_components", "eval_id", "metadata"),
    ]
    assert [float(value) for value, _ in lines] == [2, 0.1 + 0.2, 1, 2, 1, 1, 1, 1, 0, 7, 0]
    aprepro = (tmp_path / solved(case, settings=["solver.aprepro=true"]).folder / "params.in").read_text()
    assert aprepro.split()[:5] == ["{", "DAKOTA_VARS", "=", "2", "}"]


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("1.5D0 f\r\n-2 c\r\n", {"cost": 1.5, "load": -2}),
        ("1.5\n-2\n[ 1 2 ]\n[ 3 4 ]", {"cost": 1.5, "load": -2}),
        ("1.5 mass[kg]\n-2 nanoparticle\n[1 2]", {"cost": 1.5, "load": -2}),
        ("1.5 mass [kg]\n-2 rate [1/s]", {"cost": 1.5, "load": -2}),
        ("-2 load\n1.5 cost", {"cost": 1.5, "load": -2}),
        ("1e300 -2", "not a number"),
        ("1.5 f", "short result"),
        ("1 2 3", "long result"),
        (" FAILED", "reported as failed"),
        ("1.5 ****** 3", "not a number"),
        ("1.5 NaN", "not a number"),
        ("1,5 2,5", "not a number"),
        ("", "empty result"),
    ],
)
def test_dakota_results(text, outcome, tmp_path):
    evaluation = solved(
        scripted_case(tmp_path, f"open(sys.argv[2], 'w').write({text!r})", 'protocol = "dakota"', more=LIMIT)
    )
    assert (evaluation.outputs or evaluation.cause) == outcome


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("reply(cost=1); sys.exit(3)", "exit code 3"),
        ("pass", "no result"),
        ("reply(cost=float('inf'))", "not a number"),
        ("reply(cost='1')", "not a number"),
        ("reply(cots=1)", "misnamed output"),
        ("open('outputs.json', 'w').write('{\"cost\": 1')", "unreadable result"),
        ("open('outputs.json', 'w').write('[1]')", "unreadable result"),
        pytest.param("os.kill(os.getpid(), signal.SIGSEGV)", "killed by SIGSEGV", marks=posix_only),
    ],
)
def test_a_fault_is_a_failure_with_its_cause(body, cause, tmp_path):
    evaluation = solved(scripted_case(tmp_path, body))
    assert (evaluation.cause, evaluation.outputs) == (cause, {})


def test_an_exit_code_can_be_ignored(tmp_path):
    assert solved(scripted_case(tmp_path, "reply(cost=1); sys.exit(1)", "ignore_exit_code = true")).outputs == {
        "cost": 1
    }


@pytest.mark.parametrize("key", ["copy", "link"])
def test_a_stale_result_is_not_taken_and_the_original_is_not_touched(key, tmp_path):
    (tmp_path / "outputs.json").write_text('{"cost": 0}')
    assert solved(scripted_case(tmp_path, "pass", f'{key} = ["*.json"]')).cause == "no result"
    assert solved(scripted_case(tmp_path, "reply(cost=4)", f'{key} = ["*.json"]')).outputs == {"cost": 4}
    assert (tmp_path / "outputs.json").read_text() == '{"cost": 0}'


@posix_only
def test_a_launcher_comes_before_the_command(tmp_path):
    case = scripted_case(tmp_path, "reply(cost=int(os.environ['RANKS']))", 'launcher = "env RANKS=64"')
    assert solved(case).outputs == {"cost": 64}


def template_case(tmp_path, deck, keys=""):
    (tmp_path / "deck.tpl").write_bytes(deck.encode("cp1252"))
    solver = (
        f'protocol = "template"\ntemplates = {{ "in/deck" = "deck.tpl" }}\n'
        f'outputs.cost = {{ regex = "= (.+)" }}\n{keys}'
    )
    return scripted_case(tmp_path, "print('= 1'); print('= 2.5D0')", solver)


def test_a_template_changes_only_its_fields(tmp_path):
    evaluation = solved(template_case(tmp_path, "20 °C \\{ {x} \\}\r\n{ y:8.3f}|{nu = 1e-5} {nu}\r\n"))
    assert (
        tmp_path / evaluation.folder / "in/deck"
    ).read_bytes() == "20 °C { 0.30000000000000004 }\r\n  -1.000|1e-5 1e-5\r\n".encode("cp1252")
    assert evaluation.outputs == {"cost": 2.5}
    other = solved(template_case(tmp_path, "a { b <<x>> <<y>>; }", 'delimiters = ["<<", ">>"]'))
    assert (tmp_path / other.folder / "in/deck").read_text() == "a { b 0.30000000000000004 -1.0; }"


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        ("{x}\n{2*y}", "line 2: .*run no code"),
        ("{x} {yy}", '"yy" is not a variable'),
        ("{x}", 'none uses the variable "y"'),
        ("{x} {y} {\n", "not closed"),
    ],
)
def test_a_wrong_template_is_refused_before_any_call(deck, message, tmp_path):
    with pytest.raises(InputError, match=message):
        open_case(str(template_case(tmp_path, deck)))


def test_outputs_are_found_by_pattern_column_or_key(tmp_path):
    (tmp_path / "table").write_text("title\n# step cd cl\n1 0.5 7\n2 2.5D-2 8\nDone\n")
    (tmp_path / "cut").write_text("step,cd,cl\n1,0.5,7\n2,0.2")
    (tmp_path / "json").write_text('{"a": {"b": [1, 6]}}')
    assert Extract(file="table", column="cd").read(tmp_path).value == 0.025
    assert Extract(file="table", column=3, row=1).read(tmp_path).value == 7
    assert Extract(file="table", regex=r"^2 ([0-9.]+)").read(tmp_path).value == 0.025  # the exponent is not lost
    assert Extract(file="json", key="a.b.1").read(tmp_path).value == 6
    with pytest.raises(SolverError, match="only 2 of the table's 3 cells"):
        Extract(file="cut", column="cd").read(tmp_path)


def test_operating_points_give_each_value_the_mean_and_the_extremes(tmp_path):
    points = '[points.low]\nweight = 3\nenvironment.K = "1"\n[points.high]\nenvironment.K = "5"'
    outputs = solved(scripted_case(tmp_path, "reply(cost=int(os.environ['K']))", more=points)).outputs
    assert outputs == {"cost": 2, "cost_low": 1, "cost_high": 5, "cost_min": 1, "cost_max": 5}


def test_evaluate_shows_what_was_written_run_and_read(tmp_path):
    done = cli("evaluate", scripted_case(tmp_path, "print('mesh ready'); reply(cost=cost)"))
    assert json.loads(done.stdout) == {"cost": 3.75}
    assert all(words in done.stderr for words in ("solver.py", '"x": 0.0', "mesh ready", "outputs.json"))


@pytest.mark.parametrize("helper", ["solvers.py", "cases/helper.py"])
def test_a_users_own_solvers_or_cases_module_is_the_one_imported(helper, tmp_path):
    (tmp_path / helper).parent.mkdir(exist_ok=True)
    (tmp_path / helper).write_text("VALUE = 42")
    (tmp_path / "own.py").write_text(f"from {helper[:-3].replace('/', '.')} import VALUE\ndef f(design): return VALUE")
    (tmp_path / "case.toml").write_text(
        '[geometry]\nkind = "duct"\n[objectives]\nf = "minimize"\n[solver]\nfunction = "own.py:f"'
    )
    cli("run", "case.toml", "--budget", 2, "--out", "run", cwd=tmp_path)
    assert json.loads((tmp_path / "run/result.json").read_text())["best"][0]["outputs"]["f"] == 42


def test_a_worker_goes_on_when_its_solver_keeps_much_memory(tmp_path):
    (tmp_path / "model.py").write_text(
        "import time\nkept = []\n"
        "def solve(design):\n"
        "    kept.append(None if kept else b'x' * 350_000_000)\n"
        "    time.sleep(1.1 * (len(kept) == 1))\n"
        "    return {'cost': len(kept)}\n"
    )
    (tmp_path / "case.toml").write_text(
        '[variables]\nx = { lower = 0, upper = 1 }\n[objectives]\ncost = "minimize"\n'
        '[solver]\nfunction = "model.py:solve"\n'
    )
    cli("run", tmp_path, "--out", tmp_path / "run", "--budget", 3)
    assert [float(row["cost"]) for row in rows(tmp_path / "run")] == [1, 2, 3]
