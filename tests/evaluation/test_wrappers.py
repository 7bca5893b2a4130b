from dataclasses import dataclass

import pytest

from designopt.evaluation.parametric import ParametricSolver
from designopt.evaluation.points import OperatingPoints
from designopt.plugins import OffDesign, Solver


@dataclass
class Able(Solver):
    speed: float = 1.0
    refine: float = 1.5
    extremes = {"peak": "max"}  # noqa: RUF012

    def solve(self, call):
        return {}

    def describe(self):
        return "able --now"

    def resolved_keys(self):
        return {"order": ["speed"]}

    def overriding_key(self, key):
        return {"speed": "mach"}.get(key)

    def off_design_range(self):
        return OffDesign("speed", self.speed, 0.1, 2, "speed", "peak", "peak")


@pytest.mark.parametrize(
    "wrap",
    [
        lambda solver: ParametricSolver(solver, ["speed"]),
        lambda solver: OperatingPoints({"a": solver}, {"a": 1}),
        lambda solver: OperatingPoints({"a": ParametricSolver(solver, ["speed"])}, {"a": 1}),
    ],
)
def test_a_wrapper_hides_none_of_a_solvers_abilities(wrap):
    wrapper = wrap(Able())
    assert (wrapper.describe(), wrapper.extremes) == ("able --now", {"peak": "max"})
    assert (wrapper.resolved_keys(), wrapper.overriding_key("speed")) == ({"order": ["speed"]}, "mach")
    assert (wrapper.verification_settings(), wrapper.off_design_range().key) == ([{"refine": 3}], "speed")
