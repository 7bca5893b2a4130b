import pytest
from support import needs, saved_forms, scripted_case

from designopt import InputError, plugins
from designopt.casefile.design_file import read_design
from designopt.casefile.reader import open_case


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget = 20", "bugdet = 20", r'\[search\] bugdet: .*Did you mean "budget"'),
        ("budget = 20", 'budget = "many"', r"\[search\] budget: expected a whole number"),
        ("budget = 20", "budget = true", "budget: expected a whole number"),
        ("[objectives]", "[objective]", 'Did you mean "objectives"'),
        ('"minimize"', '"least"', r"\[objectives\] cost: .*minimize, maximize"),
        ('"minimize"', "minimize", "line 5: .*quotes"),
        ('"minimize"', "“minimize”", "line 5: .*straight quotes"),
        ("x = { lower = -2.0", "x = { lower = -2,5", "line 2: .*decimals with a point"),
        ("x = { lower = -2.0", "x = { lower = 3", r"\[variables\] x: lower \(3\) is above"),
        ("x = { lower = -2.0", "x = { lower = nan", "x lower: .*not a finite"),
        ("x = { lower = -2.0,", "x = {", "x: lower and upper must both be given"),
        ("x = {", "x = { initial = 7,", "initial .* from -2 to 2"),
        ("x = {", "cost = {", "both a variable and an output"),
        ("x = {", "status = {", "taken by a column"),
        ("[variables]", "My best case\n[variables]", "line 1: .*needs a #"),
        (
            "[solver]",
            "[constraints]\nc = { max = 1, relaxed = 0.5 }\n[solver]",
            r"\[constraints\] c: relaxed .* looser",
        ),
        ("[solver]", "[constraints]\nc = 5\n[solver]", r"\[constraints\] c: expected a table"),
        ("[solver]", '[solver]\nkind = "comand"', 'Did you mean "command"'),
        ("[solver]", "[solver]\ntimeout = -1", "timeout must be a positive"),
        ("[solver]", '[solver]\ncopy = ["mesh.dat"]', "copy: there is no file"),
        ('"python3"', '"pyhton3"', "neither beside the case file nor on the PATH"),
        ('"solver.py"', '"solvr.py"', "no file .*solvr.py"),
        ('["python3", "-S", "solver.py"]', '"python3 solver.py > log"', "needs a shell"),
        ("[variables]", "[variables]\n" + "".join(f"v{k} = 1\n" for k in range(1001)), "limit of 1000"),
        ("[variables]", "#" * 1_000_001 + "\n[variables]", "limit of 1 MB"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named_with_its_place(old, new, message, tmp_path):
    case = scripted_case(tmp_path)
    case.write_text(case.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        open_case(str(case))


def test_a_case_reads_the_same_however_it_was_saved(tmp_path):
    case = scripted_case(tmp_path, more="# 90° bend")
    clean, text = open_case(str(case)), case.read_text()
    shouted = text.replace("[search]", "[Search]").replace("lower", "Lower").replace("minimize", "MINIMISE")
    for content in [*saved_forms(text).values(), shouted.encode(), text.replace(" = ", "\u00a0= ").encode()]:
        case.write_bytes(content)
        again = open_case(str(case))
        assert (again.problem, again.search, again.defining_keys) == (clean.problem, clean.search, clean.defining_keys)


def test_set_changes_keys_at_any_depth():
    case = open_case(
        "bend", ["solver.inlet=uniform", "search.budget=1e2", "variables.x3.upper=.01", "constraints.area.max=1"]
    )
    assert (case.solver.inlet, case.search.budget, case.problem.variables[2].upper) == ("uniform", 100, 0.01)
    assert case.problem.constraints[0].max == 1


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("solver.reynolds=401", "from 1 to 400"),
        ("objectives.los=minimize", 'Did you mean "loss"'),
        ("budget=3", "table.key=value"),
    ],
)
def test_a_wrong_setting_is_refused(setting, message):
    with pytest.raises(InputError, match=message):
        open_case("bend", [setting])


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[needs("simpleFoam")] * (name in ("elbow", "s-duct")))
        for name in plugins.installed("cases")
    ],
)
def test_every_built_in_case_can_be_copied_and_opened(name, tmp_path):
    from designopt.cli.main import main

    assert main(["init", name, str(tmp_path)]) == 0
    assert open_case(str(tmp_path)).problem == open_case(name).problem
    assert main(["init", name, str(tmp_path)]) == 2  # nothing is overwritten


def test_a_design_file_is_names_or_a_list(tmp_path):
    problem, path = open_case("truss").problem, tmp_path / "design.json"
    for text in ('{"middle_area": 0.25}', "[0.5, 0.25]"):
        path.write_text(text, encoding="utf-16")
        assert read_design(path, problem) == {"outer_area": 0.5, "middle_area": 0.25}
    for text, message in (
        ("[0,5, 0,25]", "4 values, for 2"),
        ('{"midle_area": 1}', "Did you mean"),
        ("[1, NaN]", "must be a number"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            read_design(path, problem)
