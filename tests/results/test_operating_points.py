"""A point that is beyond a limit on the mean is named."""

import pytest

from designopt.problem import Constraint, Evaluation, Objective, Problem, Variable
from designopt.problem.computed import with_computed_outputs
from designopt.results.operating_points import point_warnings

POINTS = ["service", "crash"]
STRESS = {"stress": 150, "stress_service": 50, "stress_crash": 250, "stress_min": 50, "stress_max": 250}


def warnings(constraint, outputs=STRESS, points=POINTS, **derived):
    problem = Problem([Variable("w", 1, 3)], [Objective("cost")], [constraint], derived=derived)
    best = with_computed_outputs(Evaluation(1, {"w": 2.0}, {"cost": 1.0} | outputs), problem)
    return point_warnings(problem, points, {"best": best, "failed": Evaluation(2, {"w": 1.0}, cause="diverged")})


def test_the_point_its_value_and_the_remedy_are_named():
    assert warnings(Constraint("stress", max=150)) == [
        "In the best design, stress is 250 at the point crash, beyond its limit of 150. "
        "The limit holds only for the mean: to hold it at every point, put it on stress_max."
    ]


def test_each_side_of_a_band_is_checked():
    lower, upper = warnings(Constraint("stress", min=100, max=200))
    assert "50 at the point service" in lower and "stress_min" in lower and "250 at the point crash" in upper


def test_a_formula_is_evaluated_with_each_points_own_outputs():
    [warning] = warnings(Constraint("margin", min=0), margin="1 - use", use="stress / (100 * w)")
    assert "margin is -0.25 at the point crash" in warning and "stress_crash" in warning


def test_a_value_just_beyond_the_limit_is_told_from_it():
    assert "is 250 at the point crash, beyond its limit of 249.9999." in warnings(Constraint("stress", max=249.9999))[0]
    assert "is 250.0001 at" in warnings(Constraint("stress", max=250), STRESS | {"stress_crash": 250.0001})[0]


def test_a_solvers_own_maximum_is_not_offered_as_the_remedy():
    own = {"stress_max": 400, "stress_max_service": 80, "stress_max_crash": 400}
    assert warnings(Constraint("stress", max=150), STRESS | own)[0].endswith("such as stress_crash.")
    assert not warnings(Constraint("stress_max", min=100), STRESS | own)


@pytest.mark.parametrize("name", ["stress_max", "stress_service", "cost", "worst", "size"])
def test_a_limit_that_is_on_no_mean_gives_no_warning(name):
    assert not warnings(Constraint(name, max=0.5), worst="stress_max / 100", size="w")


def test_nothing_is_said_if_the_limit_hides_nothing():
    assert not warnings(Constraint("stress", max=250))
    assert not warnings(Constraint("stress", max=150), points=[])
    assert not warnings(Constraint("stress", max=150), STRESS | {"stress": 250})  # one of the solver's `extremes`
