"""Imports point one way."""

import ast
import subprocess
import sys

import pytest
from support import ROOT

MAY_IMPORT = {
    "designopt": set(),
    "parametrization": set(),
    "solvers": {"designopt", "parametrization"},
    "cases": {"designopt", "parametrization", "solvers"},
}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            yield from (name.partition(".")[0] for name in names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    imported = {name for path in (ROOT / package).rglob("*.py") for name in imported_packages(path)}
    assert package in imported
    assert imported & set(MAY_IMPORT) <= MAY_IMPORT[package] | {package}
    assert not imported & {"cma", "pymoo"}


def test_the_command_line_starts_without_numerical_libraries():
    code = "import sys, designopt.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
