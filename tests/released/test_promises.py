"""What was released keeps working: its names, and the run directories that it wrote."""

import inspect
import shutil
import subprocess
import sys
from dataclasses import fields, replace
from importlib import import_module
from pathlib import Path

import pytest
from support import cli, summary

import designopt

# Each holds a case, and the run that the release of that format made of it, without its work folders.
STORED = sorted(Path(__file__).parent.glob("format-*/*"))
NAMES = {
    "designopt": {
        "Constraint": "name min max relaxed equal tolerance",
        "Evaluation": "number variables outputs ok cause detail seconds folder",
        "InputError": "",
        "Objective": "name sense",
        "Problem": "variables objectives constraints repeats",
        "Result": "x fun nfev success message run",
        "Run": "failures best distinct baseline is_feasible landmarks arrays dataframe figures",
        "SolverError": "",
        "Study": "ask tell run close",
        "Trial": "number variables",
        "Variable": "name lower upper initial type values ordering",
        "load": "",
        "minimize": "",
        "optimize": "",
    },
    "designopt.plugins": {
        "Call": "number variables shape folder place",
        "Geometry": "formats incidental prepare variables shape measure write export outline read notes",
        "Setting": "problem outputs geometry home",
        "Solver": "provides incidental prepare warm_up own_files describe solve save_field trace picture",
        "Trace": "x_label y_label points",
    },
    "designopt.engines": {
        "Context": "task ranking rng progress known batch anchor size uniform first_points",
        "Engine": "ask tell adjusted welcome",
        "Options": "population constraints finds_distinct require_between engine",
        "Population": "points values exact unknown where distinct",
    },
}
POSITIONAL = {
    "minimize": "fun bounds budget n_objectives n_constraints integrality x0 engine metamodel workers batch seed "
    "directory",
    "optimize": "fun problem",
    "Study": "problem directory",
    "Variable": "name lower upper initial type values",
    "Constraint": "name min max relaxed equal tolerance",
    "Problem": "variables objectives constraints repeats",
}


@pytest.mark.parametrize(("module", "name"), [(module, name) for module in NAMES for name in NAMES[module]])
def test_a_public_name_imports_from_where_it_did(module, name):
    found = getattr(import_module(module), name)
    members = {*dir(found), *(field.name for field in (fields(found) if "__dataclass_fields__" in dir(found) else ()))}
    assert set(NAMES[module][name].split()) <= members


@pytest.mark.parametrize("name", POSITIONAL)
def test_arguments_keep_their_places(name):
    released = POSITIONAL[name].split()
    assert list(inspect.signature(getattr(designopt, name)).parameters)[: len(released)] == released


@pytest.mark.parametrize("stored", STORED, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_released_run_opens_whole_and_extends(stored, tmp_path):
    case = shutil.copytree(stored, tmp_path / "case")
    before, run = summary(case / "run"), designopt.load(case / "run")
    assert (len(run.evaluations), len(run.failures)) == (before["evaluations"], before["failed"])
    assert [{"call": e.number, "variables": e.variables, "outputs": e.outputs} for e in run.best] == before["best"]
    cli("report", case / "run")
    assert ("it holds" in (case / "run/report.html").read_text()) == (case / "run/verify").exists()
    words = ["run", case, "--out", case / "run", "--budget", before["evaluations"] + 2]
    if stored.name == "driver":  # its params.in had another order than Dakota's, so the user must choose
        words += ["--set", "solver." + cli(*words, code=2).stderr.splitlines()[-1].strip()]
    said = cli(*words).stderr
    assert "no longer retraces" in said or stored.name != "beam"  # today's search takes other steps there
    *earlier, first, second = designopt.load(case / "run").evaluations
    assert not {first.key, second.key} & {e.key for e in earlier}
    extremes = ("peak_mach", "shape_factor") if stored.name == "blade" else ()  # it stored their means
    assert earlier == [
        replace(e, outputs=e.outputs | {name: e.outputs[f"{name}_max"] for name in extremes if e.ok})
        for e in run.evaluations
    ]
    assert not {first.folder, second.folder} ^ {f"work/{path.name}" for path in (case / "run/work").iterdir()}


@pytest.mark.parametrize(
    ("module", "unneeded"), [("cli.main", "numpy"), ("plugins", "numpy"), ("api", "matplotlib"), ("api", "pydantic")]
)
def test_a_start_loads_no_library_that_it_does_not_need(module, unneeded):
    code = f"import sys, designopt.{module}; sys.exit('{unneeded}' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
