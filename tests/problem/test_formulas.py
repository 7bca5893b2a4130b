import math
import re
import warnings

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import designopt
from designopt import Constraint, InputError, Objective, Problem, Variable
from designopt.problem.derived import FormulaSet
from designopt.problem.formula import Formula
from designopt.problem.space import Space


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "2.5", "pi"])
    left, right = random_formula(rng, depth - 1), random_formula(rng, rng.integers(depth))
    forms = ["{} + {}", "{} - {}", "{} * {}", "({}) / (1 + abs({}))", "-{} * ({})**2", "max({}, {})", "sin({}) - -{}"]
    return rng.choice(forms).format(left, right)


def test_formulas_agree_with_python():
    rng = np.random.default_rng(0)
    for _ in range(300):
        text, known = str(random_formula(rng, 4)), {"a": rng.normal(), "b": rng.normal()}
        assert Formula(text)(known) == pytest.approx(eval(text, vars(math) | known), abs=1e-9), text


@pytest.mark.parametrize(
    ("text", "value"),
    [("-a^2", -9), ("2^a^2", 512), ("1 + a^2 * 2", 19), ("lambda × 2", 8), ("'mass[kg]' − 1", 4), ("SQRT(a*a)", 3)],
)
def test_formulas_read_as_engineers_write_them(text, value):
    assert Formula(text)({"a": 3, "lambda": 4, "mass[kg]": 5}) == value


@pytest.mark.parametrize(
    ("formulas", "words"),
    [
        ({"c": "__import__('os').getcwd()"}, "runs no code"),
        ({"c": "open('made', 'w')"}, 'no function "open"'),
        ({"c": "9**9**9"}, "beyond the limit"),
        ({"c": "0,5 * a"}, "decimals with a point"),
        ({"c": "int(a)"}, "Write floor .* or trunc"),
        ({"c": "round(a, 1, 2)"}, "takes 1 or 2"),
        ({"c": "2 a"}, "operator missing"),
        ({"c": "a <= 3"}, r"belongs in \[constraints\]"),
        ({"c": "d + 1", "d": "e", "e": "c"}, "circle"),
        ({"c": "(" * 5000 + "a" + ")" * 4999}, "not a formula"),
    ],
)
def test_a_bad_formula_is_named_with_its_cause(formulas, words):
    with pytest.raises(InputError, match=rf"\[derived\].*{words}"):
        FormulaSet(formulas)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("+".join("a" * 10_000), 10_000),
        ("*".join("a" * 10_000), 1),
        ("^".join("a" * 10_000), 1),
        ("(" * 9000 + "a" + ")" * 9000, 1),
        ("-" * 19_999 + "a", -1),
        ("abs(" * 3000 + "-a" + ")" * 3000, 1),
        ("max(" + "a," * 9000 + "2)", 2),
    ],
    ids=["sum", "product", "powers", "brackets", "signs", "calls", "arguments"],
)
def test_any_formula_within_the_length_limit_works(text, value):
    assert Formula(text)({"a": 1}) == value


def test_a_string_of_tokens_is_a_formula_just_if_python_reads_it_as_arithmetic():
    rng = np.random.default_rng(1)
    words = ["a", "a", "b", "b", "+", "-", "*", "/", "%", "**", "(", ")", ")", "abs(", "max(a,"]
    known, n_valid = {"a": np.float64(1.3), "b": np.float64(0.7)}, 0
    for _ in range(20_000):
        text = " ".join(rng.choice(words, rng.integers(1, 9)))
        if re.search(r"[(,] \*", text):  # Python unpacks there
            continue
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                expected = np.float64(eval(text, {"max": lambda x, y, *z: np.max([x, y, *z])}, known) + known["a"] * 0)
        except (SyntaxError, TypeError):
            expected = None
        if expected is None or re.search(r"(?<!abs)\( \)", text):
            with pytest.raises(InputError):
                FormulaSet({"f": text}).refuse_reduced_numbers(known)  # max(a) needs a curve
        else:
            n_valid += 1
            assert Formula(text)(known) == pytest.approx(expected, nan_ok=True), text
    assert n_valid > 500


def test_a_slip_in_a_name_costs_no_call():
    problem = Problem([Variable("width", 0, 1)], [Objective("f")], derived={"twice": "2 * widht"})
    with pytest.raises(InputError, match='Did you mean "width"'):
        designopt.optimize(lambda design: pytest.fail("it was called"), problem)


def test_a_log_scale_gives_each_decade_its_share_and_keeps_the_bounds():
    space = Space([Variable("k", 1e-7, 0.1, scale="log"), Variable("n", 1, 1000, type="integer", scale="log")])
    designs = space.designs(np.array([[0, 0], [0.5, 1 / 3], [1, 1]]))
    assert designs == [{"k": 1e-7, "n": 1}, {"k": pytest.approx(1e-4), "n": 10}, {"k": 0.1, "n": 1000}]


@pytest.mark.parametrize("engine", ["auto", "cma", "pso", "maea", "de"])
@pytest.mark.parametrize("n_objectives", [1, 2])
def test_known_limits_hold_at_every_call(engine, n_objectives):
    """The nearest point to (0.1, 0.2, 0.9) with a sum of one and a square of at most 0.49 has c = 0.7."""
    seen = []

    def blend(design):
        seen.append(design)
        return {"f": math.dist([design[name] for name in "abc"], [0.1, 0.2, 0.9]), "g": design["c"]}

    limits = [Constraint("total", equal=1), Constraint("square", max=0.49)]
    variables, objectives = [Variable(name, 0, 1) for name in "abc"], [Objective("f"), Objective("g")][:n_objectives]
    problem = Problem(variables, objectives, limits, derived={"total": "a + b + c", "square": "c^2"})
    run = designopt.optimize(blend, problem, engine=engine, budget=40, seed=1)
    assert len(seen) == 40
    assert all(abs(d["a"] + d["b"] + d["c"] - 1) < 1e-8 and d["square"] <= 0.49 for d in seen)
    assert [d["square"] for d in seen] == pytest.approx([d["c"] ** 2 for d in seen])
    assert run.best[0].outputs["f"] == pytest.approx(0.2, abs=0.02)


def test_scipys_constraints_of_each_kind():
    """Hock and Schittkowski's problem 71."""
    seen = []
    limits = [
        NonlinearConstraint(lambda x: x @ x, 40, 40),
        {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)},
        LinearConstraint(np.ones(4), ub=20),
    ]
    found = designopt.minimize(
        lambda x: seen.append(x) or x[0] * x[3] * x[:3].sum() + x[2], [(1, 5)] * 4, 60, seed=1, constraints=limits
    )
    assert found.fun == pytest.approx(17.0140173, rel=1e-5)
    assert all(abs(x @ x - 40) < 1e-6 and x.prod() >= 25 for x in seen)


def test_a_formula_without_a_value_fails_that_design_alone():
    problem = Problem([Variable("x", -1, 1)], [Objective("root")], derived={"root": "sqrt(y)"})
    run = designopt.sample(lambda design: {"y": design["x"]}, problem, [{"x": -0.5}, {"x": 0.25}])
    assert [(e.cause, e.outputs.get("root")) for e in run.evaluations] == [("a formula has no value", None), ("", 0.5)]
