"""docs/keys.md lists exactly the keys that the code reads, with their defaults."""

import re
import tomllib
from dataclasses import MISSING

import pytest
from support import ROOT

from cases.morph import FOUND_KEYS
from cases.morph_keys import GaugeKeys, ModeKeys
from designopt import Constraint, Variable
from designopt.casefile.document import TABLES
from designopt.casefile.imports import _ImportTable
from designopt.casefile.measured import _MeasuredTable
from designopt.engines import ENGINES, Options
from designopt.evaluation.protocols.extract import Extract
from designopt.evaluation.settings import CallSettings, ClusterSettings
from designopt.evaluation.steps.step import StepSettings
from designopt.plugins import installed, load
from designopt.search.build import _Stage
from designopt.search.settings import SearchSettings
from designopt.text.keys import init_fields
from solvers.openfoam.results import FunctionValue

PAGE = (ROOT / "docs/keys.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"(?ms)^#+ ([^\n]*)\n(.*?)(?=^#|\Z)", PAGE))


def heading_of(kind):
    shape, _, name = kind.rpartition(".")
    return f'kind = "{name}"' + (f", for {'an' if shape == 'airfoil' else 'a'} {shape}" if shape else "")


CLASSES = {
    "[variables]": Variable,
    "[constraints]": Constraint,
    "[search]": SearchSettings,
    "Each of the stages": _Stage,
    "Every solver": CallSettings,
    "Each of a command's outputs": Extract,
    "[[solver.steps]]": StepSettings,
    "Each of an OpenFOAM case's outputs": FunctionValue,
    "Each of the modes": ModeKeys,
    "Each of the gauges": GaugeKeys,
    "[measured.NAME]": _MeasuredTable,
    "[import]": _ImportTable,
    "[cluster]": ClusterSettings,
    "Every engine": Options,
    **{f'engine = "{name}"': options for name, options in ENGINES.items()},
    **{heading_of(kind): load(group, kind) for group in ("solvers", "geometries") for kind in installed(group)},
}
INHERITED = {
    'kind = "xfoil"': 'kind = "wing-flow"',
    'kind = "openfoam", for an airfoil': 'kind = "cascade-flow"',
    'kind = "openfoam", for a duct': 'kind = "duct-flow"',
    **{f'engine = "{name}"': "Every engine" for name in ENGINES},
}
NOT_TYPED = {
    "[variables]": ["name"],
    "[constraints]": ["name"],
    'kind = "morph"': FOUND_KEYS,
    'kind = "airfoil"': ["coordinates"],
}
READ_APART = {"Every solver": {"kind": "", "repeats": 1}, "[[solver.steps]]": {"name": ""}}  # not through the class


def listed(heading):
    rows = re.findall(r"(?m)^\| (`[^|]*) \|([^|]*)\|", SECTIONS[heading])
    cells = {key: default.strip() for keys, default in rows for key in re.findall(r"`(\w+)`", keys)}
    return {key: tomllib.loads(f"a = {cell.strip('`')}")["a"] if "`" in cell else cell for key, cell in cells.items()}


def default_of(field):
    value = field.default if field.default_factory is MISSING else field.default_factory()
    value = list(value) if isinstance(value, tuple) else value
    return "required" if value is MISSING else "" if value in (None, [], {}) or value != value else value


@pytest.mark.parametrize("heading", CLASSES)
def test_a_table_has_its_classs_keys_and_defaults(heading):
    fields = init_fields(CLASSES[heading])
    true = {
        name.rstrip("_"): default_of(field) for name, field in fields.items() if name not in NOT_TYPED.get(heading, ())
    }
    inherited = listed(INHERITED[heading]) if heading in INHERITED else {}
    inherited = {
        key: value
        for key, value in inherited.items()
        if f"`{key}`" not in SECTIONS[heading].partition("except")[2].partition(".")[0]
    }
    assert inherited | listed(heading) == true | READ_APART.get(heading, {})


def test_every_table_is_named_and_every_list_of_keys_is_checked():
    assert all(f"[{table}" in PAGE for table in TABLES)
    assert {heading for heading, text in SECTIONS.items() if "| key |" in text} == set(CLASSES)
