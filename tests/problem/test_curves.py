"""Curves: what counts as one, reading one at other abscissae, and formulas of curves."""

import numpy as np
import pytest

from designopt import (
    Constraint,
    Curve,
    Evaluation,
    FailureKind,
    InputError,
    Measurement,
    Objective,
    Problem,
    SolverError,
    Variable,
)
from designopt.problem.answers import read_answer
from designopt.problem.computed import with_computed_outputs
from designopt.problem.curve import MAX_POINTS
from designopt.problem.curve_inputs import Extreme, SumOfSquares
from designopt.problem.formula import Formula
from designopt.problem.interpolation import interpolate
from designopt.problem.serialisation import decode_curves, encode_curves


def curve(x, y):
    return Curve(np.array(x, float), np.array(y, float))


def at(source, x):
    return interpolate(source, np.array(x, float), "force", "the measurements")


def ellipse(phase):
    return curve(np.sin(phase), np.cos(phase))


@pytest.mark.parametrize(
    "given",
    [[4, 5.0], (4, 5), np.array([4, 5]), np.array([[4.0], [5.0]]), {"X": range(2), "Y": np.array([4, 5], "f4")}],
)
def test_the_usual_containers_are_curves(given):
    assert read_answer({"y": given}, ["y"]).curves["y"] == curve([0, 1], [4, 5])


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ([1, None, 3], "nan as value 2 of 3"),
        ({"x": [0, 1], "y": [1, 1e30]}, "its y has 1e\\+30 as value 2"),
        ({"x": [0, 1, 2], "y": [1, 2]}, "3 values, and its y has 2"),
        (["1", "2"], "not a list of numbers"),
        ([[1, 2], [3, 4]], "not a list of numbers"),
        ([[1, 2], [3]], "not a list of numbers"),
        ([], "has 0 values"),
        (np.zeros(MAX_POINTS + 1), f"from 1 to {MAX_POINTS}"),
    ],
)
def test_a_bad_curve_fails_the_call_only_if_it_is_needed(given, reason):
    with pytest.raises(SolverError, match=reason):
        read_answer({"y": given}, ["y"])
    assert list(read_answer({"y": given, "cost": 1}, ["cost"]).dropped) == ["y"]


def test_a_curve_is_the_solvers_no_longer_and_is_stored_exactly():
    buffer = np.random.default_rng(0).standard_normal(50) * 1e-300
    curves, values = read_answer({"list": buffer, "both": {"x": -buffer, "y": buffer}}, []).curves, buffer.copy()
    buffer[:] = 0
    again = decode_curves(encode_curves(curves))
    assert again == curves and again["list"].is_list and not again["both"].is_list
    assert again["list"].y.tolist() == values.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_a_line_is_exact_at_abscissae_in_any_order(seed):
    rng = np.random.default_rng(seed)
    own, wanted = np.r_[0, np.sort(rng.random(20)), 1][:: rng.choice([-1, 1])], rng.choice(rng.random(30), 40)
    assert at(curve(own, 3 * own - 1), wanted) == pytest.approx(3 * wanted - 1)


def test_two_tests_in_one_table_are_no_loop():
    x = np.tile(np.linspace(0, 1, 9), 2)
    assert at(curve([0, 1], [0, 2]), x) == pytest.approx(2 * x)


@pytest.mark.parametrize("seed", range(10))
def test_a_loop_with_jitter_is_matched_branch_by_branch(seed):
    phase = np.linspace(0.05, 4 * np.pi - 0.05, 300)
    measured = np.sin(phase) + np.random.default_rng(seed).normal(0, 0.002, len(phase))
    errors = at(ellipse(np.linspace(0, 5 * np.pi, 999)), measured) - np.cos(phase)
    assert np.abs(errors[np.abs(np.cos(phase)) > 0.3]).max() < 0.03  # near a turn, y is steep in x


@pytest.mark.parametrize(
    ("source", "x", "message"),
    [
        (curve([0, 5], [0, 1]), [1, 3, 9], "force runs from 0 to 5, and the measurements from 1 to 9"),
        (curve([0.1, 5], [0, 1]), [0, 3], "runs from 0.1 to 5"),
        (ellipse(np.linspace(0, np.pi / 2, 9)), np.sin(np.linspace(0, np.pi, 21)), "after 1 of the 2 branches"),
        (
            ellipse(np.linspace(0, 4, 99)),
            np.sin(np.linspace(0, 4.7, 48)),
            "branch 2 of force runs from 0.99.* to -0.7568",
        ),
        (ellipse(np.linspace(0, 7, 99)), -np.sin(np.linspace(0, 6, 48)), "branch 1"),
    ],
)
def test_a_curve_is_never_extrapolated_and_says_how_far_it_came(source, x, message):
    with pytest.raises(SolverError, match=message) as error:
        at(source, x)
    assert error.value.kind is FailureKind.SHORT_CURVE


@pytest.mark.parametrize("seed", range(5))
def test_points_in_no_order_are_sorted_and_a_loop_of_few_points_is_not(seed):
    x = np.random.default_rng(seed).permutation(np.linspace(0, 1, 101))
    nodes = curve(x, 3 * x**2)
    assert at(nodes, [0.25, 0.5]) == pytest.approx([3 / 16, 3 / 4])
    assert [Formula(text)({"f": nodes}) for text in ("integral(f)", "at(f, 0.5)")] == pytest.approx([1, 0.75], rel=1e-3)
    assert Formula("integral(f)")({"f": curve([0, 1, 0, -1, 0], [1, 0, -1, 0, 1])}) == 2


def test_a_logarithmic_curve_is_not_extended_by_decades():
    with pytest.raises(SolverError, match="2 below"):
        at(curve(np.geomspace(1, 1e5, 50), np.ones(50)), np.geomspace(0.01, 1e5, 8))


def test_an_unloading_branch_is_compared_with_the_first_that_unloads():
    x = np.linspace(0.9, 0, 10)
    assert at(ellipse(np.linspace(0, 7, 999)), x) == pytest.approx(-np.sqrt(1 - x**2), abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_jitter_may_carry_a_measured_point_just_beyond_an_end(seed):
    x = np.random.default_rng(seed).normal(np.linspace(0, 10, 100), 0.005)
    assert at(curve([0, 10], [0, 10]), x) == pytest.approx(x, abs=0.02)
    with pytest.raises(SolverError, match="stops short"):
        at(curve([0.1, 10], [0, 10]), x)


def test_a_hold_is_refused_and_a_jump_is_not():
    with pytest.raises(SolverError, match="several values at 1"):
        at(curve([0, 1, 1, 1], [0, 9, 7, 6]), [0.5, 1, 1])
    assert at(curve([0, 1, 1, 2], [0, 1, 5, 6]), [0.5, 1.5]) == pytest.approx([0.5, 5.5])


def test_a_plain_list_is_paired_with_a_curve_in_order():
    curves = read_answer({"f": {"x": [0, 0.5, 1], "y": [2, 2, 2]}, "b": [1, 2, 3], "c": [1, 2]}, []).curves
    assert Formula("b * f")(curves) == curve([0, 0.5, 1], [2, 4, 6])
    with pytest.raises(SolverError, match="cannot be paired"):
        Formula("f * c")(curves)


def test_an_end_that_was_printed_with_fewer_digits_is_reached():
    assert at(curve([0, 0.333333], [0, 1]), [0, 1 / 3]) == pytest.approx([0, 1])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("integral(f)", 8),
        ("mean(f)", 8 / 3),
        ("max(f) - min(f)", 4),
        ("at(f, k)", 3),
        ("max(abs(f - 3))", 3),
        ("integral(max(f, 2) * k)", 18),
        ("max(f - line)", 3),
        ("at(f / max(f), 1)", 1),
        ("mean(k, 4, 9)", 5),
    ],
)
def test_formulas_of_a_curve(text, value):
    assert Formula(text)({"f": curve([0, 1, 3], [0, 4, 2]), "line": curve([0, 4], [0, 4]), "k": 2}) == pytest.approx(
        value
    )


def test_a_loops_integral_is_its_area_and_a_lists_mean_is_that_of_its_values():
    assert Formula("integral(f)")({"f": ellipse(np.linspace(0, 2 * np.pi, 999))}) == pytest.approx(np.pi, rel=1e-4)
    assert Formula("mean(f)")(read_answer({"f": [1, 2, 9]}, []).curves) == 4


def computed(objective="cost", constraints=(), derived=None, measured=()):
    problem = Problem(
        [Variable("k", 0, 9)], [Objective(objective)], constraints, derived=derived or {}, measured=measured
    )
    return with_computed_outputs(
        Evaluation(1, {"k": 2.0}, {"cost": 1.0}, curves={"f": curve([0, 1, 3], [0, 4, 2])}), problem
    )


def test_both_limits_on_a_curve_hold_at_every_point():
    for limits, violations in (((1, 3.5), [1, 0.5]), ((-1, 4.5), [-1, -0.5])):
        constraint = Constraint("f", *limits)
        outputs = computed(constraints=[constraint]).outputs
        assert [limit.violation(outputs) for limit in constraint.inequalities] == violations
        assert outputs["f"] == (0 if limits[0] > 0 else 4)


def test_a_formula_may_give_the_measured_curve_and_use_the_misfit():
    measured = [Measurement("a", [0.5, 2], [5, 4], sigma=[1, 2], output="g"), Measurement("f", y=[1, 4, 2])]
    outputs = computed("total", derived={"total": "misfit + k", "g": "k * f"}, measured=measured).outputs
    assert outputs == {"cost": 1, "misfit": 3, "misfit_a": 2, "misfit_f": 1, "total": 5}


@pytest.mark.parametrize(
    ("objective", "derived", "kind", "message"),
    [
        ("f", {}, FailureKind.MISMATCH, "is a curve, and must be a number"),
        ("a", {"a": "2 * b", "b": "max(cost)"}, FailureKind.MISMATCH, "b = max(cost): max needs a curve"),
        ("a", {"a": "at(f, 7)"}, FailureKind.SHORT_CURVE, "does not reach 7"),
        ("a", {"a": "max(1 / f)"}, FailureKind.NOT_A_NUMBER, "is inf"),
    ],
)
def test_a_needed_formula_without_a_value_fails_the_call_and_another_does_not(objective, derived, kind, message):
    failed = computed(objective, derived=derived)
    assert failed.kind is kind and message in failed.detail and not failed.curves
    assert computed("cost", derived=derived).ok


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"x": [1, 2], "y": [1]}, "differ in length"), ({"y": [1, np.nan]}, "nan"), ({"y": [1], "sigma": 0}, "positive")],
)
def test_bad_measurements_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Measurement("f", **arguments)


@pytest.mark.parametrize("seed", range(5))
def test_compressed_residuals_keep_the_norm_of_every_combination(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=500) + rng.normal(size=(8, 500)) * np.geomspace(1e-8, 1, 8)[:, None]
    compressed, weights = (
        SumOfSquares([]).compress(rows, 0),
        np.vstack([rng.normal(size=(5, 8)), np.diff(np.eye(8), axis=0)]),
    )
    assert compressed.shape[1] <= 8
    assert np.linalg.norm(weights @ compressed, axis=1) == pytest.approx(
        np.linalg.norm(weights @ rows, axis=1), rel=1e-6
    )


@pytest.mark.parametrize(("text", "sign"), [("f", 1), ("f", -1), ("abs(f)", 1), ("abs(f)", -1)])
def test_the_samples_of_any_curve_have_its_exact_extreme(text, sign):
    rng = np.random.default_rng(0)
    curves = [{"f": curve(np.sort(rng.random(n)), rng.normal(size=n))} for n in (50, 7, 51, 3000, 1)]
    for example in curves:
        extreme = Extreme(Formula(text), sign, example)
        found = extreme.values(np.array([extreme.samples(each) for each in curves]))
        assert found == pytest.approx([sign * (sign * Formula(text)(each).y).max() for each in curves])
