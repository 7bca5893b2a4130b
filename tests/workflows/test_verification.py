import pytest
from support import cli, scripted_case

# The second solver finds this share of every difference in cost.
SCALED = 'reply(cost=cost * float(os.environ.get("SHARE", 1)))'


@pytest.mark.parametrize(
    ("share", "finding", "verdict"),
    [
        (0.8, "holds: 80% of it is there", "The result holds. Each design keeps 80% or more"),
        (0.3, "holds only in part: 30% of it is there", "not confirmed. Best keeps only 30% of its gain in cost"),
        (-1, "does NOT hold", "not confirmed. Best keeps only 0%"),
    ],
)
def test_a_gain_is_judged_by_the_share_that_the_second_solver_finds(tmp_path, share, finding, verdict):
    case = scripted_case(tmp_path / "case", SCALED, budget=8)
    cli("run", case, "--out", tmp_path / "run", "--set", "variables.x.initial=-1", "--set", "variables.y.initial=1")
    text = cli("verify", tmp_path / "run", "--set", f"solver.environment={{SHARE='{share}'}}").stdout
    assert finding in text
    assert verdict in text.splitlines()[-1]


def test_an_extreme_is_judged_only_on_what_it_was_chosen_for(tmp_path):
    # Against the baseline's (9, 9), the extremes are (1, 8) and (8, 1). In the second solver, 8 becomes WORST.
    body = "a, b = {0: (9, 9), 1: (1, 8), -1: (8, 1)}[x]\nworst = float(os.environ.get('WORST', 8))\n"
    case = scripted_case(tmp_path, body + "reply(cost=a, other=worst if b == 8 else b)")
    (tmp_path / "designs.csv").write_text("x,y\n0,0\n1,0\n-1,0\n")
    keys = ["variables.x.initial=0", "variables.y.initial=0", "objectives.other=minimize"]
    run = tmp_path / "run"
    cli("sample", case, "--out", run, "--designs", tmp_path / "designs.csv", *(f"--set={key}" for key in keys))
    text = cli("verify", run, "--set", "solver.environment={WORST='10'}").stdout
    assert "best cost: the gain in other over the baseline, 1, does NOT hold (-1); it was not chosen for that" in text
    assert "The result holds. Each design keeps 100% or more" in text
