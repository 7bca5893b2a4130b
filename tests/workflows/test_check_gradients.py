import re

import pytest
from support import cli, logged

MODEL = """\
import pathlib, random
def solve(x):
    with pathlib.Path(__file__).with_name("calls").open("a") as file:
        print("call", file=file)
    slopes = {name: 2 * (value + 1) for name, value in x.items()}
    cost = sum((value + 1) ** 2 for value in x.values())
    CHANGE
    return {"cost": cost, "gradients": {"cost": slopes}}
"""


def check(folder, count, change="pass", code=0, keys="lower = 0.1, upper = 3"):
    (folder / "model.py").write_text(MODEL.replace("CHANGE", change))
    variables = "".join(f"x{k} = {{ {keys} }}\n" for k in range(count))
    (folder / "case.toml").write_text(
        f'[variables]\n{variables}[objectives]\ncost = "minimize"\n[solver]\nfunction = "model.py:solve"\n'
        "gradients = true\n"
    )
    return cli("evaluate", folder, "--check-gradients", code=code)


@pytest.mark.parametrize(("initial", "more"), [(3, ""), (1, ', scale = "log"')])
def test_a_few_slopes_are_listed_in_their_own_units_also_at_a_bound(initial, more, tmp_path):
    done = check(tmp_path, 2, keys=f"lower = 0.1, upper = 3, initial = {initial}{more}")
    listed = re.search(r"cost +x1 +(\S+) +(\S+)", done.stdout).groups()
    assert list(map(float, listed)) == pytest.approx([2 * (initial + 1)] * 2, rel=1e-3)


def test_many_slopes_cost_the_few_calls_that_were_announced(tmp_path):
    assert "take 6 calls" in check(tmp_path, 200).stderr
    assert len(logged(tmp_path, "calls")) == 1 + 6


@pytest.mark.parametrize(("count", "wrong"), [(3, ["x1"]), pytest.param(60, ["x3", "x58"], marks=pytest.mark.long)])
def test_wrong_slopes_are_named_and_no_others(count, wrong, tmp_path):
    done = check(tmp_path, count, f"slopes |= {{name: -3 * slopes[name] for name in {wrong}}}", code=1)
    assert re.findall(r"cost by (\w+)", done.stdout) == wrong
    assert len(logged(tmp_path, "calls")) < max(count, 20)


def test_noise_is_not_blamed_on_the_gradient(tmp_path):
    done = check(tmp_path, 2, "cost += random.Random(cost).gauss(0, 1)", code=1)
    assert "too noisy" in done.stdout and "disagree" not in done.stdout


def test_a_solver_without_a_gradient_does_not_pass(tmp_path):
    assert "no gradient of cost" in check(tmp_path, 2, "slopes = None", code=1).stderr
