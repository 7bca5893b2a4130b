"""Programs and plug-ins that were written for a release keep working."""

import inspect
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

import designopt
from designopt import plugins
from designopt.compat import plugin_aliases
from designopt.engines import Engine

PUBLIC_MODULES = ("designopt", "designopt.api", "designopt.plugins", "designopt.engines", "designopt.toolkit")
# Each line is `module:name` or `module:class.member`, and then its parameters. A star marks a keyword-only one.
RELEASES = sorted(Path(__file__).parent.glob("format-*/names.txt"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)
def test_every_released_name_is_offered_with_its_parameters_in_place(release):
    for line in release.read_text().splitlines():
        place, *parameters = line.split()
        module, _, path = place.partition(":")
        name, _, member = path.partition(".")
        found = getattr(import_module(module), name)
        assert name in import_module(module).__all__ or name in ("ENGINES", "engine_names", "options_class"), place
        if member and not hasattr(found, member):
            assert any(member in vars(base).get("__annotations__", ()) for base in found.__mro__), place
        if parameters:
            current = list(inspect.signature(reduce(getattr, path.split("."), import_module(module))).parameters)
            current = [each for each in current if each != "self"]
            positional = [each for each in parameters if not each.startswith("*")]
            assert current[: len(positional)] == positional, place
            assert {each.lstrip("*") for each in parameters} <= set(current), place


@pytest.mark.parametrize("module", PUBLIC_MODULES)
def test_every_public_function_documents_its_parameters(module):
    for name in set(import_module(module).__all__) - set(plugin_aliases(vars(plugins))):
        found = getattr(import_module(module), name)
        methods = [each for key, each in vars(found).items() if key[0] != "_"] if inspect.isclass(found) else [found]
        for function in filter(inspect.isfunction, methods):
            if function.__module__.startswith("designopt") and function is not plugins.ignore_warning:
                parameters = set(inspect.signature(function).parameters) - {"self"}
                section = (inspect.getdoc(function) or "").partition("Parameters\n---")[2]
                assert all(parameter in section for parameter in parameters), function.__qualname__


def test_a_geometry_with_the_released_method_names_is_still_asked():
    class Old(plugins.Geometry):
        incidental = ("colour",)

        def variables(self):
            return [designopt.Variable("x", 0, 1)]

        def shape(self, design):
            return design["x"]

        def measure(self, shape):
            return {"gap": shape}

        def least_measures(self):
            return {"gap": 0.2}

    old = Old()
    assert (old.minimum_measures(), old.resume_safe_keys) == ({"gap": 0.2}, ("colour",))
    assert isinstance(old, plugins.Guarded) and not isinstance(old, plugins.Wanting)
    assert plugins.measured_names(designopt.Problem(old.variables(), [designopt.Objective("f")]), old) == ["gap"]


def test_a_solver_and_an_engine_with_the_released_method_names_are_still_asked():
    class Mixin:
        def conventions(self):
            return {"order": ["x"]}

    @dataclass
    class OldSolver(plugins.Solver, Mixin):
        def solve(self, call):
            return {"folder": call.place}

        def second_opinions(self):
            return [{"model": "other"}]

    class OldEngine(Engine):
        ask = tell = None

        def welcome(self, migrants):
            return migrants

    assert OldSolver().verification_settings() == [{"model": "other"}]
    assert OldSolver().resolved_keys() == {"order": ["x"]}
    assert OldSolver().solve(plugins.Call(1, {}, None, Path("here"))) == {"folder": Path("here")}
    assert OldEngine.accept_migrants(None, "guests") == "guests"
